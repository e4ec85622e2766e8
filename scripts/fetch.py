"""Find or download one source, and record its files with their checksums."""

from quasigeoid import storage
from quasigeoid.steps.fetched import fetch
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    origin = job.settings["origin"]
    storage.write_json(job.output("record"), fetch(origin["where"], origin["area"]))


run(main)
