"""Average the DEM over the cells of the working grid."""

from quasigeoid import storage
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.working_heights import working_heights
from quasigeoid.steps.ingest.stored_dem import open_dem


def main(job: Job) -> None:
    heights = working_heights(open_dem(job.input("dem")), storage.read_grid(job.input("reference")), job.working)
    storage.write_grids(job.output("heights"), heights)


run(main)
