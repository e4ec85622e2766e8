"""Square tiles that are fixed to the globe, and the order and the thinning of points that follow from them.

The tiles are a quadtree on Mercator's chart, which keeps squares square. A tile of depth d has the side 2⁻ᵈ of the
equator, times cos φ on the ground. Since they belong to the globe, they do not move with a region or a file's rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.units import Array, Indices

DEEPEST = 26
"""The depth of the smallest tiles. Their side of 0.6 m is below what tells two stations apart."""

_ORIGIN = np.array([2**-0.5, 3**-0.5 / 100])
"""Irrational, so that round latitudes and longitudes lie on no tile's edge, where rounding would decide their side."""

_OVERLAP = 0.05
"""How far a tile's result reaches into its neighbours, as a share of its side. Neighbours agree within the tolerance
anyway, so this only has to turn a small step into a slope."""


def geodetic_to_chart(lat: Array, lon: Array) -> Array:
    """Rows of x and y on Mercator's chart, each from 0 to 1. East of x = 1 comes x = 0."""
    north = np.arctanh(np.sin(np.radians(lat))) / (2 * np.pi) + 0.5
    turns = np.asarray(lon) / 360 + _ORIGIN[0]
    return np.column_stack([turns - np.floor(turns), north + _ORIGIN[1]]).clip(0, np.nextafter(1, 0))


def chart_to_geodetic(chart: Array) -> tuple[Array, Array]:
    """The latitudes and longitudes of rows of x and y."""
    east, north = (chart - _ORIGIN).T
    return np.degrees(np.arcsin(np.tanh(2 * np.pi * (north - 0.5)))), 360 * east


@dataclass(frozen=True)
class Tile:
    """The square in a column and a row of those at one depth. `Tile()` is the whole chart."""

    depth: int = 0
    column: int = 0
    row: int = 0

    @property
    def side(self) -> float:
        return 2.0**-self.depth

    @property
    def centre(self) -> Array:
        return np.array([self.column + 0.5, self.row + 0.5]) * self.side

    def quarters(self) -> list["Tile"]:
        """Its four children, in Z-order."""
        return [
            Tile(self.depth + 1, 2 * self.column + east, 2 * self.row + north) for north in (0, 1) for east in (0, 1)
        ]

    def lattice(self, count: int) -> Array:
        """`count` by `count` points of the chart, each in the middle of an equal part of the tile."""
        steps = ((np.arange(count) + 0.5) / count - 0.5) * self.side
        return np.asarray(self.centre + np.column_stack([np.tile(steps, count), np.repeat(steps, count)]))

    def weight(self, chart: Array) -> Array:
        """The weight of the tile's result at points: 1 well inside it, and falling to 0 across its edge."""
        offset = np.abs(chart - self.centre)
        offset[:, 0] = np.minimum(offset[:, 0], 1 - offset[:, 0])  # the short way round the globe
        ramps = ((0.5 + _OVERLAP - offset / self.side) / (2 * _OVERLAP)).clip(0, 1)
        return np.asarray(ramps[:, 0] * ramps[:, 1])

    @property
    def codes(self) -> tuple[int, int]:
        """The first of the `z_codes` in the tile, and the first after it."""
        shift = 2 * (DEEPEST - self.depth)
        number = _spread_bits(self.column) | _spread_bits(self.row) << 1
        return number << shift, (number + 1) << shift


def z_codes(chart: Array) -> Indices:
    """The number of each point's smallest tile, along the Z-shaped curve that finishes each tile before the next."""
    column, row = (chart * 2**DEEPEST).astype(np.int64).T
    return np.asarray(_spread_bits(column) | _spread_bits(row) << 1)


def _spread_bits(number: Any) -> Any:
    """Put a zero before each binary digit of numbers below 2³², so that two such numbers can be interleaved."""
    number = (number | number << 16) & 0x0000FFFF0000FFFF
    number = (number | number << 8) & 0x00FF00FF00FF00FF
    number = (number | number << 4) & 0x0F0F0F0F0F0F0F0F
    number = (number | number << 2) & 0x3333333333333333
    return (number | number << 1) & 0x5555555555555555


def tiles_holding(chart: Array, most: int) -> list[tuple[Tile, Indices]]:
    """The largest tiles that hold at `most` so many of some points in `order_by_place`, each with its rows."""
    codes, waiting, found = z_codes(chart), np.arange(len(chart)), []
    for depth in range(DEEPEST + 1):
        number = codes[waiting] >> 2 * (DEEPEST - depth)
        starts = np.flatnonzero(np.diff(number, prepend=-1))
        counts = np.diff(starts, append=len(waiting))
        is_small = (counts <= most) | (depth == DEEPEST)
        for first, count in zip(waiting[starts[is_small]].tolist(), counts[is_small].tolist(), strict=True):
            column, row = (chart[first] * 2**depth).tolist()
            found.append((Tile(depth, int(column), int(row)), np.arange(first, first + count)))
        waiting = waiting[np.repeat(~is_small, counts)]
    return found


def order_by_place(lat: Array, lon: Array, tie_breakers: Sequence[NDArray[Any]] = ()) -> Indices:
    """An order of rows that depends on their content alone. Whatever is computed in it ignores a file's own order.

    Parameters
    ----------
    lat, lon
        In degrees. The rows follow the Z-shaped curve, so neighbours on the ground are mostly neighbours in memory.
    tie_breakers
        Further columns, which order the rows at one place. The first decides first.
    """
    codes = z_codes(geodetic_to_chart(lat, lon))
    order = np.argsort(codes, kind="stable")
    same_as_next = np.flatnonzero(np.diff(codes[order]) == 0)
    tied = np.union1d(same_as_next, same_as_next + 1)
    rows = order[tied]
    order[tied] = rows[np.lexsort([column[rows] for column in reversed([codes, *tie_breakers, lat, lon])])]
    return order


def thinned(lat: Array, lon: Array, most: int, kinds: Indices | None = None) -> Indices:
    """An even sample of points: the first in each tile, at the greatest depth that leaves few enough.

    Crowds are thinned first, and lone points last. A smaller sample is a part of every larger one.

    Parameters
    ----------
    lat, lon
        In degrees, and in `order_by_place`.
    most
        The largest number of points to keep.
    kinds
        A label for each point. A tile then keeps one of each kind, so that no kind is lost, even if that is too many.

    Returns
    -------
    array
        The rows to keep, rising.
    """
    if len(lat) <= most:
        return np.arange(len(lat))
    kinds = np.zeros(len(lat), int) if kinds is None else kinds
    by_kind = np.argsort(kinds, kind="stable")
    codes = z_codes(geodetic_to_chart(lat, lon))[by_kind]
    # Two codes share two leading bits for each depth at which their points share a tile.
    differing_bits = np.frexp(codes[1:] ^ codes[:-1])[1]
    first_at_depth = np.zeros(len(lat), int)
    first_at_depth[1:] = np.where(np.diff(kinds[by_kind]) == 0, DEEPEST + 1 - (differing_bits + 1) // 2, 0)
    kept_by_depth = np.cumsum(np.bincount(first_at_depth))
    depth = max(int(np.sum(kept_by_depth <= most)) - 1, 0)
    return np.sort(by_kind[first_at_depth <= depth])
