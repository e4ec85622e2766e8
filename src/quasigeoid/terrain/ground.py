"""The ground: a height for every cell, and whether it is land or sea. Every step sees the DEM through this."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Lattice
from quasigeoid.terrain.dem import Dem, sea_floor_to_rock
from quasigeoid.units import ROCK_DENSITY

LOWEST_LAND = -450.0  # m, just under the shore of the Dead Sea

Window = Callable[[int, int, int, int], NDArray[Any]]


class Cell(IntEnum):
    """What a cell is. The mosaic leaves the last three open, and `terrain.basins` settles them."""

    LAND = 0
    SEA = 1
    SEA_WITHOUT_FLOOR = 2  # the DEM has the surface of the water, so its depth is unknown
    BELOW_ZERO_WITH_BATHYMETRY = 3  # from a source that is said to hold sea floor
    BELOW_ZERO = 4
    AT_ZERO = 5


@dataclass(frozen=True, eq=False)
class Ground:
    """`read_heights` gives a window of true heights, of land and sea floor alike, and `read_cells` one of `Cell`s."""

    lattice: Lattice
    read_heights: Window
    read_cells: Window
    has_sea: bool

    @property
    def cells(self) -> Dem:
        """Each cell's `Cell`."""
        return Dem(self.lattice, self.read_cells)

    @property
    def sea(self) -> Dem:
        """1 at sea and 0 on land."""
        return Dem(self.lattice, lambda *window: (self.read_cells(*window) != Cell.LAND).astype(np.float32))

    @property
    def water_depth(self) -> Dem:
        """In metres, and 0 on land."""
        return Dem(self.lattice, lambda *window: -self.read_heights(*window) * (self.read_cells(*window) == Cell.SEA))

    def as_rock(self, density: float = ROCK_DENSITY, *, flat_sea: bool = False) -> Dem:
        """The top of masses of one density: sea water is condensed into rock, or with `flat_sea` counts as rock.

        A bed deeper than all dry land is a lake's, and is filled up to that level.
        """

        def read_sea(*window: int) -> NDArray[Any]:
            return np.asarray(self.read_cells(*window) != Cell.LAND)

        def read(*window: int) -> NDArray[Any]:
            heights = self.read_heights(*window)
            if not (heights < 0).any():
                return heights
            floor = 0 if flat_sea else sea_floor_to_rock(heights, density)
            return np.where(read_sea(*window), floor, np.maximum(heights, LOWEST_LAND))

        return Dem(self.lattice, read, self.has_sea, read_sea if self.has_sea else None)
