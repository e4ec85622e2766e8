"""Weighted least squares for a network of observed differences, x[end] − x[start] = observed + residual."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri, ndtri

from quasigeoid.levelling.inverse import Factor, Indices
from quasigeoid.units import Array, Mask

SIGNIFICANCE = 0.01  # the chance that a sound network fails a test
_UNCHECKED = 1e-7  # a redundancy number below this is rounding


def parts(start: Indices, end: Indices, marks: int) -> Indices:
    """For each mark, the number of the connected part that it lies in."""
    graph = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(marks, marks))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A solution, in the observations' unit. NaN marks a statistic that no redundancy supports."""

    values: Array
    sigma_a_priori: Array
    residuals: Array
    redundancy: Array
    """Each observation's r = σ_v²/σ². They sum to the degrees of freedom."""
    standardised: Array
    """Baarda's w = v/(σ √r), with the a priori σ."""
    degrees_of_freedom: int
    variance_factor: float

    @property
    def scale(self) -> float:
        """The root of the variance factor, or 1 without redundancy."""
        return float(np.sqrt(self.variance_factor)) if self.degrees_of_freedom else 1.0

    @property
    def sigma(self) -> Array:
        """The values' standard errors a posteriori."""
        return self.sigma_a_priori * self.scale

    @property
    def fails_global_test(self) -> bool:
        """Whether the residuals are too large for the a priori errors, by a one-sided χ² test."""
        freedom = self.degrees_of_freedom
        return bool(freedom and self.variance_factor * freedom > chdtri(freedom, SIGNIFICANCE))

    @property
    def critical_value(self) -> float:
        """The |w| that betrays a blunder: Baarda's 3.29, or more where many tests would raise false alarms."""
        return max(3.29, float(-ndtri(SIGNIFICANCE / 2 / max(self.degrees_of_freedom, 1))))

    def suspects(self) -> Indices:
        """The observations with the largest |w|. Those in series share it, and no test can tell them apart."""
        size = np.nan_to_num(np.abs(self.standardised))
        return np.flatnonzero((size >= size.max() * (1 - 1e-5)) & (size > 0))


class NormalEquations:
    """A network's shape and weights, factored once for any number of solutions.

    `sigma` holds the observations' standard errors, and `fixed` says of each mark whether its value is given.
    """

    def __init__(self, start: Indices, end: Indices, sigma: Array, fixed: Mask) -> None:
        part = parts(start, end, len(fixed))
        if not np.isin(part, part[fixed]).all():
            raise ValueError("every part of the network needs a fixed mark")
        if not np.all(sigma > 0) or np.any(start == end):
            raise ValueError("every section needs two different marks and a positive standard error")
        self._start, self._end, self._sigma, self._free = start, end, sigma, ~fixed
        rows = np.tile(np.arange(len(start)), 2)
        entries = np.concatenate([-1 / sigma, 1 / sigma]), (rows, np.concatenate([start, end]))
        self._design = sparse.csc_array(entries, shape=(len(start), len(fixed)))[:, np.flatnonzero(self._free)]
        self._factor = Factor(sparse.csc_array(self._design.T @ self._design)) if self._free.any() else None

    def _apply_inverse(self, right: Array) -> Array:
        """N⁻¹ times a vector over the free marks, spread over all marks."""
        result = np.zeros(len(self._free))
        if self._factor:
            result[self._free] = self._factor.solve(right)
        return result

    def solve(self, observed: Array, given: Array) -> Array:
        """The value at every mark. `given` counts at the fixed marks only."""
        return self._solve(observed, given)

    def _solve(self, observed: Array, given: Array) -> Array:
        values = np.where(self._free, 0.0, given)
        for _ in range(2):  # the second pass removes the rounding of the first, which long lines magnify
            misfit = observed - (values[self._end] - values[self._start])
            values = values + self._apply_inverse(self._design.T @ (misfit / self._sigma))
        return values

    def covariances(self, mark: int) -> Array:
        """The a priori covariance of one mark with every mark."""
        return self._apply_inverse((np.flatnonzero(self._free) == mark).astype(float))

    def adjust(self, observed: Array, given: Array) -> Adjustment:
        """`solve`, with standard errors and the statistics of the residuals."""
        start, end, free = self._start, self._end, self._free
        variance, covariance = np.zeros(len(free)), np.zeros(len(start))
        unknowns = int(free.sum())
        if self._factor:
            number, both, own = np.cumsum(free) - 1, free[start] & free[end], np.arange(unknowns)
            entries = self._factor.inverse_at(np.r_[own, number[start[both]]], np.r_[own, number[end[both]]])
            variance[free], covariance[both] = entries[:unknowns], entries[unknowns:]
        values = self._solve(observed, given)
        residuals = values[end] - values[start] - observed
        redundancy = 1 - (variance[start] + variance[end] - 2 * covariance) / self._sigma**2
        checked, freedom = redundancy > _UNCHECKED, len(start) - unknowns
        return Adjustment(
            values,
            np.sqrt(variance),
            residuals,
            np.where(checked, redundancy, 0),
            residuals / self._sigma / np.sqrt(np.where(checked, redundancy, np.nan)),
            freedom,
            float(np.sum((residuals / self._sigma) ** 2)) / freedom if freedom else np.nan,
        )


