"""One body of mass arranged round a set of points: its cells near them, and rings of ever larger blocks further off."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.terrain.compiled import Frame
from quasigeoid.terrain.far_zone import sum_far
from quasigeoid.terrain.levels import interpolate_surfaces, merge_blocks, merge_layer
from quasigeoid.terrain.near_zone import rules_for_cells, sum_near
from quasigeoid.terrain.smooth_zone import SmoothZone
from quasigeoid.units import Array, Indices

Blocks = NDArray[np.float32]
Reach = list[tuple[int, int]]
"""For each level, how many rows and columns round a point are left to finer levels."""

TOP, BOTTOM = 0, 1
MOMENTS = [f"{surface}_{moment}" for surface in ("top", "bottom") for moment in ("mean", "variance", "cx", "cy")]
LAYER_MOMENTS = [*MOMENTS, "row", "col", "high", "wide", "density"]

_LARGE_BLOCK = 4000.0  # m; larger blocks carry more of the potential, so they keep one block further off
_LAST_BLOCK = 100e3
"""Metres. The first level with larger blocks is the last, since a block's formula takes it as flat. With no such limit,
all topography on a synthetic DEM 4,000 km long is off by 38 mm on average, and with this one by 0.2 mm."""
_CHUNK = 1000  # points that a thread takes at a time


def reach_of_levels(lattice: Lattice, cutoff: float | None) -> Reach:
    """As many levels as it takes for one ring to hold the whole DEM, or all within the `cutoff` in metres.

    The last ring of a DEM of thousands of kilometres is just wider.
    """
    reach: Reach = []
    while True:
        level = len(reach)
        side = metric_steps(lattice).max() * 2**level
        reach.append(blocks_away(lattice, 3 if level and side >= _LARGE_BLOCK else 2))
        whole = lattice.rows >> level <= 3 * reach[-1][0] and lattice.cols >> level <= 3 * reach[-1][1]
        if level and (whole or side > _LAST_BLOCK or (cutoff and side > cutoff / 40)):
            return reach


def blocks_away(lattice: Lattice, blocks: int) -> tuple[int, int]:
    """The rows and the columns that span so many of a block's longer sides."""
    steps = metric_steps(lattice)
    rows, cols = (math.ceil(blocks * steps.max() / step - 0.25) for step in steps)
    return rows, cols


