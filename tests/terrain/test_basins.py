"""Land or sea, on small synthetic coasts: 1° by 1.5° in cells of 30″, with land at 50 m."""

import numpy as np
import pytest

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain import basins, lowland
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Cell, Ground

CELLS = Lattice(52, 4, 1 / 120, 1 / 120, 120, 180)
WEST, INLAND, BEHIND_SHORE = np.s_[:, :60], np.s_[40:80, 110:150], np.s_[40:80, 60:90]


def terrain(*parts):
    heights = np.full(CELLS.shape, 50.0)
    for place, height in parts:
        heights[place] = height
    return heights


def stations(heights, place, height=None, every=5):
    lat, lon, own = (part[place][::every, ::every].ravel() for part in (*CELLS.mesh(), heights))
    return np.array([lat, lon, own if height is None else np.full(len(lat), height)])


def decide(heights, *sources, below=Cell.BELOW_ZERO):
    cells = np.select([heights < 0, heights == 0], [below, Cell.AT_ZERO]).astype(np.uint8)
    ground = Ground(CELLS, *(Dem.from_grid(Grid(CELLS, values)).read for values in (heights, cells)), True)
    number = np.repeat(np.arange(len(sources)), [source.shape[1] for source in sources])
    coast = basins.find_coast(ground, *np.hstack([np.empty((3, 0)), *sources]), number)
    return coast.settle(0, cells), coast


@pytest.mark.parametrize("below", [Cell.BELOW_ZERO, Cell.BELOW_ZERO_WITH_BATHYMETRY])
@pytest.mark.parametrize("most_blocks", [10**6, 1500])
@pytest.mark.parametrize("depth", [40, 3000])
def test_the_sea_reaches_the_edge_and_a_depression_does_not(monkeypatch, depth, most_blocks, below):
    monkeypatch.setattr(lowland, "_MOST_BLOCKS", most_blocks)
    cells, coast = decide(terrain((WEST, -depth), (INLAND, -25)), below=below)
    np.testing.assert_array_equal(cells, terrain((WEST, 0)) == 0)
    is_certain = depth > 450 or below != Cell.BELOW_ZERO
    assert [doubt.is_sea for doubt in coast.doubts] == ([False] if is_certain else [True, False])


def test_stations_settle_an_enclosed_basin_either_way():
    heights = terrain((INLAND, -25))
    for height, expected in ((0, Cell.SEA), (None, Cell.LAND)):
        cells, coast = decide(heights, stations(heights, INLAND, height))
        assert (cells[INLAND] == expected).all() and not coast.doubts


def test_a_land_survey_keeps_a_depression_at_the_edge_dry_and_soundings_do_not():
    heights = terrain((WEST, -25))
    assert not decide(heights, stations(heights, np.s_[:, :]))[0].any()
    assert decide(heights, stations(heights, WEST))[0][WEST].all()


def test_a_lake_bed_deeper_than_any_land_does_not_flood_its_surveyed_valley():
    heights = terrain((INLAND, -390), (np.s_[55:65, 125:135], -700))
    assert not decide(heights, stations(heights, np.s_[40:50, 110:150]))[0].any()


def test_stations_mark_a_polder_whose_dike_the_cells_miss():
    heights = terrain((WEST, -30), (BEHIND_SHORE, -4))
    assert decide(heights)[0][BEHIND_SHORE].all()
    cells, coast = decide(heights, stations(heights, np.s_[:, 62:]))
    assert cells[WEST].all() and not cells[40:80, 68:90].any()
    assert coast.polder_area == pytest.approx(40 * 30 * 926 * 564, rel=0.1)


def land_survey(heights, *soundings):
    """Stations on all ground above sea level, and on the floor of some cells."""
    on_land = stations(heights, np.s_[:, :])
    at_sea = [stations(heights, np.s_[row : row + 1, col : col + 1]) for row, col in soundings]
    return np.hstack([on_land[:, on_land[2] > 0], *at_sea])


@pytest.mark.parametrize(
    "soundings", [[(60, 30)], [(60, 30)] * 50, [(5, 2), (110, 58)], [(10, 10), (60, 50), (110, 10)]], ids=str
)
@pytest.mark.parametrize("depth", [4, 15, 200])
def test_stray_soundings_in_a_land_file_dry_no_sea(depth, soundings):
    heights = terrain((WEST, -depth))
    assert (decide(heights, land_survey(heights, *soundings))[0][WEST] == Cell.SEA).all()


def test_a_profile_of_soundings_dries_its_own_strip_at_most_and_is_in_doubt():
    heights = terrain((WEST, -15))
    cells, coast = decide(heights, land_survey(heights, *((60, col) for col in range(30, 60, 2))))
    assert cells[:25, :60].all() and cells[96:, :60].all()
    assert any(not doubt.is_sea and doubt.at_stake > 0.005 for doubt in coast.doubts)


@pytest.mark.parametrize("below", [Cell.BELOW_ZERO, Cell.BELOW_ZERO_WITH_BATHYMETRY])
@pytest.mark.parametrize(("lowland", "water", "every"), [(20, 1000, 5), (8, 60, 3), (28, 700, 12), (45, 3000, 2)])
@pytest.mark.parametrize("enclosed", [False, True])
def test_a_surveyed_lowland_beside_deep_water_is_dry(lowland, water, every, enclosed, below):
    sea, plain = np.s_[10:110, 5 * enclosed : 60], np.s_[10:110, 60:130]
    heights = terrain((sea, -water), (plain, -lowland))
    cells, coast = decide(heights, stations(heights, np.s_[:, 61:], every=every), below=below)
    assert not cells[plain].any()
    if water > 450 or below != Cell.BELOW_ZERO or not enclosed:
        assert cells[sea].all() and any(not doubt.is_sea for doubt in coast.doubts)


@pytest.mark.parametrize("zeros_cover", [np.s_[:, :], INLAND, np.s_[30:60, 100:160]], ids=["all", "it", "half"])
@pytest.mark.parametrize("every", [1, 3])
def test_a_denser_table_whose_heights_are_all_zero_floods_no_surveyed_depression(zeros_cover, every):
    heights = terrain((INLAND, -25))
    cells, coast = decide(heights, stations(heights, np.s_[:, :]), stations(heights, zeros_cover, 0, every))
    assert not cells.any() and bool(coast.doubts) == (zeros_cover == INLAND)


def test_one_station_at_zero_floods_no_depression():
    heights = terrain((INLAND, -25))
    assert not decide(heights, stations(heights, np.s_[60:61, 130:131], 0))[0].any()


def test_a_flat_sea_has_no_floor_and_what_lies_below_it_is_dry():
    cells = decide(terrain((WEST, 0), (BEHIND_SHORE, -3), (np.s_[:10, 150:], -20), (np.s_[100, 100], 0)))[0]
    np.testing.assert_array_equal(cells, Cell.SEA_WITHOUT_FLOOR * (terrain((WEST, 0)) == 0))


def test_a_floor_beyond_a_strip_of_zeros_is_sea():
    """SRTM tiles that were merged with bathymetry look like this."""
    cells = decide(terrain((WEST, -60), (np.s_[:, 50:60], 0)))[0]
    assert (cells[:, :50] == Cell.SEA).all() and (cells[:, 50:60] == Cell.SEA_WITHOUT_FLOOR).all()
