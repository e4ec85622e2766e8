"""Synthesise the global model on one band of parallels, at each level."""

from quasigeoid import storage
from quasigeoid.grid import Grid
from quasigeoid.harmonics.synthesis import synthesis_lattice, synthesise_levels
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_model import load_model


def main(job: Job) -> None:
    model = load_model(job.input("model"))
    whole = synthesis_lattice(job.bounds, model.degree)
    first, last = (whole.rows * (int(job.wildcards.band) + end) // int(job.wildcards.bands) for end in (0, 1))
    levels = synthesise_levels(model, whole.lat[first:last], whole.lon)
    band = whole.part(first, 0, last - first, whole.cols)
    grids = {f"level_{number}": Grid(band, level) for number, level in enumerate(levels)}
    storage.write_grids(job.output("band"), grids, unit="m2/s2")


run(main)
