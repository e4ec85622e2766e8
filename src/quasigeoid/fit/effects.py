"""Effects that benchmarks have in common whatever their place, such as the offset of a second height datum.

    residual = trend + E x + signal + noise

E has a column for each effect, such as 1 for the benchmarks on one datum and 0 for the rest. A step of decimetres looks
like a row of blunders, and blunders spoil the step, so x starts from least absolute deviations. Then the blunders and
the covariance are found with E x taken off, and x follows by generalised least squares.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from quasigeoid.collocation.parameters import Estimate, normal_equations
from quasigeoid.fit.covariance import FitSites
from quasigeoid.fit.outliers import find_outliers
from quasigeoid.fit.places import AGREEMENT, by_place
from quasigeoid.fit.solution import Solution
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.fit.trend import design
from quasigeoid.units import Array

_WIDEST_EFFECT = 100.0
"""Metres, the prior's sigma. It binds nothing, and gives an effect that no benchmark shows an error that says so."""

_LEVELLING_STEP = 0.001
"""Metres. A smaller deviation weighs no more than this one, which keeps the weights finite."""

_REWEIGHTINGS = 30
"""They bring least absolute deviations to a millimetre or so, and a start need only be within the signal's size."""


@dataclass(frozen=True, eq=False)
class _JointFit(BenchmarkFit):
    """A fit in which the `effects` are unknown too. What it predicts has none of them, but has their error."""

    effects: Array = field(kw_only=True)

    @cached_property
    def solution(self) -> Solution:
        plain = self.observations
        joint = replace(plain, design=csr_array(hstack([plain.design, csr_array(self.effects)], format="csr")))
        priors = np.append(np.full(plain.design.shape[1], np.inf), np.full(self.effects.shape[1], _WIDEST_EFFECT))
        # The effects take up some of the signal. The covariance can allow for that if the benchmarks show each.
        columns = joint.design.toarray()
        is_determined = np.linalg.matrix_rank(columns) == columns.shape[1] < len(columns)
        covariance = Solution.estimate(joint if is_determined else plain, self.short_range_error).covariance
        return Solution(joint, covariance, normal_equations(joint, covariance).solve(priors))

    def wanted(self, lat: Array, lon: Array) -> tuple[FitSites, csr_array]:
        sites, trend = super().wanted(lat, lon)
        return sites, csr_array(hstack([trend, csr_array((len(lat), self.effects.shape[1]))], format="csr"))


def joint_fit(fit: BenchmarkFit, effects: Array) -> BenchmarkFit:
    """The fit with the effects as further unknowns. Their estimates must already be taken off its residuals.

    Benchmarks at one place are merged only if they share their effects. A mark on two datums is the best tie of all.
    """
    distinct, group = np.unique(effects, axis=0, return_inverse=True)
    parts = [by_place(fit.subset(group.ravel() == number))[0] for number in range(len(distinct))]
    given = {each.name: getattr(fit, each.name) for each in fields(BenchmarkFit)}
    for name in ("lat", "lon", "residual", "sigma"):
        given[name] = np.concatenate([getattr(part, name) for part in parts])
    return _JointFit(**given, effects=np.repeat(distinct, [len(part.lat) for part in parts], axis=0))


def estimate_effects(fit: BenchmarkFit, effects: Array, rounds: int = 2) -> Estimate:
    """The size of each effect in the residuals, and the covariance of those estimates.

    Parameters
    ----------
    fit
        The benchmarks, which may hold blunders.
    effects
        E, with a row for each benchmark.
    rounds
        The error of the start inflates the first round's covariance, so a second one gives truer standard errors.
    """
    count, sizes = effects.shape[1], _least_deviations(fit, effects)
    for _ in range(rounds):
        without = replace(fit, residual=fit.residual - effects @ sizes)
        tested, tested_as = by_place(without, AGREEMENT)
        sound = ~find_outliers(tested)[tested_as]
        update = joint_fit(without.subset(sound), effects[sound]).solution.trend
        sizes = sizes + update.values[-count:]
    return Estimate(sizes, update.covariance[-count:, -count:])


def _least_deviations(fit: BenchmarkFit, effects: Array) -> Array:
    """By reweighted least squares, together with the trend."""
    columns, weights = np.column_stack([design(fit.xy, fit.trend), effects]), np.ones(len(effects))
    for _ in range(_REWEIGHTINGS):
        parameters = np.linalg.lstsq(columns * weights[:, None], fit.residual * weights)[0]
        weights = np.maximum(np.abs(fit.residual - columns @ parameters), _LEVELLING_STEP) ** -0.5
    return parameters[-effects.shape[1] :]
