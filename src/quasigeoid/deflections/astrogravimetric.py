"""The astro-gravimetric method: observed less gravimetric deflections are smooth, so they can be interpolated.

ξ and η are slopes of one surface. They are interpolated together, so each tells something of the other.
"""

from dataclasses import dataclass

import numpy as np

from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.fit.collocation import Collocation
from quasigeoid.grid import Bounds
from quasigeoid.units import ARCSEC, Array, Indices, Mask

_TYPICAL = 0.7 * ARCSEC
_PLANE_POINTS = 8
_PLANE_REACH = 8.0  # standard deviations of the points' spread, up to which a plane may be extrapolated
_UNIT = 100e3  # m, keeps the trend's columns near 1


def _sites(lat: Array, lon: Array, component: Indices, centre: tuple[float, float]) -> Array:
    """Plane coordinates, and the direction there of north for ξ or of east for η."""
    xy = geodetic_to_plane(lat, lon, centre)
    step = geodetic_to_plane(lat + 1e-4 * (1 - component), lon + 1e-4 * component, centre) - xy
    return np.hstack([xy, step / np.linalg.norm(step, axis=1, keepdims=True)])


def _design(sites: Array, component: Indices, terms: tuple[int, ...]) -> Array:
    columns = np.column_stack([np.ones(len(sites)), sites[:, :2] / _UNIT])
    return np.hstack([columns[:, :count] * (component == own)[:, None] for own, count in enumerate(terms)])


def _terms(xy: Array, region: Bounds) -> int:
    """3 if enough points are spread over the region to hold a plane; else 1 for a constant, or 0 with no points."""
    if len(xy) < _PLANE_POINTS:
        return min(len(xy), 1)
    corners = np.meshgrid([region.south, region.north], [region.west, region.east])
    reach = geodetic_to_plane(corners[0].ravel(), corners[1].ravel(), region.centre) - xy.mean(axis=0)
    variance, axes = np.linalg.eigh(np.cov(xy.T))
    return 3 if np.all((reach @ axes) ** 2 < _PLANE_REACH**2 * variance) else 1


@dataclass(frozen=True, eq=False)
class DifferenceField:
    """The difference in radians, as a trend for each component and a collocated signal. ξ and η lie along axis 0."""

    centre: tuple[float, float]
    observed: Mask
    terms: tuple[int, ...]
    collocation: Collocation

    @classmethod
    def fit(
        cls, lat: Array, lon: Array, difference: Array, region: Bounds, sigma: Array | None = None
    ) -> "DifferenceField":
        """NaN marks a component that was not observed at a point."""
        observed = np.isfinite(difference)
        component, point = np.nonzero(observed)
        sites = _sites(lat[point], lon[point], component, region.centre)
        terms = tuple(_terms(sites[component == own, :2], region) for own in (0, 1))
        design, noise = _design(sites, component, terms), None if sigma is None else sigma[point]
        fitted = Collocation.estimate(sites, difference[observed], design, scale=_TYPICAL, noise=noise)
        return cls(region.centre, observed, terms, fitted)

    def _at(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        component = np.repeat([0, 1], lat.size)
        sites = _sites(np.tile(lat.ravel(), 2), np.tile(lon.ravel(), 2), component, self.centre)
        return sites, _design(sites, component, self.terms)

    def predict(self, lat: Array, lon: Array) -> Array:
        return self.collocation.predict(*self._at(lat, lon)).reshape(2, *lat.shape)

    def sigma(self, lat: Array, lon: Array) -> Array:
        """The standard error of the interpolation, without the part of the difference that is noise at each point."""
        return np.sqrt(self.collocation.predict_with_variance(*self._at(lat, lon))[1]).reshape(2, *lat.shape)

    def leave_one_out(self) -> Array:
        """Residuals and their standard errors, with both of a point's components left out together."""
        number = np.cumsum(self.observed).reshape(self.observed.shape) - 1
        found = np.full((2, *self.observed.shape), np.nan)
        found[:, self.observed] = self.collocation.leave_one_out(number[:, self.observed.all(axis=0)])
        return found
