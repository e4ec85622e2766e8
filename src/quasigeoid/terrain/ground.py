"""The ground: its surface, the top of its rock, and the layers between them. Every step sees the DEM through this."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Grid, Lattice, metric_steps
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.layers import COVERS, Cells, Layer, layer_cells
from quasigeoid.units import Mask

LOWEST_LAND = -450.0  # m, just under the shore of the Dead Sea
_MOST_IN_MEMORY = 8_000_000  # cells; a step that works on them then needs under a gigabyte

Window = Callable[[int, int, int, int], NDArray[Any]]


class Cell(IntEnum):
    """What a cell is. The mosaic leaves the last three open, and `terrain.basins` settles them."""

    LAND = 0
    SEA = 1
    SEA_WITHOUT_FLOOR = 2  # the DEM has the surface of the water, so its depth is unknown
    BELOW_ZERO_WITH_BATHYMETRY = 3  # from a source that is said to hold sea floor
    BELOW_ZERO = 4
    AT_ZERO = 5


class _Cover(NamedTuple):
    """One cover in a window of cells: its top and bottom in metres, and the cells in which it lies."""

    top: NDArray[Any]
    bottom: NDArray[Any]
    present: Mask


class _Column(NamedTuple):
    """The ground in a window of cells, with those covers that it has."""

    surface: NDArray[Any]
    floor: NDArray[Any]
    covers: dict[str, _Cover]


@dataclass(frozen=True, eq=False)
class Ground:
    """The ground on the cells of the DEM, read a window at a time.

    Parameters
    ----------
    lattice
        The centres of the cells.
    read_heights
        The DEM: the floor of the sea, and elsewhere the surface, be that rock, a lake or ice.
    read_cells
        Each cell's `Cell`.
    has_sea
        Whether any cell is sea.
    grids
        Those of `lake_depth`, `ice_thickness` and `rock_density` that the project has. The first two are metres below
        the DEM, and the last is in kg/m³.
    """

    lattice: Lattice
    read_heights: Window
    read_cells: Window
    has_sea: bool
    grids: Mapping[str, Window] = field(default_factory=dict)

    @property
    def cells(self) -> Dem:
        """Each cell's `Cell`."""
        return Dem(self.lattice, self.read_cells)

    @property
    def sea(self) -> Dem:
        """1 at sea and 0 on land."""
        return Dem(self.lattice, lambda *window: self._read_sea(*window).astype(np.float32))

    @property
    def surface(self) -> Dem:
        """What one stands or floats on: rock, ice, a lake, or the sea at 0."""
        read_sea = self._read_sea if self.has_sea else None
        return Dem(self.lattice, lambda *window: self._column(*window).surface, self.has_sea, read_sea)

    @property
    def floor(self) -> Dem:
        """The top of the rock."""
        return Dem(self.lattice, lambda *window: self._column(*window).floor)

    @property
    def covers(self) -> list[str]:
        """The names of the `COVERS` that this ground may have."""
        has = {"sea": self.has_sea, "lake": "lake_depth" in self.grids, "ice": "ice_thickness" in self.grids}
        return [name for name in COVERS if has[name]]

    def thickness(self, name: str) -> Dem:
        """Of one of the `covers` in metres, and 0 where it is absent."""

        def read(*window: int) -> NDArray[Any]:
            cover = self._column(*window).covers.get(name)
            return np.fmax(cover.top - cover.bottom, 0) if cover else np.zeros(window[2:], np.float32)

        return Dem(self.lattice, read)

    def layers(self, density: float) -> tuple[Layer, ...]:
        """All that is added to rock of this density in kg/m³, which reaches up to the `floor`."""
        layers = [Layer(name, partial(self._read_cover, name)) for name in self.covers]
        if "rock_density" in self.grids:
            read_density = lru_cache(maxsize=1)(self.grids["rock_density"])
            for name, limit in (("denser_rock", np.fmax), ("lighter_rock", np.fmin)):
                layers.append(Layer(name, partial(self._read_contrast, read_density, density, limit)))
        return tuple(layers)

    def as_rock(self, density: float) -> Dem:
        """The heights that the ground would have if all its layers were pressed into rock of this density."""

        def read(*window: int) -> NDArray[Any]:
            column = self._column(*window)
            heights = column.floor
            if read_density := self.grids.get("rock_density"):
                excess = read_density(*window) / np.float32(density) - 1
                heights = heights + np.where(np.isnan(excess), 0, excess) * np.maximum(heights, 0)
            for name, cover in column.covers.items():
                heights = heights + np.maximum(cover.top - cover.bottom, 0) * np.float32(COVERS[name] / density)
            return heights

        return Dem(self.lattice, read)

    def thinned(self, spacing: float) -> "Ground":
        """The same ground in memory, at cells that lie up to `spacing` metres apart, or further if they are many."""
        cells = self.lattice
        stride = max(int(spacing // metric_steps(cells).max()), math.ceil(math.sqrt(cells.size / _MOST_IN_MEMORY)))
        stride = min(stride, *cells.shape)
        first, taken = cells.part(stride // 2, stride // 2, 1, 1), slice(stride // 2, None, stride)
        rows, cols = (len(range(count)[taken]) for count in cells.shape)
        lattice = Lattice(first.south, first.west, stride * cells.dlat, stride * cells.dlon, rows, cols)

        def kept(read: Window) -> Window:
            strips = self.cells.narrow_strips(stride, "samples of the ground")
            values = np.concatenate([read(row, 0, rows, cells.cols)[taken, taken].copy() for row, rows in strips])
            return Dem.from_grid(Grid(lattice, values)).read

        read_cells = kept(self.read_cells) if self.has_sea else lambda *window: np.zeros(window[2:], np.uint8)
        grids = {key: kept(read) for key, read in self.grids.items()}
        return Ground(lattice, kept(self.read_heights), read_cells, self.has_sea, grids)

    def _read_sea(self, *window: int) -> Mask:
        return np.asarray(self.read_cells(*window) != Cell.LAND)

    def _read_cover(self, name: str, *window: int) -> Cells | None:
        """The density reaches one cell beyond the cover, so that its smooth surfaces can taper out there."""
        if not (cover := self._column(*window).covers.get(name)):
            return None
        return layer_cells(cover.top, cover.bottom, _widened(cover.present) * np.float32(COVERS[name]))

    def _read_contrast(self, read_density: Window, usual: float, limit: np.ufunc, *window: int) -> Cells | None:
        """`limit` keeps the contrasts of one sign. Where the grid has no value, the rock is of the `usual` density."""
        contrast = limit(read_density(*window) - np.float32(usual), 0)
        return layer_cells(self._column(*window).floor, 0, contrast) if contrast.any() else None

    @cached_property
    def _column(self) -> Callable[..., _Column]:
        """Each layer asks for the same window in turn, so the last one is kept."""
        return lru_cache(maxsize=1)(self._read_column)

    def _read_column(self, *window: int) -> _Column:
        surface = floor = self.read_heights(*window)
        covers, sea = {}, self._read_sea(*window) if self.has_sea else np.False_
        if (surface < LOWEST_LAND).any():  # off the sea, such a bed is a lake's, and is filled up to the lowest land
            surface = floor = np.where(sea, floor, np.maximum(floor, LOWEST_LAND))
        if sea.any():
            surface = np.where(sea, 0, surface)
        for name, grid in (("ice", "ice_thickness"), ("lake", "lake_depth")):
            depth = np.where(sea, 0, self.grids[grid](*window)) if grid in self.grids else np.float32(0)
            if depth.any():
                top, floor = floor, np.minimum(floor, surface - depth)
                covers[name] = _Cover(top, floor, floor < top)
        if sea.any():
            # Sea level runs on under the land, so that the shore lies where the smooth floor rises through it.
            covers["sea"] = _Cover(np.where(sea, 0, np.minimum(floor, 0)), floor, np.asarray(sea))
        return _Column(surface, floor, covers)


def _widened(mask: Mask) -> Mask:
    """With the eight neighbours of each of its cells."""
    by_rows = mask.copy()
    by_rows[1:] |= mask[:-1]
    by_rows[:-1] |= mask[1:]
    widened = by_rows.copy()
    widened[:, 1:] |= by_rows[:, :-1]
    widened[:, :-1] |= by_rows[:, 1:]
    return widened
