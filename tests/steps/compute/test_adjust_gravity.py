"""Offsets, noise and continuation on the synthetic field of buried point masses, which is known at any height."""

import numpy as np
import pytest

from quasigeoid.config import limits
from quasigeoid.config.method import Gridding
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.flags import Setting
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.compute.adjust_gravity import Source
from quasigeoid.steps.compute.collocate import collocate
from quasigeoid.steps.compute.combine_gravity import combine
from quasigeoid.steps.compute.grid_residuals import collocated
from quasigeoid.units import MGAL

NODES = Lattice(-20, 179.2, 0.03, 0.03, 41, 61)  # across the 180th meridian
FLAT = Grid(NODES, np.zeros(NODES.shape))
RNG = np.random.default_rng(3)
MASSES = RNG.uniform((-150e3, -120e3, 5e3), (150e3, 120e3, 12e3), (700, 3)), RNG.normal(0, 10 * MGAL, 700)


def field(lat, lon, height=0.0):
    (east, north, depth), peak = MASSES[0].T, MASSES[1]
    x, y = np.moveaxis(geodetic_to_plane(lat, lon, NODES.bounds.centre)[..., None], -2, 0)
    return (
        peak * depth**2 * (depth + height) / ((x - east) ** 2 + (y - north) ** 2 + (depth + height) ** 2) ** 1.5
    ).sum(-1)


def source(name, lat, lon, noise, bias=0.0, height=0.0, track=None, sigma=np.nan, offset=None):
    count, rng = len(lat), np.random.default_rng(len(lat))
    anomaly = field(lat, lon, height) + (bias + noise * rng.normal(size=count)) * MGAL
    stations = {"lat": lat, "lon": lon, "anomaly": anomaly, "free_air": anomaly, "used": np.ones(count, np.uint8)}
    stations |= dict.fromkeys(
        ("own_height", "dem_height", "relief", "block_side", "model_anomaly", "density"), np.zeros(count)
    )
    stations |= dict.fromkeys(("misfit", "scatter", "spacing"), np.full(count, np.nan))
    stations |= {
        "flag": np.zeros(count, np.uint8),
        "height": np.full(count, height),
        "gravity_sigma": np.ones(count) * sigma * MGAL,
    }
    stations["setting"] = np.full(count, Setting.AIR if height else Setting.LAND)
    stations["track"] = np.full(count, -1) if track is None else track
    return Source(name, stations, offset, [] if track is None else [f"L{k}" for k in range(track.max() + 1)])


def scattered(count, west=179.2, east=181.0, south=-20.0, north=-18.8):
    return np.random.default_rng(count).uniform((south, west), (north, east), (count, 2)).T


def flight(line_offsets, **more):
    track, lon = np.repeat(np.arange(len(line_offsets)), 70), np.tile(np.linspace(179.2, 181, 70), len(line_offsets))
    lat = np.linspace(-20, -18.8, len(line_offsets))[track]
    return source("flight", lat, lon, 0.2, np.asarray(line_offsets)[track], 3000.0, track, **more)


def combined(*sources, **settings):
    return combine(list(sources), FLAT, Gridding(**settings), 100, 2670)


def gridded(found, parts=1):
    model, offsets, heights = found.adjusted.model, found.adjusted.offsets, {"height": FLAT, "reference_height": FLAT}
    pieces = [collocate(found.stations, model, offsets, heights, part, parts) for part in range(parts)]
    return collocated(found.stations, Gridding(), FLAT, pieces, offsets.level)


def error(grids):
    return (grids["anomaly"].values - field(*NODES.mesh()))[4:-4, 4:-4] / MGAL


@pytest.mark.parametrize("method", ["triangulation", "collocation"])
def test_offsets_and_noise_are_found_and_potsdam_is_named(method):
    west, east = source("west", *scattered(900, east=180.2), 0.2), source("east", *scattered(800, west=180), 1.5, 14)
    found = combined(west, east, method=method)
    first, second = found.record["sources"]
    assert first["held"] and first["noise_mgal"] < 0.3 and second["noise_mgal"] == pytest.approx(1.5, rel=0.15)
    assert abs(second["offset_mgal"] - 14) < 3 * second["offset_sigma_mgal"] < 0.6
    assert abs(np.mean(found.stations["anomaly"] - field(found.stations["lat"], found.stations["lon"]))) < 0.2 * MGAL
    assert (second["used"] == 800) == (method == "collocation")
    assert len(found.record["warnings"]) == 1 and "Potsdam" in found.record["warnings"][0]


