"""Lakes of unknown depth, on synthetic ground."""

import numpy as np
import pytest
from layered import LAKE_LEVEL, Layered
from scipy import ndimage

from quasigeoid.grid import Grid, metric_steps
from quasigeoid.terrain.lakes import find_lakes

COUNTRY = Layered()
NONE, ON_LAKE = (np.empty(0), np.empty(0)), COUNTRY.zones["lake"]


def lakes(heights=COUNTRY.heights, stations=NONE, is_bare=COUNTRY.heights > 0):
    return find_lakes(Grid(COUNTRY.cells, heights), is_bare, *stations)


@pytest.mark.parametrize(
    "heights",
    [
        COUNTRY.heights,
        COUNTRY.heights.round(),
        COUNTRY.heights + np.random.default_rng(0).uniform(-0.1, 0.1, ON_LAKE.shape),
    ],
    ids=["level", "whole metres", "with waves"],
)
def test_the_lake_is_found_with_its_area_and_a_likely_depth(heights):
    (lake,) = lakes(heights, COUNTRY.places("land", 2000))
    assert lake.area == pytest.approx(ON_LAKE.sum() * metric_steps(COUNTRY.cells).prod(), rel=0.02)
    assert (lake.lat, lake.lon, lake.level) == pytest.approx((46.187, 8.55, LAKE_LEVEL), abs=0.02) and lake.depth > 100


def test_one_station_on_an_island_hides_no_lake_but_a_survey_does():
    assert len(lakes(stations=COUNTRY.places("lake", 1))) == 1 and not lakes(stations=COUNTRY.places("lake", 30))


def test_a_lake_with_depths_a_plateau_and_a_plain_in_whole_metres_are_none():
    assert not lakes(is_bare=~ON_LAKE & (COUNTRY.heights > 0))
    assert not lakes(np.where(ON_LAKE, 5000, COUNTRY.heights))
    terraces = np.round(100 + 15 * COUNTRY.cells.mesh()[0] % 100)
    assert max((lake.depth for lake in lakes(terraces)), default=0) <= 1


@pytest.mark.parametrize(("step", "blur"), [(8, 0), (31.3, 0), (31.3, 0.5)])
def test_a_dem_in_coarse_steps_shows_no_lake_on_its_terraces(step, blur):
    lat, lon = COUNTRY.cells.mesh()
    valley = step * (6 + 130 * (lat - 46.3) ** 2 + lon - 8)
    assert not lakes(ndimage.gaussian_filter(np.round(np.floor(valley / step) * step), blur))


def test_many_lakes_at_unrelated_levels_are_all_found():
    rng, heights = np.random.default_rng(0), 600 + COUNTRY.heights.clip(0) + 1000 * COUNTRY.cells.mesh()[1]
    for number, level in enumerate(rng.choice(150, 24, replace=False)):
        row, col = 35 * (number // 6) + 5, 35 * (number % 6) + 5
        heights[row : row + 12, col : col + 12] = level + 1
    assert len(lakes(heights, is_bare=heights > 0)) == 24
