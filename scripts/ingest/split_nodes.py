"""Split the product's nodes into tiles."""

from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_dem import open_mosaic
from quasigeoid.steps.ingest.tiles import node_points, write_split


def main(job: Job) -> None:
    dem, side = open_mosaic(job.input("dem")), job.settings["terrain.tile_cells"]
    write_split(job.output("points"), job.output("tiles"), node_points(job.nodes), dem.lattice, side)


run(main)
