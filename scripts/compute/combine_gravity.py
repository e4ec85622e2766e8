"""Adjust all sources together, choose how to grid them, and list every station that is set aside."""

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.adjust_gravity import Source
from quasigeoid.steps.compute.collocate import part_count
from quasigeoid.steps.compute.combine_gravity import combine, flagged, read_ids
from quasigeoid.steps.compute.station_heights import DemReview


def main(job: Job) -> None:
    paths, settings = job.inputs("reduced"), job.section("gridding", Gridding)
    records = [storage.read_record(path) for path in paths]
    as_read, sources = dict(zip(job.settings["offsets"], job.inputs("stations"), strict=True)), []
    for (name, offset), path, record in zip(job.settings["offsets"].items(), paths, records, strict=True):
        unread = {label: storage.read_table(as_read[name], key)[key] for key, label in record["unread"].items()}
        sources.append(Source(name, storage.StoredTable(path), offset, record["tracks"], record["surveys"], unread))
    reference, cell = storage.read_grid(job.input("reference")), records[0]["dem_cell_m"] if records else 0
    ground = storage.read_grid(job.input("heights"))
    dem = DemReview(job.input("dem"), job.settings["terrain.dem_bias"] == "estimate")
    combined = combine(sources, reference, settings, cell, job.settings["terrain.density"], job.threads, dem, ground)
    for described, record in zip(combined.record["sources"], records, strict=True):
        described |= {"read_as": record["read_as"], "edits_matched": record.get("edits_matched", [])}
        combined.record["warnings"] += [f"{described['name']}: {warning}" for warning in record["warnings"]]
    storage.write_table(job.output("stations"), combined.stations, combined.record)
    listed = flagged({each.name: each.stations for each in sources}, lambda name, rows: read_ids(as_read[name], rows))
    storage.write_table(job.output("flagged"), listed)
    parts = part_count(len(combined.stations["lat"]), job.working) * (combined.record["gridding"] == "collocation")
    storage.write_json(
        job.output("model"), {"parts": parts} | (combined.adjusted.as_record() if combined.adjusted else {})
    )


run(main)
