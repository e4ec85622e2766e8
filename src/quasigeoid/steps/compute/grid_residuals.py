"""The used stations as grids."""

from dataclasses import dataclass

import numpy as np

from quasigeoid.config.method import Gridding
from quasigeoid.gravity.triangulation import Triangulation
from quasigeoid.grid import Grid, Lattice
from quasigeoid.storage import Columns
from quasigeoid.units import Array


@dataclass(frozen=True, eq=False)
class Gridder:
    stations: Columns
    fade: float
    triangulation: Triangulation

    @classmethod
    def from_stations(cls, stations: Columns, settings: Gridding, working: Lattice) -> "Gridder":
        longest = np.full(len(stations["lat"]), settings.max_gap_km * 1000)
        for source in np.unique(stations["source"]):
            own = stations["source"] == source
            # A source that is sparse throughout, such as coarse block means, has no gaps between its neighbours.
            if own.sum() >= 100:
                longest[own] = np.fmax(longest[own], 2 * np.median(stations["spacing"][own]))
        triangulation = Triangulation(stations["lat"], stations["lon"], longest, working.bounds.centre)
        return cls(stations, settings.fade_km * 1000, triangulation)

    def grid(self, dem_height: Grid) -> dict[str, Grid]:
        """The residual, the height at which it holds, the coverage, and the DEM's bias that was corrected for."""
        lattice, values = (
            dem_height.lattice,
            np.array([self.stations[name] for name in ("anomaly", "height", "dem_bias")]),
        )
        (anomaly, height, bias), coverage = self.triangulation.to_grid(values, lattice, self.fade)
        fields = {
            "anomaly": anomaly * coverage,
            "height": height * coverage + dem_height.values * (1 - coverage),
            "coverage": coverage,
            "dem_bias": bias * coverage,
        }
        return {name: Grid(lattice, field) for name, field in fields.items()}

    def anomaly(self, lattice: Lattice) -> Array:
        """The residual alone, on another lattice."""
        fields, coverage = self.triangulation.to_grid(self.stations["anomaly"][None], lattice, self.fade)
        return np.asarray(fields[0] * coverage)
