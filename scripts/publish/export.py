"""Write the product's grids and the table of benchmarks."""

import shutil

from quasigeoid import storage
from quasigeoid.config.schema import Product
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.publish.export import export


def main(job: Job) -> None:
    folder, border = job.folder("folder"), job.optional("border")
    export(
        folder,
        storage.read_grids(job.input("components"), "zeta", "separation", "coverage"),
        storage.read_grids(job.input("fit")),
        job.settings["name"],
        job.section("product", Product),
        storage.read_record(job.input("components"))["model"]["tide_system"],
        fitted=storage.read_record(job.input("benchmarks"))["used"] > 0,
        border=border and file_of(border),
    )
    shutil.copyfile(job.input("benchmarks"), folder / "benchmarks.parquet")


run(main)
