"""Continue the residuals and integrate them by Stokes."""

from scipy import fft

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.gravity.uncertainty import long_range_error
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.compute.grid_residuals import GRIDDED, Gridder
from quasigeoid.steps.compute.integrate import Integration


def main(job: Job) -> None:
    integration = Integration.from_settings(job.settings, job.input("field"), job.input("heights"))
    gridded, gridder = storage.read_grids(job.input("anomalies")), None
    if integration.is_polar and storage.read_record(job.input("stations"))["gridding"] == "triangulation":
        stations, settings = storage.read_table(job.input("stations"), *GRIDDED), job.section("gridding", Gridding)
        gridder = Gridder.from_stations(stations, settings, gridded["anomaly"].lattice)
    surface, density = storage.read_grid(job.input("model_and_terrain")), job.settings["terrain"]["density"]
    with fft.set_workers(job.threads):
        parts = {
            "zeta_residual": integration.zeta(gridded, surface, gridder),
            "zeta_dem_bias": integration.zeta_of_dem_bias(gridded["dem_bias"], surface, density),
        }
    parts["long_range_sigma"] = long_range_error(
        integration.kernel,
        storage.read_record(job.input("field"))["degree_errors"],
        *(gridded[name].on(surface.lattice) for name in ("coverage", "offset_sigma")),
    )
    storage.write_grids(job.output("zeta"), parts)


run(main)
