"""Stations and nodes on a synthetic lake and ice cap. The global model is GRS80's own field."""

import numpy as np
import pandas as pd
import pytest
from chain import Chain
from layered import LAKE_LEVEL, Layered, prism_field

import quasigeoid as qg
from quasigeoid import ellipsoid, storage
from quasigeoid.config.schema import Config
from quasigeoid.gravity.flags import Setting
from quasigeoid.levelling.separation import cover_corrections
from quasigeoid.units import G

COUNTRY = Layered()
PLATE = 2 * np.pi * G / qg.MGAL  # mGal for each kg/m²
COVERS = {"lake": ("lake_depth", 1000), "ice": ("ice_thickness", 917)}


def config_in(folder, heights=COUNTRY.heights, keys=tuple(COUNTRY.grids)):
    for name, values in ({"terrain": heights} | COUNTRY.grids).items():
        storage.write_grid(folder / f"{name}.tif", qg.Grid(COUNTRY.cells, values.astype("f4")), "")
    zonals = ellipsoid.zonal_coefficients(ellipsoid.GM, ellipsoid.A)
    lines = [f"{n} {m} {zonals.get(n, 0) * (m == 0)} 0" for n in range(21) for m in range(n + 1)]
    (folder / "model.txt").write_text("\n".join(lines))
    model = {"path": str(folder / "model.txt"), "gm": ellipsoid.GM, "radius": ellipsoid.A, "tide_system": "zero_tide"}
    region = {"west": 8.3, "east": 8.75, "south": 46.1, "north": 46.5, "margin_deg": 0.15, "spacing_arcmin": 1.5}
    config = {"name": "a", "region": region, "global_model": model, "dem": [{"path": str(folder / "terrain.tif")}]}
    return config | {"stokes": {"cap_deg": 0.15}} | {key: {"path": str(folder / f"{key}.tif")} for key in keys}


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layered")
    return Chain(folder, config_in(folder))


def stations_on(zone):
    """With the height of the surface, and the depth of what covers the rock."""
    lat, lon = COUNTRY.places(zone, 80)
    height, depth = (
        qg.Grid(COUNTRY.cells, each).sample(lat, lon) for each in (COUNTRY.heights, COUNTRY.grids[COVERS[zone][0]])
    )
    return pd.DataFrame({"lat": lat, "lon": lon, "height": height}), depth


def reduced(chain, folder, table, **options):
    table.to_csv(folder / "tried.csv", index=False)
    return chain.reduce(path=str(folder / "tried.csv"), values="points", **options).reduced


@pytest.mark.parametrize("density", [2670, 2300])
@pytest.mark.parametrize("zone", COVERS)
def test_bouguer_anomalies_get_their_water_or_ice_back(chain, tmp_path, zone, density):
    table, depth = stations_on(zone)
    table["bouguer"] = 10 - PLATE * (density * (table.height - depth) + COVERS[zone][1] * depth)
    for written in (table, table.drop(columns="height")):
        found = reduced(chain, tmp_path, written, density=density)
        np.testing.assert_allclose(found["free_air"] / qg.MGAL, 10, atol=0.01)
        np.testing.assert_allclose(found["height"], table.height, atol=0.01)


@pytest.mark.parametrize("zone", COVERS)
def test_a_complete_bouguer_anomaly_counts_the_cover_once(tmp_path, zone):
    """Against ground that is all rock, the free-air anomaly must differ by the attraction of what the cover lacks."""
    (key, density), table, found = COVERS[zone], stations_on(zone)[0].assign(bouguer=0.0)[:20], []
    for keys in ((), (key,)):
        (folder := tmp_path / str(len(keys))).mkdir()
        chain = Chain(folder, config_in(folder, keys=keys))
        found.append(reduced(chain, folder, table, terrain_corrected=True)["free_air"] / qg.MGAL)
    cover = [(COUNTRY.heights - COUNTRY.grids[key], COUNTRY.heights, density - 2670)]
    places = table[["lat", "lon", "height"]].to_numpy()
    attraction = [prism_field(COUNTRY.cells, cover, *place, chain.masses.radius)[1] for place in places]
    assert min(attraction) < -15
    np.testing.assert_allclose(found[1] - found[0], attraction, atol=0.1)


