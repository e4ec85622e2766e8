import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quasigeoid.grid import Bounds, Grid, Lattice


@given(st.floats(-60, 60), st.floats(-180, 180), st.floats(0, 1), st.floats(0, 1), st.sampled_from([-360, 0, 360]))
def test_bilinear_sampling_is_exact_for_a_saddle_in_any_turn_of_longitude(south, west, up, right, turn):
    lattice = Lattice(south, west, 0.25, 0.5, 5, 7)
    lat, lon = lattice.mesh()
    grid = Grid(lattice, (lat - south) * (lon - west))
    assert grid.sample(south + up, west + 3 * right + turn) == pytest.approx(3 * up * right, abs=1e-9)


def test_nothing_is_made_up_outside_or_beside_a_void():
    grid = Grid(Lattice(0, 0, 1, 1, 2, 3), np.array([[1, 2, np.nan], [3, 4, 5.0]]))
    np.testing.assert_array_equal(grid.sample([0.5, 0.5, 0.5, 1.01], [0.5, 1, 1.5, 0]), [2.5, 3, np.nan, np.nan])


def test_a_widened_box_holds_every_point_at_that_distance():
    box, azimuth = Bounds(178, 183, 60, 70), np.arange(360.0)
    lon, lat, _ = pyproj.Geod(a=180 / np.pi, f=0).fwd(
        np.full(360, 183.0), np.full(360, 70.0), azimuth, np.full(360, 2.0)
    )
    assert box.widened(2).contains(lat, lon).all()
    assert not box.widened(1.99).contains(lat, lon).all()


def test_a_lattice_is_located_in_its_refinement_and_nowhere_off_its_nodes():
    nodes = Lattice(-1, 179, 0.5, 0.5, 3, 5)
    wide = nodes.refined(2, 2).covering(nodes.bounds.widened(1))
    rows, cols = wide.locate(nodes)
    np.testing.assert_allclose(wide.lat[rows], nodes.lat)
    np.testing.assert_allclose(wide.lon[cols], nodes.lon)
    with pytest.raises(ValueError, match="does not lie"):
        wide.locate(Lattice(-0.9, 179, 0.5, 0.5, 2, 2))
