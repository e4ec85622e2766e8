"""Draw the levelling network."""

from quasigeoid.report import studies
from quasigeoid.report.canvas import Canvas
from quasigeoid.report.outlines import Outlines
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of


def main(job: Job) -> None:
    border = job.optional("border")
    outlines = Outlines.read(job.optional("heights"), border and file_of(border))
    studies.levelling(Canvas(job.folder("folder"), job.settings["synthetic"], outlines), job.input("levelling"))


run(main)
