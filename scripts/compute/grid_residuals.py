"""Put the residuals on the working grid, with their coverage and the error that they give ζ."""

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.adjust_gravity import from_record
from quasigeoid.steps.compute.grid_residuals import GRIDDED, collocated, triangulated


def main(job: Job) -> None:
    stations, height = storage.read_table(job.input("stations"), *GRIDDED), storage.read_grid(job.input("heights"))
    settings = job.section("gridding", Gridding)
    if job.inputs("grids"):
        grids_and_misfits = map(storage.read_grids, job.inputs("grids")), map(storage.read_table, job.inputs("misfits"))
        level = from_record(storage.read_record(job.input("model")))[1].level
        grids, misfit = collocated(stations, settings, height, zip(*grids_and_misfits, strict=True), level, job.threads)
    else:
        degree = storage.read_record(job.input("field"))["degree"]
        grids, misfit = triangulated(stations, settings, height, degree, job.threads)
    storage.write_grids(job.output("anomalies"), grids)
    storage.write_table(job.output("misfits"), {"misfit": misfit})


run(main)
