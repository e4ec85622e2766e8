"""Read one gravity source, and split the points at which it needs the terrain into tiles."""

import numpy as np

from quasigeoid import storage
from quasigeoid.config.sources import GravitySource
from quasigeoid.steps.fetched import file_of
from quasigeoid.steps.gravity_input import place, read_gravity
from quasigeoid.steps.stored_dem import open_dem
from quasigeoid.steps.tiles import write_split
from quasigeoid.workflow.job import Job, run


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
