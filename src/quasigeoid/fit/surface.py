"""The correction ζ_L that takes a gravimetric surface to the benchmarks, and the error of the sum."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from quasigeoid.collocation.estimator import NO_GROWTH
from quasigeoid.collocation.model import Observations
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.errors import check_choice
from quasigeoid.fit.choices import Interpolation, TrendName
from quasigeoid.fit.covariance import FitSites
from quasigeoid.fit.solution import Solution
from quasigeoid.fit.trend import TrendSurface, design, supportable
from quasigeoid.grid import Grid, Lattice
from quasigeoid.units import DEGREE, Array, Indices, Mask

_STEPS_IN_LENGTH = 3
"""The fit is evaluated this often within the signal's L, and a spline carries it to finer nodes."""

_LONGEST_STEP = 4e3
"""Metres. It is a third of the short-range error's L, for when the signal's own is longer."""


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

    def subset(self, rows: Mask | Indices) -> "BenchmarkFit":
        """A new fit to some of the benchmarks."""
        return replace(
            self, lat=self.lat[rows], lon=self.lon[rows], residual=self.residual[rows], sigma=self.sigma[rows]
        )

    def plane(self, lat: Array, lon: Array) -> Array:
        """East and north of the region's centre, in metres. The trend is a function of these."""
        return geodetic_to_plane(lat, lon, self.short_range_error.lattice.bounds.centre)

    @cached_property
    def xy(self) -> Array:
        """The benchmarks in that plane."""
        return self.plane(self.lat, self.lon)

    @cached_property
    def trend(self) -> TrendName:
        """The wanted trend, or the simpler one that the benchmarks can carry."""
        box = self.short_range_error.lattice.bounds
        corners = self.plane(np.repeat([box.south, box.north], 2), np.tile([box.west, box.east], 2))
        return supportable(self.wanted_trend, self.xy, corners)

    @cached_property
    def observations(self) -> Observations[FitSites]:
        """The benchmarks as the estimator takes them."""
        sites = FitSites.at(self.lat, self.lon, self.short_range_error, self.sigma)
        return Observations(sites, self.residual, csr_array(design(self.xy, self.trend)))

    @cached_property
    def solution(self) -> Solution:
        """The covariance and the trend's parameters."""
        return Solution.estimate(self.observations, self.short_range_error)

    def wanted(self, lat: Array, lon: Array) -> tuple[FitSites, csr_array]:
        """The sites and the design of other points."""
        return FitSites.at(lat, lon, self.short_range_error), csr_array(design(self.plane(lat, lon), self.trend))

    @cached_property
    def _without_collocation(self) -> TrendSurface | None:
        """The surface for the other two choices of `interpolation`."""
        if self.interpolation == "collocation":
            return None
        order = self.observations.order()  # so that the file's order does not choose between two equal diagonals
        return TrendSurface(self.xy[order], self.residual[order], self.trend, self.interpolation == "triangulation")

    def predict(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """The correction at further benchmarks, and the standard error of their difference from it, in metres."""
        correction, variance = self.solution.predict(*self.wanted(lat, lon), NO_GROWTH)  # as for its `misfits`
        if self._without_collocation:
            correction = self._without_collocation.predict(self.plane(lat, lon))
        noise = np.median(self.solution.covariance.noise_variance(self.observations.sites))
        return correction, np.sqrt(variance + noise)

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
        misfit, sigma = self.solution.misfits()
        if self._without_collocation:
            misfit = self._without_collocation.leave_one_out()[np.argsort(self.observations.order())]
        return misfit, sigma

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
        evaluated = self._nodes_to_evaluate()
        lat, lon = evaluated.mesh()
        correction, variance = self.solution.predict(*self.wanted(lat.ravel(), lon.ravel()))

        def at_nodes(values: Array) -> Array:
            return Grid(evaluated, values.reshape(evaluated.shape)).resampled(nodes).values

        # A spline of the variance itself could swing below zero at a benchmark.
        correction, variance = at_nodes(correction), np.exp(at_nodes(np.log(variance + np.finfo(float).eps)))
        if self._without_collocation:
            other = self._without_collocation.predict(self.plane(*nodes.mesh()).reshape(-1, 2)).reshape(nodes.shape)
            correction, variance = other, variance + (other - correction) ** 2
        return Grid(nodes, correction), Grid(nodes, np.sqrt(variance))

    def _nodes_to_evaluate(self) -> Lattice:
        """Coarser nodes over the same area, if that saves over half of the work; else the product's own."""
        nodes = self.short_range_error.lattice
        dlat = min(self.solution.covariance.length / _STEPS_IN_LENGTH, _LONGEST_STEP) / DEGREE
        coarser = Lattice.spanning(nodes.bounds, dlat, dlat / math.cos(math.radians(nodes.bounds.centre[0])))
        return coarser if 2 * coarser.size < nodes.size else nodes