def layer_blocks(cells: Blocks | None, shape: tuple[int, int], side: int) -> Blocks:
    """A layer's blocks of `side` by `side` cells, for a window of this shape. With no cells, it is absent there."""
    blocks = np.zeros((-(-shape[0] // side), -(-shape[1] // side), len(LAYER_MOMENTS)), np.float32)
    if cells is not None:
        merge_layer(cells, 1, side, blocks)
    return blocks


@dataclass(frozen=True, eq=False)
class Levels:
    """Successive levels of the pyramid: their blocks, a row each, and each level's start, rows and columns there."""

    blocks: Blocks
    extents: list[tuple[int, int, int]]

    @classmethod
    def built(cls, level: Blocks, cells: tuple[int, int], numbers: range) -> "Levels":
        """The levels with these `numbers`, over so many rows and columns of `cells`.

        `level` is the first of them, or the cells themselves if that is level 1.
        """
        is_layer = level.shape[-1] in (3, len(LAYER_MOMENTS))
        shapes = [(math.ceil(cells[0] / 2**number), math.ceil(cells[1] / 2**number)) for number in numbers]
        starts = np.cumsum([0, *map(math.prod, shapes)]).tolist()
        # A layer's blocks stay as they are where it has no mass.
        new, moments = (np.zeros, LAYER_MOMENTS) if is_layer else (np.empty, MOMENTS)
        blocks = new((starts[-1], len(moments)), np.float32)
        levels = cls(blocks, [(start, *shape) for start, shape in zip(starts, shapes, strict=False)])
        for place, number in enumerate(numbers):
            side, coarse = 2 ** (number - 1), levels.level(place)
            if not place and level.shape == coarse.shape:
                coarse[:] = level
            elif is_layer:
                merge_layer(level, side, 2, coarse)
            else:
                merge_blocks(level, cells[0] / side, cells[1] / side, coarse)
            level = coarse
        return levels

    def level(self, place: int) -> Blocks:
        """One of the levels, as (row, column, moment)."""
        start, rows, cols = self.extents[place]
        return self.blocks[start : start + rows * cols].reshape(rows, cols, -1)


@dataclass(frozen=True, eq=False)
class Rings:
    """The rock or one layer, for points in a window of the DEM.

    Parameters
    ----------
    cells
        The window's cells. A layer that is absent from it has one empty cell.
    corner
        The window's first row and column in the DEM.
    coarse
        The levels that all windows share.
    reach
        Of every level. Those that `coarse` lacks are built from the cells.
    smooth_zone
        The levels whose field is interpolated.
    """

    cells: Blocks
    corner: tuple[int, int]
    coarse: Levels
    reach: Reach
    smooth_zone: SmoothZone

    @property
    def _shared_level(self) -> int:
        return len(self.reach) - len(self.coarse.extents)

    @cached_property
    def _fine(self) -> Levels:
        return Levels.built(self.cells, (len(self.cells), self.cells.shape[1]), range(1, self._shared_level))

    @cached_property
    def layout(self) -> NDArray[np.int64]:
        """A row for each level: its start among its blocks, its first row and column, its counts of both, and the
        half-widths of its hole round a point."""
        layout, extents = [], [(0, *self.cells.shape[:2]), *self._fine.extents, *self.coarse.extents]
        for level, (start, *counts) in enumerate(extents):
            origin = [at >> level if level < self._shared_level else 0 for at in self.corner]
            layout.append((start, *origin, *counts, *self.reach[level]))
        return np.array(layout, np.int64)

    def surface(self, which: int, row: Array, col: Array) -> Array:
        """The smooth `TOP` or `BOTTOM` at fractional rows and columns of the DEM."""
        return np.asarray(interpolate_surfaces(self.cells, which, which + 1, row, col, self.corner)[0])

    def nearest(self, row: Array, col: Array) -> tuple[Indices, Indices]:
        """The window's cell that holds each point, or else is nearest to it."""
        i, j = (np.floor(at + 0.5).astype(int) - first for at, first in zip((row, col), self.corner, strict=True))
        return i.clip(0, len(self.cells) - 1), j.clip(0, self.cells.shape[1] - 1)

    def fields(self, frame: Frame, points: Array, outermost: tuple[int, int], threads: int) -> Array:
        """The four fields of `terrain.compiled` as (field, point). The rows of `points` are row, column and height.

        `outermost` is the hole that a level above the last would leave. Points that share a block should follow each
        other, as they then share the list of its rings.
        """
        layout = np.vstack([self.layout, (0, 0, 0, 0, 0, *outermost)])
        cells = self.cells.reshape(-1, self.cells.shape[-1])
        pyramid, top = (cells, self._fine.blocks, self.coarse.blocks, self._shared_level), len(self.reach)
        # A cut-off puts a kink into the far field.
        smooth_from = top if frame.cutoff else min(self.smooth_zone.first_level, top)

        def near_field(own: Array) -> Array:
            surfaces = interpolate_surfaces(self.cells, TOP, BOTTOM + 1, own[0], own[1], self.corner)
            near = sum_near(self.cells, layout[0], frame, own, surfaces, rules_for_cells(frame))
            return np.asarray(near + sum_far(pyramid, layout, 0, smooth_from, frame, own))

        def smooth_field(nodes: Array) -> Array:
            return _in_chunks(lambda own: sum_far(pyramid, layout, smooth_from, top, frame, own), nodes, threads)

        fields = _in_chunks(near_field, points, threads)
        if smooth_from < top:
            fields += self.smooth_zone.interpolated(smooth_field, points)
        return fields.T


def _in_chunks(field: Callable[[Array], Array], points: Array, threads: int) -> Array:
    chunks = (np.ascontiguousarray(points[:, start : start + _CHUNK]) for start in range(0, points.shape[1], _CHUNK))
    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(field, chunks)))
