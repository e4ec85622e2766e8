"""The `deflections/` folder and the azimuths command, on the synthetic field of a point mass."""

import argparse
import io
import json

import geopandas
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod, Transformer

from quasigeoid.cli import azimuths
from quasigeoid.config.deflections import Deflections
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.deflections.astro_points import read_astro_points
from quasigeoid.steps.deflections.deflections import write_deflections
from quasigeoid.storage import read_grid
from quasigeoid.units import ARCSEC

LATTICE = Lattice(51.5, 18.0, 0.02, 0.02, 51, 101)
AREA, HEIGHT = LATTICE.bounds.widened(1), 1000.0
TO_PULKOVO = Transformer.from_crs("EPSG:4326", "EPSG:4179", always_xy=True)


def field(lat, lon):
    """ξ, η, ζ and the anomaly of a mass 25 km down."""
    towards, _, apart = Geod(ellps="GRS80").inv(lon, lat, lon * 0 + 19, lat * 0 + 52)
    east, north = -apart * np.sin(np.radians(towards)), -apart * np.cos(np.radians(towards))
    distance = np.sqrt(east**2 + north**2 + 25e3**2)
    pull = 4e5 / distance**3
    return pull * north / 9.81, pull * east / 9.81, 4e5 / distance / 9.81, pull * 25e3


def astronomical(lat, lon):
    xi, eta = field(lat, lon)[:2]
    curvature = 0.171 / 3600 * np.sin(np.radians(2 * lat)) * HEIGHT / 1000
    return lat + np.degrees(xi) + curvature, lon + np.degrees(eta) / np.cos(np.radians(lat))


def build(folder, table=None, options=None, lines=(), **keys):
    path, points, at_points = folder / "astro.csv", None, (None, None)
    settings = Deflections(points=None if table is None else {"path": str(path), **(options or {})}, **keys)
    if table is not None:
        pd.DataFrame(table).to_csv(path, index=False)
        points = read_astro_points(settings, path, AREA)
        at_points = field(points.lat, points.lon)[:2]
    xi, eta, zeta, anomaly = (Grid(LATTICE, values) for values in field(*LATTICE.mesh()))
    height = Grid(LATTICE, np.full(LATTICE.shape, HEIGHT))
    arguments = settings, points, *at_points, xi, eta, zeta, anomaly, list(lines), folder
    summary = write_deflections(*arguments, height=height, free_air=anomaly)
    json.dumps(summary, allow_nan=False)
    return summary


def pulkovo_points(count=30):
    lat, lon = np.random.default_rng(5).uniform([51.5, 18], [52.5, 20], (count, 2)).T
    lat[:12], lon[:12] = np.linspace(51.7, 52.1, 12), np.linspace(18.7, 19.1, 12)
    own_lon, own_lat = TO_PULKOVO.transform(lon, lat)
    astro_lat, astro_lon = astronomical(lat, lon)
    table = {"id": np.arange(count), "lat": own_lat, "lon": own_lon, "astro_lat": astro_lat, "astro_lon": astro_lon}
    return pd.DataFrame(table), lat, lon


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deflections")
    lines = [("across", np.array([[51.0, 18.2], [52.4, 19.8]])), ("abroad", np.array([[40.0, 5], [40.1, 5]]))]
    keys = {"integrator": "template", "profiles": {"stations": list(range(12))}}
    summary = build(folder, pulkovo_points()[0], {"crs": "EPSG:4179"}, lines, **keys)
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder


@pytest.mark.parametrize("form", ["coordinates", "components", "projected"])
def test_points_on_pulkovo_1942_agree_with_the_field_once_datum_and_curvature_are_applied(tmp_path, form):
    table, lat, lon = pulkovo_points()
    xi, eta = (table.astro_lat - table.lat) * 3600, (table.astro_lon - table.lon) * 3600 * np.cos(np.radians(table.lat))
    if form == "components":
        table = table.drop(columns=["astro_lat", "astro_lon"]).assign(xi=xi, eta=eta)
    if form == "projected":
        x, y = Transformer.from_crs("EPSG:4179", "EPSG:3334", always_xy=True).transform(table.lon, table.lat)
        table = table.drop(columns=["lat", "lon"]).assign(easting=x, northing=y)
    summary = build(tmp_path, table, {"crs": "EPSG:3334" if form == "projected" else "EPSG:4179"})
    points = pd.read_csv(tmp_path / "points.csv")
    assert np.abs(points[["xi_difference", "eta_difference"]]).max(axis=None) < 0.002
    assert points[["xi", "eta"]].to_numpy() == pytest.approx(np.c_[xi, eta], abs=0.001)
    assert points[["lat", "lon"]].to_numpy() == pytest.approx(np.c_[lat, lon], abs=1e-7)
    assert read_grid(tmp_path / "eta_relative.tif").sample(lat, lon) / ARCSEC == pytest.approx(eta, abs=0.03)
    assert read_grid(tmp_path / "xi_relative.tif").sample(lat, lon) / ARCSEC == pytest.approx(xi, abs=0.03)
    assert summary["warnings"] == []


