"""Write summary.json and report.html."""

from quasigeoid import storage
from quasigeoid.report.page import render
from quasigeoid.steps.summary import public_files, summarise, worst_benchmarks
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    files = public_files(job.inputs("folders"))
    summary = summarise(
        job.settings["config"], job.settings["credits"], job.inputs("sources"), job.inputs("records"), files
    )
    storage.write_json(job.output("summary"), summary)
    figures = [path for path in files.values() if path.suffix == ".png"]
    page = render(summary, figures, worst_benchmarks(files.get("benchmarks.parquet")))
    job.output("report").write_text(page, encoding="utf-8")


run(main)
