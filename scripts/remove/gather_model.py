"""Join the bands of the synthesised model."""

import numpy as np

from quasigeoid import storage
from quasigeoid.ellipsoid import U0
from quasigeoid.grid import Grid
from quasigeoid.harmonics.synthesis import synthesis_lattice
from quasigeoid.runtime.job import Job, run


def main(job: Job) -> None:
    bands, record = [storage.read_grids(path) for path in job.inputs("bands")], storage.read_record(job.input("model"))
    lattice = synthesis_lattice(job.bounds, record["degree"])
    levels = {name: Grid(lattice, np.vstack([band[name].values for band in bands])) for name in bands[0]}
    storage.write_grids(job.output("field"), levels, record | {"w0": job.settings["w0"] or U0}, unit="m2/s2")


run(main)
