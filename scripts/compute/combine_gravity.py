"""Join the sources, the better one winning where they overlap, and list every station that is set aside."""

from quasigeoid import storage
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.combine_gravity import combine, flagged, measured_dem_error, without_dem_bias


def main(job: Job) -> None:
    paths = dict(zip(job.settings["names"], job.inputs("reduced"), strict=True))
    sources = {name: storage.read_table(path) for name, path in paths.items()}
    used, record = combine(sources, job.bounds.centre, job.settings["gridding.max_gap_km"] * 1000, job.threads)
    for source, (name, path) in zip(record["sources"], paths.items(), strict=True):
        own = storage.read_record(path)
        source["read_as"] = own["read_as"]
        record["warnings"] += [f"{name}: {warning}" for warning in own["warnings"]]
    cell = max((storage.read_record(path)["dem_cell_m"] for path in paths.values()), default=0)
    used = without_dem_bias(used, job.bounds.centre, cell, job.settings["terrain.density"], job.threads)
    record["dem_error"] = measured_dem_error(used)
    storage.write_table(job.output("stations"), used, record)
    storage.write_table(job.output("flagged"), flagged(sources))


run(main)
