"""Decide which cells at and below sea level are sea, from the DEM and the stations."""

from quasigeoid import storage
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.find_sea import find_sea, not_flown
from quasigeoid.steps.ingest.stored_dem import open_ground


def main(job: Job) -> None:
    ground = open_ground(job.input("dem"), job.input("cells"), job.inputs("layers"))
    sources = not_flown(job.inputs("stations"))
    storage.write_json(job.output("record"), find_sea(ground, sources, job.folder("folder")))


run(main)
