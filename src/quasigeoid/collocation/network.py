"""The places of some observations, and which of them matter for a tile.

Near observations screen off those behind them. So a tile takes all that are near it, and further off only those nearest
to the points of a template of rings and sectors, which grow with the distance as in a terrain correction by hand.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from quasigeoid.collocation.model import Sites
from quasigeoid.collocation.tiles import DEEPEST, Tile, geodetic_to_chart, z_codes
from quasigeoid.units import Array, Indices

_SURROUNDS = 1.35
"""The side of the square about a tile in which no observation is left out, as a multiple of the tile's own."""

_SECTORS = 10
"""Of the template at first, which gives it about a hundred points. With 16, New Mexico's surface is 0.3 mm from the
exact one in place of 0.6 mm, and dense data take half as long again."""


class Network:
    """Finds observations by place.

    Parameters
    ----------
    sites
        Those of the observations, in `tiles.order_by_place`. All rows that the methods return count in that order.
    """

    def __init__(self, sites: Sites) -> None:
        self.chart = geodetic_to_chart(sites.lat, sites.lon)
        self._codes = z_codes(self.chart)
        self._tree = KDTree(self.chart, balanced_tree=False, boxsize=[1, 0])  # x wraps round the globe, and y does not
        from_first = (axis - axis[0] + 0.5 for axis in self.chart.T)
        self._extent = math.hypot(*(np.ptp(each - np.floor(each)) for each in from_first))

    def __len__(self) -> int:
        return len(self.chart)

    def count_around(self, tile: Tile) -> int:
        """How many observations lie in a tile and its surrounds."""
        return int(self._tree.query_ball_point(tile.centre, _SURROUNDS * tile.side / 2, np.inf, return_length=True))

    def nearest(self, tile: Tile, count: int) -> Indices:
        """The `count` observations in the smallest square about a tile's centre, from the inside out."""
        return np.asarray(self._tree.query(tile.centre, np.arange(1, min(count, len(self)) + 1), p=np.inf)[1])

    def beyond(self, tile: Tile, near: Indices, density: float = 1.0) -> Indices:
        """The observations that stand for all those outside `near`, which is what `nearest` gave.

        The template has `density` times as many points as it usually has.
        """
        if len(near) == len(self):
            return np.empty(0, int)
        sectors = math.ceil(_SECTORS * math.sqrt(density))
        growth = 1 + 2 * math.pi / sectors  # a ring is as deep as its sectors are wide
        innermost = max(np.abs((self.chart[near[-1]] - tile.centre + 0.5) % 1 - 0.5).max(), tile.side / 2)
        ring = np.arange(1, math.log(1 + self._extent / innermost, growth) + 1)[:, None]
        azimuth = 2 * np.pi * (np.arange(sectors) + ring / 2) / sectors  # every other ring is turned by half a sector
        template = innermost * growth ** ring[..., None] * np.stack([np.sin(azimuth), np.cos(azimuth)], axis=-1)
        return np.setdiff1d(self._tree.query(tile.centre + template.reshape(-1, 2))[1], near)

    def tiles(self, capacity: int, places: Sequence[Array]) -> Iterator[tuple[Tile, list[Indices]]]:
        """The largest tiles with at most `capacity` observations around them, in Z-order.

        They follow from the observations alone. `places` only says which of them are needed.

        Parameters
        ----------
        capacity
            The largest `count_around` of a tile.
        places
            Sets of points on the chart.

        Yields
        ------
        tile, rows
            Each tile that has some weight at any of the places, and the rows of each set at which it has.
        """
        waiting = [(Tile(), [np.arange(len(points)) for points in places])]
        while waiting:
            tile, candidates = waiting.pop()
            reached = [rows[tile.weight(points[rows]) > 0] for points, rows in zip(places, candidates, strict=True)]
            if not any(map(len, reached)):
                continue
            first, stop = np.searchsorted(self._codes, tile.codes)  # the count inside, which is quicker to find
            if tile.depth == DEEPEST or (stop - first <= capacity and self.count_around(tile) <= capacity):
                yield tile, reached
            else:
                waiting += [(quarter, reached) for quarter in reversed(tile.quarters())]
