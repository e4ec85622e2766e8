"""Score the main settings and their variants on the same benchmarks."""

from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.analysis.compare import compare
from quasigeoid.steps.analysis.result_tables import write_rows


def main(job: Job) -> None:
    paths = dict(zip(job.settings["names"], job.inputs("components"), strict=True))
    surfaces = {name: storage.read_grids(path, "zeta", "sigma") for name, path in paths.items()}
    record, folder = (
        compare(surfaces, storage.read_table(job.input("benchmarks")), job.section("fit", Fit)),
        job.folder("folder"),
    )
    write_rows(folder / "comparison.csv", record["variants"])
    storage.write_grids(
        folder / "comparison.tif", {name: grids["zeta"] for name, grids in surfaces.items()}, unit="metre"
    )
    storage.write_json(job.output("record"), record)


run(main)
