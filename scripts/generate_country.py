"""Write the synthetic country's raw files and its truth."""

from quasigeoid.config.schema import Synthetic
from quasigeoid.steps.synthetic_survey import write_country
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    write_country(job.folder("folder"), job.nodes, job.section("synthetic", Synthetic), job.threads)


run(main)
