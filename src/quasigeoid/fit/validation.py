"""Scoring a fit, or a choice among surfaces, by benchmarks that had no part in it."""

import numpy as np

from quasigeoid.collocation.patch import Patch
from quasigeoid.collocation.sizes import SMALLEST_PATCH
from quasigeoid.collocation.tiles import thinned
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.units import Array, Indices

FOLDS = 10
"""Of a nested cross-validation, which needs as many benchmarks. Each fit then has nine tenths of them."""

_TRIALS = 300
"""The most benchmarks that `leave_neighbourhood_out` tries. Half as many give an RMS to about 6 %."""


def nested_cross_validation(candidates: list[BenchmarkFit]) -> tuple[Array, Indices]:
    """Score the choice of the best among some surfaces, without flattering it.

    For each fold, the other benchmarks choose the candidate with the least leave-one-out error and fit it anew,
    covariance included. That fit then predicts the fold.

    Parameters
    ----------
    candidates
        Fits of different gravimetric surfaces to the same benchmarks.

    Returns
    -------
    residual
        Each benchmark less its prediction, in metres.
    choice
        For each, the candidate that was chosen without it.
    """
    first = candidates[0]
    fold = np.argsort(first.observations.order()) % FOLDS
    residual, choice = np.empty(len(fold)), np.empty(len(fold), np.intp)
    for number in np.unique(fold):
        held = fold == number
        trained = [candidate.subset(~held) for candidate in candidates]
        best = int(np.argmin([np.nanmean(fit.leave_one_out()[0] ** 2) for fit in trained]))
        residual[held] = candidates[best].residual[held] - trained[best].predict(first.lat[held], first.lon[held])[0]
        choice[held] = best
    return residual, choice


def leave_neighbourhood_out(fit: BenchmarkFit, radius: float) -> Array:
    """Predict an even sample of the benchmarks from those further off than a radius. The trend and covariance are held.

    Along a levelling line the next benchmark is close, so leaving out one says little of a point away from the line.

    Parameters
    ----------
    fit
        The benchmarks and their solution.
    radius
        In metres.

    Returns
    -------
    array
        Each benchmark of the sample less its prediction, in metres.
    """
    benchmarks, trend = fit.observations.take(fit.observations.order()), fit.solution.trend
    sites, from_trend, misfits = benchmarks.sites, benchmarks.values - benchmarks.design @ trend.values, []
    for row in thinned(sites.lat, sites.lon, _TRIALS):
        distance = np.linalg.norm(sites.position - sites.position[row], axis=1)
        outside = np.flatnonzero(distance > radius)
        if len(outside):
            nearest = outside[np.argsort(distance[outside], kind="stable")[:SMALLEST_PATCH]]
            patch = Patch(benchmarks, nearest, fit.solution.covariance, trend)
            cross = fit.solution.covariance.between(sites.take(slice(row, row + 1)), patch.sites)
            misfits.append(from_trend[row] - patch.signal(cross)[0])
    return np.array(misfits)
