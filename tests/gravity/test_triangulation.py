import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.triangulation import Triangulation
from quasigeoid.gravity.uncertainty import gravity_error, terrain_error
from quasigeoid.grid import Grid, Lattice
from quasigeoid.units import MGAL

LATTICE = Lattice(-31, 179, 0.02, 0.02, 101, 101)
CENTRE = LATTICE.bounds.centre


def scattered(count, hole=0.0):
    lat, lon = np.random.default_rng(0).uniform((-31.1, 178.9), (-28.9, 181.1), (count, 2)).T
    keep = np.linalg.norm(geodetic_to_plane(lat, lon, CENTRE), axis=1) > hole
    return lat[keep], lon[keep]


def to_grid(lat, lon, values):
    fields, coverage = Triangulation(lat, lon, np.full(len(lat), 40e3), CENTRE).to_grid(values[None], LATTICE, 20e3)
    return fields[0], coverage


def test_it_is_scipys_linear_interpolation_in_the_metric_plane():
    lat, lon = scattered(3000)
    values = np.random.default_rng(1).normal(size=len(lat))
    grid, coverage = to_grid(lat, lon, values)
    expected = LinearNDInterpolator(geodetic_to_plane(lat, lon, CENTRE), values)(
        geodetic_to_plane(*LATTICE.mesh(), CENTRE)
    )
    assert coverage.min() == 1
    np.testing.assert_allclose(grid, expected, atol=0.02)


def test_a_wide_gap_is_not_bridged_and_its_error_is_larger():
    lat, lon = scattered(3000, hole=50e3)
    _, coverage = to_grid(lat, lon, np.ones(len(lat)))
    distance = np.linalg.norm(geodetic_to_plane(*LATTICE.mesh(), CENTRE), axis=-1)
    assert coverage[distance < 22e3].max() == 0 and coverage[distance > 60e3].min() == 1
    assert np.abs(np.diff(coverage)).max() < 0.2
    stations = {
        "lat": lat,
        "lon": lon,
        "anomaly": 10 * MGAL * np.sin(9 * lat),
        "scatter": 0 * lat + MGAL,
        "spacing": 0 * lat + 4e3,
    }
    closest = KDTree(geodetic_to_plane(lat, lon, CENTRE)).query(geodetic_to_plane(*LATTICE.mesh(), CENTRE))
    error = gravity_error(Grid(LATTICE, coverage), stations, closest, 360).values
    assert error[distance < 22e3].min() > 5 * np.median(error[distance > 80e3])


def test_rough_terrain_has_the_larger_error():
    relief = Grid(LATTICE, np.where(LATTICE.mesh()[1] > 180, 300.0, 10.0))
    error = terrain_error(relief, 900, 0 * relief.values, 1 + 0 * relief.values).values
    assert error[50, -1] == pytest.approx(30 * error[50, 0], rel=0.01)


@pytest.mark.parametrize("count", [0, 1, 2, 5])
def test_stations_on_one_line_hold_at_their_nodes(count):
    lat = -30 + 0.1 * np.arange(count)
    grid, coverage = to_grid(lat, 180 + 0 * lat, 7 + 0 * lat)
    assert grid[50, 50] * coverage[50, 50] == pytest.approx(7 * bool(count)) and coverage[0, 0] == 0


def test_dense_stations_are_averaged_and_not_picked():
    lat, lon = scattered(120_000)
    assert to_grid(lat, lon, np.random.default_rng(1).normal(size=len(lat)))[0].std() < 0.45  # one sample gives 0.71
