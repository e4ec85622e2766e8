"""The astro-gravimetric method: observed less gravimetric deflections are smooth, so they can be interpolated.

ξ and η are slopes of one surface. They are interpolated together, so each tells something of the other. If the surface
is a Gauss-Markov one, two slopes in the directions u and v, with the vector s of length d between them, have the
covariance

    σ² ((1 + d/L) u·v − (u·s)(v·s)/L²) exp(−d/L)
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from quasigeoid.collocation.estimator import Collocation, Tolerance
from quasigeoid.collocation.gauss_markov import GaussMarkov, MeasuredSites, typical_noise
from quasigeoid.collocation.model import Observations
from quasigeoid.collocation.parameters import normal_equations
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.grid import Bounds
from quasigeoid.units import ARCSEC, Array, Indices, Mask

_TYPICAL_SIGNAL = 0.7 * ARCSEC
"""What Bokun found for the error of the method in foothills."""

_LENGTHS_ACROSS = 8
"""L is typically the extent of the points over this."""

_SHORTEST_LENGTH = 2e3
"""Metres, the typical L of points that have hardly any extent. The gravity grid resolves nothing shorter."""

_TOLERANCE = Tolerance(0.02 * ARCSEC)
"""RMS by which a solution in patches may differ from the exact one: a fifth of the error of a zenith camera."""

_PLANE_POINTS = 8
_PLANE_REACH = 8.0  # standard deviations of the points' spread, up to which a plane may be extrapolated
_UNIT = 100e3  # m, keeps the trend's columns near 1


@dataclass(frozen=True, eq=False)
class SlopeSites(MeasuredSites):
    """Sites with the `component` at each: 0 for ξ, the slope to the north, and 1 for η, that to the east."""

    component: Indices

    @classmethod
    def both_at(cls, lat: Array, lon: Array) -> "SlopeSites":
        """ξ at all the places, and then η at all."""
        return cls(np.tile(lat, 2), np.tile(lon, 2), np.zeros(2 * len(lat)), np.repeat([0, 1], len(lat)))

    @property
    def direction(self) -> Array:
        """Earth-centred unit vectors."""
        phi, lam = np.radians(self.lat), np.radians(self.lon)
        north = np.column_stack([-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)])
        east = np.column_stack([-np.sin(lam), np.cos(lam), np.zeros(len(lam))])
        return np.where(self.component[:, None] == 0, north, east)


class SlopeCovariance(GaussMarkov[SlopeSites]):
    """The module's covariance."""

    def _terms(self, one: SlopeSites, other: SlopeSites) -> tuple[Array, Array, Array]:
        """d/L, u·v and (u·s)(v·s)/L²."""
        start, end = ((sites.position - other.position[0]) / self.length for sites in (one, other))
        u, v = one.direction, other.direction
        u_along = u @ end.T - np.sum(u * start, axis=1)[:, None]
        v_along = np.sum(v * end, axis=1) - start @ v.T
        return cdist(start, end), u @ v.T, u_along * v_along

    def correlation(self, one: SlopeSites, other: SlopeSites) -> Array:
        scaled, cosine, along = self._terms(one, other)
        return np.asarray(((1 + scaled) * cosine - along) * np.exp(-scaled))

    def correlation_by_length(self, sites: SlopeSites) -> Array:
        scaled, cosine, along = self._terms(sites, sites)
        return np.asarray((scaled**2 * cosine + (2 - scaled) * along) * np.exp(-scaled))

    def probes(self, lat: Array, lon: Array) -> SlopeSites:
        return SlopeSites.both_at(lat, lon)


def _design(sites: SlopeSites, terms: tuple[int, ...], centre: tuple[float, float]) -> csr_array:
    """The first `terms` of the columns 1, east and north, for ξ and then for η."""
    columns = np.column_stack([np.ones(len(sites)), geodetic_to_plane(sites.lat, sites.lon, centre) / _UNIT])
    blocks = [columns[:, :count] * (sites.component == own)[:, None] for own, count in enumerate(terms)]
    return csr_array(np.hstack(blocks))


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
    covariance: SlopeCovariance
    collocation: Collocation[SlopeSites]

    @classmethod
    def fit(
        cls, lat: Array, lon: Array, difference: Array, region: Bounds, sigma: Array | None = None
    ) -> "DifferenceField":
        """NaN marks a component that was not observed at a point."""
        observed = np.isfinite(difference)
        component, point = np.nonzero(observed)
        stated = np.zeros(len(point)) if sigma is None else np.nan_to_num(sigma[point])
        sites = SlopeSites(lat[point], lon[point], stated, component)
        xy = geodetic_to_plane(sites.lat, sites.lon, region.centre)
        terms = tuple(_terms(xy[sites.component == own], region) for own in (0, 1))
        observations = Observations(sites, difference[observed], _design(sites, terms, region.centre))

        length = max(float(np.ptp(xy, axis=0).max()) / _LENGTHS_ACROSS, _SHORTEST_LENGTH)
        typical = SlopeCovariance(_TYPICAL_SIGNAL, length, typical_noise(_TYPICAL_SIGNAL, stated))
        covariance = typical.estimated_from(observations)
        trend = normal_equations(observations, covariance).solve(np.full(sum(terms), np.inf))
        collocation = Collocation(observations, covariance, trend, _TOLERANCE)
        return cls(region.centre, observed, terms, covariance, collocation)

    def _collocated(self, lat: Array, lon: Array, with_variance: bool) -> Array:
        sites = SlopeSites.both_at(lat.ravel(), lon.ravel())
        variance = np.full(len(sites), self.covariance.signal**2) if with_variance else None
        question = self.collocation.prediction(sites, _design(sites, self.terms, self.centre), variance)
        return self.collocation.ask(question)[0].reshape(-1, 2, *lat.shape)

    def predict(self, lat: Array, lon: Array) -> Array:
        return np.asarray(self._collocated(lat, lon, with_variance=False)[0])

    def sigma(self, lat: Array, lon: Array) -> Array:
        """The standard error of the interpolation, without the part of the difference that is noise at each point."""
        return np.sqrt(self._collocated(lat, lon, with_variance=True)[1])

    def leave_one_out(self) -> Array:
        """Residuals and their standard errors, with both of a point's components left out together."""
        residual, variance = self.collocation.ask(self.collocation.leave_one_out())[0]
        found = np.full((2, *self.observed.shape), np.nan)
        found[:, self.observed] = residual, np.sqrt(variance)
        return found
