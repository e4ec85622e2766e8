"""Average the DEM over the cells of the working grid."""

from quasigeoid import storage
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.working_heights import sea_share, working_heights
from quasigeoid.steps.ingest.stored_dem import open_ground


def main(job: Job) -> None:
    ground, reference = (
        open_ground(job.input("dem"), job.input("cells"), job.inputs("layers")),
        storage.read_grid(job.input("reference")),
    )
    heights = working_heights(ground.surface, reference, job.working)
    storage.write_grids(job.output("heights"), heights | {"sea": sea_share(ground, job.working)})


run(main)
