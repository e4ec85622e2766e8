"""Stations on land, at sea and in the air, on a synthetic coast with a shallow sea and a depression of 25 m.

The global model is GRS80's own field, and most free-air anomalies are 10 mGal, however they are written.
"""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from chain import Chain

import quasigeoid as qg
from quasigeoid import ellipsoid, storage
from quasigeoid.config.schema import Config
from quasigeoid.config.sources import GravitySource
from quasigeoid.datums import atmospheric_correction
from quasigeoid.gravity.flags import Flag, Setting
from quasigeoid.steps.compute.station_heights import measured_dem_error
from quasigeoid.steps.levelling.stations import reduced_stations, stations_as_given

CELLS = qg.Lattice(53, 14, 1 / 120, 1 / 120, 181, 241)
LAT, LON = CELLS.mesh()
SUNKEN = np.hypot(LAT - 53.7, LON - 15.4) < 0.15
HEIGHTS = np.where(SUNKEN, -25.0, np.clip(400 * (LON - 14.8), -150, 100))
SEA, DEPRESSION = (LON > 14.25) & (LON < 14.7), np.hypot(LAT - 53.7, LON - 15.4) < 0.12
WATER = 0.04193 * (2.67 - 1.03)  # mGal for each metre of depth


def project(folder, heights=HEIGHTS, **more):
    storage.write_grid(folder / "terrain.tif", qg.Grid(CELLS, heights.astype("f4")))
    zonals = ellipsoid.zonal_coefficients(ellipsoid.GM, ellipsoid.A)
    lines = [f"{n} {m} {zonals.get(n, 0) * (m == 0)} 0" for n in range(21) for m in range(n + 1)]
    (folder / "model.txt").write_text("\n".join(lines))
    model = {"path": str(folder / "model.txt"), "gm": ellipsoid.GM, "radius": ellipsoid.A, "tide_system": "zero_tide"}
    region = {"west": 14.5, "east": 15.5, "south": 53.5, "north": 54, "margin_deg": 0.4, "spacing_arcmin": 3}
    config = {"name": "a", "region": region, "global_model": model, "dem": [{"path": str(folder / "terrain.tif")}]}
    return Chain(folder, config | {"stokes": {"cap_deg": 0.4}} | more)


def places(where, count=150):
    rows = np.random.default_rng(0).choice(np.flatnonzero(where & (np.abs(LAT - 53.75) < 0.6)), count, replace=False)
    return pd.DataFrame({"lat": LAT.flat[rows], "lon": LON.flat[rows], "height": HEIGHTS.flat[rows]})


@pytest.fixture(scope="module")
def coast(tmp_path_factory):
    return project(tmp_path_factory.mktemp("coast"))


@pytest.fixture
def saved(tmp_path):
    def saved(table, name="tried", **options):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        return {"name": name, "path": str(tmp_path / f"{name}.csv")} | options

    return saved


def test_a_shallow_sea_is_sea_and_the_doubt_has_its_size(coast):
    assert [basin["taken_as"] for basin in coast.sea["basins"]] == ["sea", "dry land"]
    assert "taken as sea" in coast.sea["warnings"][0] and " cm: state `bathymetry`" in coast.sea["warnings"][0]
    pyramid = coast.masses.around(np.array([53.7, 53.7]), np.array([14.3, 15.4]))
    assert pyramid.heights[0] == pytest.approx([0, -25])
    assert pyramid.thicknesses["sea"] == pytest.approx([150, 0])


def test_stations_in_the_depression_keep_their_heights(coast, saved):
    table = places(DEPRESSION)
    table["gravity"] = 10 + (qg.normal_gravity(table.lat, -25) - atmospheric_correction(-25)) / qg.MGAL
    for written in (table, table.drop(columns="height")):
        reduced = coast.reduce(**saved(written)).reduced
        np.testing.assert_allclose(reduced["free_air"] / qg.MGAL, 10, atol=0.01)
        assert np.allclose(reduced["height"], -25) and (reduced["setting"] == Setting.LAND).all()


@pytest.mark.parametrize("height", ["none", "zero", "depth"])
def test_bouguer_anomalies_at_sea_get_their_water_back(coast, saved, height):
    table = places(SEA)
    table["bouguer"] = 10 - WATER * table.height
    written = {"none": table.drop(columns="height"), "zero": table.assign(height=0), "depth": table}[height]
    reduced = coast.reduce(**saved(written, values="points")).reduced
    np.testing.assert_allclose(reduced["free_air"] / qg.MGAL, 10, atol=0.01)
    assert not reduced["height"].any() and (reduced["setting"] == Setting.SEA).all()


def test_complete_bouguer_and_faye_anomalies_do_not_count_the_water_twice(coast, saved):
    table = places((LON > 14.25) & (LON < 14.35)).drop(columns="height")
    for written, options in (({"bouguer": 10 + 150 * WATER}, {"terrain_corrected": True}), ({"faye": 10}, {})):
        reduced = coast.reduce(**saved(table.assign(**written), values="points", **options)).reduced
        np.testing.assert_allclose(reduced["free_air"] / qg.MGAL, 10, atol=0.1)


def test_a_grid_of_bouguer_means_across_the_coast(coast, tmp_path):
    plates = np.where((HEIGHTS < 0) & ~SUNKEN, WATER, 0.04193 * 2.67) * HEIGHTS
    plates = qg.Dem.from_grid(qg.Grid(CELLS, plates)).block_means(9)
    storage.write_grid(tmp_path / "means.tif", qg.Grid(plates.lattice, (0 * plates.values + 10) * qg.MGAL), "mGal")
    reduced = coast.reduce(path=str(tmp_path / "means.tif"), quantity="bouguer", values="block_means").reduced
    inner = coast.config.area.lattice.bounds.contains(reduced["lat"], reduced["lon"])
    expected = 10 + plates.sample(reduced["lat"], reduced["lon"])
    np.testing.assert_allclose(reduced["free_air"][inner] / qg.MGAL, expected[inner], atol=0.01)


