"""What must not change a fit. The benchmarks are synthetic, crowd along roads and in towns, and have heavy tails."""

from pathlib import Path

import numpy as np
import pytest
from uneven import clusters, roads

from quasigeoid import storage
from quasigeoid.collocation import sizes
from quasigeoid.config.method import Fit
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.steps.fit.fit import fit_benchmarks

BOX = Bounds(-75, -73.8, 4, 5)
NODES = Lattice.spanning(BOX, 0.04, 0.04)
LEVELS = {"zeta": 25, "zeta_model": 25, "zeta_terrain": 0, "zeta_residual": 0, "sigma": 0.01, "height": 900}
COMPONENTS = {name: Grid(NODES, np.full(NODES.shape, float(level))) for name, level in LEVELS.items()}
SAME = 0.1e-3  # m

# The seed, benchmarks on a road, the interpolation, and whether the fit is in patches.
CASES = [
    (1, 4, "collocation", False),
    (2, 20, "triangulation", False),
    (3, 20, "none", False),
    (4, 110, "collocation", True),
]


def benchmarks(seed, on_a_road):
    rng = np.random.default_rng(seed)
    lat, lon = np.hstack([roads(rng, BOX, 8, on_a_road, 0.6 / on_a_road), clusters(rng, BOX, 2, on_a_road)]).round(3)
    again = rng.choice(len(lat), len(lat) // 10)  # marks that were occupied twice
    lat, lon = np.append(lat, lat[again]), np.append(lon, lon[again])
    zeta = 25.3 + 0.1 * np.sin(9 * lat) * np.cos(7 * lon) + 0.015 * rng.standard_t(3, len(lat))
    zeta[::25] += rng.normal(0, 2, len(zeta[::25]))
    sigma = rng.choice([0.005, 0.02, np.nan], len(lat))
    return {"id": np.arange(len(lat)).astype(str), "lat": lat, "lon": lon, "zeta": zeta.round(3), "sigma": sigma}


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    """The benchmarks, a function that fits any, and the fit of these."""
    seed, on_a_road, interpolation, in_patches = request.param

    def fit(table):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sizes, "EXACT_UP_TO", 0 if in_patches else sizes.EXACT_UP_TO)
            return fit_benchmarks(table, COMPONENTS, Fit(interpolation=interpolation), Path("benchmarks.csv"))

    table = benchmarks(seed, on_a_road)
    return table, fit, fit(table)


def test_the_order_of_rows_and_repeated_rows(case):
    table, fit, given = case
    rng, count = np.random.default_rng(0), len(table["id"])
    rows = rng.permutation(np.append(np.arange(count), rng.choice(count, count // 3)))
    found = fit(storage.select(table, rows))
    assert np.abs(found.correction.values - given.correction.values).max() < SAME
    assert np.abs(found.sigma.values - given.sigma.values).max() < SAME
    np.testing.assert_array_equal(found.benchmarks["used"], given.benchmarks["used"][rows])
    np.testing.assert_allclose(found.benchmarks["loo_residual"], given.benchmarks["loo_residual"][rows], atol=SAME)


def test_a_constant_moves_the_product_by_just_that(case):
    table, fit, given = case
    moved = fit(table | {"zeta": table["zeta"] - 1.234}).correction.values - given.correction.values
    assert np.abs(moved + 1.234).max() < 1e-6


@pytest.mark.parametrize("row", [1, 9])
def test_a_millimetre_at_one_benchmark_moves_it_by_about_that_at_most(case, row):
    table, fit, given = case
    nudged = table["zeta"] + 0.001 * (np.arange(len(table["id"])) == row)
    assert np.abs(fit(table | {"zeta": nudged}).correction.values - given.correction.values).max() < 0.0015


def test_two_occupations_of_a_mark_are_weighted_by_their_sigmas():
    table = benchmarks(1, 4)
    table["sigma"][3] = 0.002
    twice = storage.select(table, np.append(np.arange(len(table["id"])), 3))
    twice["zeta"][-1] += 0.06
    twice["sigma"][-1] = 0.05
    once, again = (fit_benchmarks(each, COMPONENTS, Fit(), Path()).correction.values for each in (table, twice))
    assert np.abs(once - again).max() < 0.06 * (0.002 / 0.05) ** 2 * 2


def test_marks_that_are_listed_with_two_values_are_warned_of():
    table = benchmarks(1, 4)
    twice = storage.concatenate([table, table | {"zeta": table["zeta"] + 0.4}])
    warnings = fit_benchmarks(twice, COMPONENTS, Fit(), Path()).record["warnings"]
    assert any("disagree with one another" in text and " cm)" in text for text in warnings)
