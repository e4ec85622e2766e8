"""Give the results their public names."""

from quasigeoid import storage
from quasigeoid.steps.summary import public_files
from quasigeoid.workflow.folder import publish
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    files = {"summary.json": job.input("summary"), "report.html": job.input("report")} | public_files(
        job.inputs("folders")
    )
    storage.write_json(job.output("record"), {"files": publish(files)})


run(main)
