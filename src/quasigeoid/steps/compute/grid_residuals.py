"""The adjusted stations as grids: by triangulation, or by joining the collocated parts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.ellipsoid import geodetic_to_cartesian
from quasigeoid.gravity.flags import Setting
from quasigeoid.gravity.triangulation import Triangulation
from quasigeoid.gravity.uncertainty import gravity_error
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.compute.collocate import Part
from quasigeoid.storage import Columns
from quasigeoid.units import Array, Indices

GRIDDED = (
    "lat",
    "lon",
    "source",
    "setting",
    "spacing",
    "anomaly",
    "height",
    "dem_bias",
    "scatter",
    "misfit",
    "offset_sigma",
)
"""The stations' columns that gridding reads."""


@dataclass(frozen=True, eq=False)
class Gridder:
    stations: Columns
    fade: float
    triangulation: Triangulation

    @classmethod
    def from_stations(cls, stations: Columns, settings: Gridding, working: Lattice, threads: int = 1) -> "Gridder":
        longest = np.full(len(stations["lat"]), settings.max_gap_km * 1000)
        for source in np.unique(stations["source"]):
            own = stations["source"] == source
            # A source that is sparse throughout, such as coarse block means, has no gaps between its neighbours.
            if own.sum() >= 100:
                longest[own] = np.fmax(longest[own], 2 * np.median(stations["spacing"][own]))
        triangulation = Triangulation(stations["lat"], stations["lon"], longest, working.bounds.centre, threads)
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


def triangulated(
    stations: Columns, settings: Gridding, dem_height: Grid, degree: int, threads: int = 1
) -> tuple[dict[str, Grid], Array]:
    """The grids with their error in ζ by rules of thumb, and each station's misfit to its neighbours."""
    lattice = dem_height.lattice
    grids = Gridder.from_stations(stations, settings, lattice, threads).grid(dem_height)
    nearest = _nearest_station(stations, lattice, threads) if len(stations["lat"]) else None
    offset_sigma = stations["offset_sigma"][nearest[1]] if nearest else 0.0
    grids["sigma"] = gravity_error(grids["coverage"], stations, nearest, degree)
    return grids | {"offset_sigma": Grid(lattice, offset_sigma * grids["coverage"].values)}, stations["misfit"]


def collocated(
    stations: Columns, settings: Gridding, dem_height: Grid, parts: Iterable[Part], level: float, threads: int = 1
) -> tuple[dict[str, Grid], Array]:
    """The same grids from the parts, and each station's misfit to what the others predict.

    `level` is how far the held sources lie from the global model. Like a triangulated residual, it fades out in gaps.
    """
    lattice, misfit = dem_height.lattice, np.full(len(stations["lat"]), np.nan)
    anomaly, sigma = np.empty((2, *lattice.shape))
    for grids, misfits in parts:
        band = lattice.locate(grids["anomaly"].lattice)
        anomaly[band], sigma[band] = grids["anomaly"].values, grids["sigma"].values
        misfit[misfits["station"]] = misfits["misfit"]
    distance, nearest = _nearest_station(stations, lattice, threads)
    beyond = distance - np.fmax(settings.max_gap_km * 1000 / 4, stations["spacing"][nearest])
    coverage = (1 + np.cos(np.pi * np.clip(beyond / (settings.fade_km * 1000), 0, 1))) / 2
    fields = {
        "anomaly": anomaly + level * coverage,
        "height": dem_height.values,
        "coverage": coverage,
        "dem_bias": _ground_bias(stations, settings, dem_height, threads),
        "sigma": sigma,
        "offset_sigma": stations["offset_sigma"][nearest] * coverage,
    }
    return {name: Grid(lattice, field) for name, field in fields.items()}, misfit


def _ground_bias(stations: Columns, settings: Gridding, dem_height: Grid, threads: int) -> Array:
    """The DEM's bias between the stations that are not flown."""
    if not stations["dem_bias"].any():
        return np.zeros(dem_height.lattice.shape)
    not_flown = storage.select(stations, stations["setting"] != Setting.AIR)
    return Gridder.from_stations(not_flown, settings, dem_height.lattice, threads).grid(dem_height)["dem_bias"].values


def _nearest_station(stations: Columns, lattice: Lattice, threads: int) -> tuple[Array, Indices]:
    """Each node's distance from it, and its row."""
    tree = KDTree(geodetic_to_cartesian(stations["lat"], stations["lon"]), balanced_tree=False)
    distance, nearest = tree.query(geodetic_to_cartesian(lattice.lat[:, None], lattice.lon), workers=threads)
    return distance, nearest
