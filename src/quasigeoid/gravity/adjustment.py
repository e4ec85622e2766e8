"""Estimating the `offsets`, by generalised least squares against one harmonic field.

Most offsets and tilts are small, and a few are not: a forgotten datum, a tare on one line. So each has Student's t as
its prior. That draws one which the data hardly show towards zero, and leaves one that they do show as it is. It is
solved as a normal prior whose variance v is found anew from the estimate x̂ and its variance q:

    v = (ν s² + x̂² + q) / (ν + 1)

with ν the degrees of freedom and s the usual size. That is estimated too, for each family in each source, as the s² at
which (x̂² + q)/v is 1 on average.

Each v is first updated as if the others stood still, which is fast for thousands of them. But two surveys that only
show their difference then each leave it to the other, and both are drawn to zero. So the largest parameters are at last
updated together.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from quasigeoid.collocation.matrices import inverse
from quasigeoid.collocation.model import InOrder
from quasigeoid.collocation.parameters import Estimate, NormalEquations, normal_equations
from quasigeoid.collocation.tiles import thinned
from quasigeoid.gravity.covariance import ErrorModel, Stations
from quasigeoid.gravity.offsets import Family, Offsets, joint_design
from quasigeoid.robust import robust_rms
from quasigeoid.units import FELT_RADIUS, MEAN_GRAVITY, Array, Indices, Mask

_DEGREES_OF_FREEDOM = 2.0
"""Of the prior. With 2, one offset in a hundred is ten times the usual, as Potsdam's is."""

_TYPICAL_COUNTS_AS = 5
"""The usual size that a family states counts as this many of its parameters, so that a few cannot make it their own."""

_SOLUTIONS, _UPDATES = 3, 100
"""The priors are updated from this many solutions of the whole system, and this often from each, which costs
nothing."""

_UPDATED_TOGETHER = 150
"""Parameters, the largest for their usual size. Their updates take a tenth of a second, and that grows as the cube."""

_UNSETTLED = 4.0
"""The factor by which a v must then change for the whole system to be solved again. It is 2 in the prior's width."""

_MOST_STATIONS = 150_000
"""Beyond this, each source, survey and line is thinned evenly. That leaves even 4,000 of them some 35 stations each."""

_FIRST_SAMPLE = 10_000
"""Stations that are tried first where there is no survey or line. They are enough for the level, which is limited by
the area and not by their number."""

_EXACT = 0.001 * MEAN_GRAVITY / FELT_RADIUS
"""The error of a source's offset that is worth a millimetre in ζ. One that is known so well needs no more stations."""

_TIE_BLUNDER = 5.0
"""Robust standard deviations, beyond which the difference of a repeated station is a blunder in one of the two."""


@dataclass(frozen=True, eq=False)
class Ties:
    """Stations that one source repeats from another. The field drops out of their difference, which leaves the offsets.

    Parameters
    ----------
    repeats, originals
        The rows of the two stations of each pair.
    difference
        The repeat's anomaly less the original's, in m/s².
    """

    repeats: Indices
    originals: Indices
    difference: Array


def estimate_offsets(
    observations: InOrder[Stations], ties: list[Ties], model: ErrorModel, families: dict[str, Family]
) -> Offsets:
    """Solve the module's model.

    Parameters
    ----------
    observations
        The residual anomalies in m/s². Repeats do not count. Their design is not read.
    ties
        The pairs that the repeats belong to.
    model
        The variances of the field and the noise.
    families
        The parameters.
    """
    sizes = [len(family.owner) for family in families.values()]
    is_free = np.concatenate([family.widest for family in families.values()]) > 0
    family_of_column = np.repeat(list(families), sizes)[is_free]
    observations = replace(observations, design_of=lambda rows: joint_design(families.values(), rows)[:, is_free])

    def from_at_most(count: int) -> tuple[Array, Array]:
        equations = normal_equations(observations.at_ranks(_even_sample(observations, count)), model)
        for tied in ties:
            equations += _equations_of_ties(observations, tied, model, family_of_column == "relief")
        return _solve_with_students_priors(equations, list(families.values()))

    has_groups = np.isin(family_of_column, ("survey", "line")).any()
    values, sigmas = from_at_most(_MOST_STATIONS if has_groups else _FIRST_SAMPLE)
    more_would_help = len(observations.rows) > _FIRST_SAMPLE and (sigmas[family_of_column == "source"] > _EXACT).any()
    if more_would_help and not has_groups:
        values, sigmas = from_at_most(_MOST_STATIONS)

    def by_family(of_free: Array) -> dict[str, Array]:
        of_all = np.zeros(len(is_free))
        of_all[is_free] = of_free
        return dict(zip(families, np.split(of_all, np.cumsum(sizes)[:-1]), strict=True))

    return Offsets(by_family(values), by_family(sigmas))


