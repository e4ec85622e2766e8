import itertools

import harmonica
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quasigeoid.terrain.compiled import Frame
from quasigeoid.terrain.exact import prism_fields
from quasigeoid.terrain.near_zone import rules_for_cells, sum_near
from quasigeoid.units import MGAL, G

PRISM = (-30.0, 60.0, -50.0, 10.0, -200.0, 40.0)


def ours(x, y, z):
    west, east, south, north, bottom, top = PRISM
    return prism_fields((west - x, east - x), (south - y, north - y), (bottom - z, top - z), 2670)


def theirs(x, y, z):
    fields = [
        harmonica.prism_gravity((x, y, z), PRISM, 2670, name, parallel=False)
        for name in ("potential", "g_z", "g_n", "g_e")
    ]
    return np.reshape(fields, (4, -1)) * [[1], [MGAL], [MGAL], [MGAL]]


def in_single_precision(x, y, z):
    """The prism as the one cell of a DEM, on a sphere so large that it is flat."""
    (west, east, south, north, bottom, top), radius = PRISM, 1e15
    frame = Frame(0.0, (north - south) / radius, (east - west) / radius, 1, 1, radius, 0.0, True, False, False)
    points = np.array([(y - south) / (north - south) - 0.5, (x - west) / (east - west) - 0.5, z])
    cell, window = np.array([[[top, bottom]]], "f4"), np.array([0, 0, 0, 1, 1, 2, 2])
    return G * 2670 * sum_near(cell, window, frame, points, np.zeros((2, len(z))), rules_for_cells(frame)).T


def test_harmonica_agrees_on_faces_edges_corners_their_extensions_and_inside():
    places = [(low - 70, low, (2 * low + high) / 3, high, high + 90) for low, high in np.reshape(PRISM, (3, 2))]
    points = np.array(list(itertools.product(*places))).T
    expected, fast = theirs(*points), in_single_precision(*points)
    np.testing.assert_allclose(ours(*points), expected, rtol=1e-10, atol=1e-15)
    np.testing.assert_allclose(fast[0], expected[0], rtol=1e-5)
    np.testing.assert_allclose(fast[1:], expected[1:], rtol=0, atol=2e-5 * MGAL)


@given(st.tuples(*[st.integers(-30_000, 30_000)] * 3))
def test_harmonica_agrees_anywhere(decimetres):
    point = np.array(decimetres)[:, None] / 10
    np.testing.assert_allclose(ours(*point), theirs(*point), rtol=1e-7, atol=1e-15)


@pytest.mark.parametrize(("point", "density"), [((100.0, 30.0, 80.0), 0), ((0.0, 0.0, 0.0), 2670)])
def test_poissons_equation(point, density):
    steps = 0.01 * np.eye(3)
    change = ours(*(point + steps).T) - ours(*(point - steps).T)
    assert (change[3, 0] + change[2, 1] - change[1, 2]) / 0.02 == pytest.approx(-4 * np.pi * G * density, abs=1e-12)
