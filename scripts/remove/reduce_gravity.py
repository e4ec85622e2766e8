"""Take one source to free-air anomalies, remove the global model and the terrain, and screen what is left."""

from quasigeoid import storage
from quasigeoid.config.method import Screening, Terrain
from quasigeoid.config.sources import GravitySource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.ingest.stored_model import load_field
from quasigeoid.steps.ingest.tiles import read_joined
from quasigeoid.steps.remove.reduce_gravity import Reduction
from quasigeoid.steps.remove.screen_stations import screen


def main(job: Job) -> None:
    options, record = job.section("options", GravitySource), storage.read_record(job.input("stations"))
    reduction = Reduction(
        options,
        record["quantity"],
        file_of(job.input("source")),
        job.section("terrain", Terrain),
        storage.read_record(job.input("field"))["tide_system"],
        storage.read_record(job.input("dem"))["sea"],
    )
    effects = read_joined(job.input("points"), job.inputs("tiles"))
    reduced = reduction.apply(storage.read_table(job.input("stations")), effects, load_field(job.input("field")))
    record["warnings"] += reduction.review(reduced)
    screened = screen(
        reduced, job.bounds.centre, job.section("screening", Screening), not options.airborne, job.threads
    )
    storage.write_table(job.output("reduced"), screened, record)


run(main)
