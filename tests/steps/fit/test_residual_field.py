"""The residual field aloft, against the closed form of buried point masses."""

import numpy as np
import pytest

from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.fit.residual_field import residual_field
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.solution import Anomalies
from quasigeoid.units import ARCSEC, DEGREE, MGAL

NODES = Lattice(-1.2, -1.2, 0.015, 0.015, 161, 161)  # on the equator, where a small area is a plane
KERNEL = Kernel(np.radians(1.0))
PLATEAU = 400.0  # m
# North, east and depth in metres, and GM in m³/s². They have no net mass or dipole, so the cap holds their field.
MASSES = [(0, 0, 8e3, 4e4), (9e3, 6e3, 8e3, -2e4), (-9e3, -6e3, 8e3, -2e4)]
PLACE = np.array([0.023]), np.array([-0.031])


def closed_form(lat, lon, height):
    """ζ, Δg, ξ and η."""
    total, gravity = 0, normal_gravity(lat, height)
    for north, east, depth, gm in MASSES:
        y, x, z = lat * DEGREE - north, lon * DEGREE - east, height + depth
        distance = np.sqrt(x**2 + y**2 + z**2)
        total = total + gm / distance**3 * np.array([distance**2 / gravity, z + 0 * x, y / gravity, x / gravity])
    return total


@pytest.fixture(scope="module")
def field_at():
    anomalies = Anomalies(Grid(NODES, closed_form(*NODES.mesh(), PLATEAU)[1]), np.full(NODES.shape, PLATEAU))
    return lambda heights: residual_field(anomalies, KERNEL, *(np.resize(at, len(heights)) for at in PLACE), heights)


def test_the_field_fades_upward_as_that_of_point_masses(field_at):
    heights = PLATEAU + np.array([0, 200, 450, 1000, 2500, 5000, 8600])
    found, true = field_at(heights), closed_form(*PLACE, heights)
    error = np.abs(found - true).max(axis=1) / [1e-3, MGAL, ARCSEC, ARCSEC]
    assert true[1, 0] - true[1, -1] > 20 * MGAL
    assert np.all(error < [1.5, 0.05, 0.05, 0.05])


def test_the_field_has_no_step_at_any_height(field_at):
    bends = np.abs(np.diff(field_at(np.arange(PLATEAU - 50, 9000, 0.5)), 2)).max(axis=1)
    assert np.all(bends < [1e-5, 1e-3 * MGAL, 1e-3 * ARCSEC, 1e-3 * ARCSEC])
