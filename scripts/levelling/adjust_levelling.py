"""Adjust the levelling network in geopotential numbers."""

from quasigeoid import storage
from quasigeoid.config.levelling import Levelling
from quasigeoid.config.sources import GravitySource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.levelling.adjust_levelling import run_levelling
from quasigeoid.steps.levelling.stations import reduced_stations, stations_as_given
from quasigeoid.units import Array


def main(job: Job) -> None:
    def stations() -> tuple[Array, Array, Array, Array]:
        if reduced := job.optional("stations"):
            return reduced_stations(reduced)
        options = map(GravitySource.model_validate, job.settings["gravity"])
        return stations_as_given(list(zip(map(file_of, job.inputs("gravity")), options, strict=True)))

    marks, sections = file_of(job.input("marks")), file_of(job.input("sections"))
    summary = run_levelling(job.section("levelling", Levelling), marks, sections, stations, job.folder("folder"))
    storage.write_json(job.output("record"), summary)


run(main)
