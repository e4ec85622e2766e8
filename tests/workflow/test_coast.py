"""The hard synthetic country against its truth: one whole run, and variants of its files through the same steps."""

import boule
import numpy as np
import pandas as pd
import pytest
from chain import Chain
from projects import Project
from scipy import ndimage
from synthetic_coast import Coast

import quasigeoid as qg
from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.steps.fit.national_datum import to_national_datum
from quasigeoid.units import DEGREE


@pytest.fixture(scope="module")
def coast(mirror):
    return Coast(mirror)


@pytest.fixture(scope="module")
def chain(coast, tmp_path_factory):
    return Chain(tmp_path_factory.mktemp("chain"), coast.config())


@pytest.fixture(scope="module")
def plain(coast, chain):
    return chain.surface(coast.gravity())


def on_land(surface, plain):
    return (surface.zeta.values - plain.zeta.values)[plain.parts["height"].values != 0]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.fixture(scope="module")
def built(coast, tmp_path_factory):
    """With default settings, and land and sea floor merged into one DEM."""
    folder = tmp_path_factory.mktemp("coast")
    merged = coast.changed_dem(folder / "merged.tif", lambda land, sea: np.where(land.mask, sea.data, land.data))
    coast.truth[["lat", "lon", "height"]].to_csv(folder / "points.csv", index=False)
    project = Project(folder, coast.config(dem=[{"path": merged}], points={"path": "points.csv"}))
    project.run()
    return project


def test_one_merged_dem_gives_the_surface_of_two_and_keeps_the_depression_dry(coast, plain, built):
    zeta = qg.read_grid(built.out / "gravimetric.tif")
    np.testing.assert_allclose(zeta.values, plain.zeta.values, atol=5e-4)
    assert abs(coast.depression_error(zeta)) < 0.015
    sea, depression = built.summary["sea"]["basins"][:2]
    assert (sea["taken_as"], depression["taken_as"]) == ("sea", "dry land") and "stations" in depression["reason"]
    assert "stations stand on its floor" in (built.out / "report.html").read_text(encoding="utf-8")


def test_the_surfaces_meet_the_truth_and_the_stated_errors_are_honest(coast, built):
    gravimetric, product, sigma = (
        qg.read_grid(built.out / f"{name}.tif") for name in ("gravimetric", "quasigeoid", "uncertainty")
    )
    error = coast.error(product, "zeta_datum")
    assert coast.error(gravimetric).std() < 0.008 and rms(error) < 0.0075
    ratio = error / sigma.sample(coast.truth.lat, coast.truth.lon)
    assert 0.7 < rms(ratio) < 1.4 and ratio.groupby(coast.truth.zone).apply(rms).between(0.5, 2).all()
    parts = storage.read_grids(built.out / "work/stokes/main/components.tif")
    unfitted = np.hypot(parts["sigma"].values, parts["long_range_sigma"].values)
    assert 0.6 < rms(coast.error(gravimetric)) / rms(unfitted) < 1.4


def test_the_errors_that_were_put_in_are_found(built):
    summary = built.summary
    modern, old, ship, flight, _ = summary["gravity"]["sources"]
    assert old["offset_mgal"] == pytest.approx(2.5, abs=0.06) and old["used"] == old["stations"]
    assert [each["noise_mgal"] for each in (modern, old, flight)] == pytest.approx([0.1, 1.5, 1.2], rel=0.25)
    assert [each["line_offset_rms_mgal"] for each in (ship, flight)] == pytest.approx([2.5, 1], rel=0.3)
    gains = [row["sd_m"] for row in summary["benchmarks"]["ingredients"]]
    assert gains == sorted(gains, reverse=True) and not any("worse" in text for text in summary["warnings"])
    assert "What each ingredient bought" in (built.out / "report.html").read_text(encoding="utf-8")
    assert (built.out / "figures/misfits.png").exists()


def test_points_beat_the_grid_and_give_gravity(coast, built):
    points, truth = pd.read_csv(built.out / "points.csv"), coast.truth
    gridded = coast.error(qg.read_grid(built.out / "quasigeoid.tif"), "zeta_datum")
    assert rms(points.zeta - truth.zeta_datum) < rms(gridded) and set(points.status) == {"ok"}
    assert rms((points.free_air - truth.free_air)[truth.zone != 1]) < 1.0
    assert rms(points.orthometric_height - truth.orthometric_height) < 0.002
    normal = boule.GRS80.normal_gravity((truth.lon, truth.lat, truth.height))
    assert np.abs(points.gravity - points.free_air - normal + 0.8).max() < 0.2  # the air above pulls 0.7 to 0.9 mGal
    # W = U + T, at the point's true ellipsoidal height. The model and the heights are tide-free. In the mean-tide
    # system the level surfaces move by −0.198 (1 + k) P metres, and the ground by −0.1206 P.
    at_height = boule.GRS80.normal_gravity_potential((truth.lon, truth.lat, points.ellipsoidal_height))
    tide = (-0.198 * 1.3 + 0.1206) * (1.5 * np.sin(np.radians(truth.lat)) ** 2 - 0.5)
    left = points.potential - at_height - (points.zeta_gravimetric + tide) * normal * 1e-5
    assert np.abs(left).max() < 0.005  # m²/s², or half a millimetre
    np.testing.assert_allclose(points.geopotential_number, (62_636_853.4 - points.potential) / 10, atol=2e-4)
    between = qg.read_grid(built.out / "gravimetric.tif").sample(truth.lat, truth.lon) - points.zeta_gravimetric
    assert built.summary["between_nodes"]["rms_m"] == pytest.approx(rms(between), rel=0.2)


