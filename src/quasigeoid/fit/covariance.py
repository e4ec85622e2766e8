"""The covariance of the benchmarks' residuals: a smooth signal, the gravimetric surface's own error, and noise."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from quasigeoid.collocation.gauss_markov import GaussMarkov, MeasuredSites, correlation, typical_noise
from quasigeoid.grid import Grid
from quasigeoid.units import Array

_TYPICAL_SIGNAL = 0.015
"""Metres. Good national quasi-geoids miss their benchmarks by 1 to 3 cm after a plane."""

_TYPICAL_LENGTH = 40e3
"""Metres. The correlation is then a half at 70 km, about the size of a first-order levelling loop."""

_SHORT_RANGE_LENGTH = 12e3
"""Metres, L of the gravimetric surface's own error. That is the part of the potential which gravity within about 30 km
decides, and at 30 km this leaves a correlation of 0.3."""


@dataclass(frozen=True, eq=False)
class FitSites(MeasuredSites):
    """Sites with the gravimetric surface's `short_range` standard error at each, in metres."""

    short_range: Array

    @classmethod
    def at(cls, lat: Array, lon: Array, short_range: Grid, sigma: Array | None = None) -> "FitSites":
        """`sigma` is each benchmark's stated error or NaN. Places where the fit is wanted have none."""
        stated = np.zeros(len(lat)) if sigma is None else np.nan_to_num(sigma)
        return cls(lat, lon, stated, short_range.sample(lat, lon, clamp=True))


@dataclass(frozen=True, eq=False)
class FitCovariance(GaussMarkov[FitSites]):
    """Adds a second Gauss-Markov signal of a fixed length, whose size at each node is in `short_range`."""

    short_range: Grid

    @classmethod
    def typical(cls, benchmarks: FitSites, short_range: Grid) -> "FitCovariance":
        """What to expect before the residuals are seen."""
        return cls(_TYPICAL_SIGNAL, _TYPICAL_LENGTH, typical_noise(_TYPICAL_SIGNAL, benchmarks.sigma), short_range)

    def between(self, wanted: FitSites, observed: FitSites) -> Array:
        distance = cdist(wanted.position, observed.position)
        matrix = correlation(distance, _SHORT_RANGE_LENGTH)
        matrix *= np.outer(wanted.short_range, observed.short_range)
        matrix += self.signal**2 * correlation(distance, self.length)
        return matrix

    def variance(self, wanted: FitSites) -> Array:
        """Of both signals together."""
        return self.signal**2 + wanted.short_range**2

    def probes(self, lat: Array, lon: Array) -> FitSites:
        return FitSites.at(lat, lon, self.short_range)
