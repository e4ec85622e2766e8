"""Read the benchmarks, and fit the gravimetric surface to them."""

from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.grid import Grid
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.edits import SourceEdits
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.benchmark_input import read_levelled
from quasigeoid.steps.fit.national_datum import COMPONENTS, to_national_datum
from quasigeoid.steps.fit.uplift import Uplift


def main(job: Job) -> None:
    components, source, levelling = job.input("components"), job.optional("source"), job.optional("levelling")
    grids = storage.read_grids(components, *COMPONENTS)
    nodes, options = grids["zeta"].lattice, job.section("benchmarks", BenchmarkSource) if source else None
    uplift = Uplift(file_of(job.input("uplift")), options.uplift, nodes.bounds) if options and options.uplift else None
    product = {key.removeprefix("product."): value for key, value in job.settings.items() if key.startswith("product.")}
    fitted = to_national_datum(
        grids,
        storage.read_record(components)["model"]["tide_system"],
        Product(**product),
        job.section("fit", Fit),
        (file_of(source), options) if source and options else None,
        read_levelled(levelling) if levelling else None,
        uplift,
        SourceEdits.from_settings(job.settings["edits"]),
    )
    results = {"correction": fitted.correction, "sigma": fitted.sigma}
    if uplift:
        results["uplift"] = Grid(nodes, uplift(*(part.ravel() for part in nodes.mesh())).reshape(nodes.shape))
    storage.write_grids(job.output("fit"), results)
    storage.write_table(job.output("benchmarks"), fitted.benchmarks, fitted.record)


run(main)
