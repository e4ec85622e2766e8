"""Each station's nearest others, and what they predict for it. Coordinates are metres in a plane.

This needs no covariance, so it serves before one is estimated: to find blunders, and to judge how dense a source is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from quasigeoid.progress import reported
from quasigeoid.units import Array, Indices, Mask

SAME_PLACE = 5.0
"""Metres within which two stations are one mark. It is about the error of a position from a hand-held receiver."""

_NEIGHBOURS = 16
"""About two rings of stations round one, so that a plane through them survives a few blunders."""

_FIRST_RING = 6
"""Neighbours that surround a station directly: a point of a triangulation has six on average."""

_CLOSEST = 3
"""Neighbours whose mean distance says how isolated a station is: the corners of the triangle that it lies in."""

_SOFTENING = 0.1
"""Added to a neighbour's squared distance, in that of the first ring, so that no one neighbour takes all the weight.
One at the very place then weighs 120 times as much as one on that ring."""

_SLOPE_DAMPING = 0.01
"""Stations along one road leave the slope across it open. This draws it to zero, as if they spread by a tenth."""

_TRACK_FLATNESS = 0.1
"""A first ring that is this narrow against its length lies on one line."""

_SAMPLE = 5000
"""Stations that tell whether a source runs in tracks. They give the share that do to 1 %."""

_CHUNK = 20_000
"""Stations whose neighbours are worked on at once, which fit the processor's cache. It changes no result."""


@dataclass(frozen=True, eq=False)
class _Found:
    """Of each station: its neighbours' `rows`, the mean distance of the `closest`, and that of the `farthest`."""

    rows: NDArray[np.int32]
    closest: Array
    farthest: Array


def in_chunks(rows: NDArray[Any]) -> list[NDArray[Any]]:
    """An array in parts along its first axis, to bound the memory of the work on it."""
    return np.split(rows, range(_CHUNK, len(rows), _CHUNK))


class Neighbourhoods:
    """One source's stations, each with its nearest others.

    Parameters
    ----------
    xy
        The stations. Among equally distant neighbours, their order decides; so give them in `order_by_place`.
    threads
        For the searches.
    """

    def __init__(self, xy: Array, threads: int = 1) -> None:
        self.xy, self.threads, self.tree = xy, threads, KDTree(xy, balanced_tree=False)
        self.count = min(_NEIGHBOURS, len(xy) - 1)

    def nearest_to(self, xy: Array) -> tuple[Array, Indices]:
        """The distances and the rows of the stations nearest to other points."""
        distance, rows = self.tree.query(xy, np.arange(1, self.count + 2), workers=self.threads)
        return distance, rows

    def _others(self, own: Indices) -> tuple[Array, Indices]:
        """The distances and the rows of some stations' nearest others."""
        distance, rows = self.nearest_to(self.xy[own])
        # Among stations at one place, a station need not come first in its own list.
        return distance[:, 1:], np.where(rows == own[:, None], rows[:, :1], rows)[:, 1:]

    @cached_property
    def _found(self) -> _Found:
        total = len(self.xy)
        found = _Found(np.empty((total, self.count), np.int32), np.full(total, np.nan), np.full(total, np.nan))
        if self.count:
            for own in reported("neighbours", in_chunks(np.arange(total))):
                distance, found.rows[own] = self._others(own)
                found.closest[own], found.farthest[own] = distance[:, :_CLOSEST].mean(axis=1), distance[:, -1]
        return found

    @property
    def rows(self) -> NDArray[np.int32]:
        """Those of each station's neighbours, the nearest first."""
        return self._found.rows

    @property
    def isolation(self) -> Array:
        """How far each station lies from its closest others, against how far its neighbours do from theirs."""
        distance = self._found.closest + SAME_PLACE
        return np.asarray(distance / self.over_neighbours(np.mean, distance))

    @property
    def spacing(self) -> Array:
        """The side of the square that each station stands for, in metres."""
        return self._spacing(self._found.farthest)

    def spacing_of(self, rows: Indices) -> Array:
        """The same for some stations, without a search round all the others."""
        if not self.count:
            return np.full(len(rows), np.nan)
        distinct, place = np.unique(rows, return_inverse=True)
        return self._spacing(self._others(distinct)[0][:, -1])[place]

    def _spacing(self, farthest: Array) -> Array:
        """The neighbours share the circle out to the farthest."""
        return farthest * math.sqrt(math.pi / max(self.count, 1))

    def over_neighbours(self, statistic: Callable[..., Any], values: NDArray[Any]) -> NDArray[Any]:
        """For each station, a statistic such as `np.mean` of its neighbours' values."""
        return np.concatenate([statistic(values[rows], axis=1) for rows in in_chunks(self.rows)])

    def misfits(self, values: Array) -> Array:
        """Each station's value less that of the plane through its neighbours."""
        return values - self.plane(self.xy, self.rows, values)

    def plane(self, at: Array, rows: NDArray[Any], values: Array, trusted: Mask | None = None) -> Array:
        """Predict from a plane through some stations, weighted by the inverse fourth power of their distance.

        Parameters
        ----------
        at
            The points to predict at.
        rows
            For each point its stations, the nearest first.
        values
            Of all the stations.
        trusted
            Which of them to use, by default all. A point that has none of those uses the others.
        """
        parts = zip(in_chunks(at), in_chunks(rows), strict=True)
        return np.concatenate([self._plane(points, near, values, trusted) for points, near in parts])

    def _plane(self, at: Array, rows: Indices, values: Array, trusted: Mask | None) -> Array:
        around = self.xy.take(rows, axis=0)
        x, y, z = around[..., 0] - at[:, :1], around[..., 1] - at[:, 1:], values[rows]
        square = x * x + y * y
        ring_square = square[:, :_FIRST_RING].mean(axis=1) + SAME_PLACE**2
        weight = 1 / np.square(square / ring_square[:, None] + _SOFTENING)
        if trusted is not None:
            weight *= trusted[rows] | ~trusted[rows].any(axis=1, keepdims=True)
        weight /= weight.sum(axis=1, keepdims=True)

        def mean(*factors: Array) -> Array:
            return np.asarray(np.einsum(",".join(["nk"] * (len(factors) + 1)) + "->n", weight, *factors))

        mean_x, mean_y, mean_z = mean(x), mean(y), mean(z)
        x, y, z = x - mean_x[:, None], y - mean_y[:, None], z - mean_z[:, None]
        xx, yy = mean(x, x) + _SLOPE_DAMPING * ring_square, mean(y, y) + _SLOPE_DAMPING * ring_square
        xy, xz, yz = mean(x, y), mean(x, z), mean(y, z)
        slope_x, slope_y = (yy * xz - xy * yz) / (xx * yy - xy**2), (xx * yz - xy * xz) / (xx * yy - xy**2)
        return mean_z - slope_x * mean_x - slope_y * mean_y

    @cached_property
    def runs_in_tracks(self) -> bool:
        """Whether most stations have their first ring of neighbours on one line."""
        if self.count < _FIRST_RING:
            return False
        sample = np.arange(0, len(self.xy), len(self.xy) // _SAMPLE + 1)
        ring = self.xy[self._others(sample)[1][:, :_FIRST_RING]]
        along, across = np.linalg.svd(ring - ring.mean(axis=1, keepdims=True), compute_uv=False).T
        return bool(np.mean(across < _TRACK_FLATNESS * along) > 0.5)
