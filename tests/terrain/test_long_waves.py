"""The field of the long waves of a synthetic Gaussian hill, against the Hankel transform of its spectrum."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, j1

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.long_waves import edge_waves
from quasigeoid.units import DEGREE, MEAN_RADIUS, plate_gradient

DEGREES, WIDTH, HEIGHT = 300, 15e3, 800.0


def by_quadrature(distance, response, bessel=j0):
    def integrand(share):
        k = share * DEGREES / MEAN_RADIUS
        passed = (1 + np.cos(np.pi * np.clip((share - 0.7) / 0.2, 0, 1))) / 2
        return passed * HEIGHT * WIDTH**2 * np.exp(-((k * WIDTH) ** 2) / 2) * response(k) * bessel(k * distance) * k

    return plate_gradient() * quad(integrand, 0, 0.9, points=[0.7])[0] * DEGREES / MEAN_RADIUS


@pytest.mark.parametrize(("north", "clearance"), [(0, 0), (0.3, 0), (0.1, 2000), (1.5, 0)])
def test_a_lone_hill(north, clearance):
    cells = Lattice(-1, 29, 0.05, 0.05, 41, 41)
    lat, lon = cells.mesh()
    hill = HEIGHT * np.exp(-((np.hypot(lat, lon - 30) * DEGREE / WIDTH) ** 2) / 2)
    field = edge_waves(Grid(cells, hill), DEGREES, 2670)
    found = field.effects(np.array([north]), np.array([30.0]), np.array([clearance]))
    distance = north * DEGREE
    potential = by_quadrature(distance, lambda k: np.exp(-k * clearance) / k)
    anomaly = by_quadrature(distance, lambda k: np.exp(-k * clearance)) - 2 * potential / MEAN_RADIUS
    assert found["potential"][0] == pytest.approx(potential, rel=0.005)
    assert found["terrain_anomaly"][0] == pytest.approx(anomaly, rel=0.005, abs=1e-7)
    assert found["xi"][0] == pytest.approx(by_quadrature(distance, lambda k: 1, j1) / 9.81, rel=0.02, abs=2e-8)
    assert abs(found["eta"][0]) < 1e-9
