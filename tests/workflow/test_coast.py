"""The hard synthetic country against its truth: one whole run, and variants of its files through the same steps."""

import numpy as np
import pandas as pd
import pytest
from chain import Chain
from projects import Project
from scipy import ndimage
from synthetic_coast import Coast

import quasigeoid as qg
from quasigeoid.units import DEGREE

DATUM = {"old": {"datum": -2.5}}


@pytest.fixture(scope="module")
def coast(mirror):
    return Coast(mirror)


@pytest.fixture(scope="module")
def chain(coast, tmp_path_factory):
    return Chain(tmp_path_factory.mktemp("chain"), coast.config())


@pytest.fixture(scope="module")
def plain(coast, chain):
    return chain.surface(coast.gravity(**DATUM))


def on_land(surface, plain):
    return (surface.zeta.values - plain.zeta.values)[plain.parts["height"].values != 0]


def test_a_whole_run_from_one_merged_dem_equals_the_chain_from_two(coast, plain, tmp_path):
    merged = coast.changed_dem(tmp_path / "merged.tif", lambda land, sea: np.where(land.mask, sea.data, land.data))
    project = Project(tmp_path, coast.config(dem=[{"path": merged}], gravity=coast.gravity(**DATUM)))
    project.run()
    zeta = qg.read_grid(project.out / "gravimetric.tif")
    np.testing.assert_allclose(zeta.values, plain.zeta.values, atol=2e-4)
    assert abs(coast.depression_error(zeta)) < 0.015
    sea, depression = project.summary["sea"]["basins"][:2]
    assert (sea["taken_as"], depression["taken_as"]) == ("sea", "dry land") and "stations" in depression["reason"]
    assert "stations stand on its floor" in (project.out / "report.html").read_text(encoding="utf-8")


def test_bouguer_anomalies_at_sea_get_their_water_back(coast, chain, plain, tmp_path):
    table = coast.table("altimetry")
    depth = -qg.read_grid(coast.data / "sea.tif").sample(table.lat, table.lon)
    table["bouguer"] = table.free_air + 0.04193 * (2.67 - 1.03) * depth
    table.drop(columns=["height", "free_air"]).to_csv(tmp_path / "bouguer.csv", index=False)
    surface = chain.surface(coast.gravity(**DATUM, altimetry={"path": str(tmp_path / "bouguer.csv")}))
    print(np.abs(on_land(surface, plain)).max())
    assert np.abs(on_land(surface, plain)).max() < 0.0025


def test_tracks_logged_every_four_metres_give_the_same_surface(coast, chain, plain, tmp_path):
    ship, parts = coast.table("ship"), []
    step = np.hypot(ship.lat.diff(), ship.lon.diff() * np.cos(np.radians(ship.lat))).fillna(0) * DEGREE
    for _, leg in ship.assign(way=step.cumsum()).groupby((step > 2000).cumsum()):
        way = np.arange(leg.way.min(), leg.way.max() + 1, 4.0)
        dense = pd.DataFrame({name: np.interp(way, leg.way, leg[name]) for name in ship}).astype({"line": int})
        parts.append(dense if leg.line.iloc[0] in (6, 7, 8, 9, 19) else leg[list(ship)])
    pd.concat(parts).to_parquet(tmp_path / "dense.parquet", index=False)
    surface = chain.surface(coast.gravity(**DATUM, ship={"path": str(tmp_path / "dense.parquet")}))
    record = surface.record["sources"][2]
    assert record["stations"] > 100_000 and 0.9 * len(ship) < record["used"] < 1.3 * len(ship)
    print(np.abs(surface.zeta.values - plain.zeta.values).max())
    assert np.abs(surface.zeta.values - plain.zeta.values).max() < 0.002


def test_a_canopy_is_found_corrected_for_and_reported(coast, plain, tmp_path):
    def with_forests(land, sea):
        woods = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=land.shape), 25)
        return land + 15 * ((woods > np.quantile(woods[~land.mask], 0.7)) & (land > 0))

    config = coast.config()
    config["dem"][0]["path"] = coast.changed_dem(tmp_path / "forests.tif", with_forests)
    surface = Chain(tmp_path, config).surface(coast.gravity(**DATUM))
    change, (record, warnings) = on_land(surface, plain), surface.dem_bias
    print(change.mean(), np.abs(change).max(), record)
    assert abs(change.mean()) < 0.002 and np.abs(change).max() < 0.014
    assert record["mean_effect_m"] == pytest.approx(-0.023, abs=0.005) and "above the ground" in warnings[0]
    assert plain.dem_bias[0]["share"] == 0
