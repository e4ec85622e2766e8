"""Collocate the adjusted stations onto one part of the working grid."""

from quasigeoid import storage
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.adjust_gravity import from_record
from quasigeoid.steps.compute.collocate import collocate


def main(job: Job) -> None:
    stations, heights = storage.StoredTable(job.input("stations")), storage.read_grids(job.input("heights"))
    model, offsets = from_record(storage.read_record(job.input("model")))
    part, parts = int(job.wildcards.part), int(job.wildcards.parts)
    grids, misfits = collocate(stations, model, offsets, heights, part, parts)
    storage.write_grids(job.output("grids"), grids)
    storage.write_table(job.output("misfits"), misfits)


run(main)
