"""The astro-gravimetric method: observed less gravimetric deflections are smooth, so they can be interpolated."""

from dataclasses import dataclass

import numpy as np

from quasigeoid.collocation import Collocation
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.grid import Bounds
from quasigeoid.units import ARCSEC, Array

_TYPICAL = 0.7 * ARCSEC
_PLANE_POINTS = 8
_PLANE_REACH = 8.0  # standard deviations of the points' spread, up to which a plane may be extrapolated
_UNIT = 100e3  # m, keeps the trend's columns near 1


def _design(xy: Array, plane: bool) -> Array:
    return np.column_stack([np.ones(len(xy)), xy / _UNIT])[:, : 3 if plane else 1]


@dataclass(frozen=True, eq=False)
class DifferenceField:
    """One component's difference, in radians, as a trend and a collocated signal."""

    centre: tuple[float, float]
    plane: bool
    collocation: Collocation

    @classmethod
    def fit(
        cls, lat: Array, lon: Array, difference: Array, region: Bounds, sigma: Array | None = None
    ) -> "DifferenceField":
        """The trend is a plane if enough points are spread over `region` to hold one, and else a constant."""
        xy = geodetic_to_plane(lat, lon, region.centre)
        plane = len(xy) >= _PLANE_POINTS
        if plane:
            corners = np.meshgrid([region.south, region.north], [region.west, region.east])
            reach = geodetic_to_plane(corners[0].ravel(), corners[1].ravel(), region.centre) - xy.mean(axis=0)
            variance, axes = np.linalg.eigh(np.cov(xy.T))
            plane = bool(np.all((reach @ axes) ** 2 < _PLANE_REACH**2 * variance))
        fitted = Collocation.estimate(xy, difference, _design(xy, plane), scale=_TYPICAL, noise=sigma)
        return cls(region.centre, plane, fitted)

    def predict(self, lat: Array, lon: Array) -> Array:
        xy = geodetic_to_plane(lat.ravel(), lon.ravel(), self.centre)
        return self.collocation.predict(xy, _design(xy, self.plane)).reshape(lat.shape)

    def sigma(self, lat: Array, lon: Array) -> Array:
        """The standard error of the interpolation, without the part of the difference that is noise at each point."""
        xy = geodetic_to_plane(lat, lon, self.centre)
        return np.sqrt(self.collocation.variance(xy, _design(xy, self.plane)))
