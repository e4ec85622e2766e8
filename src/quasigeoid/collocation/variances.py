"""The unknown variances and lengths of a covariance, by restricted maximum likelihood with wide priors.

The unknowns θ are logarithms, and each has a normal prior, which keeps it at an ordinary value if the observations say
nothing of it. The cost is minus the logarithm of the posterior. A step of the sequence adds to it

    ln det L_gg + ½ rᵀr,    r = U y,    U = the group's rows of L⁻¹

where L Lᵀ = C for the group g and what it is given. With C' a derivative of C, w = Uᵀr, and v = C⁻¹ y for the given
observations alone, the gradient is ½ tr(U C' Uᵀ) − wᵀ C' (v + w/2). Newton's method takes the average information
(Gilmour, Thompson and Cullis 1995) for the curvature: the products of the vectors U C' (v + w/√2). With
the √2, their expectation is Fisher's information.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Generic

import numpy as np
from scipy.sparse import coo_array, csr_array

from quasigeoid.collocation.matrices import cholesky, inverse, inverse_of_factor
from quasigeoid.collocation.model import AdjustableCovariance, InOrder, Observations, SitesT, used_columns
from quasigeoid.collocation.parameters import Estimate
from quasigeoid.collocation.sequence import Step, generations_of_steps
from quasigeoid.units import Array, Indices

_STEPS_OF_A_KIND = 2
"""Steps that are sampled for each kind of observation, however rare it is."""

_FREE = 1000.0
"""The parameters are left free by giving them this many times the variance of the observations."""

_LONGEST_STRIDE = 2.0
"""The most that one of Newton's strides changes a logarithm. Further off, the cost is not like a parabola."""

_FARTHEST = 6.0
"""Widths of its prior that an unknown may go from the centre. Values with no error at all would drive it on for
ever."""

_CONVERGED = 0.03
"""The search ends when a stride is shorter than this many standard errors of the unknowns, as an RMS over them."""

_FEW_UNKNOWNS = 20
"""With more, the limit grows as the root of their number, to 0.2 for the noises of a thousand surveys. Those hardly act
on one another, and the last stride settles each."""

_ROUGH_SHARE, _ROUGHLY = 8, 0.5
"""A first search takes one term in so many, and ends at so many standard errors. It saves over half of the time."""

_MOST_TRIALS = 60
"""A guard against a search that does not end. It usually takes 5 to 20."""


@dataclass(frozen=True, eq=False)
class Prior:
    """The most likely logarithm of each unknown, and its standard deviation."""

    centre: Array
    width: Array


@dataclass(frozen=True)
class Effort:
    """How much of the likelihood is summed. It is evaluated about ten times, with a derivative for each unknown.

    Parameters
    ----------
    exact_up_to
        For this many observations it is one matrix, and exact.
    step
        For more it is summed along the sequence, whose steps look at this many near observations.
    sample
        Of each generation of the sequence, steps with about this many observations are taken.
    """

    exact_up_to: int
    step: int
    sample: int


@dataclass(frozen=True, eq=False)
class _Cost:
    """The cost at one θ, with its gradient and its curvature."""

    value: float
    gradient: Array
    curvature: Array


def estimate_variances(
    observations: InOrder[SitesT],
    covariance_at: Callable[[Array], AdjustableCovariance[SitesT]],
    prior: Prior,
    effort: Effort,
    *,
    kinds: Indices | None = None,
    start: Array | None = None,
) -> Estimate:
    """Find the most probable logarithms of a covariance's unknowns, and the covariance of their errors.

    Parameters
    ----------
    observations
        The parameters of their design are left free.
    covariance_at
        Makes the covariance from a vector of the logarithms.
    prior
        What is known of them without the observations.
    effort
        How much of the likelihood to sum.
    kinds
        A label for each observation as it was given, such as its source, if every kind must be in the sample.
    start
        Logarithms that are known to be close, to save time.
    """
    typical = covariance_at(prior.centre)
    patches = _patches(observations, effort, kinds)
    all_terms = [_Term.of(observations.at_ranks(ranks), in_group, typical) for ranks, in_group in patches]

    def cost_at(logs: Array, terms_of_likelihood: list[_Term[SitesT]]) -> _Cost:
        covariance = covariance_at(logs)
        value, gradient, curvature = 0.0, np.zeros(len(logs)), np.zeros((len(logs), len(logs)))
        for term in terms_of_likelihood:
            unknowns, cost = term.cost(covariance)
            value += cost.value
            gradient[unknowns] += cost.gradient
            curvature[np.ix_(unknowns, unknowns)] += cost.curvature
        # A variance that is too small to matter costs in proportion to e^θ, whose curvature is its slope.
        curvature += np.diag(np.maximum(gradient, 0) + prior.width**-2.0)
        pull = (logs - prior.centre) / prior.width
        value += float(pull @ pull) / 2
        return _Cost(value, gradient + pull / prior.width, curvature)

    if start is None:
        start = prior.centre
        if len(all_terms) > _ROUGH_SHARE:
            start = _minimum(
                partial(cost_at, terms_of_likelihood=all_terms[::_ROUGH_SHARE]), start, prior, _ROUGHLY
            ).values
    return _minimum(partial(cost_at, terms_of_likelihood=all_terms), start, prior, _CONVERGED)


def _patches(observations: InOrder[SitesT], effort: Effort, kinds: Indices | None) -> list[tuple[Indices, int]]:
    """The ranks of the observations in each step that is sampled, and how many of the last are its group."""
    kinds = np.zeros(len(observations.rows), int) if kinds is None else kinds[observations.rows]
    generations = generations_of_steps(observations.places(), effort.step, effort.exact_up_to)
    steps = [step for steps in generations[:-1] for step in _sampled(steps, effort.sample)]
    steps += _sampled(generations[-1], effort.sample, kinds)
    return [(step.rows(), len(step.group)) for step in steps]