@pytest.mark.parametrize("crs", [None, "EPSG:4024"])
def test_a_datum_that_is_unnamed_or_has_no_tie_goes_into_the_trend(tmp_path, crs):
    summary = build(tmp_path, pulkovo_points()[0], {"crs": crs})
    assert summary["eta"]["mean_arcsec"] == pytest.approx(-3.8, abs=0.5)
    assert summary["eta"]["loo_rms_arcsec"] < 0.05
    assert any("local datum" in warning for warning in summary["warnings"])


def test_profiles_zones_grids_and_isolines(folder):
    summary = json.loads((folder / "summary.json").read_text())
    across, stations = summary["profiles"]
    assert across["rms_misfit_m"] < 0.002
    assert stations["rms_misfit_m"] < 0.005
    assert summary["warnings"] == ["profile abroad has no length inside the region, and is left out"]
    middle = pd.read_csv(folder / "zones.csv").query("id == 7").xi.sum()
    assert middle == pytest.approx(pd.read_csv(folder / "points.csv").xi_gravimetric[7], rel=0.1)
    eta, laplace = (read_grid(folder / name).sample(52, 19.3) for name in ("eta.tif", "laplace.tif"))
    assert laplace == pytest.approx(-eta * np.tan(np.radians(52)))
    for line in geopandas.read_file(folder / "isolines.gpkg", layer="xi").itertuples():
        lon, lat = np.array(line.geometry.coords).T
        assert field(lat, lon)[0] / ARCSEC == pytest.approx(line.arcsec, abs=0.03)


def test_the_total_deflection_points_away_from_the_mass(tmp_path):
    lat, lon = np.array([52.2, 52.0, 51.8]), np.array([19.1, 19.4, 18.6])
    build(tmp_path, {"lat": lat, "lon": lon})
    points = pd.read_csv(tmp_path / "points.csv")
    away = Geod(ellps="GRS80").inv(lon, lat, np.full(3, 19), np.full(3, 52))[0] + 180
    assert points.azimuth.to_numpy() == pytest.approx(
        away, abs=3
    )  # the normal plumb line's curvature turns it a little


def test_the_zones_add_up_to_eta(folder):
    by_zones = pd.read_csv(folder / "zones.csv").query("id == 2").eta.sum()
    _, lat, lon = pulkovo_points()
    assert by_zones == pytest.approx(field(lat, lon)[1][2] / ARCSEC, rel=0.1)


def test_points_to_predict_and_points_outside(tmp_path):
    table = {"id": list("abc"), "lat": [52.1, 52.8, 58], "lon": 19.2, "xi": [3.0, np.nan, np.nan]}
    summary = build(tmp_path, table)
    points = pd.read_csv(tmp_path / "points.csv").set_index("id")
    assert points.xi_origin.fillna("").tolist() == ["observed", "astro_gravimetric", ""]
    assert points.eta_origin.fillna("").tolist() == ["gravimetric", "gravimetric", ""]
    assert points.loc["c", ["xi", "eta", "xi_gravimetric", "total"]].isna().all()
    assert any("outside the area" in warning for warning in summary["warnings"])
    build(tmp_path, isoline_interval_arcsec=1000)
    assert not (tmp_path / "xi_relative.tif").exists()
    assert not (tmp_path / "points.csv").exists()


def test_a_wrong_observation_is_named(tmp_path):
    table = pulkovo_points()[0]
    table.loc[20, "astro_lat"] += 10 / 3600
    warnings = build(tmp_path, table, {"crs": "EPSG:4179"})["warnings"]
    assert any(warning.startswith("xi disagrees") and warning.endswith("at 20") for warning in warnings)


