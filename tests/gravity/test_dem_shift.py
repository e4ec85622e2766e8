"""A real DEM as the ground, and a coarser copy of it that is moved by a known shift."""

from dataclasses import replace

import numpy as np
import pytest

import quasigeoid as qg
from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.gravity.dem_shift import dem_shift
from quasigeoid.grid import metric_steps
from quasigeoid.terrain.dem import filled

COUNT = 2000


@pytest.fixture(scope="module")
def ground(mirror):
    return filled(open_grid(mirror / "poland/srtm3/N50E016.hgt", GridSource(path="tile")).read())


def scattered(ground, rng):
    return rng.uniform(50.05, 50.95, COUNT), rng.uniform(16.05, 16.95, COUNT)


def in_valleys(ground, rng):
    lat, lon = (at + rng.uniform(-0.01, 0.01, (20, COUNT)) for at in scattered(ground, rng))
    lowest = ground.sample(lat, lon).argmin(axis=0), np.arange(COUNT)
    return lat[lowest], lon[lowest]


def along_roads(ground, rng):
    along = np.linspace(0.05, 0.95, COUNT // 4)
    return np.concatenate([50.2 + 0.15 * road + 0.05 * np.sin(9 * along) for road in range(4)]), 16 + np.tile(along, 4)


@pytest.mark.parametrize("places", [scattered, in_valleys, along_roads])
@pytest.mark.parametrize(("side", "cells"), [(5, (0, 0)), (1, (0, 0)), (5, (0.5, -0.5)), (3, (0, 1)), (1, (-3.3, 2))])
def test_a_shift_is_found_through_woods_and_blunders_and_none_is_invented(ground, places, side, cells):
    rng = np.random.default_rng(0)
    lat, lon = places(ground, rng)
    height = ground.sample(lat, lon) + rng.normal(0, 2, COUNT) + rng.normal(0, 300, COUNT) * (rng.random(COUNT) < 0.05)
    coarse = qg.Dem.from_grid(ground).block_means(side)
    nodes, faces_north = coarse.lattice, np.gradient(coarse.values, axis=0) < 0
    woods = 12 * (faces_north & (nodes.lon > 16.5))
    wrong = replace(nodes, south=nodes.south - cells[0] * nodes.dlat, west=nodes.west - cells[1] * nodes.dlon)
    order = order_by_place(lat, lon)
    found = dem_shift(qg.Dem.from_grid(qg.Grid(wrong, coarse.values + woods)), lat[order], lon[order], height[order])
    assert found.is_evident == any(cells)
    np.testing.assert_allclose([found.north, found.east] / metric_steps(nodes), cells, atol=0.25)


@pytest.mark.parametrize("tilt", [0, 2000])
def test_even_ground_shows_no_shift(tilt):
    nodes, rng = qg.Lattice(50, 16, 0.01, 0.01, 100, 100), np.random.default_rng(0)
    plane, (lat, lon) = qg.Grid(nodes, 100 + tilt * (nodes.mesh()[0] - 50)), scattered(None, rng)
    found = dem_shift(qg.Dem.from_grid(plane), lat, lon, plane.sample(lat, lon) + rng.normal(20, 2, COUNT))
    assert found is None or not found.is_evident
