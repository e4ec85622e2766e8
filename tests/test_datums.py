import boule
import numpy as np
import pytest

from quasigeoid import ellipsoid
from quasigeoid.datums import Conventions, c20_tide_shift, formula_gravity, gravity_tide_shift
from quasigeoid.units import MGAL

LAT = np.linspace(-80, 80, 9)


def test_constants_are_boules():
    grs80 = boule.GRS80
    assert (grs80.semimajor_axis, grs80.geocentric_grav_const) == (ellipsoid.A, ellipsoid.GM)
    assert pytest.approx(grs80.first_eccentricity**2, rel=1e-10) == ellipsoid.E2
    assert pytest.approx(grs80.reference_normal_gravity_potential, abs=1e-3) == ellipsoid.U0


def test_normal_gravity_is_smooth_through_the_ellipsoid():
    below, on, above = (ellipsoid.normal_gravity(LAT, height) for height in (-400, 0, 400))
    np.testing.assert_allclose((below - above) / 800, -on * ellipsoid.relative_gradient(LAT), rtol=5e-5)
    assert ellipsoid.normal_gravity(45) == pytest.approx(9.806199203, abs=1e-9)  # Moritz 1980


def test_older_formulas_differ_from_grs80_as_published():
    square, grs80 = np.sin(np.radians(LAT)) ** 2, ellipsoid.normal_gravity(LAT)
    grs67 = (0.8316 + 0.0782 * square - 0.0007 * square**2) * MGAL
    np.testing.assert_allclose(grs80 - formula_gravity(LAT, "grs67"), grs67, atol=0.001 * MGAL)
    np.testing.assert_allclose(
        grs80 - formula_gravity(LAT, "cassinis1930"), (-16.3 + 13.7 * square) * MGAL, atol=0.15 * MGAL
    )
    np.testing.assert_allclose(
        formula_gravity(LAT, "wgs84"), boule.WGS84.normal_gravity((None, LAT, 0), si_units=True), atol=1e-9
    )


def test_one_station_gives_one_anomaly_however_it_is_written():
    lat, height, gravity, correction = 50.0, 800.0, 980_900.0, 3.0
    grs80, helmert = 981_070.357, 978_030 * (1 + 0.005302 * 0.5868241 - 0.000007 * 0.9698463)
    fall, air = 0.308511 * height - 7.2e-8 * height**2, 0.797
    expected = gravity + air + fall - grs80
    old = gravity + 14 + fall - helmert
    plate = 0.041936 * 2.3 * height
    for conventions, value, held in (
        (Conventions("gravity", add_atmosphere=True), gravity, 0),
        (Conventions("free_air"), expected, 0),
        (Conventions("faye", -14 * MGAL, "helmert1901", add_atmosphere=True), old + correction, correction),
        (Conventions("bouguer", -14 * MGAL, "helmert1901", 2300, True), old - plate + correction, correction),
    ):
        assert conventions.to_free_air(value * MGAL, lat, height, held * MGAL) / MGAL == pytest.approx(
            expected, abs=0.02
        )


def test_tide_shifts():
    assert c20_tide_shift("tide_free", "zero_tide") == pytest.approx(-4.1736e-9, rel=1e-3)  # between EGM2008's versions
    assert gravity_tide_shift(90, "mean_tide", "zero_tide") / MGAL == pytest.approx(-0.0608)
