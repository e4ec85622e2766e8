"""Write the product's grids and the table of benchmarks."""

import shutil

from quasigeoid import storage
from quasigeoid.config.schema import Product
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.product_reference import record_to_reference
from quasigeoid.steps.publish.export import export, product_labels, source_credits


def main(job: Job) -> None:
    folder, border, settings = job.folder("folder"), job.optional("border"), job.section("product", Product)
    fitted, model = storage.read_record(job.input("benchmarks")), storage.read_record(job.input("components"))["model"]
    credits = source_credits(job.inputs("sources"), job.settings["credits"])
    kinds, found = fitted.get("heights", []), record_to_reference(fitted)
    labels = product_labels(job.settings["name"], settings, kinds, found, model["tide_system"], credits)
    components = storage.read_grids(job.input("components"), "zeta", "separation", "coverage", "interpolation_sigma")
    export(folder, components, storage.read_grids(job.input("fit")), labels, settings, border and file_of(border))
    shutil.copyfile(job.input("benchmarks"), folder / "benchmarks.parquet")


run(main)
