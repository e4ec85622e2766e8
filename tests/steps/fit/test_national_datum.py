"""Benchmarks as countries hold them, against a synthetic surface whose error is known."""

import numpy as np
import pandas as pd
import pytest

from quasigeoid.collocation import sizes
from quasigeoid.config import limits
from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.fit.national_datum import to_national_datum
from quasigeoid.units import MGAL

NODES = Lattice(52, 16, 0.05, 0.05, 41, 61)


def constant(value):
    return Grid(NODES, np.full(NODES.shape, float(value)))


COMPONENTS = {
    name: constant(value)
    for name, value in {
        "zeta": 30,
        "zeta_model": 30,
        "zeta_terrain": 0,
        "zeta_residual": 0,
        "sigma": 0.002,
        "long_range_sigma": 0.01,
        "height": 500,
        "bouguer": -150 * MGAL,
    }.items()
}


def datum(lat, lon):
    return 0.3 + 0.04 * np.sin(7 * lat) * np.cos(5 * lon)


def survey(count=60, seed=0):
    rng = np.random.default_rng(seed)
    lat, lon, height = rng.uniform((52, 16, 0), (54, 19, 2500), (count, 3)).T
    above = height + 30 + datum(lat, lon) + rng.normal(0, 0.01, count)
    return pd.DataFrame({"id": np.arange(count), "lat": lat, "lon": lon, "ellipsoidal_height": above, "height": height})


@pytest.fixture
def fit(tmp_path):
    def fit(table, system="zero_tide", product=None, **options):
        table.to_csv(path := tmp_path / "benchmarks.csv", index=False)
        return to_national_datum(
            COMPONENTS, system, Product(**product or {}), Fit(), (path, BenchmarkSource(path=str(path), **options))
        )

    return fit


def test_helmert_heights_give_the_residuals_of_normal_ones(fit):
    normal = survey()
    # Heiskanen and Moritz (8-103): N − ζ = Δg_B H/γ, which reaches 38 cm here.
    helmert = normal.assign(orthometric_height=normal.height * (1 + 150 / 981_000)).drop(columns="height")
    found = fit(helmert)
    np.testing.assert_allclose(found.benchmarks["residual"], fit(normal).benchmarks["residual"], atol=0.002)
    assert found.record["heights"] == ["orthometric"]


def test_a_vertical_system_gives_a_plain_height_its_kind_and_must_not_contradict_one(fit):
    assert fit(survey(), crs="EPSG:4326+5703").record["heights"] == ["orthometric"]
    with pytest.raises(
        InputError, match=r"'normal_height'.* says normal heights, but `crs` .*NAVD88.* says orthometric"
    ):
        fit(survey().rename(columns={"height": "normal_height"}), crs="EPSG:4326+5703")
    with pytest.raises(InputError, match=r"vertical_crs.* has orthometric heights.*orthometric_height: HEADER"):
        fit(survey(), product={"vertical_crs": "EPSG:5703"})
    with pytest.raises(InputError, match=r"Baltic 1986, but `product.vertical_crs`.*2007 Poland"):
        fit(survey(), product={"vertical_crs": "EPSG:9651"}, crs="EPSG:4326+9650")


def test_three_tide_systems_give_the_same_residuals_and_the_product_its_own(fit):
    zero = survey()
    p = 1.5 * np.sin(np.radians(zero.lat)) ** 2 - 0.5
    tables = {
        "zero_tide": zero,
        "mean_tide": zero.assign(height=zero.height + 0.198 * p),
        "tide_free": zero.assign(
            ellipsoidal_height=zero.ellipsoidal_height + 0.1206 * p, height=zero.height + (0.1206 - 0.0594) * p
        ),
    }
    plain, in_zero_tide = fit(zero), {"tide_system": "zero_tide"}
    for system, table in tables.items():
        found = fit(table, product=in_zero_tide, tide_system=system)
        np.testing.assert_allclose(found.benchmarks["residual"], plain.benchmarks["residual"], atol=1e-5)
        np.testing.assert_allclose(found.correction.values, plain.correction.values, atol=1e-5)
    # As in ETRS89 with mean-tide levelling. With no system of its own, the product converts the heights as they are.
    mixed = tables["tide_free"].assign(height=tables["mean_tide"].height)
    found = fit(mixed, tide_system={"ellipsoidal_height": "tide_free", "height": "mean_tide"})
    np.testing.assert_allclose(found.benchmarks["residual"], plain.benchmarks["residual"], atol=1e-5)
    np.testing.assert_allclose(found.correction.values, fit(mixed).correction.values, atol=2e-4)
    assert "states no tide system" in fit(zero, system=None, tide_system="mean_tide").record["warnings"][-1]


