"""Synthetic benchmarks along roads, on several height datums and of several epochs."""

import re

import numpy as np
import pandas as pd
import pytest

from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.fit.national_datum import COMPONENTS, to_national_datum

NODES = Lattice(60, 10, 0.1, 0.2, 21, 21)
LEVELS = dict.fromkeys(COMPONENTS, 0.0) | {"zeta": 30, "zeta_model": 30, "sigma": 0.002, "height": 300}
SURFACE = {name: Grid(NODES, np.full(NODES.shape, float(level))) for name, level in LEVELS.items()}


def true_correction(lat, lon):
    return 0.3 + 0.02 * (lat - 61) + 0.015 * np.sin(3 * lat) * np.cos(2 * lon)


def uplift(lat, lon):
    return 0.004 + 0.001 * (lon - 10)


def along_roads(count=120, seed=0):
    rng = np.random.default_rng(seed)
    ends, road, share = rng.uniform((60, 10), (62, 14), (2, 8, 2)), rng.integers(8, size=count), rng.random((count, 1))
    lat, lon = (ends[0, road] * share + ends[1, road] * (1 - share)).T
    above = 330 + true_correction(lat, lon) + rng.normal(0, 0.006, count)
    return pd.DataFrame({"lat": lat, "lon": lon, "ellipsoidal_height": above, "height": 300.0})


@pytest.fixture
def fit(tmp_path):
    def fit(table, product=None, rates=None, **options):
        table.to_csv(path := tmp_path / "benchmarks.csv", index=False)
        benchmarks = path, BenchmarkSource(path=str(path), **options)
        return to_national_datum(SURFACE, "zero_tide", Product(**product or {}), Fit(), benchmarks, uplift=rates)

    return fit


def apart(one, other):
    return np.abs(one.correction.values - other.correction.values).max()


def on_datums(table, names, offsets, header="datum"):
    return table.assign(height=table.height + pd.Series(names).map(offsets), **{header: names})


DIVISIONS = {
    "a border": lambda table: np.where(table.lon > table.lon.quantile(0.6), "B", "A"),
    "an old network among the new": lambda table: np.where(table.index % 3, "A", "B"),
    "two islands": lambda table: np.select(
        [table.lat > table.lat.quantile(0.85), table.lon < table.lon.quantile(0.1)], ["B", "C"], "A"
    ),
}


@pytest.mark.parametrize("division", DIVISIONS)
@pytest.mark.parametrize("offset", [0.04, -2.32])
def test_each_datums_offset_is_found_within_its_error_despite_blunders(fit, division, offset):
    table, offsets = along_roads(), {"A": 0, "B": offset, "C": 0.5}
    table.loc[[3, 40, 77], "ellipsoidal_height"] += [0.4, -1.5, 0.17]
    found, on_one = fit(on_datums(table, DIVISIONS[division](table), offsets)), fit(table)
    product, *others = found.record["height_datums"]
    assert product["name"] == "A" and len(others) == 1 + (division == "two islands")
    for datum in others:
        assert abs(datum["offset_m"] - offsets[datum["name"]]) < 3 * datum["sigma_m"] < 0.03
    assert list(np.flatnonzero(~found.benchmarks["used"])) == [3, 40, 77] and apart(found, on_one) < 0.02


def test_the_stated_error_of_the_offset_is_honest(fit):
    scores = []
    for seed in range(25):
        table = along_roads(60, seed)
        datum = fit(on_datums(table, DIVISIONS["a border"](table), {"A": 0, "B": 0.17})).record["height_datums"][1]
        scores.append((datum["offset_m"] - 0.17) / datum["sigma_m"])
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_the_product_is_on_the_named_datum_and_less_sure_beyond_it(fit):
    table = along_roads()
    two = on_datums(table, DIVISIONS["a border"](table), {"A": 0, "B": 0.17})
    on_a, on_b = fit(two), fit(two.sample(frac=1, random_state=0), {"height_datum": "b"})
    offset = on_a.record["height_datums"][1]
    np.testing.assert_allclose(on_a.correction.values - on_b.correction.values, offset["offset_m"], atol=3e-4)
    east, west = (table.loc[at, ["lat", "lon"]] for at in (table.lon.idxmax(), table.lon.idxmin()))
    assert on_a.sigma.sample(*east) > 1.05 * on_b.sigma.sample(*east)
    assert on_b.sigma.sample(*west) > 1.05 * on_a.sigma.sample(*west)
    with pytest.raises(InputError, match=r"'EVRF2007', but the benchmarks in the region are on A, B"):
        fit(two, {"height_datum": "EVRF2007"})


def test_a_mark_on_both_datums_ties_them(fit):
    table = along_roads()
    names = DIVISIONS["a border"](table)
    shared = table[names == "B"][:12]
    two = on_datums(table, names, {"A": 0, "B": 0.17})
    untied, tied = (fit(each).record["height_datums"][1] for each in (two, pd.concat([two, shared.assign(datum="A")])))
    assert tied["sigma_m"] < 0.7 * untied["sigma_m"] and tied["offset_m"] == pytest.approx(0.17, abs=0.003)


