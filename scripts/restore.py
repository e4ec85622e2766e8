"""Sum the components to the gravimetric surface."""

from quasigeoid import storage
from quasigeoid.steps.restoration import restore, review
from quasigeoid.steps.stored_dem import open_dem
from quasigeoid.units import DEGREE
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    known, gridded = storage.read_grids(job.input("known")), storage.read_grids(job.input("anomalies"))
    cell = open_dem(job.input("dem")).lattice.dlat * DEGREE
    grids = restore(known, storage.read_grid(job.input("zeta")), gridded, cell, job.settings["terrain.density"])
    record = review(
        gridded["coverage"], grids["zeta"].lattice, job.settings["stokes.cap_deg"], job.settings["terrain.reduction"]
    )
    record["warnings"] += storage.read_record(job.input("dem"))["warnings"]
    storage.write_grids(job.output("components"), grids, record | {"model": storage.read_record(job.input("field"))})


run(main)
