"""Reductions against rotations of vectors, bearings against pyproj, profiles against a known potential."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS, Geod, Proj, Transformer

from quasigeoid.collocation.estimator import NO_GROWTH, Collocation
from quasigeoid.collocation.parameters import normal_equations
from quasigeoid.deflections import reductions
from quasigeoid.deflections.astrogravimetric import DifferenceField
from quasigeoid.deflections.frames import Datum, grid_bearings, signed
from quasigeoid.deflections.isolines import isolines
from quasigeoid.deflections.profile import densify, integrate_profile
from quasigeoid.ellipsoid import gaussian_radius, geodetic_to_plane, normal_gravity
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.units import ARCSEC, MEAN_RADIUS

POLAND = Bounds(14.2, 24.1, 49.0, 54.8)


def local_axes(lat, lon):
    phi, lam = np.radians([lat, lon])
    up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    east = np.array([-np.sin(lam), np.cos(lam), 0])
    return np.array([np.cross(up, east), east, up])


@pytest.mark.parametrize(("lat", "lon"), [(52, 19), (-33, -70), (10, 179.9999)])
@pytest.mark.parametrize("azimuth", [0.3, 2.0, 4.4])
def test_reductions_match_one_sight_seen_in_both_frames(lat, lon, azimuth):
    astro, zenith = (lat + 7 / 3600, (lon + 12 / 3600 + 180) % 360 - 180), np.radians(75)
    sight = np.array([np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)])
    north, east, up = local_axes(lat, lon) @ local_axes(*astro).T @ sight
    xi, eta = reductions.coordinates_to_deflection(*astro, lat, lon)
    turn = reductions.laplace_correction(eta, lat) + reductions.direction_correction(xi, eta, azimuth, zenith)
    assert turn == pytest.approx(signed(np.arctan2(east, north) - azimuth), abs=0.001 * ARCSEC)
    assert reductions.zenith_correction(xi, eta, azimuth) == pytest.approx(np.arccos(up) - zenith, abs=0.001 * ARCSEC)


def test_total_deflection_and_curvature():
    assert reductions.total_deflection(3.0, -4.0) == pytest.approx((5, np.radians(306.8699)))
    assert reductions.normal_curvature([45, -45, 0], 1000) / ARCSEC == pytest.approx([0.171, -0.171, 0], abs=0.001)


def test_bearings_in_poland_match_convergence_and_the_arc_to_chord_formula():
    rng = np.random.default_rng(2)
    lat, lon, azimuth, distance = rng.uniform([49, 14.2, 0, 200], [54.8, 24.1, 2 * np.pi, 30e3], (200, 4)).T
    datum, projection = Datum("EPSG:2180", POLAND), Proj("EPSG:2180")
    found = grid_bearings(datum, lat, lon, azimuth, distance)
    far = Geod(ellps="GRS80").fwd(lon, lat, np.degrees(azimuth), distance)[:2]
    (x0, y0), (x1, y1) = projection(lon, lat), projection(*far)
    convergence = np.radians(projection.get_factors(lon, lat).meridian_convergence)
    offset, radius = (2 * x0 + x1) / 3 - 500e3, 0.9993 * np.array([gaussian_radius(phi) for phi in lat])
    arc_to_chord = (y1 - y0) * offset / (2 * radius**2) * (1 - offset**2 / (3 * radius**2))
    assert np.abs(signed(found.grid - np.arctan2(x1 - x0, y1 - y0))).max() < 1e-4 * ARCSEC
    assert np.abs(signed(found.geodetic - azimuth)).max() < 1e-4 * ARCSEC
    assert np.abs(found.convergence - convergence).max() < 0.001 * ARCSEC
    assert np.abs(found.arc_to_chord - arc_to_chord).max() < 0.01 * ARCSEC
    tangent = grid_bearings(datum, lat, lon, azimuth, distance * np.nan)
    assert np.abs(signed(tangent.grid - azimuth + convergence)).max() < 0.001 * ARCSEC


KRASOVSKY = "+ellps=krass +towgs84=33.4,-146.6,-76.3,-0.359,-0.053,0.844,-0.84 +type=crs"


@pytest.mark.parametrize(
    "crs", ["EPSG:4179", "EPSG:3333", f"+proj=longlat {KRASOVSKY}", f"+proj=tmerc +lon_0=21 {KRASOVSKY}"]
)
def test_pulkovo_1942_shifts_deflections_by_its_shift_of_coordinates(crs):
    lat, lon = np.array([52.0]), np.array([19.0])
    own_lon, own_lat = Transformer.from_crs("EPSG:4326", "EPSG:4179", always_xy=True).transform(lon, lat)
    datum = Datum(crs, POLAND)
    xi, eta = np.ravel(datum.deflection_shift(lat, lon)) / ARCSEC
    assert datum.is_tied
    assert xi == pytest.approx((lat - own_lat)[0] * 3600, abs=0.001)
    assert eta == pytest.approx((lon - own_lon)[0] * 3600 * np.cos(np.radians(52)), abs=0.001)
    assert eta < -3


def test_a_datum_in_grads_from_paris_and_one_with_no_tie():
    france, lat, lon = Bounds(0, 5, 44, 48), np.array([46.0]), np.array([3.0])
    paris, greenwich = (Datum(crs, france).deflection_shift(lat, lon) for crs in ("EPSG:4807", "EPSG:4275"))
    assert np.array(paris) == pytest.approx(np.array(greenwich), abs=0.002 * ARCSEC)
    assert not Datum(CRS("+proj=longlat +ellps=krass"), POLAND).is_tied


def test_a_profile_over_a_hill_recovers_the_height_anomaly_of_a_point_mass():
    lat, lon = densify(np.array([49.8, 50.05, 50.1]), np.array([15.8, 16.0, 16.4]), 100.0)
    east, north = geodetic_to_plane(lat, lon, (50.0, 16.0)).T
    height = 1500 / (1 + np.exp(-east / 3e3))
    distance, gamma = np.sqrt(east**2 + north**2 + (height + 8e3) ** 2), normal_gravity(lat, height)
    pull, potential = 6e4 / distance**3, 6e4 / distance
    free_air = pull * (height + 8e3) - 2 * potential / MEAN_RADIUS
    rise = integrate_profile(lat, lon, pull * north / gamma, pull * east / gamma, height, free_air)[1]
    assert rise == pytest.approx(potential / gamma - potential[0] / gamma[0], abs=5e-4)


def test_isolines_lie_on_their_values():
    lattice = Lattice(50, 15, 0.1, 0.1, 11, 21)
    lat, lon = lattice.mesh()
    grid = Grid(lattice, np.where((lat == 50.5) & (lon == 16), np.nan, 2 * (lat - 50) + lon - 16.05))
    lines = isolines(grid, 1.0)
    assert {value for value, _ in lines} == {-1, 0, 1, 2}
    for value, line in lines:
        assert 2 * (line[:, 1] - 50) + line[:, 0] - 16.05 == pytest.approx(value, abs=1e-9)


def slopes(count):
    """A synthetic difference field, the slopes of one surface on a tilted offset, with 0.2" of noise."""
    rng = np.random.default_rng(3)
    lat, lon = rng.uniform([49, 14.2], [54.8, 24.1], (count, 2)).T
    xi, eta = 1.5 * np.cos(1.5 * lat) * np.cos(lon), -np.sin(1.5 * lat) * np.sin(lon) / np.cos(np.radians(lat))
    return lat, lon, (np.array([2 + 0.3 * (lon - 19) + xi, eta - 1]) + rng.normal(0, 0.2, (2, count))) * ARCSEC


