import numpy as np
import pytest

from quasigeoid import ellipsoid
from quasigeoid.config.sources import ModelSource
from quasigeoid.formats.gfc import read_model
from quasigeoid.grid import Bounds
from quasigeoid.harmonics.model import GlobalModel, coefficient_count, degrees_and_orders
from quasigeoid.harmonics.synthesis import ModelField, exact_gradient, exact_potential
from quasigeoid.units import ARCSEC, MGAL


@pytest.fixture(scope="module")
def egm96(mirror):
    return read_model(mirror / "models/EGM96.gfc", ModelSource(path="EGM96"))


def test_potential_matches_graflab_poles_included(mirror, egm96):
    lat, lon, height, expected = np.loadtxt(mirror / "reference/graflab_output_EGM96.txt").T
    np.testing.assert_allclose(exact_potential(egm96, lat, lon, height), expected, atol=1e-4)


def test_height_anomaly_and_gravity_anomaly_match_icgem(mirror, egm96):
    icgem = np.genfromtxt(mirror / "reference/EGM96_icgem_test_data.csv", delimiter=",", names=True)
    lat, lon, zero = icgem["latitude"], icgem["longitude"], 0 * icgem["latitude"]
    potential = exact_potential(egm96, lat, lon, zero)
    np.testing.assert_allclose(potential / ellipsoid.normal_gravity(lat), icgem["height_anomaly_ell"], atol=1e-6)
    north, _, up = exact_gradient(egm96, lat, lon, zero)
    geocentric, radius = ellipsoid.geodetic_to_geocentric(lat, zero)
    tilt = np.radians(lat - geocentric)
    spherical = north * np.sin(tilt) - up * np.cos(tilt) - 2 * potential / radius
    np.testing.assert_allclose(spherical / MGAL, icgem["gravity_anomaly_sa"], atol=1e-5)
    # ICGEM's values on the terrain are free of the spherical approximation, as the fast path is.
    # Its height anomaly is T carried up from the ellipsoid by its gradient, divided by γ on the ellipsoid.
    field, height = ModelField.synthesise(egm96, Bounds(35, 39, 53, 57)), icgem["h_over_geoid"]
    lowered = height - icgem["height_anomaly"]
    found = field.zeta_and_anomaly(lat, lon, lowered)[0] * ellipsoid.normal_gravity(lat, lowered)
    np.testing.assert_allclose(found / ellipsoid.normal_gravity(lat), icgem["height_anomaly"], atol=1e-4)
    anomaly = field.zeta_and_anomaly(lat, lon, height)[1]
    np.testing.assert_allclose(anomaly / MGAL, icgem["gravity_anomaly"], atol=0.01)


def random_model(degree):
    n, m = degrees_and_orders(degree)
    c, s = np.random.default_rng(0).standard_normal((2, coefficient_count(degree))) * (n > 2) * 1e-5 / (n + 1) ** 2
    c, s = c * 0.9983**n, s * 0.9983**n  # as in real models, whose series converge on the ellipsoid
    for order, value in ellipsoid.zonal_coefficients(ellipsoid.GM, ellipsoid.A).items():
        c[order] += value
    return GlobalModel("synthetic", ellipsoid.GM, ellipsoid.A, degree, c, s * (m > 0))


@pytest.mark.parametrize(
    ("degree", "box"),
    [(2190, Bounds(179.5, 180.5, -46, -45)), (360, Bounds(-2, 2, -2, 2)), (60, Bounds(9, 20, 70, 80))],
)
def test_fast_path_equals_the_sum_at_each_point(degree, box):
    model = random_model(degree)
    lat, lon, height = (
        np.random.default_rng(1).uniform((box.south, box.west, -400), (box.north, box.east, 6000), (60, 3)).T
    )
    field = ModelField.synthesise(model, box)
    zeta, anomaly = field.zeta_and_anomaly(lat, lon, height)
    potential, gravity = exact_potential(model, lat, lon, height + zeta), ellipsoid.normal_gravity(lat, height)
    north, east, up = exact_gradient(model, lat, lon, height + zeta)
    error_mm = 1000 * (zeta - potential / gravity)
    error_mgal = (anomaly - potential * ellipsoid.relative_gradient(lat, height) + up) / MGAL
    assert np.sqrt(np.mean(error_mm**2)) < 0.0005 and np.abs(error_mm).max() < 0.003
    assert np.sqrt(np.mean(error_mgal**2)) < 0.0002 and np.abs(error_mgal).max() < 0.001
    np.testing.assert_allclose(
        field.deflections(lat, lon, height), [-north / gravity, -east / gravity], atol=0.01 * ARCSEC
    )


def test_a_column_of_latitudes_by_a_row_of_longitudes_gives_what_its_points_do():
    field = ModelField.synthesise(random_model(120), Bounds(10, 12, 45, 46))
    lat, lon = np.linspace(45.03, 45.9, 7)[:, None], np.linspace(10.1, 11.97, 5)
    height = np.random.default_rng(2).uniform(0, 3000, (7, 5))
    as_points = [each.ravel() for each in np.broadcast_arrays(lat, lon, height)]
    for quantity in (field.zeta_and_anomaly, field.deflections):
        np.testing.assert_allclose(np.reshape(quantity(lat, lon, height), (2, -1)), quantity(*as_points), rtol=1e-9)


def test_the_datums_potential_shifts_zeta_and_points_off_the_grid_are_refused():
    model, box, point = random_model(30), Bounds(10, 11, 45, 46), np.array([[45.5], [10.5], [0.0]])
    plain, shifted = (ModelField.synthesise(model, box, ellipsoid.U0 + change) for change in (0, -7.45))
    assert shifted.zeta_and_anomaly(*point)[0] - plain.zeta_and_anomaly(*point)[0] == pytest.approx(
        7.45 / 9.8067, abs=1e-4
    )
    with pytest.raises(ValueError, match="outside"):
        plain.zeta_and_anomaly(point[0] + 3, *point[1:])