def _even_sample(observations: InOrder[Stations], count: int) -> Indices:
    """Its ranks. It holds some of each source, survey and line."""
    places = observations.places()
    return thinned(places.lat, places.lon, count, _groups(observations.sites)[observations.rows])


def _groups(stations: Stations) -> Indices:
    """A number for each station, which those share that have the same offsets."""
    group = stations.source.astype(int)
    for label in (stations.survey, stations.line):
        group = group * (label.max(initial=0) + 2) + label + 1
    return group


def _equations_of_ties(
    observations: InOrder[Stations], ties: Ties, model: ErrorModel, is_relief: Mask
) -> NormalEquations:
    """The differences' own scatter gives their weight. The noise of the two sources counts as one more of them.

    They are differences of free-air anomalies, in which the parameters marked by `is_relief` play no part.
    """
    repeats, originals = observations.as_given(ties.repeats), observations.as_given(ties.originals)
    # Pairs that join the same two groups should agree.
    joined = np.column_stack([_groups(repeats.sites), _groups(originals.sites)])
    kinds, kind = np.unique(joined, axis=0, return_inverse=True)
    scatter = ties.difference - np.array([np.median(ties.difference[kind == each]) for each in range(len(kinds))])[kind]
    expected = np.mean(model.noise(repeats.sites) ** 2 + model.noise(originals.sites) ** 2)
    redundancy = len(kind) - len(kinds)
    variance = (redundancy * robust_rms(scatter) ** 2 + expected) / (redundancy + 1)
    design = repeats.design - originals.design
    design.data[is_relief[design.indices]] = 0
    weighted = diags_array((np.abs(scatter) <= _TIE_BLUNDER * np.sqrt(variance)) / variance) @ design
    return NormalEquations((weighted.T @ design).toarray(), weighted.T @ ties.difference)


def _solve_with_students_priors(equations: NormalEquations, families: list[Family]) -> tuple[Array, Array]:
    """The values and standard errors of the parameters that are not held, which are those in the `equations`.

    It starts from wide priors, so that no large offset is missed, and narrows them by the module's formula.
    """
    widest = np.concatenate([family.widest for family in families])
    typical = np.concatenate([np.full(len(family.owner), family.usual or 0.0) for family in families]) ** 2
    # Parameters of one family and one source are kin, and share their usual size.
    kin = np.concatenate([number + len(families) * family.owner for number, family in enumerate(families)])
    variance, typical, kin = widest[widest > 0] ** 2, typical[widest > 0], kin[widest > 0]
    adapts = typical > 0
    kin, typical, usual = kin[adapts], typical[adapts], typical[adapts]

    def solved() -> tuple[Array, Array]:
        estimate = equations.solve(np.sqrt(variance))  # its covariance may fill half a gigabyte, and is not kept
        return estimate.values, estimate.sigmas

    if not adapts.any():
        return solved()
    for _ in range(_SOLUTIONS):
        values, sigmas = solved()
        # What the data and all other priors say of each parameter: its weight, and its weight times its value.
        prior, error_variance = variance[adapts], sigmas[adapts] ** 2
        weight, pull = np.maximum(1 / error_variance - 1 / prior, 0), values[adapts] / error_variance
        for _ in range(_UPDATES):
            error_variance = 1 / (weight + 1 / prior)
            square = (pull * error_variance) ** 2 + error_variance
            prior = _prior_variance(usual, square)
            evidence = np.bincount(kin, usual * square / prior)[kin]
            usual = (evidence + _TYPICAL_COUNTS_AS * typical) / (np.bincount(kin)[kin] + _TYPICAL_COUNTS_AS)
        variance[adapts] = prior

    found = equations.solve(np.sqrt(variance))
    largest = np.argsort(-(found.values**2 + found.sigmas**2)[adapts] / usual, kind="stable")[:_UPDATED_TOGETHER]
    columns = np.flatnonzero(adapts)[largest]
    settled = _updated_together(found, columns, variance[columns], usual[largest])
    if np.abs(np.log(settled / variance[columns])).max() < np.log(_UNSETTLED):
        return found.values, found.sigmas
    variance[columns] = settled
    del found
    return solved()


def _prior_variance(usual: Array, square: Array) -> Array:
    """The module's v, from s² and x̂² + q."""
    return (_DEGREES_OF_FREEDOM * usual + square) / (_DEGREES_OF_FREEDOM + 1)


def _updated_together(found: Estimate, columns: Indices, prior: Array, usual: Array) -> Array:
    """The v of the parameters in `columns`, from the `prior` ones that they were `found` with, and their s²."""
    weight = inverse(found.covariance[np.ix_(columns, columns)])
    without_priors = NormalEquations(weight - np.diag(1 / prior), weight @ found.values[columns])
    for _ in range(_UPDATES):
        together = without_priors.solve(np.sqrt(prior))
        prior = _prior_variance(usual, together.values**2 + together.sigmas**2)
    return prior
