"""Parse the global model once, in the product's tide system."""

from quasigeoid.config.sources import ModelSource
from quasigeoid.errors import InputError
from quasigeoid.formats.gfc import read_model
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.ingest.stored_model import write_model


def main(job: Job) -> None:
    path, wanted = file_of(job.input("source")), job.settings["tide_system"]
    model = read_model(path, job.section("global_model", ModelSource))
    if wanted and model.tide_system is None:
        raise InputError(
            f"states no tide system, so it cannot be turned to {wanted}: set global_model.tide_system", path
        )
    write_model(job.output("model"), model.in_tide_system(wanted) if wanted else model)


run(main)
