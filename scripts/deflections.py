"""Restore the deflections of the vertical, on the product's nodes and at the astro-geodetic points."""

from quasigeoid import storage
from quasigeoid.config.deflections import Deflections
from quasigeoid.steps.astro import read_astro_points, write_deflections
from quasigeoid.steps.deflection_field import ResidualDeflections
from quasigeoid.steps.fetched import file_of
from quasigeoid.steps.integration import Integration
from quasigeoid.steps.profiles import profile_lines
from quasigeoid.steps.restoration import known_deflections
from quasigeoid.steps.stored_model import load_field
from quasigeoid.steps.tiles import read_joined
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    settings, known = job.section("deflections", Deflections), storage.read_grids(job.input("known"))
    components, region = storage.read_grids(job.input("components")), known["height"].lattice.bounds
    integration = Integration.of(job.settings, job.input("field"), job.input("heights"))
    anomalies = integration.anomalies(storage.read_grids(job.input("anomalies")))
    source, lines = job.optional("source"), job.optional("lines")
    points = read_astro_points(settings, file_of(source), job.bounds) if source else None
    effects = read_joined(job.input("points"), job.inputs("tiles")) if source else None
    residual = ResidualDeflections.compute(anomalies, integration.kernel, settings, region, effects)
    at_points = (
        known_deflections(effects, load_field(job.input("field"))) + residual.at(effects) if effects else (None, None)
    )
    xi, eta = residual.added_to(known)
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