def test_leave_one_out_tells_the_accuracy_of_the_interpolated_difference():
    lat, lon, observed = slopes(400)
    field = DifferenceField.fit(lat[:150], lon[:150], observed[:, :150], POLAND)
    unseen = np.std(observed[:, 150:] - field.predict(lat[150:], lon[150:]))
    assert field.terms == (3, 3)
    assert unseen < 0.3 * ARCSEC
    assert np.std(field.leave_one_out()[0]) == pytest.approx(unseen, rel=0.2)


def test_both_components_of_a_point_are_left_out_together():
    lat, lon, observed = slopes(30)
    observed[0, 5] = observed[1, 9] = np.nan
    field = DifferenceField.fit(lat, lon, observed, POLAND)
    whole, point = field.collocation.observations, np.nonzero(field.observed)[1]
    for k in (0, 5, 9):
        others = whole.take(point != k)
        trend = normal_equations(others, field.covariance).solve(np.full(6, np.inf))
        rest = Collocation(others, field.covariance, trend, NO_GROWTH)
        expected = observed[:, k] - replace(field, collocation=rest).predict(lat[[k]], lon[[k]])[:, 0]
        np.testing.assert_allclose(field.leave_one_out()[0, :, k], expected, atol=1e-6 * ARCSEC)


@pytest.mark.parametrize("count", [1, 2, 12])
def test_few_points_or_points_in_a_row_get_a_constant(count):
    lat, lon = np.linspace(50, 54, count), np.full(count, 19.0)
    field = DifferenceField.fit(lat, lon, np.full((2, count), 2 * ARCSEC), POLAND)
    assert field.terms == (1, 1)
    np.testing.assert_allclose(field.predict(np.array([49.0]), np.array([24.0])), 2 * ARCSEC)
