"""The published worked examples, and heights against quadrature of the normal field."""

import boule
import numpy as np
import pytest
from scipy.integrate import quad

from quasigeoid.datums import Conventions, formula_gravity
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.levelling import gravity, heights, sections
from quasigeoid.units import GPU, MGAL, plate_gradient


def ends(values):
    return np.array([values[:-1], values[1:]])


@pytest.mark.parametrize(("squared", "printed"), [(True, [-49, -37, -23, -109]), (False, [-35, -28, -20, -83])])
@pytest.mark.parametrize("form", ["bouguer", "free_air"])
def test_normal_corrections_of_the_worked_line(form, squared, printed):
    lat, height = 43 + np.array([20.2, 28.1, 34.3, 38.0]) / 60, np.array([511.0, 488, 471, 465])
    anomaly = np.array([-112, -105, -98, -97]) * MGAL + (form == "free_air") * plate_gradient() * height
    dh = [-22.6910, -17.0150, -6.5681]
    found = heights.normal_correction(dh, ends(lat), ends(height), ends(anomaly), form, height_squared=squared)
    assert np.abs(np.round(np.r_[found, found.sum()] * 1e4) - printed).max() <= 1


def test_gravity_and_products_of_the_worked_marks():
    lat = 54 + np.array([10 + 15 / 60, 12 + 1 / 60, 12 + 30 / 60]) / 60
    height, anomaly = np.array([13.15142, 23.42692, 23.55879]), np.array([27.5, 28.7, 30.1]) * MGAL
    found = gravity.values_to_gravity(anomaly, lat, height, Conventions("free_air", formula="helmert1901"))
    assert found / MGAL == pytest.approx([981455.9, 981456.5, 981458.5], abs=0.1)
    products = sections.geopotential_difference(np.diff(height), *ends(found - 9.812)) / MGAL
    assert np.abs(products.round() - [2634, 34]).max() <= 1


def test_the_worked_line_total():
    mean = 9.812 + 26432 * MGAL / 112.37551
    assert sections.geopotential_difference(112.37551, mean, mean) / GPU == pytest.approx(110.28928, abs=1e-5)


def test_bouguer_anomalies_follow_the_classical_gradient():
    conventions = Conventions("bouguer", -14 * MGAL, "cassinis1930", 2390.0)
    found = gravity.values_to_gravity(-20 * MGAL, 45.0, 200.0, conventions)
    classical = formula_gravity(45.0, "cassinis1930") / MGAL - 20 - 14 - (0.3086 - 0.0419 * 2.39) * 200
    assert found / MGAL == pytest.approx(classical, abs=0.03)


def test_the_worked_hill():
    found = sections.split_correction([0, 300, 100], 9.81 + np.array([0, -50, -20]) * MGAL)
    assert found / GPU == pytest.approx(0.5e-3, abs=1e-9)
    assert sections.split_correction([0, 300, 100], 9.81 + np.array([0, -60, -20]) * MGAL) == pytest.approx(0, abs=1e-9)


def test_the_worked_errors():
    assert sections.bokun_sigma([20, 80], 0, 1.5 * MGAL) / GPU == pytest.approx([0.04e-3, 0.17e-3], abs=0.005e-3)
    assert sections.bokun_sigma(0, 0.75e-3 * np.sqrt(2), 0) / GPU == pytest.approx(1.0e-3, abs=0.1e-3)
    assert sections.section_sigma(80, 0, 1.5 * MGAL, 1.5 * MGAL) == pytest.approx(80 * 1.5 * MGAL / np.sqrt(2))
    assert sections.geopotential_difference(900, -13 * MGAL, -13 * MGAL) / GPU == pytest.approx(-0.012, abs=0.0005)


@pytest.mark.parametrize("lat", [0, 52, -33, 84])
@pytest.mark.parametrize("height", [1.0, 2500.0, 6000.0])
def test_normal_height_is_where_the_normal_potential_has_fallen_by_the_number(lat, height):
    number = quad(lambda h: boule.GRS80.normal_gravity((None, lat, h), si_units=True), 0, height)[0]
    assert heights.number_to_height(number, "normal", lat) == pytest.approx(height, abs=5e-5)


def test_height_systems():
    lat, height, bouguer = 47.0, 2000.0, -100 * MGAL
    g = normal_gravity(lat, height) + bouguer + plate_gradient() * height
    orthometric = heights.convert_height(height, "normal", "orthometric", lat, g)
    assert orthometric - height == pytest.approx(-bouguer * height / 9.8, abs=1e-3)
    assert heights.convert_height(orthometric, "orthometric", "normal", lat, g) == pytest.approx(height, abs=1e-8)
    assert heights.number_to_height(1e4, "dynamic", lat) == pytest.approx(1e4 / normal_gravity(45.0), abs=1e-6)
    with pytest.raises(ValueError, match="need gravity"):
        heights.number_to_height(1e4, "orthometric", lat)
