"""Join the DEM sources into one mosaic."""

from quasigeoid import storage
from quasigeoid.config.sources import DemSource, GridSource
from quasigeoid.grid import Bounds
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of, files_of
from quasigeoid.steps.ingest.ingest_dem import Mosaic, OpenDem
from quasigeoid.steps.ingest.stated_sea import StatedSea


def main(job: Job) -> None:
    sources = [
        OpenDem.open(
            DemSource.model_validate(options),
            files_of(record),
            [Bounds(**tile) for tile in storage.read_record(record)["sea"]],
            job.bounds,
        )
        for options, record in zip(job.settings["dem"], job.inputs("source"), strict=True)
    ]
    record = job.optional("sea")
    sea = StatedSea(file_of(record), job.section("sea", GridSource), job.bounds) if record else None
    mosaic = Mosaic(sources, Bounds(**job.settings["region_bounds"]), job.bounds, job.settings["terrain.cell_m"], sea)
    mosaic.write(job.output("dem"), job.output("cells"))


run(main)
