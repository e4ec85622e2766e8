"""Finding the benchmarks that a fit to the others cannot explain.

A blunder inflates the covariance that it is judged by, and so hides itself. The search therefore has two parts. First
the suspects are set aside generously, and the covariance is estimated again without them. Then each suspect is tested
strictly, as a new benchmark would be.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import ndtri, stdtrit

from quasigeoid.fit.covariance import FitCovariance
from quasigeoid.fit.solution import Solution
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.fit.trend import design
from quasigeoid.robust import robust_rms
from quasigeoid.units import Array, Mask

_FEWEST_TO_TRUST = 4
"""Benchmarks that must be left to judge the others by. Fewer say next to nothing of their own scatter."""

_NEIGHBOURS = 12
"""The first suspects are found by the median of this many neighbours, which five blunders among them do not spoil."""

_SETTLED = 0.002
"""The suspects are named anew until no more than this share of the benchmarks changes sides. So few, and all near the
limit, change the covariance by less than its own standard error."""

_MOST_ROUNDS = 15
"""A guard against suspects that take turns. Colombia's benchmarks, of which a tenth are blunders, settle in eight."""

_FALSE_ALARM = 1 / 3000
"""The nominal chance that a clean set loses a benchmark. Setting suspects aside makes the covariance too small, so the
true chance is one or two in a hundred."""

_DEGREES_OF_THE_PRIOR = 2
"""The prior of the covariance counts as this many further benchmarks in Student's t."""

_SMALLEST_OUTLIER = 0.03
"""Metres. A smaller misfit may be an ordinary error of a GNSS height, however well the other benchmarks agree."""


def find_outliers(fit: BenchmarkFit) -> Mask:
    """Which benchmarks of a fit are blunders. Each place should have one benchmark, or ones that disagree."""
    count = len(fit.lat)
    if count <= _FEWEST_TO_TRUST:
        return np.zeros(count, bool)
    suspect = _stand_out(_misfit_to_neighbours(fit))
    misfit, sigma, covariance = _misfits_without(fit, suspect, None)
    for _ in range(_MOST_ROUNDS):
        named = _stand_out(misfit / sigma)
        if np.mean(named != suspect) <= _SETTLED:
            break
        suspect = named
        misfit, sigma, covariance = _misfits_without(fit, suspect, covariance)
    redundancy = count - suspect.sum() - fit.observations.design.shape[1]
    critical = stdtrit(redundancy + _DEGREES_OF_THE_PRIOR, 1 - _FALSE_ALARM / 2 / count)
    return np.asarray(np.abs(misfit) > np.maximum(critical * sigma, _SMALLEST_OUTLIER))


def _stand_out(scores: Array) -> Mask:
    """Chauvenet's criterion: so far out that a clean set of this size has less than half a value there, on average."""
    size = np.nan_to_num(np.abs(scores))
    limit = ndtri(1 - 0.25 / len(size)) * robust_rms(size)
    return np.asarray(size > max(limit, np.sort(size)[_FEWEST_TO_TRUST - 1]))


def _misfit_to_neighbours(fit: BenchmarkFit) -> Array:
    """Each residual less the median of those nearby. It needs no covariance, so a blunder of any size shows in it."""
    position = fit.observations.sites.position
    nearby = KDTree(position).query(position, min(_NEIGHBOURS + 1, len(position)))[1]
    return np.asarray(fit.residual - np.median(fit.residual[nearby], axis=1))


def _misfits_without(
    fit: BenchmarkFit, suspect: Mask, start: FitCovariance | None
) -> tuple[Array, Array, FitCovariance]:
    """Each benchmark less its prediction from the other trusted ones, its standard error, and their covariance."""
    trusted, suspects = fit.subset(~suspect), fit.observations.take(suspect)
    solution = Solution.estimate(trusted.observations, fit.short_range_error, start)
    # Fewer benchmarks may carry a simpler trend.
    suspects = replace(suspects, design=csr_array(design(fit.xy[suspect], trusted.trend)))
    trusted_first = np.argsort(suspect, kind="stable")
    misfit, sigma = np.empty((2, len(suspect)))
    misfit[trusted_first], sigma[trusted_first] = solution.misfits(suspects)
    return misfit, sigma, solution.covariance
