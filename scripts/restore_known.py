"""Evaluate the global model and gather the terrain effect at the product's nodes."""

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.steps.restoration import known_parts
from quasigeoid.steps.stored_model import load_field
from quasigeoid.steps.tiles import read_joined
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    effects, plate = read_joined(job.input("points"), job.inputs("tiles")), job.section("terrain", Terrain).faye_plate
    storage.write_grids(job.output("known"), known_parts(effects, load_field(job.input("field")), job.nodes, plate))


run(main)
