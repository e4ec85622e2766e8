"""Read the benchmarks, and fit the gravimetric surface to them."""

from dataclasses import asdict

from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource, height_tides
from quasigeoid.grid import Grid
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.benchmark_heights import as_height_anomalies, stated_system
from quasigeoid.steps.fit.benchmark_input import height_kinds, read_benchmarks, read_levelled, with_levelling
from quasigeoid.steps.fit.fit import fit_benchmarks, unfitted


def main(job: Job) -> None:
    components, model = (
        storage.read_grids(job.input("components")),
        storage.read_record(job.input("components"))["model"],
    )
    region, system = components["zeta"].lattice.bounds, model["tide_system"]
    fitted = unfitted(components["sigma"], components["long_range_sigma"])
    of_product = of_benchmarks = height_tides(Product(tide_system=job.settings["product.tide_system"]).tide_system)
    if source := job.optional("source"):
        path, levelling, options = (
            file_of(source),
            job.optional("levelling"),
            job.section("benchmarks", BenchmarkSource),
        )
        of_benchmarks = height_tides(options.tide_system) or of_product
        table = read_benchmarks(path, options, region, levelled=bool(levelling))
        benchmarks = with_levelling(table, read_levelled(levelling) if levelling else None, region)
        benchmarks = as_height_anomalies(benchmarks, components, of_benchmarks, system)
        fitted = fit_benchmarks(benchmarks, components, job.section("fit", Fit), path)
        fitted.record["warnings"] += [f"benchmarks: {warning}" for warning in table.warnings]
        fitted.record["heights"] = height_kinds(table)
    tides, correction = of_product or of_benchmarks, fitted.correction
    if tides:  # the correction also takes the surface to the product's tide systems
        shift = tides.shift_from(correction.lattice.lat[:, None], stated_system(system))
        correction = Grid(correction.lattice, correction.values + shift)
    fitted.record["product_tides"] = tides and asdict(tides)
    storage.write_grids(job.output("fit"), {"correction": correction, "sigma": fitted.sigma})
    storage.write_table(job.output("benchmarks"), fitted.benchmarks, fitted.record)


run(main)