class LooseEquations(NormalEquations):
    """The same for a network whose given marks are weighted or free, as `datum_sigma` says: 0 holds a mark.

    A weighted mark is tied by one more observation to an origin at zero. With `free`, no mark is held: in each part
    the changes of the given marks sum to zero, and the errors refer to their mean (Baarda's S-transformation).
    """

    def __init__(self, start: Indices, end: Indices, sigma: Array, datum_sigma: Array, free: bool) -> None:
        given, marks = np.isfinite(datum_sigma), len(datum_sigma)
        self._part, self._sections = parts(start, end, marks), len(start)
        self._weighted = np.flatnonzero((datum_sigma > 0) & (not free))
        self._share = free * given / np.bincount(self._part, given)[self._part]
        held = datum_sigma == 0
        if free:
            held = np.isin(np.arange(marks), np.flatnonzero(given)[np.unique(self._part[given], return_index=True)[1]])
        origin = np.full(len(self._weighted), marks)
        super().__init__(
            np.r_[start, origin],
            np.r_[end, self._weighted],
            np.r_[sigma, datum_sigma[self._weighted]],
            np.r_[held, True],
        )
        self._with_mean = self._apply_inverse(np.r_[self._share, 0][self._free])[:-1]  # each mark's covariance

    def _mean(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._part, self._share * np.nan_to_num(values)), float)[self._part]

    def _with_origin(self, observed: Array, given: Array) -> tuple[Array, Array]:
        return np.r_[observed, given[self._weighted]], np.r_[given, 0]

    def solve(self, observed: Array, given: Array) -> Array:
        values = self._solve(*self._with_origin(observed, given))[:-1]
        return values - self._mean(values - given)

    def covariances(self, mark: int) -> Array:
        change = self._mean(self._with_mean) - self._with_mean - self._with_mean[mark]
        return np.asarray(super().covariances(mark)[:-1] + change * (self._part == self._part[mark]))

    def adjust(self, observed: Array, given: Array) -> Adjustment:
        found, sections = super().adjust(*self._with_origin(observed, given)), slice(self._sections)
        variance = found.sigma_a_priori[:-1] ** 2 - 2 * self._with_mean + self._mean(self._with_mean)
        return replace(
            found,
            values=found.values[:-1] - self._mean(found.values[:-1] - given),
            sigma_a_priori=np.sqrt(variance.clip(0)),
            residuals=found.residuals[sections],
            redundancy=found.redundancy[sections],
            standardised=found.standardised[sections],
        )