def test_listing_each_benchmark_twice_hides_nothing(fit):
    table = survey()
    table.loc[7, "ellipsoidal_height"] += 0.3
    once, twice = fit(table), fit(pd.concat([table, table.assign(lat=table.lat + 1e-6)]))
    assert twice.record["loo_rms_m"] == pytest.approx(once.record["loo_rms_m"], rel=0.01)
    assert list(twice.benchmarks["id"][~twice.benchmarks["used"]]) == ["7", "7"]
    np.testing.assert_allclose(twice.correction.values, once.correction.values, atol=1e-4)
    # The score on all holds the blunder, which alone gives 0.3/√60 m.
    assert once.record["loo_rms_all_m"] == pytest.approx(np.hypot(once.record["loo_rms_m"], 0.3 / 60**0.5), rel=0.15)


def test_a_missing_height_written_as_zero_is_named_first_and_not_used(fit):
    table = survey()
    table.loc[3, ["ellipsoidal_height", "height"]] = 0, 2600
    found = fit(table)
    assert found.record["used"] == 59 and found.benchmarks["reason"][3] == "its two heights cannot both be right"
    assert any("3 (line 5, -2,600 m)" in text for text in found.record["warnings"])
    advised = fit(table, nodata=0)
    assert advised.record["used"] == 59
    np.testing.assert_array_equal(advised.correction.values, found.correction.values)


def test_the_limit_counts_only_benchmarks_in_the_region(fit, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BENCHMARKS", 60)
    table = survey()
    assert fit(pd.concat([table, table.assign(lat=table.lat + 5)])).record["used"] == 60
    with pytest.raises(InputError, match="past the limit"):
        fit(survey(61))


def test_many_benchmarks_with_blunders_are_fitted_in_patches(fit, monkeypatch):
    table, rng = survey(2500), np.random.default_rng(1)
    spoiled = rng.choice(2500, 125, replace=False)
    table.loc[spoiled, "ellipsoidal_height"] += rng.choice([-1, 1], 125) * 10 ** rng.uniform(-1, 2, 125) * 0.8
    at_once = fit(table.drop(spoiled))
    monkeypatch.setattr(sizes, "EXACT_UP_TO", 0)
    found = fit(table)
    assert set(np.flatnonzero(~found.benchmarks["used"])) == set(spoiled)
    assert 0 < np.sqrt(np.mean((found.correction.values - at_once.correction.values) ** 2)) < 0.0002
    assert found.record["loo_rms_m"] == pytest.approx(at_once.record["loo_rms_m"], rel=0.005)


def test_benchmarks_along_lines_are_also_scored_away_from_them(fit):
    table = survey(400)
    table["lat"] = 52.2 + 0.8 * (table.id % 3)
    table["ellipsoidal_height"] = table.height + 30 + datum(table.lat, table.lon)
    table["ellipsoidal_height"] += np.random.default_rng(2).normal(0, 0.003, 400)
    found = fit(table)
    true = np.sqrt(np.mean((found.correction.values - datum(*NODES.mesh())) ** 2))
    assert found.record["loo_rms_m"] < true / 3 < found.record["neighbourhood"]["rms_m"] < 2 * true
    assert fit(survey(400)).record["neighbourhood"] is None
