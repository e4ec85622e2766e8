"""Evaluate the global model and gather the terrain effect at the product's nodes."""

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_model import load_field
from quasigeoid.steps.ingest.tiles import read_joined
from quasigeoid.steps.restore.restore_model_and_terrain import model_and_terrain_parts


def main(job: Job) -> None:
    effects, plate = read_joined(job.input("points"), job.inputs("tiles")), job.section("terrain", Terrain).faye_plate
    storage.write_grids(
        job.output("model_and_terrain"),
        model_and_terrain_parts(effects, load_field(job.input("field")), job.nodes, plate),
    )


run(main)
