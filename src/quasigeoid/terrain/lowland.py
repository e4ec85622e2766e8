"""The ground at and below sea level, in blocks of cells, and what the DEM alone suggests of each basin.

A basin is a connected set of blocks that hold cells below sea level. Only a large DEM has more than one cell in a
block; a dike narrower than a block is then not seen.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.terrain.dem import block_sums
from quasigeoid.terrain.ground import LOWEST_LAND, Cell, Ground
from quasigeoid.units import Array, Mask

DEEPEST_POLDER = 10.0  # m; the deepest, in the Netherlands, lie 7 m below sea level

_SMALLEST_FLAT_SEA = 25e6  # m²; land is seldom at exactly 0 over such an area
_LAGOON = 100e6  # m²; a smaller basin in a source with sea floor is water that the cells have cut off
_MOST_BLOCKS = 8_000_000  # they then take under a gigabyte


class Lowland:
    """Grids have a value for each block. A basin's values are indexed by its number, and 0 stands for no basin.

    Attributes
    ----------
    side, lattice
        The blocks' side in cells, and their centres.
    basin, depth, area
        Each block's basin, and the mean depth in metres and the area in m² of its cells below sea level.
    is_land, flat_sea
        The blocks that are wholly above sea level, and those in which the DEM shows the sea as a flat surface.
    """

    def __init__(self, ground: Ground) -> None:
        self.side = side = math.ceil(math.sqrt(ground.lattice.size / _MOST_BLOCKS))
        self.lattice: Lattice = ground.lattice.blocks(side, side)
        strips = []
        for row, rows in ground.cells.strips(side):
            window = row, 0, rows, ground.lattice.cols
            heights, cells = ground.read_heights(*window), ground.read_cells(*window)
            stated = (cells == Cell.BELOW_ZERO_WITH_BATHYMETRY) | (cells == Cell.SEA)
            below, open_sea = stated | (cells == Cell.BELOW_ZERO), cells == Cell.SEA_WITHOUT_FLOOR
            fields = below, np.where(below, -heights, 0), stated, open_sea, cells == Cell.AT_ZERO, np.isnan(heights)
            strips.append(np.array([block_sums(field, side) for field in fields], np.float32))
        count, depth, stated, open_sea, zero, void = np.concatenate(strips, axis=1)
        cell_area = float(np.prod(metric_steps(ground.lattice)))
        self.basin, self._count = ndimage.label(count > 0)
        self.depth, self.area = depth / np.maximum(count, 1), count * cell_area
        self.is_land = count + open_sea + zero + void == 0
        flats = ndimage.label(zero + open_sea > side**2 / 2)[0]
        is_wide = np.bincount(flats.ravel()) * cell_area * side**2 >= _SMALLEST_FLAT_SEA
        self.flat_sea = (is_wide[flats] & (flats > 0)) | (open_sea > 0)
        self._describe_basins(stated > 0, void > 0, self.flat_sea.sum() * cell_area * side**2)

    def _describe_basins(self, stated: Mask, void: Mask, flat_area: float) -> None:
        beyond = np.pad(void[1:-1, 1:-1], 1, constant_values=True) if min(void.shape) > 2 else np.ones_like(void)
        by_flat_sea = self._any(ndimage.binary_dilation(self.flat_sea))
        area = self._total(self.area)
        mean_depth = self._total(self.area * self.depth) / np.maximum(area, 1)
        self.is_open = by_flat_sea | self._any(ndimage.binary_dilation(beyond))
        """It reaches the DEM's edge, a void or a flat sea."""
        self.is_abyss = self._any(self.depth > -LOWEST_LAND)
        """It is deeper than any land."""
        has_floor = self._any(stated)
        self.is_stated = has_floor & (self.is_open | (area == area[has_floor].max(initial=0)) | (area < _LAGOON))
        """Its source is said to hold sea floor, and it is no large basin apart from the main one."""
        is_minor = np.where(by_flat_sea, mean_depth < DEEPEST_POLDER / 2, area < flat_area)
        self.is_under_flat_sea = (flat_area > 0) & is_minor & ~self.is_abyss
        """The DEM shows the sea as flat, so it has no floor, unless something deep lies right beside that surface."""

    def _total(self, values: NDArray[Any]) -> Array:
        inside = self.basin > 0
        return np.asarray(np.bincount(self.basin[inside], values[inside], self._count + 1), float)

    def _any(self, holds: Mask) -> Mask:
        return self._total(holds) > 0
