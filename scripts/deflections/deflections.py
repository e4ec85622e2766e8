"""Restore the deflections of the vertical, on the product's nodes and at the astro-geodetic points."""

from quasigeoid import storage
from quasigeoid.config.deflections import Deflections
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.analysis.profiles import profile_lines
from quasigeoid.steps.compute.integrate import Integration
from quasigeoid.steps.deflections.astro_points import read_astro_points
from quasigeoid.steps.deflections.deflections import write_deflections
from quasigeoid.steps.deflections.residual import ResidualDeflections
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.ingest.stored_model import load_field
from quasigeoid.steps.ingest.tiles import read_joined
from quasigeoid.steps.restore.restore_model_and_terrain import model_and_terrain_deflections


def main(job: Job) -> None:
    settings, model_and_terrain = (
        job.section("deflections", Deflections),
        storage.read_grids(job.input("model_and_terrain")),
    )
    components, region = storage.read_grids(job.input("components")), model_and_terrain["height"].lattice.bounds
    integration = Integration.from_settings(job.settings, job.input("field"), job.input("heights"))
    anomalies = integration.anomalies(storage.read_grids(job.input("anomalies")))
    source, lines = job.optional("source"), job.optional("lines")
    points = read_astro_points(settings, file_of(source), job.bounds) if source else None
    effects = read_joined(job.input("points"), job.inputs("tiles")) if source else None
    residual = ResidualDeflections.compute(anomalies, integration.kernel, settings, region, effects)
    at_points = (
        model_and_terrain_deflections(effects, load_field(job.input("field"))) + residual.at(effects)
        if effects
        else (None, None)
    )
    xi, eta = residual.added_to(model_and_terrain)
    summary = write_deflections(
        settings,
        points,
        at_points[0],
        at_points[1],
        xi,
        eta,
        components["zeta"],
        anomalies.grid,
        profile_lines(job.settings["analysis.profiles"], lines and file_of(lines), region),
        job.folder("folder"),
        height=components["height"],
        free_air=components["free_air"],
    )
    storage.write_json(job.output("record"), summary)


run(main)