def test_orthometric_benchmarks_give_the_same_surface_and_the_geoid_is_right(coast, built):
    path, truth = coast.data / "benchmarks-orthometric.csv", coast.truth
    parts = storage.read_grids(built.out / "work/stokes/main/components.tif")
    fitted = to_national_datum(parts, None, Product(), Fit(), (path, BenchmarkSource(path=str(path))))
    assert rms(parts["zeta"].values + fitted.correction.values - built.grid("quasigeoid.tif")) < 0.00024
    for suffix in ("tif", "gtx", "isg"):
        geoid = qg.read_grid(built.out / f"geoid.{suffix}").sample(truth.lat, truth.lon)
        assert rms(geoid - (truth.zeta_datum + truth.height - truth.orthometric_height)) < 0.012


def test_a_bad_source_does_no_harm(coast, chain, plain, tmp_path):
    bad = coast.table("old")
    bad["gravity"] += np.random.default_rng(0).normal(8, 5, len(bad))
    bad.to_csv(tmp_path / "bad.csv", index=False)
    surface = chain.surface([*coast.gravity(), {"name": "bad", "path": str(tmp_path / "bad.csv")}])
    assert coast.error(surface.zeta).std() < 1.05 * coast.error(plain.zeta).std()
    assert surface.record["sources"][-1]["offset_mgal"] == pytest.approx(10.5, abs=0.3)


def test_a_rounded_copy_of_a_survey_is_counted_once(coast, chain, plain, tmp_path):
    copy = coast.table("old").sample(frac=0.4, random_state=0).round({"lat": 3, "lon": 3, "height": 0, "gravity": 1})
    copy.to_csv(tmp_path / "copy.csv", index=False)
    surface = chain.surface([*coast.gravity(), {"name": "copy", "path": str(tmp_path / "copy.csv")}])
    moved = np.abs(surface.zeta.values - plain.zeta.values).max()
    print(f"{1000 * moved:.2f} mm", surface.record["repeats"])
    assert moved < 0.002 and surface.record["sources"][-1]["used"] < 0.005 * len(copy)


def test_bouguer_anomalies_at_sea_get_their_water_back(coast, chain, plain, tmp_path):
    table = coast.table("altimetry")
    depth = -qg.read_grid(coast.data / "sea.tif").sample(table.lat, table.lon)
    table["bouguer"] = table.free_air + 0.04193 * (2.67 - 1.03) * depth
    table.drop(columns=["height", "free_air"]).to_csv(tmp_path / "bouguer.csv", index=False)
    surface = chain.surface(coast.gravity(altimetry={"path": str(tmp_path / "bouguer.csv")}))
    assert np.abs(on_land(surface, plain)).max() < 0.0025


def test_tracks_logged_every_four_metres_give_the_same_surface(coast, chain, plain, tmp_path):
    ship, parts = coast.table("ship"), []
    step = np.hypot(ship.lat.diff(), ship.lon.diff() * np.cos(np.radians(ship.lat))).fillna(0) * DEGREE
    for _, leg in ship.assign(way=step.cumsum()).groupby((step > 2000).cumsum()):
        way = np.arange(leg.way.min(), leg.way.max() + 1, 4.0)
        dense = pd.DataFrame({name: np.interp(way, leg.way, leg[name]) for name in ship}).astype({"line": int})
        parts.append(dense if leg.line.iloc[0] in (6, 7, 8, 9, 19) else leg[list(ship)])
    pd.concat(parts).to_parquet(tmp_path / "dense.parquet", index=False)
    surface = chain.surface(coast.gravity(ship={"path": str(tmp_path / "dense.parquet")}))
    record = surface.record["sources"][2]
    assert record["stations"] > 100_000 and record["used"] == pytest.approx(
        plain.record["sources"][2]["used"], rel=0.15
    )
    assert np.abs(surface.zeta.values - plain.zeta.values).max() < 0.002


def test_a_canopy_is_found_corrected_for_and_reported(coast, plain, tmp_path):
    def with_forests(land, sea):
        woods = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=land.shape), 25)
        return land + 15 * ((woods > np.quantile(woods[~land.mask], 0.7)) & (land > 0))

    config = coast.config()
    config["dem"][0]["path"] = coast.changed_dem(tmp_path / "forests.tif", with_forests)
    surface = Chain(tmp_path, config).surface(coast.gravity())
    change, (record, warnings) = on_land(surface, plain), surface.dem_bias
    assert abs(change.mean()) < 0.002 and np.abs(change).max() < 0.014
    assert record["mean_effect_m"] == pytest.approx(-0.023, abs=0.005) and "above the ground" in warnings[0]
    assert plain.dem_bias[0]["share"] == 0
