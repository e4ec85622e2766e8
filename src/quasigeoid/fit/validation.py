"""Scoring a fit, or a choice among surfaces, by benchmarks that had no part in it."""

import numpy as np

from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.gravity.patches import compact_groups
from quasigeoid.units import Array, Indices

FEWEST = 10
_TRIALS, _NEAREST = 150, 120


def nested_cross_validation(candidates: list[BenchmarkFit], folds: int = 10) -> tuple[Array, Indices]:
    """Each benchmark's residual, and the candidate that was chosen without it.

    For each fold, the other benchmarks choose the candidate with the least leave-one-out error and fit it anew,
    covariance included. That fit then predicts the fold.
    """
    first = candidates[0]
    fold = np.empty(len(first.lat), int)
    fold[np.lexsort((first.lon, first.lat))] = np.arange(len(fold)) % folds
    residual, choice = np.empty(len(fold)), np.empty(len(fold), np.intp)
    for held in (fold == number for number in np.unique(fold)):
        trained = [candidate.subset(~held) for candidate in candidates]
        best = choice[held] = int(np.argmin([np.nanmean(fit.leave_one_out()[0] ** 2) for fit in trained]))
        residual[held] = candidates[best].residual[held] - trained[best].predict(first.lat[held], first.lon[held])[0]
    return residual, choice


def leave_neighbourhood_out(fit: BenchmarkFit, radius: float) -> Array:
    """A sample of the benchmarks, each less its prediction from those further off than `radius` metres.

    Along a levelling line the next benchmark is close, so leaving out one says little of a point away from the line.
    """
    whole, residuals = fit.collocation, []
    for group in compact_groups(whole.xy, 2 * len(whole.xy) // _TRIALS + 1):
        own = group[:1]
        distance = np.linalg.norm(whole.xy - whole.xy[own], axis=1)
        others = np.argsort(distance, kind="stable")[np.sum(distance <= radius) :]
        # All the nearest, and ever fewer further off.
        ranks = np.geomspace(_NEAREST, _NEAREST + len(others), 2 * _NEAREST).astype(int) - _NEAREST
        others = others[np.unique(ranks[ranks < len(others)])]
        if len(others) > 2 * whole.design.shape[1]:
            short_range = None if whole.short_range is None else whole.short_range[own]
            predicted = whole.subset(others).predict(whole.xy[own], whole.design[own], short_range)
            residuals.append((whole.values[own] - predicted)[0])
    return np.array(residuals)
