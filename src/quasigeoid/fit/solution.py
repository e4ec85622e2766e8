"""The fit's model, solved by the estimator."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from quasigeoid.collocation.estimator import NO_GROWTH, Collocation, Tolerance
from quasigeoid.collocation.model import Observations
from quasigeoid.collocation.parameters import Estimate, normal_equations
from quasigeoid.fit.covariance import FitCovariance, FitSites
from quasigeoid.grid import Grid
from quasigeoid.units import Array

TOLERANCE = Tolerance(0.001)
"""Metres RMS by which a fit in patches may differ from the exact one. Levelled heights are given to the millimetre."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Some `benchmarks`, with the `covariance` and the `trend` that were estimated from them."""

    benchmarks: Observations[FitSites]
    covariance: FitCovariance
    trend: Estimate

    @classmethod
    def estimate(
        cls, benchmarks: Observations[FitSites], short_range: Grid, start: FitCovariance | None = None
    ) -> "Solution":
        """Estimate the covariance, and then the trend with no prior.

        Parameters
        ----------
        benchmarks
            Their residuals in metres, with the trend's design.
        short_range
            The gravimetric surface's short-range standard error in metres.
        start
            The covariance of much the same benchmarks, to save time.
        """
        covariance = FitCovariance.typical(benchmarks.sites, short_range).estimated_from(benchmarks, start)
        free = np.full(benchmarks.design.shape[1], np.inf)
        return cls(benchmarks, covariance, normal_equations(benchmarks, covariance).solve(free))

    def predict(self, sites: FitSites, design: csr_array, tolerance: Tolerance = TOLERANCE) -> tuple[Array, Array]:
        """The correction at other sites in metres, and its error variance."""
        collocation = Collocation(self.benchmarks, self.covariance, self.trend, tolerance)
        correction, variance = collocation.ask(collocation.prediction(sites, design, self.covariance.variance(sites)))[
            0
        ]
        return correction, variance

    def misfits(self, others: Observations[FitSites] | None = None) -> tuple[Array, Array]:
        """Each benchmark less its prediction from the rest, followed by each of some `others` less its prediction.

        Also returns the standard errors of those differences. No patch grows for this. Growing serves the gaps between
        the benchmarks, and changes their own misfits by under 1 % of their errors.
        """
        others = self.benchmarks.take(np.empty(0, int)) if others is None else others
        collocation = Collocation(self.benchmarks, self.covariance, self.trend, NO_GROWTH)
        of_others = collocation.prediction(others.sites, others.design, self.covariance.variance(others.sites))
        (misfit, variance), (predicted, error) = collocation.ask(collocation.leave_one_out(), of_others)
        variance = np.append(variance, error + self.covariance.noise_variance(others.sites))
        return np.append(misfit, others.values - predicted), np.sqrt(variance)
