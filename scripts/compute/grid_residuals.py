"""Triangulate the residuals onto the working grid, with their coverage and the error that they give ζ."""

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.gravity.uncertainty import gravity_error
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.grid_residuals import Gridder


def main(job: Job) -> None:
    stations, heights = storage.read_table(job.input("stations")), storage.read_grid(job.input("heights"))
    grids = Gridder.from_stations(stations, job.section("gridding", Gridding), heights.lattice).grid(heights)
    grids["sigma"] = gravity_error(grids["coverage"], stations, storage.read_record(job.input("field"))["degree"])
    storage.write_grids(job.output("anomalies"), grids)


run(main)
