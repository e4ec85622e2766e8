"""A real DEM as the ground: a canopy on it is found, and valleys in a coarser copy of it are not taken for one."""

import numpy as np
import pytest

import quasigeoid as qg
from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.gravity.dem_bias import MeasuredHeights, dem_bias
from quasigeoid.terrain.dem import filled
from quasigeoid.units import DEGREE


def found(mirror, side, canopy, candidates):
    """The bias at stations that each take the lowest of some places within a kilometre or two."""
    ground = filled(open_grid(mirror / "poland/srtm3/N50E016.hgt", GridSource(path="tile")).read())
    rng = np.random.default_rng(0)
    lat, lon = (
        rng.uniform(at + 0.05, at + 0.95, 3000) + rng.uniform(-0.01, 0.01, (candidates, 3000)) for at in (50, 16)
    )
    lowest = ground.sample(lat, lon).argmin(axis=0), np.arange(3000)
    lat, lon = lat[lowest], lon[lowest]
    coarse = qg.Dem.from_grid(ground).block_means(side)
    pyramid = qg.Masses(qg.Dem.from_grid(coarse)).around(lat, lon)
    above = pyramid.heights[0] + canopy * (lon > 16.5) - ground.sample(lat, lon) + rng.normal(0, 2, 3000)
    return dem_bias(MeasuredHeights(lat, lon, above, pyramid.relief), coarse.lattice.dlat * DEGREE), above, lon


@pytest.mark.parametrize("side", [5, 10, 30])
def test_stations_in_the_valleys_of_a_coarse_dem_are_no_evidence(mirror, side):
    bias, above, _ = found(mirror, side, 0, 20)
    assert above.mean() > 0.6 * side and abs(bias.mean()) < 0.3


@pytest.mark.parametrize("canopy", [10, -10])
def test_an_offset_over_half_the_area_is_found_there_alone(mirror, canopy):
    bias, _, lon = found(mirror, 1, canopy, 1)
    assert bias[lon > 16.6].mean() == pytest.approx(canopy, abs=0.5) and abs(bias[lon < 16.4]).mean() < 0.1
