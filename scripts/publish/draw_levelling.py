"""Draw the levelling network."""

from quasigeoid.report import studies
from quasigeoid.report.canvas import Canvas
from quasigeoid.runtime.job import Job, run


def main(job: Job) -> None:
    studies.levelling(Canvas(job.folder("folder"), job.settings["synthetic"]), job.input("levelling"))


run(main)
