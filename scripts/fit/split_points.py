"""Split the points at which the field is wanted into tiles."""

from quasigeoid.config.sources import PointSource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.point_input import read_points, terrain_points
from quasigeoid.steps.ingest.stored_dem import open_mosaic
from quasigeoid.steps.ingest.stored_model import load_field
from quasigeoid.steps.ingest.tiles import write_split


def main(job: Job) -> None:
    table = read_points(file_of(job.input("source")), job.section("points", PointSource), job.nodes.bounds)
    points, cells = terrain_points(table, load_field(job.input("field"))), open_mosaic(job.input("dem")).lattice
    write_split(job.output("points"), job.output("tiles"), points, cells, job.settings["terrain.tile_cells"])


run(main)
