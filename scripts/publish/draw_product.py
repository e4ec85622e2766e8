"""Draw the fitted surface, and compare it with the official model and the previous release."""

from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.config.sources import SurfaceSource
from quasigeoid.grid import Grid
from quasigeoid.report import figures
from quasigeoid.report.canvas import Canvas
from quasigeoid.report.outlines import Outlines
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.product_reference import record_to_reference
from quasigeoid.steps.publish.draw_product import difference, spacing_advice
from quasigeoid.steps.publish.other_surface import SURFACE_OF, OtherSurface


def main(job: Job) -> None:
    border = job.optional("border")
    outlines = Outlines.read(job.optional("heights"), border and file_of(border))
    canvas, fit = (
        Canvas(job.folder("folder"), job.settings["synthetic"], outlines),
        storage.read_grids(job.input("fit")),
    )
    components = storage.read_grids(job.input("components"), "zeta", "interpolation_sigma", "separation")
    gravimetric, between = components["zeta"], components["interpolation_sigma"]
    record: dict[str, Any] = {}
    record["between_nodes"], record["warnings"] = spacing_advice(between, fit["sigma"])
    fit["sigma"] = Grid(between.lattice, np.hypot(fit["sigma"].values, between.values))
    zeta = Grid(gravimetric.lattice, gravimetric.values + fit["correction"].values)
    figures.product(canvas, zeta, fit, storage.read_table(job.input("benchmarks")))
    fitted, model = storage.read_record(job.input("benchmarks")), storage.read_record(job.input("components"))["model"]
    reference, usual = record_to_reference(fitted, model["tide_system"]), fitted.get("heights", ["normal"])[0]
    for name in ("official_model", "previous_release"):
        if source := job.optional(name):
            surface = OtherSurface.open(file_of(source), job.section(name, SurfaceSource), zeta.lattice.bounds)
            other, warnings = surface.as_quasigeoid(components["separation"], reference, usual)
            record["warnings"] += [f"{name}: {warning}" for warning in warnings]
            grid, record[name] = difference(zeta, other)
            record[name]["kind"] = SURFACE_OF[surface.reference.height_kind or usual]
            record[name]["gravimetric_sd_m"] = difference(gravimetric, other)[1].get("sd_m")
            if record[name]["nodes"]:
                figures.difference(canvas, name, grid, record[name]["mean_m"])
    storage.write_json(job.output("record"), record)


run(main)
