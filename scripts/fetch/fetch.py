"""Find or download one source, and record its files with their checksums."""

from quasigeoid import storage
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import fetch


def main(job: Job) -> None:
    origin = job.settings["origin"]
    if origin["also"]:  # a table of heights, which jobs with no network will then find in the cache
        fetch(origin["also"], None)
    storage.write_json(job.output("record"), fetch(origin["where"], origin["area"]) | {"digests": origin["digests"]})


run(main)
