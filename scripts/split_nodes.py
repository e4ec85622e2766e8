"""Split the product's nodes into tiles."""

from quasigeoid.steps.stored_dem import open_dem
from quasigeoid.steps.tiles import node_points, write_split
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    dem, side = open_dem(job.input("dem")), job.settings["terrain.tile_cells"]
    write_split(job.output("points"), job.output("tiles"), node_points(job.nodes), dem.lattice, side)


run(main)
