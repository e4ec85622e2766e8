"""A smooth surface of unknown size and range, observed with noise: the covariance of the fit and of the deflections.

It is the second-order Gauss-Markov covariance σ² (1 + d/L) exp(−d/L) at a distance d, the roughest of its family whose
surface still has slopes. Each observation has its stated error, and on top of that a noise that all share the size of.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import numpy as np
from scipy.spatial.distance import cdist

from quasigeoid.collocation.matrices import diagonal
from quasigeoid.collocation.model import Observations, Sites
from quasigeoid.collocation.variances import Effort, Prior, estimate_variances
from quasigeoid.units import Array

_PRIOR_WIDTHS = np.array([1.2, 1.0, 1.2])
"""Of ln σ, ln L and ln noise. Each may well be three times its typical value or a third of it, and now and then ten
times. From some thirty observations on, the data outweigh that."""

_LEAST_NOISE = 1e-3
"""As a share of the signal. Without it, observations with no error at all would make the matrix singular."""

_EFFORT = Effort(exact_up_to=600, step=300, sample=1500)
"""With Colombia's 2,100 benchmarks the fit is then 0.3 mm RMS from that under the exact likelihood. Among more, the
sample gives the noise to about 2 %."""


@dataclass(frozen=True, eq=False)
class MeasuredSites(Sites):
    """Sites with the `sigma` that is stated for the value at each, or 0."""

    sigma: Array


MeasuredT = TypeVar("MeasuredT", bound=MeasuredSites)


def correlation(distance: Array, length: float) -> Array:
    """(1 + d/L) exp(−d/L)."""
    scaled = distance * (-1 / length)
    result = np.exp(scaled)
    result *= np.subtract(1, scaled, out=scaled)  # in place, which halves the time
    return result


@dataclass(frozen=True, eq=False)
class GaussMarkov(Generic[MeasuredT]):
    """The covariance of a surface's values. Subclasses add their `probes`, and may observe it in another way.

    Parameters
    ----------
    signal
        σ, in the unit of the values.
    length
        L, in metres. The correlation is a half at 1.7 L.
    noise
        The standard error that every observation has beyond its stated one.
    """

    signal: float
    length: float
    noise: float

    def correlation(self, one: MeasuredT, other: MeasuredT) -> Array:
        """The surface's correlation, with a row for each site of `one`."""
        return correlation(cdist(one.position, other.position), self.length)

    def correlation_by_length(self, sites: MeasuredT) -> Array:
        """The derivative of the correlation among some sites by ln L."""
        scaled = cdist(sites.position, sites.position) / self.length
        return np.asarray(scaled**2 * np.exp(-scaled))

    def between(self, wanted: MeasuredT, observed: MeasuredT) -> Array:
        return self.signal**2 * self.correlation(wanted, observed)

    def noise_variance(self, observed: MeasuredT) -> Array:
        """Of each observation: the stated and the estimated together."""
        return observed.sigma**2 + self.noise**2 + (_LEAST_NOISE * self.signal) ** 2

    def among(self, observed: MeasuredT) -> Array:
        matrix = self.between(observed, observed)
        diagonal(matrix)[:] += self.noise_variance(observed)
        return matrix

    def derivatives(self, observed: MeasuredT) -> Iterator[tuple[int, Array]]:
        """By ln σ, ln L and ln noise."""
        of_signal = self.correlation(observed, observed)
        diagonal(of_signal)[:] += _LEAST_NOISE**2
        yield 0, 2 * self.signal**2 * of_signal
        yield 1, self.signal**2 * self.correlation_by_length(observed)
        yield 2, np.full(len(observed), 2 * self.noise**2)

    def estimated_from(self, observations: Observations[MeasuredT], start: Self | None = None) -> Self:
        """The most probable σ, L and noise, if this covariance holds the typical ones.

        The search begins at `start`, which saves time if that was estimated from much the same observations.
        """

        prior = Prior(self._logarithms, _PRIOR_WIDTHS)
        first = (start or self)._logarithms
        return self._at(estimate_variances(observations.in_order(), self._at, prior, _EFFORT, start=first).values)

    @property
    def _logarithms(self) -> Array:
        return np.log([self.signal, self.length, self.noise])

    def _at(self, logarithms: Array) -> Self:
        signal, length, noise = np.exp(logarithms).tolist()
        return replace(self, signal=signal, length=length, noise=noise)


def typical_noise(signal: float, stated: Array) -> float:
    """The unstated noise to expect beside a typical signal: half of it, or a tenth if every value states its error."""
    return signal / 10 if stated.all() else signal / 2
