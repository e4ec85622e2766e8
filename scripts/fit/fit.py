"""Read the benchmarks, and fit the gravimetric surface to them."""

from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource, height_tides
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.benchmark_input import read_levelled
from quasigeoid.steps.fit.national_datum import COMPONENTS, to_national_datum


def main(job: Job) -> None:
    components, source, levelling = job.input("components"), job.optional("source"), job.optional("levelling")
    fitted = to_national_datum(
        storage.read_grids(components, *COMPONENTS),
        storage.read_record(components)["model"]["tide_system"],
        height_tides(Product(tide_system=job.settings["product.tide_system"]).tide_system),
        job.section("fit", Fit),
        (file_of(source), job.section("benchmarks", BenchmarkSource)) if source else None,
        read_levelled(levelling) if levelling else None,
    )
    storage.write_grids(job.output("fit"), {"correction": fitted.correction, "sigma": fitted.sigma})
    storage.write_table(job.output("benchmarks"), fitted.benchmarks, fitted.record)


run(main)
