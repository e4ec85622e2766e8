"""Least-squares collocation with a trend, and a covariance estimated from the data.

The signal has the second-order Gauss-Markov covariance σ²(1 + d/L) exp(−d/L). σ, L and the white noise are found by
restricted maximum likelihood under wide log-normal priors, which only matter when there are few points.

A site is a row of x and y in metres. With two more columns, a unit vector, its value is a surface's slope in that
direction. Slopes have the covariance above when they lie across the line between them, and less when along it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from quasigeoid.units import Array, Indices

_GROUP = 300  # points in one term of the likelihood
_PRIOR_WIDTHS = np.array([1.2, 1.0, 1.2])  # of ln σ, ln L and ln noise
_SHORT_RANGE_LENGTH = 12e3  # m, L of the error whose size the caller states


def correlation(distance: Array, length: float) -> Array:
    scaled = distance / length
    return (1 + scaled) * np.exp(-scaled)


class Pairs:
    """The geometry between two sets of sites."""

    def __init__(self, a: Array, b: Array) -> None:
        self.distance, self.slopes = cdist(a[:, :2], b[:, :2]), None
        if a.shape[1] == 4:
            along_a = a[:, 2:] @ b[:, :2].T - np.sum(a[:, 2:] * a[:, :2], axis=1)[:, None]
            along_b = np.sum(b[:, 2:] * b[:, :2], axis=1) - a[:, :2] @ b[:, 2:].T
            self.slopes = a[:, 2:] @ b[:, 2:].T, along_a * along_b

    def correlation(self, length: float) -> Array:
        if self.slopes is None:
            return correlation(self.distance, length)
        scaled, (cosine, along) = self.distance / length, self.slopes
        return np.asarray(((1 + scaled) * cosine - along / length**2) * np.exp(-scaled))


@dataclass(frozen=True)
class Covariance:
    signal: float
    length: float
    noise: float

    def between(self, pairs: Pairs, short_range_a: Array | None, short_range_b: Array | None) -> Array:
        total = self.signal**2 * pairs.correlation(self.length)
        if short_range_a is not None and short_range_b is not None:
            total += np.outer(short_range_a, short_range_b) * pairs.correlation(_SHORT_RANGE_LENGTH)
        return total


@dataclass(frozen=True, eq=False)
class Collocation:
    """Values at the sites `xy`, with trend columns `design`.

    `noise` is each value's stated standard error; the estimated noise adds to it. `short_range` is the stated size, at
    each point, of a further signal with a short correlation length.
    """

    xy: Array
    values: Array
    design: Array
    covariance: Covariance
    noise: Array
    short_range: Array | None = None

    @classmethod
    def estimate(
        cls,
        xy: Array,
        values: Array,
        design: Array,
        *,
        scale: float,
        noise: Array | None = None,
        short_range: Array | None = None,
        length: float | None = None,
    ) -> "Collocation":
        """Estimate the covariance. `scale` and `length` are a typical size and range of the signal."""
        stated = np.zeros(len(values)) if noise is None else np.nan_to_num(noise)
        length = length or max(float(np.ptp(xy, axis=0).max()) / 8, 2e3)
        prior = np.log([scale, length, scale / 10 if stated.all() else scale / 2])
        terms = []
        for rows in _groups(xy[:, :2]):
            pairs, near = Pairs(xy[rows], xy[rows]), None if short_range is None else short_range[rows]
            stated_covariance = Covariance(0, 1, 0).between(pairs, near, near) + np.diag(stated[rows] ** 2)
            terms.append((pairs, stated_covariance, np.column_stack([design[rows], values[rows]])))

        def cost(logs: Array) -> float:
            trial = Covariance(*np.exp(logs))
            return sum(_deviance(trial, *term) for term in terms) + float(np.sum(((logs - prior) / _PRIOR_WIDTHS) ** 2))

        options = {"eps": 1e-5} | ({"ftol": 1e-5} if len(terms) > 1 else {})  # samples do not repay a closer search
        best = minimize(cost, prior, method="L-BFGS-B", bounds=[(p - 5, p + 5) for p in prior], options=options)
        return cls(xy, values, design, Covariance(*map(float, np.exp(best.x))), stated, short_range)

    def subset(self, rows: Indices) -> "Collocation":
        """Some of the values, under the same covariance."""
        short_range = None if self.short_range is None else self.short_range[rows]
        return Collocation(
            self.xy[rows], self.values[rows], self.design[rows], self.covariance, self.noise[rows], short_range
        )

    @cached_property
    def _system(self) -> tuple[Array, Array, Array]:
        """The blocks P, B and −Q of the inverse of [[C, A], [Aᵀ, 0]]."""
        matrix = self.covariance.between(Pairs(self.xy, self.xy), self.short_range, self.short_range)
        matrix[np.diag_indices_from(matrix)] += self.noise**2 + self.covariance.noise**2
        upper = np.triu(lapack.dpotri(cho_factor(matrix, overwrite_a=True)[0], overwrite_c=True)[0])
        inverse = upper + np.triu(upper, 1).T
        weighted = inverse @ self.design
        trend_covariance = np.linalg.inv(self.design.T @ weighted)
        to_trend = weighted @ trend_covariance
        return inverse - to_trend @ weighted.T, to_trend, trend_covariance

    @property
    def trend(self) -> Array:
        """The trend's parameters."""
        return self._system[1].T @ self.values

    def _cross(self, xy: Array, short_range: Array | None) -> Iterator[tuple[slice, Array]]:
        step = max(1, 250_000 // len(self.xy))
        for start in range(0, max(len(xy), 1), step):
            rows = slice(start, start + step)
            near = None if short_range is None else short_range[rows]
            yield rows, self.covariance.between(Pairs(xy[rows], self.xy), near, self.short_range)

    def predict(self, xy: Array, design: Array, short_range: Array | None = None) -> Array:
        """Trend plus signal at other points."""
        weights = self._system[0] @ self.values
        return design @ self.trend + np.concatenate([cross @ weights for _, cross in self._cross(xy, short_range)])

    def predict_with_variance(self, xy: Array, design: Array, short_range: Array | None = None) -> tuple[Array, Array]:
        """The same, and its error variance, which costs more."""
        precision, to_trend, trend_covariance = self._system
        weights, predicted = precision @ self.values, design @ self.trend
        variance = self.covariance.signal**2 + np.sum(design @ trend_covariance * design, axis=1)
        for rows, cross in self._cross(xy, short_range):
            predicted[rows] += cross @ weights
            variance[rows] -= np.einsum("ij,ij->i", cross @ precision, cross) + 2 * np.sum(
                cross @ to_trend * design[rows], 1
            )
        return predicted, np.maximum(variance if short_range is None else variance + short_range**2, 0)

    def leave_one_out(self, twins: Indices | None = None) -> tuple[Array, Array]:
        """Each value less its prediction from the others, and that difference's standard error (Dubrule 1983).

        The trend is fitted again for each; the covariance is held. NaN where the others leave the trend open.
        `twins` holds two rows of indices: values that are left out together.
        """
        precision = self._system[0]
        diagonal = np.diag(precision)
        diagonal = np.where(diagonal * (self.covariance.signal + self.covariance.noise) ** 2 > 1e-9, diagonal, np.nan)
        weighted = precision @ self.values
        if twins is not None:
            coupling = np.nan_to_num(precision[twins[0], twins[1]] / diagonal[twins[::-1]])
            weighted[twins] -= coupling * weighted[twins[::-1]]
            diagonal[twins] -= coupling * precision[twins[0], twins[1]]
        return weighted / diagonal, diagonal**-0.5


def _groups(xy: Array) -> list[Indices]:
    """All points; or, of many, one thin sample for the long range and three compact ones for the short."""
    if len(xy) <= 2 * _GROUP:
        return [np.arange(len(xy))]
    order = np.lexsort(xy.T)
    thin = order[np.linspace(0, len(xy) - 1, _GROUP).astype(int)]
    centres = xy[thin[[_GROUP // 6, _GROUP // 2, 5 * _GROUP // 6]]]
    return [thin, *np.argsort(cdist(centres, xy), axis=1)[:, :_GROUP]]


def _deviance(covariance: Covariance, pairs: Pairs, stated_covariance: Array, design_and_values: Array) -> float:
    """−2 ln of the restricted likelihood, less a constant."""
    matrix = stated_covariance + covariance.between(pairs, None, None)
    matrix[np.diag_indices_from(matrix)] += covariance.noise**2 + 1e-10 * covariance.signal**2
    factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
    basis = np.linalg.qr(design_and_values[:, :-1])[0]
    values = design_and_values[:, -1] - basis @ (basis.T @ design_and_values[:, -1])
    columns = np.column_stack([basis, values])
    normal = columns.T @ cho_solve(factor, columns, check_finite=False)
    misfit = normal[-1, -1] - normal[-1, :-1] @ np.linalg.solve(normal[:-1, :-1], normal[:-1, -1])
    return float(2 * np.log(np.diag(factor[0])).sum() + np.linalg.slogdet(normal[:-1, :-1])[1] + misfit)
