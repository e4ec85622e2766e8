"""Triangulate the residuals onto the working grid, with their coverage and the error that they give ζ."""

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.steps.gridder import Gridder
from quasigeoid.uncertainty import gravity_error
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    stations, heights = storage.read_table(job.input("stations")), storage.read_grid(job.input("heights"))
    grids = Gridder.of(stations, job.section("gridding", Gridding), heights.lattice).grid(heights)
    grids["sigma"] = gravity_error(grids["coverage"], stations, storage.read_record(job.input("field"))["degree"])
    storage.write_grids(job.output("anomalies"), grids)


run(main)
