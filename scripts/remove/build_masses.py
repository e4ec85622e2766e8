"""Make the reference surface, and the coarse levels of the pyramid that all tiles share."""

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_dem import open_ground
from quasigeoid.steps.ingest.stored_model import degree_in_use
from quasigeoid.steps.remove.build_masses import make_masses, reference_and_long_waves, write_blocks


def main(job: Job) -> None:
    terrain = job.section("terrain", Terrain)
    ground = open_ground(job.input("dem"), job.input("cells"), job.inputs("layers"))
    degree = degree_in_use(job.settings["global_model.max_degree"], job.optional("model"))
    reference, long_waves = reference_and_long_waves(ground, degree, terrain)
    storage.write_grids(job.output("reference"), {"reference_height": reference})
    long_waves.write(job.folder("long_waves"))
    write_blocks(job.folder("blocks"), make_masses(ground, reference, terrain))


run(main)