def test_bad_points_are_refused(tmp_path):
    table = pulkovo_points()[0]
    with pytest.raises(InputError, match=r"line 2: astronomical and geodetic"):
        build(tmp_path, table.assign(astro_lon=-table.astro_lon))
    with pytest.raises(InputError, match="unlike 99"):
        build(tmp_path, table, profiles={"p": ["1", "99"]})
    with pytest.raises(InputError, match="cannot be used"):
        build(tmp_path, table, {"crs": "EPSG:1"})


def command(capsys, folder, table, *options):
    parser = argparse.ArgumentParser()
    azimuths.add_arguments(parser)
    pd.DataFrame(table).to_csv(folder / "sights.csv", index=False)
    azimuths.run(parser.parse_args([str(folder), str(folder / "sights.csv"), *options]))
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


@pytest.mark.parametrize("options", [[], ["--gravimetric"]])
@pytest.mark.parametrize("projection", ["EPSG:2180", "EPSG:3334"])
def test_astronomical_azimuths_become_the_bearings_of_the_projected_chords(capsys, folder, options, projection):
    lat, lon = np.array([51.6, 52.0, 52.4, 50.0]), np.array([18.2, 19.2, 19.9, 19.0])
    far_lat, far_lon = lat + np.array([0.2, -0.1, 0.01, 0.1]), lon + np.array([0.1, 0.2, -0.3, 0.1])
    azimuth, _, length = Geod(ellps="GRS80").inv(lon, lat, far_lon, far_lat)
    observed = azimuth + (astronomical(lat, lon)[1] - lon) * np.sin(np.radians(lat))
    table = {"id": list("abcd"), "lat": lat, "lon": lon, "azimuth": observed % 360, "length_km": length / 1000}
    found = command(capsys, folder, table, "--projection", projection, *options)
    project = Transformer.from_crs("EPSG:4326", projection, always_xy=True).transform
    bearing = np.degrees(np.arctan2(*np.subtract(project(far_lon, far_lat), project(lon, lat))))
    assert found.geodetic_azimuth[:3].to_numpy() == pytest.approx(azimuth[:3] % 360, abs=0.01 / 3600)
    assert found.grid_bearing[:3].to_numpy() == pytest.approx(bearing[:3] % 360, abs=0.01 / 3600)
    assert found.status.tolist() == ["ok", "ok", "ok", "outside"]
    assert found.loc[3, ["geodetic_azimuth", "convergence", "grid_bearing"]].isna().all()


def test_a_steep_sight(capsys, folder):
    found = command(capsys, folder, {"lat": [52.2], "lon": 19.0, "azimuth": 90.0, "zenith": 45.0})
    xi = (astronomical(52.2, 19.0)[0] - 52.2) * 3600
    assert (found.geodetic_azimuth[0] - 90) * 3600 == pytest.approx(-xi, abs=0.005)


def test_a_sight_gets_its_deflections_and_its_geodetic_zenith(capsys, folder):
    lat, lon = 52.2, 19.1
    found = command(capsys, folder, {"lat": lat, "lon": lon, "azimuth": [0.0, 90.0], "zenith": 80.0})
    astro_lat, astro_lon = astronomical(lat, lon)
    xi, eta = (astro_lat - lat) * 3600, (astro_lon - lon) * 3600 * np.cos(np.radians(lat))
    assert [found.xi_arcsec[0], found.eta_arcsec[0]] == pytest.approx([xi, eta], abs=0.02)
    # The plumb line's zenith leans north by ξ and east by η, so it is that much nearer to a target there.
    assert ((found.geodetic_zenith - 80) * 3600).tolist() == pytest.approx([xi, eta], abs=0.02)


@pytest.mark.parametrize(
    ("sight", "cause"), [({"zenith": 0.5}, "zenith must lie"), ({"length_km": 0.0005}, "1 m long")]
)
def test_a_sight_with_no_usable_azimuth_is_refused(capsys, folder, sight, cause):
    with pytest.raises(InputError, match=cause):
        command(capsys, folder, {"lat": [52.0], "lon": 19.0, "azimuth": 10.0} | sight)


def test_the_command_refuses_what_it_cannot_use(capsys, folder, tmp_path):
    table = {"lat": [52.0], "lon": 19.0, "azimuth": 10.0}
    with pytest.raises(InputError, match="not a projection"):
        command(capsys, folder, table, "--projection", "EPSG:4326")
    with pytest.raises(InputError, match=r"no xi\.tif"):
        command(capsys, tmp_path, table)
