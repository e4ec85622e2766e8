"""The estimator against the textbook's bordered system, on synthetic observations along roads and in towns."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from uneven import clusters, roads, scattered

from quasigeoid.collocation import sizes
from quasigeoid.collocation.estimator import NO_GROWTH, Collocation, Tolerance
from quasigeoid.collocation.gauss_markov import GaussMarkov, MeasuredSites
from quasigeoid.collocation.model import Observations
from quasigeoid.collocation.parameters import normal_equations
from quasigeoid.collocation.tiles import order_by_place, thinned
from quasigeoid.collocation.variances import Effort, Prior, estimate_variances
from quasigeoid.grid import Bounds

# The second lies across the seam of the tiles' chart, and the third across the 180th meridian.
BOXES = [Bounds(-76, -73, 3, 6), Bounds(103, 108, 66, 68), Bounds(178.5, 181.5, -44, -42)]
FREE = np.full(3, np.inf)


@dataclass(frozen=True, eq=False)
class Surface(GaussMarkov):
    def probes(self, lat, lon):
        return MeasuredSites(lat, lon, np.zeros(len(lat)))


TRUE = Surface(0.15, 9e3, 0.05)


def plane(sites, box):
    return np.column_stack([np.ones(len(sites)), sites.lat - box.centre[0], sites.lon - box.centre[1]])


def textbook_covariance(one, other, model=TRUE):
    scaled = cdist(one.position, other.position) / model.length
    return model.signal**2 * (1 + scaled) * np.exp(-scaled)


def textbook_matrix(sites, model=TRUE):
    noise = sites.sigma**2 + model.noise**2 + (model.signal / 1000) ** 2
    return textbook_covariance(sites, sites, model) + np.diag(noise)


def observed(box, size):
    rng = np.random.default_rng(size)
    lat, lon = np.hstack(
        [roads(rng, box, 12, 12 * size, 0.01), clusters(rng, box, 3, 20 * size), scattered(rng, box, 9)]
    )
    sites = MeasuredSites(lat, lon, rng.uniform(0, 0.03, len(lat)))
    values = np.linalg.cholesky(textbook_matrix(sites)) @ rng.normal(size=len(lat)) + plane(sites, box) @ [40, 0.1, 0.2]
    return Observations(sites, values, csr_array(plane(sites, box)))


def textbook(observations, wanted, design):
    """Universal kriging by Lagrange's multipliers: the prediction and its error variance."""
    own = observations.design.toarray()
    bordered = np.block([[textbook_matrix(observations.sites), own], [own.T, np.zeros((3, 3))]])
    right = np.vstack([textbook_covariance(observations.sites, wanted), design.T])
    weights = np.linalg.solve(bordered, right)
    return observations.values @ weights[:-3], TRUE.signal**2 - np.sum(weights * right, axis=0)


def solved(observations, tolerance=NO_GROWTH):
    return Collocation(observations, TRUE, normal_equations(observations, TRUE).solve(FREE), tolerance)


def predicted(collocation, wanted, box):
    question = collocation.prediction(wanted, csr_array(plane(wanted, box)), np.full(len(wanted), TRUE.signal**2))
    return collocation.ask(question)[0]


@pytest.fixture
def in_patches(monkeypatch):
    monkeypatch.setattr(sizes, "EXACT_UP_TO", 0)


def test_few_observations_give_the_textbooks_result():
    box = BOXES[0]
    observations, wanted = observed(box, 2), TRUE.probes(*scattered(np.random.default_rng(0), box, 50))
    expected = textbook(observations, wanted, plane(wanted, box))
    np.testing.assert_allclose(predicted(solved(observations), wanted, box), expected, atol=1e-9)


def test_leaving_one_out_is_solving_without_its_place():
    observations = observed(BOXES[0], 1)
    twice = observations.take(np.append(np.arange(len(observations)), 5))
    twice.values[-1] += 0.07
    collocation = solved(twice)
    misfit, variance = collocation.ask(collocation.leave_one_out())[0]
    for row in (0, 5, 77, len(twice) - 1):
        own, elsewhere = twice.take(np.array([row])), twice.sites.lat != twice.sites.lat[row]
        value, error = textbook(twice.take(elsewhere), own.sites, own.design.toarray())
        noise = textbook_matrix(own.sites).item() - TRUE.signal**2
        assert (misfit[row], variance[row]) == pytest.approx((own.values[0] - value[0], error[0] + noise), rel=1e-6)