def _sampled(steps: list[Step], sample: int, kinds: Indices | None = None) -> list[Step]:
    """Steps that add about `sample` observations, and with `kinds` a few more for each kind that is rare.

    Each tile has a lot, which it draws from its place on the globe. So other data, or a larger region, leave most of
    the sample as it was.
    """
    lots = np.array([zlib.crc32(str(step.tile.codes).encode()) / 2**32 for step in steps])
    sizes, by_lot = np.array([len(step.group) for step in steps]), np.argsort(lots, kind="stable")
    chosen = set(by_lot[np.cumsum(sizes[by_lot]) - sizes[by_lot] < sample])
    if kinds is not None:
        step_of_row = np.repeat(np.arange(len(steps)), sizes)
        kind_of_row = kinds[np.concatenate([step.group for step in steps])]
        counts = coo_array((np.ones(len(step_of_row)), (kind_of_row, step_of_row))).tocsr()
        for start, stop in pairwise(counts.indptr):
            holding, held = counts.indices[start:stop], counts.data[start:stop]
            # The more of a kind a step holds, the better its chance.
            chosen.update(holding[np.argsort(lots[holding] / held**2, kind="stable")[:_STEPS_OF_A_KIND]])
    return [steps[number] for number in sorted(chosen)]


@dataclass(frozen=True, eq=False)
class _Term(Generic[SitesT]):
    """One step's part of the likelihood. Its first `given` observations are earlier ones, and the rest its group."""

    sites: SitesT
    given: int
    values: Array
    """With what the parameters can explain taken out, so that adding a trend to them changes nothing."""
    free: csr_array
    """F, with F Fᵀ the covariance that leaves the parameters free."""

    @classmethod
    def of(cls, patch: Observations[SitesT], in_group: int, typical: AdjustableCovariance[SitesT]) -> "_Term[SitesT]":
        design = used_columns(patch.design)[1]
        design /= np.maximum(np.abs(design).max(axis=0), np.finfo(float).tiny)  # so that each parameter is as free
        values = patch.values - design @ np.linalg.lstsq(design, patch.values)[0]
        variance = typical.among(patch.sites.take(slice(1))).item() + np.mean(values**2)
        return cls(patch.sites, len(patch) - in_group, values, csr_array(np.sqrt(_FREE * variance) * design))

    def cost(self, covariance: AdjustableCovariance[SitesT]) -> tuple[list[int], _Cost]:
        """The unknowns that it depends on, and its cost in those by the module's formulas."""
        free = self.free.toarray()
        factor = cholesky(covariance.among(self.sites) + free @ free.T)
        log_determinant = np.log(np.diag(factor)[self.given :]).sum()
        of_given, of_group = np.split(inverse_of_factor(factor), [self.given])
        whitened = of_group @ self.values
        given_weights, group_weights = of_given.T @ (of_given @ self.values), of_group.T @ whitened
        added_precision = of_group.T @ of_group

        unknowns, gradient, pulls = [], [], []
        for number, derivative in covariance.derivatives(self.sites):
            if derivative.ndim == 1:
                trace = float(derivative @ np.diag(added_precision))
                on_given, on_group = derivative * given_weights, derivative * group_weights
            else:
                trace = float(np.vdot(derivative, added_precision))
                on_given, on_group = derivative @ given_weights, derivative @ group_weights
            unknowns.append(number)
            gradient.append(trace / 2 - group_weights @ (on_given + on_group / 2))
            pulls.append(on_given + on_group / 2**0.5)
        whitened_pulls = np.array(pulls) @ of_group.T
        value = float(log_determinant + whitened @ whitened / 2)
        return unknowns, _Cost(value, np.array(gradient), whitened_pulls @ whitened_pulls.T)


def _minimum(cost_at: Callable[[Array], _Cost], logs: Array, prior: Prior, converged: float) -> Estimate:
    """Newton's method. A stride that raises the cost is halved and tried again."""
    cost, share = cost_at(logs), 1.0
    curvature = cost.curvature
    lowest, highest = prior.centre - _FARTHEST * prior.width, prior.centre + _FARTHEST * prior.width
    for _ in range(_MOST_TRIALS):
        stride = -np.linalg.solve(curvature, cost.gradient).astype(float)
        stride = share * stride.clip(-_LONGEST_STRIDE, _LONGEST_STRIDE)
        stride = np.clip(logs + stride, lowest, highest) - logs
        standard_errors = np.sqrt(stride @ cost.curvature @ stride / len(logs))
        if standard_errors < converged * max(len(logs) / _FEW_UNKNOWNS, 1) ** 0.5:
            logs = logs + stride
            break
        trial = cost_at(logs + stride)
        # Within one standard error the cost is a parabola, and its rounding could hide a gain.
        if trial.value < cost.value or standard_errors < 1:
            curvature = _corrected(trial.curvature, stride, trial.gradient - cost.gradient)
            logs, cost, share = logs + stride, trial, min(2 * share, 1)
        else:
            share /= 2
    return Estimate(logs, inverse(cost.curvature))


def _corrected(curvature: Array, stride: Array, change: Array) -> Array:
    """Make a curvature agree with the `change` of the gradient over the last stride, by the BFGS formula.

    Average information is the true curvature only if the model suits the data. With heavy tails, as real data have, the
    search would creep. A stride that changed some unknown by much says little of the curvature at its end.
    """
    if stride @ change <= 0 or np.abs(stride).max() > _LONGEST_STRIDE / 2:
        return curvature
    expected = curvature @ stride
    return curvature + np.outer(change, change) / (stride @ change) - np.outer(expected, expected) / (stride @ expected)
