"""Average the DEM over the cells of the working grid."""

from quasigeoid import storage
from quasigeoid.steps.restoration import working_heights
from quasigeoid.steps.stored_dem import open_dem
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    heights = working_heights(open_dem(job.input("dem")), storage.read_grid(job.input("reference")), job.working)
    storage.write_grids(job.output("heights"), heights)


run(main)
