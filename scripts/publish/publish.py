"""Write summary.json and report.html, and give all results their public names."""

from quasigeoid import storage
from quasigeoid.report.page import render
from quasigeoid.runtime.folder import publish
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.publish.publish import edits_with_counts, public_files, run_summary, worst_benchmarks


def main(job: Job) -> None:
    files, folder = public_files(job.inputs("folders")), job.folder("report")
    config, credits = job.settings["config"], job.settings["credits"]
    summary = run_summary(config, credits, job.inputs("sources"), job.inputs("records"), files)
    summary["edits"] = edits_with_counts(job.settings["edits"], summary)
    storage.write_json(folder / "summary.json", summary)
    figures = [path for path in files.values() if path.suffix == ".png"]
    page = render(summary, figures, worst_benchmarks(files.get("benchmarks.parquet")))
    (folder / "report.html").write_text(page, encoding="utf-8")
    files = {name: folder / name for name in ("summary.json", "report.html")} | files
    storage.write_json(job.output("record"), {"files": publish(files)})


run(main)
