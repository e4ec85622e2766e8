"""Telling the sea from dry land at and below sea level, by what it connects to and by the stations on it.

A basin is a connected set of cells below sea level. A large DEM is judged in blocks of cells, so a dike narrower than a
block is not seen; the stations behind it then mark the polder.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.terrain.dem import block_sums
from quasigeoid.terrain.ground import LOWEST_LAND, Cell, Ground
from quasigeoid.units import FREE_AIR_GRADIENT, Array, Indices, Mask

DEEPEST_POLDER = 10.0  # m
_POLDER_REACH = 5e3  # m from a station
_SMALLEST_FLAT_SEA = 25e6  # m²; land is seldom at exactly 0 over such an area
_LAGOON = 100e6  # m²; a smaller basin in a source with sea floor is water that the cells have cut off
_MOST_BLOCKS = 8_000_000
_FELT_RADIUS = 50e3  # m, about how far the default kernel carries an error of the anomalies


@dataclass(frozen=True)
class Basin:
    """One basin, and what was decided. Its area is in m², its mean depth in metres, and its place in degrees."""

    lat: float
    lon: float
    area: float
    depth: float
    is_sea: bool
    reason: str
    certain: bool

    @property
    def at_stake(self) -> float:
        """About how many metres of ζ a wrong decision costs: the stations' heights would be off by the depth."""
        return mistaken_depth_error(self.depth, self.area)


def mistaken_depth_error(depth: float, area: float) -> float:
    """Δg r/γ for a disc of this area whose stations are placed `depth` too high or too low."""
    return FREE_AIR_GRADIENT * depth * min(math.sqrt(area / math.pi), _FELT_RADIUS) / 9.81


