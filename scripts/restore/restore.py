"""Sum the components to the gravimetric surface."""

from quasigeoid import storage
from quasigeoid.harmonics.truncation import describe_cut
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.stored_dem import open_mosaic
from quasigeoid.steps.restore.restore import describe_dem_bias, restore, review
from quasigeoid.units import DEGREE


def main(job: Job) -> None:
    model_and_terrain, gridded = (
        storage.read_grids(job.input("model_and_terrain")),
        storage.read_grids(job.input("anomalies")),
    )
    integrated, model = storage.read_grids(job.input("zeta")), storage.read_record(job.input("field"))
    model["states_errors"] = model.pop("degree_errors") is not None
    cell = open_mosaic(job.input("dem")).lattice.dlat * DEGREE
    grids = restore(model_and_terrain, integrated, gridded, cell, storage.read_grids(job.input("layers"))["lake_sigma"])
    record = review(
        gridded["coverage"], grids["zeta"].lattice, job.settings["stokes.cap_deg"], job.settings["terrain.reduction"]
    )
    record["dem_bias"], warnings = describe_dem_bias(gridded["dem_bias"], integrated["zeta_dem_bias"])
    record["warnings"] += warnings + storage.read_record(job.input("dem"))["warnings"]
    of_layers = storage.read_record(job.input("layers"))
    record |= of_layers | {"warnings": record["warnings"] + of_layers["warnings"]}
    poleward = float(abs(grids["zeta"].lattice.lat).max())
    record["warnings"] += describe_cut(model["degree"], model.pop("asked_degree"), model.pop("cut_size"), poleward)
    storage.write_grids(job.output("components"), grids, record | {"model": model})


run(main)
