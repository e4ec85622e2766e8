import numpy as np
import pytest

from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.grid import Grid, Lattice
from quasigeoid.studies.dem_error import dem_error, disturbed
from quasigeoid.studies.interpolation import influence, interpolation_error
from quasigeoid.terrain.dem import Dem
from quasigeoid.units import DEGREE

LATTICE = Lattice(-31, 179, 0.02, 0.02, 101, 101)
CENTRE = LATTICE.bounds.centre


def test_a_bowl_is_missed_by_its_sagitta():
    square = np.sum(geodetic_to_plane(*LATTICE.mesh(), CENTRE) ** 2, axis=-1)
    assert interpolation_error(Grid(LATTICE, 1e-9 * square), 30e3).values[50, 50] == pytest.approx(
        1e-9 * 15e3**2, rel=0.02
    )
    distance = np.linspace(0, DEGREE, 5)
    np.testing.assert_allclose(influence(distance, 3 + 1e-6 * distance + [0, 1, 2, 1, 0]), [0, 1, 2, 1, 0], atol=1e-12)


def test_a_disturbed_dem_has_the_stated_errors_in_every_window():
    heights = np.repeat([100.0, 400.0, 900.0], 200)[:, None] * np.ones(300)
    dem = disturbed(Dem.from_grid(Grid(Lattice(0, 0, 0.01, 0.01, 600, 300), heights)), np.array([2.0, 10, 30]), [1, 0])
    whole = dem.read(0, 0, 600, 300)
    np.testing.assert_array_equal(dem.read(250, 100, 30, 190), whole[250:280, 100:290])
    assert [band["rms_m"] for band in dem_error(heights.ravel(), whole.ravel())] == pytest.approx([2, 10, 30], rel=0.02)