@dataclass(frozen=True, eq=False)
class Coast:
    """The decision, on blocks of `side` by `side` cells: where cells below zero are sea, and where those at zero."""

    side: int
    sea: Mask
    flat_sea: Mask
    basins: list[Basin]
    polder_area: float

    def settle(self, row: int, cells: NDArray[Any]) -> NDArray[Any]:
        """Whole rows of the mosaic's cells, from `row` on, with none left open."""
        blocks = np.ix_((row + np.arange(len(cells))) // self.side, np.arange(cells.shape[1]) // self.side)
        below = (cells == Cell.BELOW_ZERO) | (cells == Cell.BELOW_ZERO_WITH_BATHYMETRY)
        settled = np.where(cells > Cell.SEA_WITHOUT_FLOOR, np.uint8(Cell.LAND), cells)
        settled[below & self.sea[blocks]] = Cell.SEA
        settled[(cells == Cell.AT_ZERO) & self.flat_sea[blocks]] = Cell.SEA_WITHOUT_FLOOR
        return settled


class _Blocks:
    """The mosaic in blocks: which hold what, and the mean depth of their cells below zero."""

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
        self.below, self.stated, self.void = count > 0, stated > 0, void > 0
        self.depth, self.cell_count = depth / np.maximum(count, 1), count
        self.cell_area = float(np.prod(metric_steps(ground.lattice)))
        labels = ndimage.label(zero + open_sea > side**2 / 2)[0]
        wide = np.bincount(labels.ravel()) * self.cell_area * side**2 >= _SMALLEST_FLAT_SEA
        self.flat_sea = (wide[labels] & (labels > 0)) | (open_sea > 0)


def find_coast(ground: Ground, lat: Array, lon: Array, height: Array, source: Indices) -> Coast:
    """Decide every basin. The stations are those with a height of their own that are not flown."""
    blocks = _Blocks(ground)
    labels, count = ndimage.label(blocks.below)

    def total(values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(labels[blocks.below], values[blocks.below], count + 1)

    rim = np.pad(blocks.void[1:-1, 1:-1], 1, constant_values=True) if min(labels.shape) > 2 else blocks.below
    by_flat_sea = total(ndimage.binary_dilation(blocks.flat_sea)) > 0
    reaches_out = by_flat_sea | (total(ndimage.binary_dilation(rim)) > 0)
    cells = np.maximum(total(blocks.cell_count), 1)
    area, depth = cells * blocks.cell_area, total(blocks.depth * blocks.cell_count) / cells
    deep, stated = total(blocks.depth > -LOWEST_LAND) > 0, total(blocks.stated) > 0
    stated_sea = stated & (reaches_out | (area == area[stated].max(initial=0)) | (area < _LAGOON))
    flat_area = blocks.flat_sea.sum() * blocks.cell_area * blocks.side**2
    # A DEM that shows the sea as a flat surface has no floor, unless something deep lies right beside that surface.
    floorless = (flat_area > 0) & np.where(by_flat_sea, depth < DEEPEST_POLDER / 2, area < flat_area)

    stations = _Stations(blocks, labels, lat, lon, height, source, reaches_out & (deep | stated))
    afloat, dry = stations.votes(reaches_out, depth)
    rules = [  # the first that holds decides: whether it is sea, why, and whether that is certain
        (deep & reaches_out, True, "it is deeper than any land, and reaches the open sea or the DEM's edge", True),
        (stated & reaches_out, True, "its source holds sea floor, and it reaches the open sea or the DEM's edge", True),
        (afloat > dry, True, "stations lie at sea level above it", True),
        ((dry > 0) & ~reaches_out, False, "it is enclosed, and stations stand on its floor", True),
        (dry > 0, False, "stations of a land survey stand on its floor", False),
        (stated_sea, True, "its source holds sea floor", True),
        (deep, True, "it is deeper than any land", False),
        (~reaches_out, False, "it is enclosed", False),
        (floorless, False, "the DEM shows the sea as a flat surface", False),
        (reaches_out, True, "it reaches the open sea or the DEM's edge", False),
    ]
    rule = np.argmax([holds for holds, *_ in rules], axis=0)
    sea = np.array([is_sea for _, is_sea, *_ in rules])[rule][labels] & blocks.below
    polders = stations.polders(sea)
    at_lat, at_lon = (total(axis * blocks.cell_count) / cells for axis in blocks.lattice.mesh())
    basins = [Basin(at_lat[k], at_lon[k], area[k], depth[k], *rules[rule[k]][1:]) for k in range(1, count + 1)]
    flat_sea = ndimage.binary_dilation(blocks.flat_sea) if blocks.side > 1 else blocks.flat_sea
    return Coast(blocks.side, sea & ~polders, flat_sea, basins, blocks.cell_count[polders].sum() * blocks.cell_area)


class _Stations:
    """What stations say of the basins that they lie in.

    One at sea level over a floor is afloat. One at the floor's own height is on dry land, unless its source gives
    depths in place of heights. A source may do so if it has such stations on the certain sea, or hardly any above it.
    """

    def __init__(
        self, blocks: _Blocks, labels: Indices, lat: Array, lon: Array, height: Array, source: Indices, surely_sea: Mask
    ) -> None:
        self.blocks, (rows, cols) = blocks, labels.shape
        row, col = (np.rint(at).astype(int) for at in blocks.lattice.index(lat, lon))
        inside = (row >= 0) & (row < rows) & (col >= 0) & (col < cols)
        self.place, self.height, source = (row[inside], col[inside]), height[inside], source[inside]
        self.basin, depth = labels[self.place], blocks.depth[self.place]
        self.afloat = (np.abs(self.height) <= 2) & (depth > 5)
        self.on_floor = (self.basin > 0) & (self.height < -0.5) & (np.abs(self.height + depth) <= 3 + 0.3 * depth)
        soundings = np.bincount(source, self.on_floor & surely_sea[self.basin] & (depth > 2 * DEEPEST_POLDER))
        on_land = np.bincount(source, self.height > 0) / np.maximum(np.bincount(source), 1)
        self.may_be_depth = ((soundings >= 3) | (on_land < 0.1))[source]

    def votes(self, reaches_out: Mask, mean_depth: Array) -> tuple[NDArray[Any], NDArray[Any]]:
        """For each basin, how many stations are afloat on it and how many stand on it.

        Those on the shallow rim of a basin that may be sea speak for a polder, and not for the whole.
        """
        doubtful = self.may_be_depth | (-self.height < mean_depth[self.basin] / 2)
        dry = self.on_floor & ~(doubtful & reaches_out[self.basin])
        return np.bincount(self.basin, self.afloat, len(mean_depth)), np.bincount(self.basin, dry, len(mean_depth))

    def polders(self, sea: Mask) -> Mask:
        """Shallow parts of the sea that lie nearer to a station on dry land than to a ship or to deep water."""
        dry, wet = np.zeros(sea.shape, bool), sea & (self.blocks.depth > DEEPEST_POLDER)
        standing = self.on_floor & ~self.may_be_depth & (self.height > -DEEPEST_POLDER) & sea[self.place]
        cells, steps = np.column_stack(self.place)[standing], metric_steps(self.blocks.lattice)
        # A lone station a little below zero may just be on the beach.
        company = KDTree(cells * steps).query(cells * steps, [3])[0][:, 0] <= 2 * _POLDER_REACH
        dry[tuple(cells[company].T)] = True
        if not dry.any():
            return dry
        wet[tuple(at[self.afloat] for at in self.place)] = True
        to_wet = ndimage.distance_transform_edt(~wet, steps) if wet.any() else np.inf
        return np.asarray(sea & (ndimage.distance_transform_edt(~dry, steps) < np.minimum(to_wet, _POLDER_REACH)))