def test_bouguer_anomalies_over_a_sea_with_no_floor_are_left_out_with_a_warning(tmp_path, saved):
    flat = project(tmp_path, np.where(SUNKEN, HEIGHTS, np.maximum(HEIGHTS, 0)))
    table = places(SEA).assign(bouguer=20)
    found = flat.reduce(**saved(table.drop(columns="height"), values="points"))
    assert (found.stations["flag"] == Flag.NO_DEPTH).all() and not found.stations["used"].any()
    assert "150 Bouguer anomalies" in found.warnings[0] and " cm: add a DEM with bathymetry" in found.warnings[0]
    with_depths = flat.reduce(**saved(table)).reduced
    np.testing.assert_allclose(with_depths["free_air"] / qg.MGAL, 20 + WATER * table.height, atol=0.01)


@pytest.mark.parametrize("name", ["sea.gpkg", "sea.geojson", "sea.tif"])
def test_the_config_overrides_the_decision(tmp_path, name):
    if name.endswith(".tif"):
        storage.write_grid(tmp_path / name, qg.Grid(CELLS, 1.0 * (LON > 15)))
    else:
        geopandas.GeoDataFrame(geometry=[shapely.box(15, 52, 17, 55)], crs=4326).to_crs(
            25833 if name.endswith("gpkg") else 4326
        ).to_file(tmp_path / name)
    sea = {"path": str(tmp_path / name)}
    chain = project(tmp_path, sea=sea)
    assert chain.ground.sea.nearest([53.7] * 3, [14.3, 15.4, 15.8]).tolist() == [0, 1, 0] and not chain.sea["warnings"]
    (tmp_path / "deep").mkdir()
    with pytest.raises(qg.InputError, match=f"{name}: the DEM is 3000 m deep"):
        project(tmp_path / "deep", 20 * HEIGHTS, sea=sea)


def test_a_flight_is_neither_ground_gravity_nor_evidence_of_the_dem(coast, saved, tmp_path):
    ground, flown = places(LON > 15).assign(free_air=10), places(LON > 14.25, 900).assign(height=3000, free_air=10)
    sources = [saved(flown, "flight"), saved(ground, "ground")]
    assert "taken as flown" in coast.reduce(**sources[0]).warnings[0]
    stations = coast.surface(sources).stations
    storage.write_table(tmp_path / "stations.parquet", stations)
    for_levelling = reduced_stations(tmp_path / "stations.parquet")
    assert len(for_levelling[0]) == coast.reduce(**sources[1]).stations["used"].sum() and for_levelling[2].max() <= 100
    assert measured_dem_error(stations)[2]["stations"] == 0
    flight = GravitySource(**sources[0], airborne=True)
    assert not len(stations_as_given([(tmp_path / "flight.csv", flight)])[0])


def test_faye_refuses_a_flight_whether_or_not_it_is_declared(tmp_path, saved):
    chain, flight = project(tmp_path, method="faye"), saved(places(LON > 15).assign(height=3000, free_air=10))
    with pytest.raises(qg.InputError, match="cannot use airborne gravity"):
        chain.reduce(**flight)
    with pytest.raises(ValueError, match="cannot use airborne gravity"):
        Config.model_validate(chain.config.model_dump(exclude_unset=True) | {"gravity": [flight | {"airborne": True}]})


def test_half_degree_means_at_the_rim_of_a_fine_model(mirror, tmp_path):
    """Each block's share of the model is its true mean, and one that reaches beyond the margin is set aside."""
    chain = project(tmp_path, global_model={"path": str(mirror / "models/EGM2008_converted.gfc.gz")})
    blocks = qg.Lattice(53.15, 14, 0.5, 0.5, 3, 5)
    storage.write_grid(tmp_path / "means.tif", qg.Grid(blocks, np.full(blocks.shape, 10 * qg.MGAL)), "mGal")
    reduced = chain.reduce(path=str(tmp_path / "means.tif"), quantity="free_air", values="block_means").reduced
    assert (reduced["flag"][:5] == Flag.OUTSIDE).all() and reduced["flag"][7] == Flag.NONE
    lat, lon = qg.Lattice(53.405, 14.755, 0.01, 0.01, 50, 50).mesh()
    expected = chain.field.zeta_and_anomaly(lat, lon, np.full(lat.shape, reduced["height"][7]))[1].mean()
    assert reduced["model_anomaly"][7] == pytest.approx(expected, abs=0.05 * qg.MGAL)


def test_a_real_ships_log_is_read_as_it_comes(mirror, tmp_path):
    storage.write_grid(tmp_path / "sea.tif", qg.Grid(qg.Lattice(20, 130, 0.1, 0.1, 120, 200), np.zeros((120, 200))))
    source = {"name": "ship", "path": str(mirror / "marine/dme28.m77t")}
    config = {
        "name": "bonin",
        "region": {"west": 137, "east": 142, "south": 25, "north": 28, "spacing_arcmin": 6},
        "global_model": {"path": str(next(mirror.glob("models/EGM96*")))},
        "dem": [{"path": str(tmp_path / "sea.tif")}],
        "gridding": {"spacing_km": 12},
        "gravity": [source],
    }
    chain = Chain(tmp_path, config)
    found = chain.reduce(**source)
    assert (found.stations["setting"] == Setting.SEA).all() and found.stations["used"].mean() > 0.9
    assert np.abs(chain.surface([source]).parts["zeta_residual"].values).max() > 0.05
