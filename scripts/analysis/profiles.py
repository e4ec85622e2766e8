"""Map the error of plain interpolation, and tabulate each component's influence along the profiles."""

from quasigeoid import storage
from quasigeoid.config.sources import SurfaceSource
from quasigeoid.references.reference import Reference
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.analysis.profiles import profile_lines, tabulate
from quasigeoid.steps.analysis.result_tables import write_columns, write_rows
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.publish.other_surface import OtherSurface
from quasigeoid.studies.interpolation import interpolation_error


def main(job: Job) -> None:
    components, folder = storage.read_grids(job.input("components")), job.folder("folder")
    region, distance = components["zeta"].lattice.bounds, job.settings["analysis.benchmark_distance_km"]
    errors = {name: interpolation_error(components[name], distance * 1000) for name in ("zeta", "zeta_residual")}
    storage.write_grids(folder / "interpolation_error.tif", errors)
    record = {"benchmark_distance_km": distance, "profiles": []}
    file, source = job.optional("lines"), job.optional("official")
    if lines := profile_lines(job.settings["analysis.profiles"], file and file_of(file), region):
        official = None
        if source:  # the frame and the tides are planes, which interpolation follows exactly
            surface = OtherSurface.open(file_of(source), job.section("official_model", SurfaceSource), region)
            official = surface.as_quasigeoid(components["separation"], Reference(), "normal")[0]
        integrators = dict(
            zip(job.settings["integrators"], map(storage.read_grid, job.inputs("integrators")), strict=True)
        )
        curves, record["profiles"] = tabulate(
            lines, components, storage.read_grid(job.input("anomalies")), official, integrators
        )
        write_columns(folder / "profiles.csv", curves)
        write_rows(folder / "profile_statistics.csv", record["profiles"])
    storage.write_json(job.output("record"), record)


run(main)
