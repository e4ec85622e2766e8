"""Sum the terrain at the points of one tile."""

import numpy as np

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_dem import open_ground
from quasigeoid.steps.remove.build_masses import LongWaves, load_blocks, load_masses
from quasigeoid.steps.remove.terrain_tile import terrain_effect


def main(job: Job) -> None:
    terrain, record = job.section("terrain", Terrain), storage.read_record(job.input("tiles"))
    ground = open_ground(job.input("dem"), job.input("cells"), job.inputs("layers"))
    masses, blocks = load_masses(ground, job.input("reference"), terrain), load_blocks(job.input("blocks"))
    tile = record["tiles"][job.wildcards.tile]
    points = storage.read_rows(job.input("points"), tile["start"] + np.arange(tile["points"]), "lat", "lon", "height")
    long_waves = LongWaves.read(job.input("long_waves"))
    effect = terrain_effect(masses, blocks, points, terrain.reduction, record["corrections"], job.threads, long_waves)
    storage.write_table(job.output("effect"), effect)


run(main)
