"""From a gravity file to screened residuals, on synthetic hills whose anomalies are all explained but for 5 mGal."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from quasigeoid import ellipsoid, storage
from quasigeoid.config.method import Gridding, Screening, Terrain
from quasigeoid.config.sources import GravitySource
from quasigeoid.datums import atmospheric_correction
from quasigeoid.errors import InputError
from quasigeoid.gravity.flags import Flag
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.harmonics.model import GlobalModel, coefficient_count
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.steps.compute.adjust_gravity import Source
from quasigeoid.steps.compute.combine_gravity import combine, flagged
from quasigeoid.steps.ingest.ingest_gravity import read_gravity
from quasigeoid.steps.ingest.terrain_points import place
from quasigeoid.steps.remove.reduce_gravity import Reduction
from quasigeoid.steps.remove.review_source import review
from quasigeoid.steps.remove.screen_stations import screen
from quasigeoid.steps.remove.terrain_tile import terrain_effect
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Ground
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import MGAL, plate_gradient

AREA, CELLS = Bounds(9.9, 10.8, 44.9, 45.8), Lattice(45, 10, 1 / 400, 1 / 400, 240, 240)


@pytest.fixture(scope="module")
def world():
    lat, lon = CELLS.mesh()
    dem = Dem.from_grid(Grid(CELLS, 700 + 250 * np.sin(130 * lat) * np.cos(90 * lon) + 150 * np.sin(20 * lon)))
    masses = Masses(dem, Grid(CELLS, np.full(CELLS.shape, 700.0)))
    c = np.zeros(coefficient_count(20))
    for degree, value in ellipsoid.zonal_coefficients(ellipsoid.GM, ellipsoid.A).items():
        c[degree] = value
    field = ModelField.synthesise(GlobalModel("normal", ellipsoid.GM, ellipsoid.A, 20, c, 0 * c), AREA)
    pyramid = masses.around(lat.ravel(), lon.ravel())
    free_air = pyramid.effects(threads=2)["terrain_anomaly"] / MGAL + 5
    table = pd.DataFrame({"lat": lat.ravel(), "lon": lon.ravel(), "height": pyramid.heights[0], "free_air": free_air})
    stations = table.sample(400, random_state=0).reset_index(drop=True)
    correction = masses.around(stations.lat.values, stations.lon.values).terrain_correction() / MGAL
    return SimpleNamespace(masses=masses, field=field, table=table, stations=stations, correction=correction)


@pytest.fixture
def reduce(world, tmp_path):
    def reduce(content, **given):
        path, options = tmp_path / "gravity", GravitySource(name="a", path="gravity", **given)
        storage.write_grid(path, content, "mGal") if isinstance(content, Grid) else content.to_csv(path, index=False)
        data, dem = read_gravity(path, options, AREA), world.masses.dem
        placed = place(data, options, dem)
        effects = terrain_effect(world.masses, world.masses.shared_blocks(), placed.points, "residual", True, 1)
        reduction = Reduction(options, data.quantity, path, Terrain(), placed.airborne, placed.block)
        ground = Ground(CELLS, dem.read, lambda row, col, *shape: np.zeros(shape), False)
        reduced = reduction.apply(data.stations, effects, world.field, ground)
        warnings = data.warnings + review(reduction, reduced)
        screened = screen(reduced, AREA.centre, Screening())
        return SimpleNamespace(
            left=reduced["anomaly"] / MGAL, kind=placed.description, warnings=warnings, screened=screened
        )

    return reduce


def test_every_way_of_writing_a_station_leaves_the_same_residual(world, reduce):
    stations, tc = world.stations, world.correction
    place, free_air, plate = (
        stations[["lat", "lon", "height"]],
        stations.free_air,
        plate_gradient(2300) / MGAL * stations.height,
    )
    gravity = (
        free_air
        + (ellipsoid.normal_gravity(stations.lat, stations.height) - atmospheric_correction(stations.height)) / MGAL
    )
    assert tc.mean() > 1
    for table, options in (
        (stations, {}),
        (stations.drop(columns="height"), {}),
        (place.assign(gravity=gravity + 14), {"datum": "potsdam"}),
        (place.assign(free_air=free_air - 3), {"datum": 3}),
        (place.assign(faye=free_air + tc), {}),
        (place.assign(faye=free_air + 2, terrain_correction=2.0), {}),
        (place.drop(columns="height").assign(bouguer=free_air - plate), {"density": 2300}),
        (place.assign(bouguer=free_air - plate + tc * 2300 / 2670), {"density": 2300, "terrain_corrected": True}),
    ):
        found = reduce(table, **options)
        np.testing.assert_allclose(found.left, 5, atol=0.01)
        assert not found.warnings and not found.screened["flag"].any()


def test_a_station_off_the_dems_surface_gets_a_plate_and_a_flight_does_not(world, reduce):
    stations = world.stations
    lower = stations.assign(height=stations.height - 10, free_air=stations.free_air - 10 * plate_gradient() / MGAL)
    np.testing.assert_allclose(reduce(lower).left, 5, atol=0.01)
    flown = world.masses.around(stations.lat.values, stations.lon.values).effects(np.full(400, 3000.0))[
        "terrain_anomaly"
    ]
    found = reduce(stations.assign(height=3000.0, free_air=flown / MGAL + 5), airborne=True)
    np.testing.assert_allclose(found.left, 5, atol=0.01)
    assert Flag.DEM not in found.screened["flag"]


def test_block_means_are_told_from_point_values(world, reduce):
    whole = Grid(CELLS, world.table.free_air.values.reshape(CELLS.shape) * MGAL)
    means = Dem.from_grid(whole).block_means(15)
    for grid, kind, tolerance in ((means, "block means", 0.5), (whole.on(means.lattice), "point values", 0.01)):
        found = reduce(grid, quantity="free_air")
        assert found.kind == kind and np.sqrt(np.mean((found.left - 5) ** 2)) < tolerance
    assert np.std(reduce(means, quantity="free_air", values="points").left) > 3
    assert "state `quantity`" in reduce(means).warnings[0]
    with pytest.raises(InputError, match="regular grid"):
        reduce(world.stations.assign(lat=world.stations.lat + np.linspace(0, 0.002, 400)), values="block_means")


@pytest.mark.parametrize(("column", "factor", "fix"), [("height", 1 / 0.3048, "height: ft"), ("free_air", 10, "um/s2")])
def test_wrong_units_that_stay_in_range_are_refused(world, reduce, column, factor, fix):
    with pytest.raises(InputError, match=fix):
        reduce(world.stations.assign(**{column: world.stations[column] * factor}))


def test_a_lone_potsdam_source_is_suspected(world, reduce):
    assert "Potsdam" in reduce(world.stations.assign(free_air=world.stations.free_air + 9)).warnings[0]


def test_each_station_set_aside_has_its_line_and_reason(world, reduce):
    table = pd.concat([world.stations, world.stations.iloc[[0, 1]]], ignore_index=True)
    table.loc[[400, 401, 5], "free_air"] += [1, 40, -25]
    table.loc[6, "free_air"] = np.nan
    table.loc[7, ["height", "free_air"]] += [400, 400 * plate_gradient() / MGAL]
    screened = reduce(table).screened
    expected = {400: Flag.DUPLICATE, 401: Flag.NEIGHBOURS, 5: Flag.NEIGHBOURS, 6: Flag.NO_VALUE, 7: Flag.DEM}
    assert {row: screened["flag"][row] for row in np.flatnonzero(screened["flag"])} == expected
    assert screened["anomaly"][:2] / MGAL == pytest.approx([5.5, 5], abs=0.01)
    listed = flagged({"a": screened}, lambda _, rows: rows.astype(str))
    assert listed["line"].tolist() == [7, 8, 9, 402, 403] and listed["used"].tolist() == [0, 0, 1, 0, 0]


def triangulated(world, **sources):
    """With every offset left in."""
    listed = [Source(name, stations, "none") for name, stations in sources.items()]
    combined = combine(listed, world.masses.reference, Gridding(method="triangulation"), 280, 2670)
    return combined.stations, combined.record


@pytest.mark.parametrize(("offset", "hint"), [(0, None), (-14, "Potsdam"), (28, "Potsdam"), (5, "normal_gravity")])
def test_the_better_source_wins_and_the_offset_is_measured(world, reduce, offset, hint):
    other = world.table.sample(600, random_state=1)
    sources = {
        "best": reduce(world.stations.query("lon < 10.3")).screened,
        "other": reduce(other.assign(free_air=other.free_air + offset)).screened,
    }
    used, record = triangulated(world, **sources)
    kept = storage.select(used, used["source"] == 1)
    assert not Bounds(10.05, 10.25, 45.05, 45.55).contains(kept["lat"], kept["lon"]).any()
    assert (kept["lon"] > 10.3).sum() == (other.lon > 10.3).sum()
    assert (sources["other"]["flag"] == Flag.SUPERSEDED).sum() == 600 - len(kept["lat"])
    assert record["offsets"][0]["mgal"] == pytest.approx(offset, abs=0.01)
    assert [hint in warning for warning in record["warnings"]] == [True] * bool(hint)


def test_many_heights_that_disagree_with_the_dem_give_a_warning(world, reduce):
    stations = world.stations.copy()
    stations.loc[:19, ["height", "free_air"]] += [400, 400 * plate_gradient() / MGAL]
    warnings = triangulated(world, a=reduce(stations).screened)[1]["warnings"]
    assert warnings == ["a: screening.gpkg lists 20 stations as 'height disagrees with the DEM'"]


def test_anomalies_on_an_old_formula_lack_the_air_and_may_have_a_constant_gradient(world, reduce):
    stations = world.stations
    gravity = stations.free_air + (ellipsoid.normal_gravity(stations.lat, stations.height) / MGAL)
    gravity -= 0.874 - 9.9e-5 * stations.height + 3.56e-9 * stations.height**2
    sine, double = np.sin(np.radians(stations.lat)), np.sin(np.radians(2 * stations.lat))
    for formula, normal in (
        ("helmert1901", 978030 * (1 + 0.005302 * sine**2 - 0.000007 * double**2)),
        ("cassinis1930", 978049 * (1 + 0.0052884 * sine**2 - 0.0000059 * double**2)),
    ):
        old = stations.assign(free_air=gravity - normal + 0.3086 * stations.height)
        found = reduce(old, normal_gravity=formula, free_air_gradient=0.3086)
        np.testing.assert_allclose(found.left, 5, atol=0.005)
        assert not found.warnings and "free_air_gradient: 0.3086" in reduce(old, normal_gravity=formula).warnings[0]


def test_a_land_profile_logged_every_four_metres_is_averaged_in_pieces_and_loses_its_spike(world, reduce):
    lon = np.arange(10.1, 10.4, 4 / 78_700)
    pyramid = world.masses.around(np.full(len(lon), 45.3), lon)
    free_air = pyramid.effects()["terrain_anomaly"] / MGAL + 5 + 200 * (np.arange(len(lon)) == 900)
    screened = reduce(
        pd.DataFrame({"lat": 45.3, "lon": lon, "height": pyramid.heights[0], "free_air": free_air})
    ).screened
    used = storage.select(screened, screened["used"] == 1)
    assert np.median(np.diff(used["lon"])) * 78_700 == pytest.approx(500, rel=0.02) and len(used["lon"]) >= 47
    np.testing.assert_allclose(used["anomaly"] / MGAL, 5, atol=0.01)
    assert flagged({"a": screened}, lambda _, rows: rows.astype(str))["line"].tolist() == [902]