def test_a_station_above_the_water_beside_the_shore_is_on_land(chain, tmp_path):
    table = stations_on("lake")[0].assign(free_air=10)
    afloat, raised = (reduced(chain, tmp_path, table.assign(height=table.height + by)) for by in (0, 1.5))
    assert (afloat["setting"] == Setting.SEA).all()
    assert np.array_equal(raised["setting"] == Setting.LAND, raised["relief"] >= 2)


@pytest.mark.parametrize("written", ["zero", "depth"])
def test_a_ships_log_on_the_lake_lies_on_its_surface(chain, tmp_path, written):
    table, depth = stations_on("lake")
    log = table.assign(height=0 if written == "zero" else -depth, free_air=10)[depth > 100]
    found = reduced(chain, tmp_path, log)
    assert np.allclose(found["height"], LAKE_LEVEL, atol=0.01) and (found["setting"] == Setting.SEA).all()


def test_a_glacier_that_has_thinned_since_the_dem_loses_a_plate_of_ice(chain, tmp_path):
    table = stations_on("ice")[0].assign(free_air=0)
    now, then = (
        reduced(chain, tmp_path, table.assign(height=table.height - lost))["terrain_anomaly"] for lost in (20, 0)
    )
    np.testing.assert_allclose((then - now) / qg.MGAL, 20 * 917 * PLATE, atol=1e-3)


def test_helmerts_mean_gravity_follows_the_layers_down_the_plumb_line():
    """Prey's gradient, summed a metre at a time through 300 m of ice, 200 m of water and 1,500 m of rock."""
    density = np.repeat([917, 1000, 2670], [300, 200, 1500])
    gained_over_rock = 2 * PLATE * (np.cumsum(2670 - density) - (2670 - density) / 2)
    bouguer, prey = cover_corrections(np.array([2000.0]), 300, 200)
    assert prey[0] / qg.MGAL == pytest.approx(gained_over_rock.mean(), rel=1e-9)
    assert bouguer[0] / qg.MGAL == pytest.approx(PLATE * (2670 - density).sum(), rel=1e-9)


def test_the_nodes_lie_on_the_surface_and_the_geoid_follows_the_layers(chain):
    parts = chain.surface([]).parts
    lat, lon = parts["height"].lattice.mesh()
    height, lake, ice = (
        qg.Grid(COUNTRY.cells, each).sample(lat, lon) for each in (COUNTRY.heights, *list(COUNTRY.grids.values())[:2])
    )
    np.testing.assert_allclose(parts["height"].values, height, atol=0.01)
    lacking = PLATE * qg.MGAL * (1670 * lake * (2 - lake / height) + 1753 * ice * (2 - ice / height))
    expected = (parts["free_air"].values - PLATE * qg.MGAL * 2670 * height + lacking) * height / 9.8
    assert (lacking * height / 9.8).max() > 0.1
    np.testing.assert_allclose(parts["separation"].values, expected, atol=0.002)


def test_a_lake_below_sea_level_is_no_sea(tmp_path):
    """As the Caspian, which reaches the DEM's edge through its lowland."""
    heights = np.where(COUNTRY.heights == LAKE_LEVEL, -28, COUNTRY.heights)
    heights[44:46, :120] = np.minimum(heights[44:46, :120], -28)
    chain = Chain(tmp_path, config_in(tmp_path, heights))
    lat, lon = COUNTRY.places("lake", 50)
    pyramid = chain.masses.around(lat, lon)
    assert np.allclose(pyramid.heights[0], -28, atol=1e-3) and pyramid.thicknesses["lake"].min() > 0


@pytest.mark.parametrize("change", [{"method": "faye"}, {"terrain": {"reduction": "faye", "radius_km": 167}}])
def test_faye_refuses_a_layer(tmp_path, change):
    with pytest.raises(ValueError, match="cannot use `lake_depth`"):
        Config.model_validate(config_in(tmp_path, keys=["lake_depth"]) | change)
