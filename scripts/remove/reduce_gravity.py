"""Take one source to free-air anomalies, remove the global model and the terrain, and screen what is left."""

from quasigeoid import storage
from quasigeoid.config.method import Screening, Terrain
from quasigeoid.config.sources import GravitySource
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.edits import SourceEdits
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.ingest.stored_dem import open_ground
from quasigeoid.steps.ingest.stored_model import load_field
from quasigeoid.steps.ingest.tiles import read_joined
from quasigeoid.steps.remove.reduce_gravity import Reduction
from quasigeoid.steps.remove.review_source import review
from quasigeoid.steps.remove.screen_stations import screen
from quasigeoid.units import DEGREE


def main(job: Job) -> None:
    options, record = job.section("options", GravitySource), storage.read_record(job.input("stations"))
    reduction = Reduction(
        options,
        record["quantity"],
        file_of(job.input("source")),
        job.section("terrain", Terrain),
        record["airborne"],
        record["block"],
        storage.read_record(job.input("field"))["tide_system"],
    )
    ground = open_ground(job.input("dem"), job.input("cells"), job.inputs("layers"))
    reduced = reduction.apply(
        storage.StoredTable(job.input("stations")),
        read_joined(job.input("points"), job.inputs("tiles"), without=("xi", "eta", "reference_height")),
        load_field(job.input("field")),
        ground,
    )
    decisions = None
    if edits := SourceEdits.from_settings(job.settings["edits"]):
        decisions = edits.decide(storage.read_table(job.input("stations")), record["surveys"], record["tracks"])
        record["edits_matched"] = decisions.matched
    wanted = storage.select(reduced, ~decisions.excluded) if decisions else reduced
    if len(wanted["lat"]):
        record["warnings"] += review(reduction, wanted)
    screened = screen(reduced, job.bounds.centre, job.section("screening", Screening), job.threads, decisions)
    storage.write_table(job.output("reduced"), screened, record | {"dem_cell_m": ground.lattice.dlat * DEGREE})


run(main)