def test_a_prior_draws_a_parameter_to_zero_or_holds_it_there():
    observations, prior = observed(BOXES[0], 1), np.array([np.inf, 0.02, 0])
    design = observations.design.toarray()[:, :2]
    weighted = np.linalg.solve(textbook_matrix(observations.sites), design)
    expected = np.linalg.solve(weighted.T @ design + np.diag([0, 0.02**-2]), weighted.T @ observations.values)
    np.testing.assert_allclose(normal_equations(observations, TRUE).solve(prior).values, [*expected, 0], atol=1e-9)


@pytest.mark.parametrize("box", BOXES)
def test_patches_keep_their_tolerance(box, in_patches):
    observations, wanted = observed(box, 11), TRUE.probes(*scattered(np.random.default_rng(0), box, 1500))
    exact, exact_variance = textbook(observations, wanted, plane(wanted, box))
    value, variance = predicted(solved(observations, Tolerance(0.0005)), wanted, box)
    assert 0 < np.sqrt(np.mean((value - exact) ** 2)) < 0.0005 and np.abs(value - exact).max() < 0.005
    np.testing.assert_allclose(variance, exact_variance, rtol=0.01)
    without_growth = predicted(solved(observations), wanted, box)[0]
    assert np.sum((without_growth - exact) ** 2) > 1.5 * np.sum((value - exact) ** 2)


def test_tiles_are_blended_without_a_step(in_patches):
    """Patches that do not grow disagree by centimetres. A profile of points 20 m apart still runs smoothly."""
    box = BOXES[0]
    collocation, along = solved(observed(box, 11)), np.linspace(box.west, box.east, 16_000)
    for lat in (3.7, 4.6, 5.3):
        profile = predicted(collocation, TRUE.probes(np.full(len(along), lat), along), box)[0]
        assert np.abs(np.diff(profile, 2)).max() < 0.0001


def test_no_answer_depends_on_the_order_of_rows_or_on_the_other_points(in_patches):
    box, rng = BOXES[1], np.random.default_rng(0)
    observations, wanted = observed(box, 8), TRUE.probes(*scattered(rng, box, 60))
    every = predicted(solved(observations, Tolerance(0.001)), wanted, box)
    shuffled = solved(observations.take(rng.permutation(len(observations))), Tolerance(0.001))
    np.testing.assert_allclose(predicted(shuffled, wanted.take(slice(3)), box), every[:, :3], rtol=0, atol=1e-12)


@pytest.mark.parametrize(("effort", "within"), [(Effort(10_000, 0, 0), 0.01), (Effort(0, 300, 10_000), 0.02)])
def test_the_variances_maximise_the_restricted_likelihood(effort, within):
    observations = observed(BOXES[0], 3)
    design, values = observations.design.toarray(), observations.values
    prior = Prior(np.log([0.02, 40e3, 0.01]), np.array([1.2, 1.0, 1.2]))

    def cost(logs):
        matrix = textbook_matrix(observations.sites, Surface(*np.exp(logs)))
        weighted = np.linalg.solve(matrix, np.column_stack([design, values]))
        normal = design.T @ weighted[:, :3]
        residual = values - design @ np.linalg.solve(normal, design.T @ weighted[:, 3])
        deviance = np.linalg.slogdet(matrix)[1] + np.linalg.slogdet(normal)[1] + residual @ weighted[:, 3]
        return deviance + np.sum(((logs - prior.centre) / prior.width) ** 2)

    expected = minimize(cost, np.log([0.15, 9e3, 0.05]), method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1}).x
    found = estimate_variances(observations.in_order(), lambda logs: Surface(*np.exp(logs)), prior, effort).values
    np.testing.assert_allclose(found, expected, atol=within)


def test_thinning_takes_from_crowds_and_keeps_every_kind():
    rng, box = np.random.default_rng(0), BOXES[0]
    lat, lon = np.hstack([clusters(rng, box.widened(-1), 1, 5000, 0.002), scattered(rng, box, 100)])
    kind, is_lone = np.arange(len(lat)) == 7, np.arange(len(lat)) >= 5000
    order = order_by_place(lat, lon)
    kept = order[thinned(lat[order], lon[order], 300, kind[order].astype(int))]
    assert len(kept) <= 300 and is_lone[kept].sum() == 100 and 7 in kept
