"""Write the synthetic country's raw files and its truth."""

from quasigeoid.config.schema import Synthetic
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.generate_country import write_country


def main(job: Job) -> None:
    write_country(job.folder("folder"), job.nodes, job.section("synthetic", Synthetic), job.threads)


run(main)
