"""Join the DEM sources into one mosaic."""

from quasigeoid import storage
from quasigeoid.config.sources import DemSource
from quasigeoid.grid import Bounds
from quasigeoid.steps.fetched import files_of
from quasigeoid.steps.mosaic import Layer, Mosaic
from quasigeoid.workflow.job import Job, run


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