def test_the_user_names_the_held_source():
    first, second = (
        source("a", *scattered(500), 0.5, 3, offset="estimate"),
        source("b", *scattered(600), 0.5, offset="none"),
    )
    (row,) = combined(first, second).record["offsets"]
    assert (row["source"], row["against"]) == ("a", "b") and row["mgal"] == pytest.approx(3, abs=0.15)


def test_an_offset_that_nothing_shows_stays_near_zero():
    """A small survey far from the rest lies on a high, which must not be taken for its offset."""
    lat, lon = NODES.mesh()
    peak = np.where(lon > 180.5, field(lat, lon), 0).argmax()
    places = scattered(30, lon.flat[peak] - 0.02, lon.flat[peak] + 0.02, lat.flat[peak] - 0.02, lat.flat[peak] + 0.02)
    lone = combined(source("main", *scattered(900, east=179.9), 0.2), source("lone", *places, 0.2)).record["sources"][1]
    assert lone["after_terrain_mgal"]["mean"] > 15 and abs(lone["offset_mgal"]) < 1 < lone["offset_sigma_mgal"]


def test_a_flight_is_continued_down_and_its_lines_are_levelled():
    biases = np.random.default_rng(1).normal(0, 2, 28) + 20 * (np.arange(28) == 9)
    ground, flown = source("ground", *scattered(500, east=179.8), 0.1), flight(biases)
    found = combined(ground, flown)
    record = found.record["sources"][1]
    applied = record["offset_mgal"] + np.array([line["offset_mgal"] for line in record["lines"]])
    assert np.std(applied - biases) < 0.2 * np.std(np.delete(biases, 9))
    assert "L9 (+" in found.record["warnings"][0]
    as_flown = (field(*NODES.mesh(), 3000.0) - field(*NODES.mesh()))[4:-4, 28:-4] / MGAL
    assert np.std(error(gridded(found)[0])[:, 24:]) < 0.25 * np.std(as_flown)
    assert " cm where it is the only gravity" in combined(ground, flown, method="triangulation").record["warnings"][-1]


def test_lines_keep_their_offsets_on_request_or_past_the_limit(monkeypatch):
    ground = source("ground", *scattered(400), 0.1)
    assert not combined(ground, flight([1, 2, 3], offset="none")).stations["offset"].any()
    monkeypatch.setattr(limits, "MAX_LINE_OFFSETS", 2)
    record = combined(ground, flight([1, 2, 3])).record
    assert len(record["sources"][1]["lines"]) == 2 and "only the longest 2 lines" in record["warnings"][0]


def test_a_stated_sigma_weighs_a_station():
    lat, lon = scattered(1400)
    noise = np.where(np.arange(1400) % 2, 0.1, 8)
    blind, told = (
        np.std(error(gridded(combined(source("a", lat, lon, noise, sigma=sigma), method="collocation"))[0]))
        for sigma in (np.nan, noise)
    )
    assert told < 0.5 * blind


def test_the_parts_join_without_a_trace_and_a_bad_station_shows_in_the_misfits():
    stations = source("a", *scattered(1500), 0.3)
    stations.stations["anomaly"][700] += 6 * MGAL
    found = combined(stations, method="collocation")
    (whole, misfit), (joined, _) = gridded(found), gridded(found, 3)
    np.testing.assert_allclose(joined["anomaly"].values, whole["anomaly"].values, atol=1e-9 * MGAL)
    (spoiled,) = misfit[found.stations["row"] == 700]
    assert spoiled / MGAL == pytest.approx(6, abs=1.5) and np.median(np.abs(misfit)) < 0.6 * MGAL


@pytest.mark.parametrize("count", [1, 3])
def test_a_handful_of_stations_and_an_empty_source(count):
    empty = source("empty", *scattered(5), 0.1)
    empty.stations["used"][:] = 0
    found = combined(empty, source("a", *scattered(count), 0.1), source("b", *scattered(2), 0.1))
    assert found.record["sources"][1]["held"] and np.isfinite(gridded(found)[0]["sigma"].values).all()


def test_auto_triangulates_one_ground_source_only():
    ground = source("a", *scattered(100), 0.1)
    for sources, method in (([ground], "triangulation"), ([flight([0, 0])], "collocation"), ([], "triangulation")):
        assert combined(*sources).record["gridding"] == method
