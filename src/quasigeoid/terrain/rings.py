"""One body of mass arranged round a set of points: its cells near them, and rings of ever larger blocks further off."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.terrain.compiled import Frame
from quasigeoid.terrain.far_zone import sum_far
from quasigeoid.terrain.levels import interpolate_surfaces, merge_blocks, merge_layer
from quasigeoid.terrain.near_zone import sum_near
from quasigeoid.units import Array, Indices

Blocks = NDArray[np.float32]
Reach = list[tuple[int, int]]
"""For each level, how many rows and columns round a point are left to finer levels."""

MOMENTS = [f"{surface}_{moment}" for surface in ("top", "bottom") for moment in ("mean", "variance", "cx", "cy")]
LAYER_MOMENTS = [*MOMENTS, "row", "col", "high", "wide", "density"]

_LARGE_BLOCK = 4000.0  # m; larger blocks carry more of the potential, so they keep one block further off
_CHUNK = 1000  # points that a thread takes at a time


def reach_of_levels(lattice: Lattice, cutoff: float | None) -> Reach:
    """As many levels as it takes for one ring to hold the whole DEM, or all within the `cutoff` in metres."""
    reach: Reach = []
    while True:
        level = len(reach)
        side = metric_steps(lattice).max() * 2**level
        reach.append(blocks_away(lattice, 3 if level and side >= _LARGE_BLOCK else 2))
        whole = lattice.rows >> level <= 3 * reach[-1][0] and lattice.cols >> level <= 3 * reach[-1][1]
        if level and (whole or (cutoff and side > cutoff / 40)):
            return reach


def blocks_away(lattice: Lattice, blocks: int) -> tuple[int, int]:
    """The rows and the columns that span so many of a block's longer sides."""
    steps = metric_steps(lattice)
    rows, cols = (math.ceil(blocks * steps.max() / step - 0.25) for step in steps)
    return rows, cols


def merged(level: Blocks, cells: tuple[int, int], numbers: range) -> list[Blocks]:
    """The level above each of `numbers`, of which `level` is the first. It covers `cells` rows and columns."""
    levels, is_layer = [level], level.shape[-1] in (3, len(LAYER_MOMENTS))
    for number in numbers:
        side = 2**number
        levels.append(
            merge_layer(levels[-1], side) if is_layer else merge_blocks(levels[-1], cells[0] / side, cells[1] / side)
        )
    return levels[1:]


@dataclass(frozen=True, eq=False)
class Levels:
    """Successive levels of the pyramid: their blocks, a row each, and each level's start, rows and columns there."""

    blocks: Blocks
    extents: list[tuple[int, int, int]]

    @classmethod
    def of(cls, levels: list[Blocks]) -> "Levels":
        rows = [level.reshape(-1, level.shape[-1]) for level in levels]
        starts = np.cumsum([0, *map(len, rows)])
        blocks = np.concatenate(rows) if rows else np.empty((0, len(MOMENTS)), np.float32)
        return cls(blocks, [(int(starts[k]), level.shape[0], level.shape[1]) for k, level in enumerate(levels)])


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
    """

    cells: Blocks
    corner: tuple[int, int]
    coarse: Levels
    reach: Reach

    @property
    def _shared_level(self) -> int:
        return len(self.reach) - len(self.coarse.extents)

    @cached_property
    def _fine(self) -> Levels:
        return Levels.of(merged(self.cells, (len(self.cells), self.cells.shape[1]), range(self._shared_level - 1)))

    @cached_property
    def layout(self) -> NDArray[np.int64]:
        """A row for each level: its start among its blocks, its first row and column, its counts of both, and the
        half-widths of its hole round a point."""
        layout, extents = [], [(0, *self.cells.shape[:2]), *self._fine.extents, *self.coarse.extents]
        for level, (start, *counts) in enumerate(extents):
            origin = [at >> level if level < self._shared_level else 0 for at in self.corner]
            layout.append((start, *origin, *counts, *self.reach[level]))
        return np.array(layout, np.int64)

    def surfaces(self, row: Array, col: Array) -> Array:
        """The smooth top and bottom at fractional rows and columns of the DEM, as (surface, point)."""
        return np.asarray(interpolate_surfaces(self.cells, row, col, *self.corner)[:2])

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
        levels = cells, self._fine.blocks, self.coarse.blocks, layout, self._shared_level

        def work(start: int) -> Array:
            own = np.ascontiguousarray(points[:, start : start + _CHUNK])
            near = sum_near(self.cells, layout[0], frame, own, self.surfaces(own[0], own[1]))
            return np.asarray(near + sum_far(*levels, frame, own))

        with ThreadPoolExecutor(threads) as pool:
            return np.concatenate(list(pool.map(work, range(0, points.shape[1], _CHUNK)))).T
