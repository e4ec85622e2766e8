"""A source that repeats another's stations changes no surface, however its copies were rounded or shifted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from uneven import LAND, clusters, roads, scattered

from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.gravity.flags import Flag
from quasigeoid.gravity.repeats import Readings, find_originals
from quasigeoid.grid import Lattice
from quasigeoid.units import DEGREE, MGAL

CHANGES = {
    "as it is": lambda table: table,
    "rounded": lambda table: table.round({"lat": 3, "lon": 3, "height": 0, "free_air": 1}),
    "rounded to a kilometre": lambda table: table.round({"lat": 2, "lon": 2, "height": 0, "free_air": 0}),
    "on Potsdam": lambda table: table.assign(free_air=table.free_air + 14).round({"lat": 4, "lon": 4}),
    "on an old datum of position and height": lambda table: table.assign(
        lat=table.lat + 0.0011 + 2e-5 * (table.lon + 123), lon=table.lon - 0.002, height=table.height + 0.7
    ),
    "without heights": lambda table: table.drop(columns="height").round({"lat": 3, "lon": 3}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_copy_of_a_part_of_a_source(country, chain, gridding, surface, change):
    copy = CHANGES[change](country.tables["old"].sample(frac=0.4, random_state=1))
    found = chain.surface([*country.gravity, country.source("copy", copy)], method=gridding)
    assert np.abs(found.zeta.values - surface.zeta.values).max() < 0.002
    (row,) = (row for row in found.record["repeats"] if (row["source"], row["repeats"]) == ("copy", "old"))
    assert row["stations"] >= 0.95 * len(copy)  # screening may take a few from either
    assert any(f"copy repeats {row['stations']} stations of old" in text for text in found.record["warnings"])


def test_the_copies_give_a_compilations_offset_and_leave_the_noise_alone(country, chain):
    """Its own stations lie far from all others, so only the copies can tell its offset."""
    land = country.tables["land"]
    west, east = land[land.lon < -123.1], land[land.lon > -122.2]
    compilation = pd.concat([west.sample(frac=0.3, random_state=0), east]).round({"lat": 3, "lon": 3})
    sources = [
        country.source("west", west),
        country.source("all", compilation.assign(free_air=compilation.free_air + 3)),
    ]
    alone, both = (chain.surface(each, method="collocation").record["sources"] for each in (sources[:1], sources))
    assert both[1]["offset_mgal"] == pytest.approx(3, abs=0.02) and both[1]["offset_sigma_mgal"] < 0.05
    assert both[0]["noise_mgal"] == pytest.approx(alone[0]["noise_mgal"], rel=0.2)


def test_the_better_version_is_kept_whichever_is_listed_first(country, chain):
    land = country.tables["land"]
    rounded = CHANGES["rounded to a kilometre"](land)
    found = chain.surface([country.source("rounded", rounded), country.source("land")], method="collocation")
    kept = [source["used"] for source in found.record["sources"]]
    assert kept[0] < 0.03 * len(land) and kept[1] > 0.95 * len(land)


def test_two_readings_of_a_mark_are_weighted_by_their_sigmas(country, chain):
    table = country.tables["old"].assign(sigma=0.02)
    again = table.iloc[[7]].assign(free_air=table.free_air[7] + 6, sigma=5.0)
    once, twice = (chain.reduce(**country.source("old", each)).stations for each in (table, pd.concat([table, again])))
    (kept,) = (row for row in (7, -1) if twice["used"][row])
    assert Flag.DUPLICATE in twice["flag"][[7, -1]] and twice["gravity_sigma"][kept] == pytest.approx(0.02 * MGAL)
    assert (twice["anomaly"][kept] - once["anomaly"][7]) / MGAL == pytest.approx(6 * (0.02 / 5) ** 2, rel=0.01)


def readings(places, rng):
    """Of a field and a terrain so smooth that close neighbours are much alike."""
    lat, lon = places[:, order_by_place(*places)]
    anomaly = (10 * np.sin(9 * lat) * np.cos(7 * lon) + rng.normal(0, 0.05, len(lat))) * MGAL
    return Readings(lat, lon, 100 + 20 * np.sin(20 * lon), anomaly, anomaly, np.full(len(lat), np.nan))


def along_the_same_roads(rng):
    places = roads(rng, LAND, 10, 4000, 0.0005)
    return [places[:, rng.choice(places.shape[1], 2000, replace=False)] + rng.normal(0, 1e-4, (2, 2000)) for _ in "ab"]


LAYOUTS = {
    "the same roads": along_the_same_roads,
    "the same town": lambda rng: np.array_split(clusters(rng, LAND.widened(-0.5), 1, 4000, 0.03), 2, axis=1),
    "sparse": lambda rng: [scattered(rng, LAND, 300) for _ in "ab"],
    "a grid and points": lambda rng: [
        np.reshape(Lattice.spanning(LAND, 0.02, 0.02).mesh(), (2, -1)),
        scattered(rng, LAND, 3000),
    ],
}


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_independent_surveys_share_no_station(layout, seed):
    rng = np.random.default_rng(seed)
    earlier, later = (readings(places, rng) for places in LAYOUTS[layout](rng))
    assert np.all(find_originals(later, earlier) < 0)


def test_a_few_shifted_copies_are_found_in_a_dense_compilation():
    rng = np.random.default_rng(0)
    survey = readings(scattered(rng, LAND, 8000), rng)
    own, copied = readings(scattered(rng, LAND, 8000), rng), survey.take(slice(None, None, 80))
    lat, lon = np.append(own.lat, copied.lat + 180 / DEGREE), np.append(own.lon, copied.lon)
    anomaly = np.append(own.free_air, np.round(copied.free_air / MGAL + 14, 1) * MGAL)
    compilation = Readings(lat, lon, np.append(own.height, copied.height.round()), anomaly, anomaly, lat * np.nan)
    original = find_originals(compilation, survey)
    assert original[8000:].tolist() == list(range(0, 8000, 80)) and np.all(original[:8000] < 0)


@pytest.mark.parametrize("apart", [300, 700])
def test_two_even_rows_side_by_side_are_no_copies(apart):
    rng, lon = np.random.default_rng(0), np.linspace(-124, -122, 150)
    earlier, later = (readings(np.array([np.full(150, 40 + north / DEGREE), lon]), rng) for north in (0, apart))
    assert np.all(find_originals(later, earlier) < 0)


def test_a_flight_at_another_level_is_no_copy():
    high = readings(scattered(np.random.default_rng(0), LAND, 300), np.random.default_rng(0))
    assert np.all(find_originals(replace(high, height=high.height - 1500), high) < 0)


def test_a_town_does_not_hide_coarsely_rounded_copies():
    rng = np.random.default_rng(0)
    survey = readings(np.hstack([scattered(rng, LAND, 400), clusters(rng, LAND.widened(-0.5), 1, 300, 0.005)]), rng)
    copy = replace(survey, lat=survey.lat.round(2), lon=survey.lon.round(2))
    assert np.mean(find_originals(copy, survey) >= 0) > 0.9


def test_rounded_copies_within_one_file(country, chain, gridding, surface):
    old = country.tables["old"]
    twice = country.source("old", pd.concat([old, CHANGES["rounded"](old)]))
    found = chain.surface([twice if each["name"] == "old" else each for each in country.gravity], method=gridding)
    noises = [each.record["sources"][1]["noise_mgal"] for each in (found, surface)]
    assert noises[0] == pytest.approx(noises[1], rel=0.15)
    assert np.abs(found.zeta.values - surface.zeta.values).max() < 0.002
