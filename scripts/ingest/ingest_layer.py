"""Bring one layer's grids onto the cells of the mosaic."""

from quasigeoid.config.sources import GridSource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import files_of
from quasigeoid.steps.ingest.ingest_layer import LayerGrids
from quasigeoid.steps.ingest.stored_dem import open_mosaic


def main(job: Job) -> None:
    dem, records = open_mosaic(job.input("dem")), job.inputs("source")
    sources = [
        (GridSource.model_validate(options), files_of(record))
        for options, record in zip(job.settings["sources"], records, strict=True)
    ]
    grids = LayerGrids.open(job.wildcards.layer, sources, dem.lattice, lambda nodes: dem.lattice_means(nodes).values)
    grids.write(job.output("layer"), dem)


run(main)
