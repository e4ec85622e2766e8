"""Join the DEM sources into one mosaic."""

from quasigeoid import storage
from quasigeoid.config.sources import DemSource
from quasigeoid.grid import Bounds
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import files_of
from quasigeoid.steps.ingest.ingest_dem import Layer, Mosaic


def main(job: Job) -> None:
    layers = [
        Layer.open(
            DemSource.model_validate(options),
            files_of(record),
            [Bounds(**tile) for tile in storage.read_record(record)["sea"]],
            job.bounds,
        )
        for options, record in zip(job.settings["dem"], job.inputs("source"), strict=True)
    ]
    region, cell, density = (job.settings[key] for key in ("region_bounds", "terrain.cell_m", "terrain.density"))
    Mosaic(layers, Bounds(**region), job.bounds, cell, density).write(job.output("dem"))


run(main)
