"""Telling the sea from dry land below sea level, by weighing the evidence block by block.

Evidence is counted in witnesses, each being the stations of one small square. For every block,

    odds = what the DEM suggests + witnesses afloat − witnesses that stand on the floor

and the block is sea if the odds are positive. The DEM is worth more than two witnesses, so no one station decides
anything. Water finds its level, so witnesses afloat speak for their whole basin. A dike may part dry land from the sea,
so those on the floor speak for their surroundings alone, unless the basin is enclosed.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from quasigeoid.grid import metric_steps
from quasigeoid.terrain.ground import LOWEST_LAND, Cell, Ground
from quasigeoid.terrain.lowland import Lowland
from quasigeoid.terrain.witnesses import MOST_HEARD, Witnesses, afloat_and_standing
from quasigeoid.units import FELT_RADIUS, FREE_AIR_GRADIENT, MEAN_GRAVITY, Array, Indices, Mask

_LIKELY, _CERTAIN, _SURE = 2.5, 3.5, 4.5
"""Odds. What is likely yields to three witnesses, and is certain with one more on its side. What is sure stays certain
against one, and yields to five."""

_AFLOAT, _STANDING = "stations lie at sea level above it", "stations stand on its floor"


@dataclass(frozen=True)
class Basin:
    """The sea or the dry part of one basin: its area in m², its mean depth in metres and its place in degrees."""

    lat: float
    lon: float
    area: float
    depth: float
    is_sea: bool
    reason: str

    @property
    def at_stake(self) -> float:
        """About how many metres of ζ a wrong decision costs: Δg r/γ for stations that are off by the depth."""
        return FREE_AIR_GRADIENT * self.depth * min(math.sqrt(self.area / math.pi), FELT_RADIUS) / MEAN_GRAVITY


@dataclass(frozen=True, eq=False)
class Coast:
    """The decision, on blocks of `side` by `side` cells: where cells below zero are sea, and where those at zero.

    `doubts` are those parts of the `basins` that are not certain. `polder_area` is that of the dry land, in m², which
    shares a basin with the sea.
    """

    side: int
    sea: Mask
    flat_sea: Mask
    basins: list[Basin]
    doubts: list[Basin]
    polder_area: float

    def settle(self, row: int, cells: NDArray[Any]) -> NDArray[Any]:
        """Whole rows of the mosaic's cells, from `row` on, with none left open."""
        blocks = np.ix_((row + np.arange(len(cells))) // self.side, np.arange(cells.shape[1]) // self.side)
        below = (cells == Cell.BELOW_ZERO) | (cells == Cell.BELOW_ZERO_WITH_BATHYMETRY)
        settled = np.where(cells > Cell.SEA_WITHOUT_FLOOR, np.uint8(Cell.LAND), cells)
        settled[below & self.sea[blocks]] = Cell.SEA
        settled[(cells == Cell.AT_ZERO) & self.flat_sea[blocks]] = Cell.SEA_WITHOUT_FLOOR
        return settled


def find_coast(ground: Ground, lat: Array, lon: Array, height: Array, source: Indices) -> Coast:
    """Decide every block below sea level.

    Parameters
    ----------
    ground
        With its cells as the mosaic left them.
    lat, lon, height, source
        Of the stations that are not flown and have a height of their own, each with the number of its source.
    """
    lowland = Lowland(ground)
    blocks = np.nonzero(lowland.basin)
    basin, depth, place = (
        lowland.basin[blocks],
        lowland.depth[blocks],
        np.transpose(blocks) * metric_steps(lowland.lattice),
    )
    suggested, reasons = _what_the_dem_suggests(lowland)
    afloat, standing = _heard(lowland, *afloat_and_standing(lowland, lat, lon, height, source), basin, place, depth)

    odds, too_deep = suggested[basin] + afloat - standing, depth > -LOWEST_LAND
    odds[too_deep & lowland.is_open[basin]] = np.inf
    is_sea = odds > 0
    # Soundings look just like stations on dry land, so the DEM's sea is never dried for certain.
    overturned = ~is_sea & (suggested[basin] > 0)
    doubtful = (np.abs(odds) < _CERTAIN) | overturned | ((np.minimum(afloat, standing) > _LIKELY) & ~too_deep)

    def parts(chosen: Mask) -> list[Basin]:
        keys, part = np.unique((2 * basin + is_sea)[chosen], return_inverse=True)
        area, (row, col) = lowland.area[blocks][chosen], (at[chosen] for at in blocks)
        values = lowland.lattice.lat[row], lowland.lattice.lon[col], depth[chosen], afloat[chosen], standing[chosen]
        areas, found = np.bincount(part, area), []
        means = np.transpose([np.bincount(part, area * each) / areas for each in values])
        for key, size, (at_lat, at_lon, mean_depth, for_sea, for_land) in zip(keys, areas, means, strict=True):
            number, wet = divmod(int(key), 2)
            witnessed = for_sea >= 1 and suggested[number] < _SURE if wet else for_land >= 1
            reason = (_AFLOAT if wet else _STANDING) if witnessed else reasons[number]
            found.append(Basin(at_lat, at_lon, size, mean_depth, bool(wet), reason))
        return found

    sea = np.zeros(lowland.basin.shape, bool)
    sea[blocks] = is_sea
    polders = ~is_sea & np.isin(basin, basin[is_sea])
    flat_sea = ndimage.binary_dilation(lowland.flat_sea) if lowland.side > 1 else lowland.flat_sea
    every = np.ones(len(basin), bool)
    return Coast(lowland.side, sea, flat_sea, parts(every), parts(doubtful), lowland.area[blocks][polders].sum())


def _what_the_dem_suggests(lowland: Lowland) -> tuple[Array, list[str]]:
    """Each basin's odds, and why. The first row that holds gives them."""
    rows = [
        (lowland.is_stated, _SURE, "its source holds sea floor"),
        (
            lowland.is_abyss & lowland.is_open,
            _SURE,
            "it is deeper than any land, and reaches the DEM's edge or the sea",
        ),
        (lowland.is_abyss, _LIKELY, "it is deeper than any land"),
        (~lowland.is_open, -_LIKELY, "it is enclosed"),
        (lowland.is_under_flat_sea, -_LIKELY, "the DEM shows the sea as a flat surface"),
        (lowland.is_open, _LIKELY, "it reaches the open sea or the DEM's edge"),
    ]
    holds, odds, reasons = zip(*rows, strict=True)
    first = np.argmax(holds, axis=0)
    return np.array(odds)[first], [reasons[row] for row in first]


def _heard(
    lowland: Lowland, afloat: Witnesses, standing: Witnesses, basin: Indices, place: Array, depth: Array
) -> tuple[Array, Array]:
    """The weight of the witnesses afloat, and of those that stand on the floor, at some blocks."""
    count = len(lowland.is_open)
    standing_near = standing.heard_at(basin, place, depth)
    deepest = np.zeros(count)
    np.maximum.at(deepest, standing.basin, standing.depth)
    in_enclosed = np.minimum(np.bincount(standing.basin, standing.weight, count), MOST_HEARD) * ~lowland.is_open
    for_land = np.maximum(standing_near, in_enclosed[basin] * standing.bearing_on(depth, deepest[basin]))

    undisputed = standing.heard_at(afloat.basin, afloat.place, afloat.depth) <= 1
    for_sea = np.minimum(np.bincount(afloat.basin, undisputed, count), MOST_HEARD)[basin].astype(float)
    # Among stations on the floor, only those afloat nearby count, and by half: a 0 is more easily written in error.
    disputed = standing_near > 1
    for_sea[disputed] = afloat.heard_at(basin[disputed], place[disputed], depth[disputed]) / 2
    return for_sea, for_land
