"""Make the reference surface, and the coarse levels of the pyramid that all tiles share."""

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_dem import open_ground
from quasigeoid.steps.remove.build_masses import long_waves_to_omit, make_masses, terrain_top, write_blocks
from quasigeoid.terrain.dem import reference_and_thickness


def main(job: Job) -> None:
    terrain = job.section("terrain", Terrain)
    dem = terrain_top(open_ground(job.input("dem"), job.input("cells")), terrain)
    degree = job.settings["global_model.max_degree"] or storage.read_record(job.input("model"))["degree"]
    reference, thickness = reference_and_thickness(dem, degree)
    storage.write_grids(job.output("reference"), {"reference_height": reference})
    storage.write_grids(job.output("long_waves"), long_waves_to_omit(thickness, degree, terrain))
    write_blocks(job.output("blocks"), make_masses(dem, reference, terrain))


run(main)
