"""Read one gravity source, and split the points at which it needs the terrain into tiles."""

import numpy as np

from quasigeoid import storage
from quasigeoid.config.sources import GravitySource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.ingest.dem_against_stations import dem_against_stations
from quasigeoid.steps.ingest.ingest_gravity import read_gravity
from quasigeoid.steps.ingest.stored_dem import open_mosaic
from quasigeoid.steps.ingest.terrain_points import place
from quasigeoid.steps.ingest.tiles import write_split


def main(job: Job) -> None:
    options, mosaic = job.section("options", GravitySource), open_mosaic(job.input("dem"))
    path = file_of(job.input("source"))
    data = read_gravity(path, options, job.bounds)
    if not options.airborne:  # for its refusal; the reduction warns of heights far from the DEM's
        list(dem_against_stations(mosaic.at_point, data.stations, path))
    placed = place(data, options, mosaic)
    record = {
        "quantity": data.quantity,
        "airborne": placed.airborne,
        "block": placed.block,
        "tracks": data.tracks,
        "surveys": data.surveys,
        "unread": data.unread,
        "read_as": f"{data.description}; {placed.description}",
        "warnings": data.warnings,
    }
    storage.write_table(job.output("stations"), data.stations, record)
    lacking = bool(np.isnan(data.stations["terrain_correction"]).any())
    corrections, side = options.holds_terrain_correction(data.quantity) and lacking, job.settings["terrain.tile_cells"]
    write_split(job.output("points"), job.output("tiles"), placed.points, mosaic.lattice, side, corrections)


run(main)
