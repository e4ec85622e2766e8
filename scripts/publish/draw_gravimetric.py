"""Draw the components, the gravity data and the studies."""

from quasigeoid import storage
from quasigeoid.report import figures, studies
from quasigeoid.report.canvas import Canvas
from quasigeoid.report.outlines import Outlines
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of

_STUDIES = {"profiles": studies.profiles, "deflections": studies.deflections, "error_budget": studies.error_budget}


def main(job: Job) -> None:
    border = job.optional("border")
    outlines = Outlines.read(job.optional("heights"), border and file_of(border))
    canvas, parts = (
        Canvas(job.folder("folder"), job.settings["synthetic"], outlines),
        storage.read_grids(job.input("components")),
    )
    figures.components(canvas, parts)
    figures.layers(canvas, storage.read_grids(job.input("layers")))
    record, anomaly = storage.read_record(job.input("stations")), storage.read_grid(job.input("anomalies"))
    names = [source["name"] for source in record["sources"]]
    drawn = ("lat", "lon", "source", "survey", "free_air", "model_anomaly", "anomaly")
    stations = storage.read_table(job.input("stations"), *drawn)
    flagged = storage.read_table(job.input("flagged"), "lat", "lon", "reason")
    stations |= storage.read_table(job.input("misfits"))
    figures.gravity(canvas, anomaly, parts["zeta"], stations, names, flagged)
    figures.surveys(canvas, anomaly.lattice.bounds, stations, record["surveys"])
    for folder in job.inputs("studies"):
        _STUDIES[folder.name](canvas, folder)


run(main)
