"""Evaluate the whole field at the config's points."""

from quasigeoid import storage
from quasigeoid.config.sources import PointSource
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.integrate import Integration
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.fit.evaluate_points import DECIMALS, PointField
from quasigeoid.steps.fit.point_input import read_points
from quasigeoid.steps.fit.product_reference import record_to_reference
from quasigeoid.steps.ingest.stored_model import load_field
from quasigeoid.steps.ingest.tiles import read_joined


def main(job: Job) -> None:
    points = read_points(file_of(job.input("source")), job.section("points", PointSource), job.nodes.bounds)
    integration = Integration.from_settings(job.settings, job.input("field"), job.input("heights"))
    field = PointField(
        load_field(job.input("field")),
        integration.anomalies(storage.read_grids(job.input("anomalies"))),
        integration.kernel,
        storage.read_grids(job.input("fit")),
        storage.read_record(job.input("field"))["tide_system"],
        record_to_reference(storage.read_record(job.input("benchmarks"))),
    )
    table, warnings = field.table(points, read_joined(job.input("points"), job.inputs("tiles")))
    write_csv(job.folder("folder") / "points.csv", table, {name: DECIMALS.get(name, 4) for name in table})
    storage.write_json(job.output("record"), {"count": len(points), "warnings": warnings})


run(main)
