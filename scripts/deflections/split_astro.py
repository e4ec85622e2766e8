"""Split the astro-geodetic points into tiles."""

from quasigeoid.config.deflections import Deflections
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.deflections.astro_points import read_astro_points
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.ingest.stored_dem import open_mosaic
from quasigeoid.steps.ingest.tiles import write_split


def main(job: Job) -> None:
    astro = read_astro_points(job.section("deflections", Deflections), file_of(job.input("source")), job.bounds)
    points = {name: getattr(astro, name)[astro.inside] for name in ("lat", "lon", "height")}
    dem, side = open_mosaic(job.input("dem")), job.settings["terrain.tile_cells"]
    write_split(job.output("points"), job.output("tiles"), points, dem.lattice, side)


run(main)
