"""Make the reference surface, and the coarse levels of the pyramid that all tiles share."""

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_dem import open_ground
from quasigeoid.steps.remove.build_masses import make_masses, terrain_top, write_blocks
from quasigeoid.terrain.dem import reference_surface


def main(job: Job) -> None:
    terrain = job.section("terrain", Terrain)
    dem = terrain_top(open_ground(job.input("dem"), job.input("cells")), terrain)
    degree = job.settings["global_model.max_degree"] or storage.read_record(job.input("model"))["degree"]
    reference = reference_surface(dem, degree)
    storage.write_grids(job.output("reference"), {"reference_height": reference})
    write_blocks(job.output("blocks"), make_masses(dem, reference, terrain))


run(main)
