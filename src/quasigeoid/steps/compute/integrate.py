"""From gridded residuals to the residual height anomaly, as the settings ask."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.config.method import Stokes, Terrain
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid
from quasigeoid.steps.compute.grid_residuals import Gridder
from quasigeoid.stokes.kernel import Kernel, default_taper
from quasigeoid.stokes.solution import Anomalies, helper_lattices
from quasigeoid.units import Array, plate_gradient


def make_kernel(settings: Stokes, degree: int) -> Kernel:
    taper = settings.taper or default_taper(degree)
    if settings.kernel == "wong_gore" and taper[1] > degree:
        raise InputError(f"stokes.taper drops degrees up to {taper[1]}, but the global model supplies only {degree}")
    return Kernel(math.radians(settings.cap_deg), taper if settings.kernel == "wong_gore" else None, settings.meissl)


@dataclass(frozen=True, eq=False)
class Integration:
    """`heights` are the DEM's and the reference surface's on the working grid."""

    settings: Stokes
    kernel: Kernel
    plate: float
    heights: dict[str, Grid]

    @classmethod
    def from_settings(cls, settings: dict[str, Any], field: Path, heights: Path) -> "Integration":
        stokes, terrain = Stokes.model_validate(settings["stokes"]), Terrain.model_validate(settings["terrain"])
        kernel = make_kernel(stokes, storage.read_record(field)["degree"])
        return cls(stokes, kernel, terrain.faye_plate, storage.read_grids(heights))

    @property
    def is_polar(self) -> bool:
        return self.settings.integrator in ("polar", "polar_planar")

    @property
    def _restored_plate(self) -> Array:
        return np.asarray(self.plate * (self.heights["height"].values - self.heights["reference_height"].values))

    def anomalies(self, gridded: dict[str, Grid]) -> Anomalies:
        """Faye anomalies get back the plate that was taken out for gridding, and with it the DEM's heights."""
        anomaly = Grid(gridded["anomaly"].lattice, gridded["anomaly"].values + self._restored_plate)
        height = (self.heights if self.plate else gridded)["height"].values
        return Anomalies(anomaly, height, self.settings.continuation, self.plate)

    def zeta(
        self, gridded: dict[str, Grid], surface: Grid, gridder: Gridder | None, added: Array | float = 0.0
    ) -> Grid:
        """The polar integrators triangulate their helper grids with `gridder`, or with none interpolate the grid.

        `added` is what the gridded anomalies hold beyond the stations' values. The helper grids get it too.
        """
        anomalies, helpers = self.anomalies(gridded), []
        if not anomalies.grid.values.any() and not self.plate:  # a project with no gravity
            return Grid(surface.lattice, np.zeros(surface.lattice.shape))
        if self.is_polar:
            on_grid = Grid(anomalies.grid.lattice, self._restored_plate + added) if gridder else anomalies.grid
            helpers = [
                Grid(
                    lattice,
                    (gridder.anomaly(lattice) if gridder else 0) + np.nan_to_num(on_grid.sample(*lattice.mesh())),
                )
                for lattice in helper_lattices(surface.lattice, self.kernel.cap)
            ]
        return anomalies.zeta(surface, self.kernel, self.settings.integrator, helpers)

    def zeta_of_dem_bias(self, bias: Grid, surface: Grid, density: float) -> Grid:
        """What correcting for the DEM's bias has added to ζ. It serves the report alone."""
        if not bias.values.any():
            return Grid(surface.lattice, np.zeros(surface.lattice.shape))
        plate = Grid(bias.lattice, -plate_gradient(density) * bias.values)
        return Anomalies(plate, self.heights["height"].values, "none").zeta(surface, self.kernel)
