"""Astro-geodetic profiles, set against the gravimetric quasi-geoid."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quasigeoid.deflections.profile import densify, integrate_profile
from quasigeoid.grid import Grid
from quasigeoid.storage import Columns
from quasigeoid.studies.interpolation import influence
from quasigeoid.units import DEGREE, Array

COLUMNS = ("profile", "source", "id", "distance_km", "lat", "lon", "zeta_astro", "zeta", "misfit")


@dataclass(frozen=True, eq=False)
class SurfaceFields:
    """The product's grids, all at the terrain surface and in SI."""

    xi: Grid
    eta: Grid
    zeta: Grid
    height: Grid
    free_air: Grid

    def along_line(self, name: str, vertices: Array) -> Columns:
        """A profile from the grids, along the first stretch of a line (rows of lat, lon) that lies on them."""
        lat, lon = densify(vertices[:, 0], vertices[:, 1], self.xi.lattice.dlat * DEGREE / 4)
        inside = np.isfinite(self.xi.sample(lat, lon))
        stretch = inside & (np.cumsum(~inside) == np.argmax(inside))
        lat, lon = lat[stretch], lon[stretch]
        xi, eta, height = (_sample(grid, lat, lon) for grid in (self.xi, self.eta, self.height))
        return self.profile(name, "grids", np.full(len(lat), ""), lat, lon, xi, eta, height)

    def profile(
        self, name: str, source: str, ids: Any, lat: Array, lon: Array, xi: Array, eta: Array, height: Array
    ) -> Columns:
        """ζ from deflections (relative to the normal plumb line), starting from the gravimetric value."""
        zeta = _sample(self.zeta, lat, lon)
        distance, astro = np.zeros(len(lat)), zeta
        if np.count_nonzero(np.isfinite(zeta)) > 1:
            distance, rise = integrate_profile(lat, lon, xi, eta, height, self.free_air.sample(lat, lon, clamp=True))
            astro = rise + (zeta - rise)[np.argmax(np.isfinite(zeta))]
        labels = np.full(len(lat), name), np.full(len(lat), source), ids
        return dict(zip(COLUMNS, (*labels, distance / 1000, lat, lon, astro, zeta, astro - zeta), strict=True))


def _sample(grid: Grid, lat: Array, lon: Array) -> Array:
    """By a spline where the grid allows it: bilinear values flatten the peaks, which would show as misfit."""
    linear = grid.sample(lat, lon)
    if np.isnan(grid.values).any() or not len(lat):
        return linear
    return np.where(np.isnan(linear), np.nan, grid.sample_smooth(lat, lon))


def profile_misfit(profile: Columns) -> dict[str, Any] | None:
    """The misfit in metres, or None if the profile has no length on the grids."""
    finite = np.isfinite(profile["misfit"])
    distance, misfit = profile["distance_km"][finite], profile["misfit"][finite]
    if len(misfit) < 2 or distance[-1] == distance[0]:
        return None
    return {
        "name": str(profile["profile"][0]),
        "source": str(profile["source"][0]),
        "length_km": float(distance[-1] - distance[0]),
        "end_misfit_m": float(misfit[-1]),
        "rms_misfit_m": float(np.sqrt(np.mean(misfit**2))),
        "rms_misfit_untilted_m": float(np.sqrt(np.mean(influence(distance, misfit) ** 2))),
    }
