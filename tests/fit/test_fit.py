from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from quasigeoid.collocation.gauss_markov import correlation
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.fit.outliers import find_outliers
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.fit.trend import TrendSurface, design, deviation_after
from quasigeoid.fit.validation import nested_cross_validation
from quasigeoid.grid import Grid, Lattice

NODES = Lattice(45, 1, 0.02, 0.02, 101, 151)
LOCAL = Grid(NODES, np.full(NODES.shape, 0.002))


def survey(count, seed=0, signal=0.03, noise=0.01, spread=1.0):
    """Benchmarks of a synthetic Gauss-Markov field on a tilted plane, and the field without their noise."""
    rng = np.random.default_rng(seed)
    lat, lon = (np.array([46, 2.5]) + spread * rng.uniform((-1, -1.5), (1, 1.5), (count, 2))).T
    xy = geodetic_to_plane(lat, lon, NODES.bounds.centre)
    field = (
        signal
        * np.linalg.cholesky(correlation(cdist(xy, xy), 25e3) + 1e-10 * np.eye(count))
        @ rng.standard_normal(count)
    )
    truth = 0.4 + xy @ [5e-7, -2e-7] + field
    return BenchmarkFit(lat, lon, truth + rng.normal(0, noise, count), np.full(count, np.nan), LOCAL), truth


@pytest.mark.parametrize("count", [300, 1200])
def test_the_covariance_is_recovered(count):
    found = survey(count)[0].solution.covariance
    assert (found.signal, found.length) == pytest.approx((0.03, 25e3), rel=0.4)
    assert found.noise == pytest.approx(0.01, rel=0.2)


def test_triangulation_passes_through_its_points_and_leaves_each_out_truly():
    whole = survey(30)[0]
    surface = TrendSurface(whole.xy, whole.residual, "plane", triangulated=True)
    np.testing.assert_allclose(surface.predict(whole.xy), whole.residual, atol=1e-12)
    rests = [replace(surface, xy=np.delete(whole.xy, k, 0), values=np.delete(whole.residual, k)) for k in range(30)]
    expected = [whole.residual[k] - rest.predict(whole.xy[[k]])[0] for k, rest in enumerate(rests)]
    np.testing.assert_allclose(surface.leave_one_out(), expected, atol=1e-9)


def test_four_parameters_absorb_a_datum_shift():
    fit = survey(20)[0]
    phi, lam = np.radians([fit.lat, fit.lon])
    shift = 3 + 80 * np.cos(phi) * np.cos(lam) - 120 * np.cos(phi) * np.sin(lam) + 60 * np.sin(phi)
    assert deviation_after(fit.xy, shift, "four_parameter") < 1e-6 < deviation_after(fit.xy, shift, "plane")
    assert design(fit.xy, "bias").shape == (20, 1)


@pytest.mark.parametrize("interpolation", ["collocation", "triangulation"])
def test_stated_errors_match_true_ones(interpolation):
    ratios = []
    for seed in range(12):
        every, truth = survey(250, seed)
        known = np.arange(250) < 50
        correction, sigma = replace(every.subset(known), interpolation=interpolation).grids()
        at = every.lat[~known], every.lon[~known]
        ratios.append((correction.sample(*at) - truth[~known]) / sigma.sample(*at))
    assert 0.8 < np.sqrt(np.mean(np.square(ratios))) < 1.25


@pytest.mark.parametrize("interpolation", ["collocation", "triangulation", "none"])
@pytest.mark.parametrize(
    ("count", "spread", "trend"),
    [(1, 1, "bias"), (2, 1, "bias"), (5, 1, "bias"), (8, 1, "plane"), (30, 0.02, "bias"), (30, 1, "four_parameter")],
)
def test_few_or_clustered_benchmarks_get_a_simpler_trend(count, spread, trend, interpolation):
    fit = replace(survey(count, spread=spread)[0], wanted_trend="four_parameter", interpolation=interpolation)
    correction, sigma = fit.grids()
    assert fit.trend == trend and not find_outliers(fit).any()
    assert np.abs(correction.values - 0.4).max() < 0.3 and (sigma.values > 0).all()
    assert np.isfinite(fit.leave_one_out()[0]).all() == (count > 1)


def test_the_error_grows_away_from_the_benchmarks():
    sigma = survey(30, spread=0.3)[0].grids()[1].values
    assert sigma[0, 0] > 3 * sigma[50, 75]


@pytest.mark.parametrize(
    ("count", "spoiled"), [(8, [3]), (15, [0]), (40, [5]), (40, [1, 2, 30]), (400, [7, 8, 9, 100])]
)
def test_blunders_are_found_and_nothing_else(count, spoiled):
    fit = survey(count, signal=0.015)[0]
    fit.residual[spoiled] += np.array([0.3, -0.3, 2.0, 0.15])[: len(spoiled)]
    assert np.flatnonzero(find_outliers(fit)).tolist() == spoiled


def test_clean_sets_seldom_lose_a_benchmark():
    assert np.mean([find_outliers(survey(count, seed)[0]).any() for seed in range(150) for count in (6, 12, 40)]) < 0.02


def test_nested_validation_does_not_flatter_a_choice_among_equals():
    nested, best = [], []
    for seed in range(4):
        candidates = [
            replace(survey(20)[0], residual=np.random.default_rng([seed, k]).normal(0, 0.02, 20)) for k in range(8)
        ]
        best.append(min(np.mean(fit.leave_one_out()[0] ** 2) for fit in candidates))
        nested.append(np.mean(nested_cross_validation(candidates)[0] ** 2))
    assert np.mean(best) < 0.02**2 and np.mean(nested) > 1.3 * np.mean(best)