@pytest.mark.parametrize(
    "cells",
    [
        ["EVRF", "evrf "],
        ["NAVD 88", "NAVD88."],
        ["1", "1.0"],
        ["NaN", ""],
        ["12.03.2019", "30.11.2021"],
        ["12.03.19", "30.11.21"],
        ["03/2019", "11/2021"],
        ["12. März 2019", "30-Nov-21"],
        ["Mar 12, 2019", "Nov 30, 2021"],
    ],
)
def test_one_datum_in_two_spellings_and_a_german_date_are_no_datums(fit, cells):
    table = along_roads()
    found = fit(table.assign(Datum=np.resize(cells, len(table))), {"height_datum": "a label"})
    assert found.record["height_datums"] == [] and apart(found, fit(table)) == 0


def of_epochs(table, cells=lambda years: years, header="epoch"):
    years = np.random.default_rng(1).choice([1996.5, 2004.5, 2023.5], len(table))
    risen = table.ellipsoidal_height + uplift(table.lat, table.lon) * (years - 2000)
    return table.assign(ellipsoidal_height=risen, **{header: cells(years)})


def as_dates(years):
    return [f"{int(year)}-07-{1 + row % 4:02}" for row, year in enumerate(years)]


@pytest.mark.parametrize("cells", [lambda years: years, as_dates], ids=["years", "dates"])
def test_the_uplift_brings_all_to_the_products_epoch(fit, cells):
    table = along_roads()
    found = fit(of_epochs(table, cells), {"epoch": 2000}, uplift)
    assert apart(found, fit(table)) < 2e-4 and found.record["warnings"] == []


def test_one_epoch_for_all_and_for_h_minus_h_alone(fit):
    table = along_roads()
    zeta = table.ellipsoidal_height - table.height + 20 * uplift(table.lat, table.lon)
    late = table[["lat", "lon"]].assign(zeta=zeta)
    assert apart(fit(late, {"epoch": 2000}, uplift, epoch=2020), fit(table)) < 1e-6
    assert "20 years from it" in fit(late, {"epoch": 2000}, epoch=2020).record["warnings"][0]
    with pytest.raises(InputError, match="give the year of the GNSS heights"):
        fit(late, {"epoch": 2000}, uplift)
    with pytest.raises(InputError, match=r"line \d+: `benchmarks.uplift` has no value at"):
        fit(late, {"epoch": 2000}, lambda lat, lon: np.where(lon > 13, np.nan, 0), epoch=2020)


def test_mixed_epochs_with_no_grid_are_warned_of_with_their_size(fit):
    table = along_roads()
    (warning,) = (text for text in fit(of_epochs(table)).record["warnings"] if "epoch" in text)
    size = float(re.search(r"([\d.]+) cm between", warning)[1])
    assert size == pytest.approx(100 * 27 * uplift(table.lat, table.lon).mean(), rel=0.1)


@pytest.mark.parametrize(
    ("spoiled", "size"),
    [
        (lambda table: on_datums(table, DIVISIONS["a border"](table), {"A": 0, "B": 0.17}, "Netz"), 17),
        (lambda table: on_datums(table, np.where(table.index % 10, 1, 2), {1: 0, 2: -0.05}, "Netz"), 5),
        (lambda table: of_epochs(table, lambda years: years + table.index / 1000, "Netz"), 14),
    ],
    ids=["datums", "a tenth on a pillar", "decimal years"],
)
def test_an_unread_column_that_explains_the_residuals_is_named(fit, spoiled, size):
    (warning,) = (text for text in fit(spoiled(along_roads())).record["warnings"] if "not read" in text)
    assert "height_datum: 'Netz'" in warning and float(re.search(r"([\d.]+) cm", warning)[1]) == pytest.approx(
        size, rel=0.3
    )


@pytest.mark.parametrize("seed", range(4))
def test_columns_that_explain_nothing_are_not_named(fit, seed):
    table = along_roads(seed=seed)
    table.loc[5, "ellipsoidal_height"] += 0.5
    idle = {"county": table.lon.astype(int), "sheet": (2 * table.lat).astype(int), "observer": table.index % 7}
    found = fit(table.assign(**idle, remark=np.where(table.index == 5, "moved", "")))
    assert not any("not read" in text for text in found.record["warnings"])


@pytest.mark.parametrize("names", [("1954", "2000"), ("Zone 1.1", "Zone 11"), ("1985 Huanghai", "NaN"), ("1.1", "1.2")])
def test_names_with_numbers_are_datums(fit, names):
    table = along_roads()
    two = on_datums(table, np.where(table.index % 3, *names), dict(zip(names, (0, 0.17), strict=True)))
    assert fit(two).record["height_datums"][1]["offset_m"] == pytest.approx(0.17, abs=0.005)


def test_a_label_that_is_not_the_benchmarks_one_datum_is_warned_of(fit):
    table = along_roads(30).assign(datum="Kronstadt")
    assert "only labels the product as 'EVRF2007'" in fit(table, {"height_datum": "EVRF2007"}).record["warnings"][0]
    assert fit(table, {"height_datum": "kronstadt"}).record["warnings"] == []
