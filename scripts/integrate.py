"""Continue the residuals and integrate them by Stokes."""

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.steps.gridder import Gridder
from quasigeoid.steps.integration import Integration
from quasigeoid.workflow.job import Job, run


def main(job: Job) -> None:
    integration = Integration.of(job.settings, job.input("field"), job.input("heights"))
    gridded = storage.read_grids(job.input("anomalies"))
    gridder = Gridder.of(
        storage.read_table(job.input("stations")), job.section("gridding", Gridding), gridded["anomaly"].lattice
    )
    zeta = integration.zeta(gridded, storage.read_grid(job.input("known")), gridder)
    storage.write_grids(job.output("zeta"), {"zeta_residual": zeta})


run(main)
