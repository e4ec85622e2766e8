"""Continue the residuals and integrate them by Stokes."""

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.grid_residuals import Gridder
from quasigeoid.steps.compute.integrate import Integration


def main(job: Job) -> None:
    integration = Integration.from_settings(job.settings, job.input("field"), job.input("heights"))
    gridded = storage.read_grids(job.input("anomalies"))
    gridder = Gridder.from_stations(
        storage.read_table(job.input("stations")), job.section("gridding", Gridding), gridded["anomaly"].lattice
    )
    surface, density = storage.read_grid(job.input("model_and_terrain")), job.settings["terrain"]["density"]
    parts = {
        "zeta_residual": integration.zeta(gridded, surface, gridder),
        "zeta_dem_bias": integration.zeta_of_dem_bias(gridded["dem_bias"], surface, density),
    }
    storage.write_grids(job.output("zeta"), parts)


run(main)
