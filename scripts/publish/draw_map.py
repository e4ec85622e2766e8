"""Add the product and the benchmarks to the map, and write its page."""

import numpy as np

from quasigeoid import storage
from quasigeoid.grid import Grid
from quasigeoid.report import map_data
from quasigeoid.report.map_page import render
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.publish.map_stations import shares_place


def main(job: Job) -> None:
    components = storage.read_grids(job.input("components"), "zeta", "interpolation_sigma")
    fit, benchmarks = storage.read_grids(job.input("fit")), storage.read_table(job.input("benchmarks"))
    benchmarks = storage.select(benchmarks, np.isfinite(benchmarks["residual"]))  # those in the region
    nodes, has_benchmarks = components["zeta"].lattice, len(benchmarks["lat"]) > 0
    zeta = Grid(nodes, components["zeta"].values + fit["correction"].values)
    sigma = Grid(nodes, np.hypot(fit["sigma"].values, components["interpolation_sigma"].values))
    product = {
        "layers": map_data.product_layers(zeta, sigma, fit["correction"] if has_benchmarks else None),
        "benchmarks": has_benchmarks and map_data.benchmarks(benchmarks | {"shares_place": shares_place(benchmarks)}),
        "edits": job.settings["edits"],
    }
    page = render(job.settings["name"], job.input("gravimetric").read_text(encoding="utf-8"), product)
    (job.folder("folder") / "map.html").write_text(page, encoding="utf-8")


run(main)
