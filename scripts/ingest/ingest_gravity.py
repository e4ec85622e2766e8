"""Read one gravity source, and split the points at which it needs the terrain into tiles."""

import numpy as np

from quasigeoid import storage
from quasigeoid.config.sources import GravitySource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.ingest.ingest_gravity import place, read_gravity
from quasigeoid.steps.ingest.stored_dem import open_dem
from quasigeoid.steps.ingest.tiles import write_split


def main(job: Job) -> None:
    options, dem = job.section("options", GravitySource), open_dem(job.input("dem"))
    data = read_gravity(file_of(job.input("source")), options, job.bounds)
    stations, points, kind = place(data, options, dem)
    record = {"quantity": data.quantity, "read_as": f"{data.description}; {kind}", "warnings": data.warnings}
    storage.write_table(job.output("stations"), stations, record)
    corrections = options.holds_terrain_correction(data.quantity) and bool(
        np.isnan(stations["terrain_correction"]).any()
    )
    side = job.settings["terrain.tile_cells"]
    write_split(job.output("points"), job.output("tiles"), points, dem.lattice, side, corrections)


run(main)
