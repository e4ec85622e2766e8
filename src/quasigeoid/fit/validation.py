"""Scoring a choice among surfaces by benchmarks that had no part in it."""

import numpy as np

from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.units import Array, Indices

FEWEST = 10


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
