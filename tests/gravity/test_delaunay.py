import numpy as np
import pytest
from scipy.spatial import Delaunay

from quasigeoid.gravity import delaunay


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(delaunay, "_MOST_AT_ONCE", 0)
    monkeypatch.setattr(delaunay, "_PART", 300)


def as_set(triangles):
    return set(map(tuple, np.sort(triangles, axis=1).tolist()))


@pytest.mark.parametrize("longest", [np.inf, 15e3])
def test_the_parts_give_qhulls_triangles_of_the_whole(longest):
    rng = np.random.default_rng(0)
    xy = np.vstack([rng.uniform(0, 3e5, (3000, 2)), rng.normal(1e5, 5e3, (2000, 2))])
    xy = xy[np.hypot(*(xy - 2e5).T) > 4e4]
    whole = Delaunay(xy).simplices
    short = np.linalg.norm(xy[whole] - xy[np.roll(whole, 1, axis=1)], axis=2).max(axis=1) <= longest
    assert as_set(delaunay.short_triangles(xy, np.full(len(xy), longest), threads=2)) == as_set(whole[short])


def test_a_lattice_whose_squares_have_two_diagonals_gets_no_hole():
    xy = np.reshape(np.meshgrid(np.arange(70.0), np.arange(50.0)), (2, -1)).T * 1000
    corners = xy[delaunay.short_triangles(xy, np.full(len(xy), 1500))] / 1000
    halves = {(*triangle.min(axis=0), *(triangle.sum(axis=0) - 3 * triangle.min(axis=0))) for triangle in corners}
    for x, y in np.ndindex(69, 49):
        assert {(x, y, 1, 1), (x, y, 2, 2)} <= halves or {(x, y, 1, 2), (x, y, 2, 1)} <= halves
