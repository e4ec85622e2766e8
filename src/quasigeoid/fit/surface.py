"""The correction ζ_L that takes a gravimetric surface to the benchmarks, and the error of the sum."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.errors import check_choice
from quasigeoid.fit.choices import Interpolation, TrendName
from quasigeoid.fit.collocation import Collocation
from quasigeoid.fit.local import LocalCollocation
from quasigeoid.fit.trend import TrendSurface, design, supportable
from quasigeoid.grid import Grid, Lattice
from quasigeoid.units import DEGREE, Array, Mask

_TYPICAL_SIGNAL, _TYPICAL_LENGTH = 0.015, 40e3  # m, the centres of the priors
_FALSE_ALARM = 0.0005  # nominal; with the covariance estimated too, about one clean set in a hundred loses a benchmark
_SMALLEST_OUTLIER = 0.03  # m
_MOST_AT_ONCE = 1200  # benchmarks; more are fitted in patches
_MANY, _MOST_ROUNDS = 200, 3  # among this many benchmarks, all suspects are named at once, in a few rounds


@dataclass(frozen=True, eq=False)
class BenchmarkFit:
    """A trend and least-squares collocation (Moritz 1980b) that take a gravimetric surface to benchmarks.

    Parameters
    ----------
    lat, lon
        The benchmarks, in degrees.
    residual
        Each benchmark's h − H less the gravimetric ζ, in metres.
    sigma
        Their stated standard errors in metres, or NaN. Further noise is estimated from the residuals.
    local
        The gravimetric surface's short-range standard error in metres. Its lattice is that of the results.
    wanted_trend
        "bias", "plane" or "four_parameter". Too few or clustered benchmarks get a simpler one, which `trend` names.
    interpolation
        What carries the residuals of the trend: "collocation", "triangulation" or "none".

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> nodes = qg.Lattice(50, 16, 0.1, 0.1, 11, 11)
    >>> lat, lon = np.random.default_rng(0).uniform((50, 16), (51, 17), (30, 2)).T
    >>> tilted = 0.30 + 0.05 * (lat - 50)
    >>> fit = qg.BenchmarkFit(lat, lon, tilted, np.full(30, 0.01), qg.Grid(nodes, np.zeros(nodes.shape)))
    >>> fit.trend
    'plane'
    """

    lat: Array
    lon: Array
    residual: Array
    sigma: Array
    local: Grid
    wanted_trend: TrendName = "plane"
    interpolation: Interpolation = "collocation"

    def __post_init__(self) -> None:
        check_choice("wanted_trend", self.wanted_trend, TrendName)
        check_choice("interpolation", self.interpolation, Interpolation)

    @property
    def short_range_error(self) -> Grid:
        """What the parameter `local` holds."""
        return self.local

    def subset(self, rows: Mask) -> "BenchmarkFit":
        return replace(
            self, lat=self.lat[rows], lon=self.lon[rows], residual=self.residual[rows], sigma=self.sigma[rows]
        )

    def plane(self, lat: Array, lon: Array) -> Array:
        return geodetic_to_plane(lat, lon, self.short_range_error.lattice.bounds.centre)

    @cached_property
    def trend(self) -> TrendName:
        box = self.short_range_error.lattice.bounds
        corners = self.plane(np.repeat([box.south, box.north], 2), np.tile([box.west, box.east], 2))
        return supportable(self.wanted_trend, self.plane(self.lat, self.lon), corners)

    def _at(self, lat: Array, lon: Array) -> tuple[Array, Array, Array]:
        xy = self.plane(lat, lon)
        return xy, design(xy, self.trend), self.short_range_error.sample(lat, lon, clamp=True)

    @cached_property
    def collocation(self) -> Collocation:
        xy, columns, short_range = self._at(self.lat, self.lon)
        return (Collocation if len(xy) <= _MOST_AT_ONCE else LocalCollocation).estimate(
            xy,
            self.residual,
            columns,
            scale=_TYPICAL_SIGNAL,
            length=_TYPICAL_LENGTH,
            noise=self.sigma,
            short_range=short_range,
        )

    @cached_property
    def _other(self) -> TrendSurface | None:
        if self.interpolation == "collocation":
            return None
        triangulated = self.interpolation == "triangulation" and len(self.lat) >= 4
        return TrendSurface(self.collocation.xy, self.residual, self.trend, triangulated)

    def predict(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """The correction at points, and the standard error of a new benchmark's difference from it."""
        at = self._at(lat, lon)
        correction, variance = self.collocation.predict_with_variance(*at)
        noise = self.collocation.covariance.noise**2 + np.median(self.collocation.noise) ** 2
        return self._other.predict(at[0]) if self._other else correction, np.sqrt(variance + noise)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Predict each benchmark from the others (Dubrule 1983). The trend is fitted again, and the covariance held.

        Returns
        -------
        residual
            Each benchmark less its prediction, in metres.
        sigma
            The standard error of that difference, in metres.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> nodes = qg.Lattice(50, 16, 0.1, 0.1, 11, 11)
        >>> lat, lon = np.random.default_rng(0).uniform((50, 16), (51, 17), (30, 2)).T
        >>> tilted = 0.30 + 0.05 * (lat - 50)
        >>> fit = qg.BenchmarkFit(lat, lon, tilted, np.full(30, 0.01), qg.Grid(nodes, np.zeros(nodes.shape)))
        >>> residual, sigma = fit.leave_one_out()
        >>> bool(abs(residual).max() < 0.001)
        True
        """
        residual, sigma = self.collocation.leave_one_out()
        return self._other.leave_one_out() if self._other else residual, sigma

    def grids(self) -> tuple[Grid, Grid]:
        """The fit at every node.

        Collocation is smooth, so it is evaluated every few kilometres and interpolated. Another interpolation has the
        error of collocation plus its distance from it.

        Returns
        -------
        correction
            What to add to the gravimetric surface, in metres.
        sigma
            The standard error of that sum, in metres.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> nodes = qg.Lattice(50, 16, 0.1, 0.1, 11, 11)
        >>> lat, lon = np.random.default_rng(0).uniform((50, 16), (51, 17), (30, 2)).T
        >>> tilted = 0.30 + 0.05 * (lat - 50)
        >>> fit = qg.BenchmarkFit(lat, lon, tilted, np.full(30, 0.01), qg.Grid(nodes, np.zeros(nodes.shape)))
        >>> correction, sigma = fit.grids()
        >>> print(f"{correction.sample(50.5, 16.5):.3f} m")
        0.325 m
        """
        nodes = self.short_range_error.lattice
        step = min(self.collocation.covariance.length / 3, 5e3) / DEGREE
        dlon = step / math.cos(math.radians(nodes.bounds.centre[0]))
        coarse = Lattice.spanning(nodes.bounds, step, dlon) if step > 1.5 * nodes.dlat else nodes
        at = self._at(*(part.ravel() for part in coarse.mesh()))
        correction, variance = self.collocation.predict_with_variance(*at)
        correction, variance = (
            Grid(coarse, part.reshape(coarse.shape)).resampled(nodes).values
            for part in (correction, np.log(variance + 1e-12))
        )
        variance = np.exp(variance)
        if self._other:
            other = self._other.predict(self.plane(*nodes.mesh()).reshape(-1, 2)).reshape(nodes.shape)
            correction, variance = other, variance + (other - correction) ** 2
        return Grid(nodes, correction), Grid(nodes, np.sqrt(variance))

    def outliers(self) -> Mask:
        """Benchmarks that a fit to the others cannot explain.

        A blunder inflates the covariance that it is judged by. So suspects are named by a robust scale, the covariance
        is estimated again without them, and each is then tested as a new benchmark would be.
        """
        count = len(self.lat)
        suspect = np.zeros(count, bool)
        if count < 5:
            return suspect
        if count >= 20:
            suspect = _gross(self.plane(self.lat, self.lon), self.residual)
        rest, rounds, gross = self.subset(~suspect) if suspect.any() else self, 0, suspect.sum()
        while ((~suspect).sum() > max(4, 0.8 * (count - gross)) or not suspect.any()) and rounds < _MOST_ROUNDS:
            residual, sigma = rest.collocation.leave_one_out()
            score = np.nan_to_num(np.abs(residual / sigma))
            scale = min(1.0, 1.4826 * np.median(score))
            if score.max() < 3 * scale and (suspect.any() or count >= 20):
                break
            limit = max(0.7 * score.max(), min(score.max(), 3))
            if count >= _MANY:
                limit, rounds = 4 * scale, rounds + 1
                if np.mean(score >= limit) < 0.002:  # too few to have spoilt the covariance
                    rounds = _MOST_ROUNDS
            suspect[np.flatnonzero(~suspect)[score >= limit]] = True
            if suspect.sum() > count - 3:
                return np.zeros(count, bool)
            rest = self.subset(~suspect)
        if not suspect.any():
            return suspect
        predicted, variance = rest.collocation.predict_with_variance(*rest._at(self.lat[suspect], self.lon[suspect]))
        misfit = np.abs(self.residual[suspect] - predicted)
        noise = rest.collocation.covariance.noise**2 + np.nan_to_num(self.sigma[suspect]) ** 2
        # The priors count as a few more degrees of freedom.
        critical = stdtrit(len(rest.lat) + 2, 1 - _FALSE_ALARM / 2 / count)
        suspect[suspect] = misfit > np.maximum(critical * np.sqrt(variance + noise), _SMALLEST_OUTLIER)
        return suspect


def _gross(xy: Array, residual: Array) -> Mask:
    """Those so far from the median of their neighbours that they must not enter any estimate of the covariance."""
    misfit = np.abs(residual - np.median(residual[KDTree(xy).query(xy, 13)[1][:, 1:]], axis=1))
    return np.asarray(misfit > max(8 * 1.4826 * np.median(misfit), 0.1))
