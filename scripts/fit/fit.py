"""Read the benchmarks, and fit the gravimetric surface to them."""

from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.benchmark_input import read_benchmarks, read_levelled, with_levelling
from quasigeoid.steps.fit.fit import fit_benchmarks, unfitted


def main(job: Job) -> None:
    components = storage.read_grids(job.input("components"))
    region = components["zeta"].lattice.bounds
    fitted = unfitted(components["sigma"], components["long_range_sigma"])
    if source := job.optional("source"):
        path, levelling = file_of(source), job.optional("levelling")
        table = read_benchmarks(path, job.section("benchmarks", BenchmarkSource), region, levelled=bool(levelling))
        benchmarks = with_levelling(table, read_levelled(levelling) if levelling else None, region)
        fitted = fit_benchmarks(benchmarks, components, job.section("fit", Fit), path)
        fitted.record["warnings"] += [f"benchmarks: {warning}" for warning in table.warnings]
    storage.write_grids(job.output("fit"), {"correction": fitted.correction, "sigma": fitted.sigma})
    storage.write_table(job.output("benchmarks"), fitted.benchmarks, fitted.record)


run(main)
