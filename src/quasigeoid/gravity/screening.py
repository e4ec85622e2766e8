"""Finding the stations that disagree with others. Coordinates are metres in a plane."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from quasigeoid.progress import reported
from quasigeoid.units import MGAL, Array, Indices, Mask

SAME_PLACE = 5.0  # m
POTSDAM_HINT = "this looks like Potsdam's 14 mGal, forgotten or applied twice; check `datum`"
_TRACK_WIDTH = 1000.0  # m to either side
_NEIGHBOURS = 16
_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class _Neighbours:
    """Of each station's neighbours: their rows, the distance of the nearest three and the last, and the duplicates."""

    index: NDArray[Any]
    nearest: Array
    farthest: Array
    at_same_place: NDArray[np.uint8]


def _chunks(rows: NDArray[Any]) -> list[NDArray[Any]]:
    return np.split(rows, range(_CHUNK, len(rows), _CHUNK))


class Neighbourhoods:
    """One source's stations, each with its nearest others."""

    def __init__(self, xy: Array, threads: int = 1) -> None:
        self.xy, self.threads, self.tree = xy, threads, KDTree(xy)
        self.count = min(_NEIGHBOURS, len(xy) - 1)

    def _others(self, rows: Indices) -> tuple[Array, Indices]:
        """The distances and rows of some stations' nearest others."""
        distance, index = self._nearest(self.xy[rows])
        # Among stations at one place, a station need not come first in its own list.
        return distance[:, 1:], np.where(index == rows[:, None], index[:, :1], index)[:, 1:]

    @cached_property
    def _found(self) -> _Neighbours:
        total = len(self.xy)
        nearest, farthest = np.full((2, total), np.nan)
        found = _Neighbours(np.empty((total, self.count), np.int32), nearest, farthest, np.zeros(total, np.uint8))
        # In the tree's own order one search finds in the cache what the last one read.
        for rows in reported("neighbours", _chunks(self.tree.indices)) if self.count else ():
            distance, found.index[rows] = self._others(rows)
            nearest[rows], farthest[rows] = distance[:, :3].mean(axis=1), distance[:, -1]
            found.at_same_place[rows] = (distance <= SAME_PLACE).sum(axis=1)
        return found

    @property
    def spacing(self) -> Array:
        """The side of the square that each station stands for."""
        return self._spacing(self._found.farthest)

    def _spacing(self, farthest: Array) -> Array:
        return farthest * math.sqrt(math.pi / max(self.count, 1))

    def _spacing_of(self, rows: Indices) -> Array:
        if not self.count:
            return np.full(len(rows), np.nan)
        distinct, place = np.unique(rows, return_inverse=True)
        return self._spacing(self._others(distinct)[0][:, -1])[place]

    def _over_neighbours(self, reduce: Callable[..., Any], values: NDArray[Any]) -> NDArray[Any]:
        """For each station, a statistic such as `np.mean` of its neighbours' values."""
        return np.concatenate([reduce(values[index], axis=1) for index in _chunks(self._found.index)])

    def blunders(self, values: Array, threshold: float, sigmas: float) -> tuple[Mask, Array, Array]:
        """Stations whose misfit to their neighbours exceeds `threshold` and `sigmas` times the scatter round them.

        Also returns each misfit and that scatter. A blunder spoils its neighbours' misfits, so only the worst in each
        neighbourhood is flagged at a time, and those that pass once the rest are out are taken back.
        """
        flagged = np.zeros(len(values), bool)
        if self.count < 8:
            return flagged, np.full(len(values), np.nan), np.full(len(values), np.nan)
        index, nearest = self._found.index, self._found.nearest + SAME_PLACE
        misfit: Array = np.subtract(values, local_plane(self.xy, self.xy, values, index))
        scatter = 1.4826 * self._over_neighbours(np.mean, self._over_neighbours(np.median, np.abs(misfit)))
        isolation = np.maximum(nearest / self._over_neighbours(np.mean, nearest), 1)
        limit = np.maximum(threshold, sigmas * scatter * isolation)
        for _ in range(12):
            score = np.where(flagged, 0, np.abs(misfit) / limit)
            suspects = np.flatnonzero(score > 1)
            changed = flagged & (np.abs(misfit) <= limit)
            changed[suspects[score[suspects] >= score[index[suspects]].max(axis=1)]] = True
            if not changed.any():
                break
            flagged ^= changed
            rows = np.flatnonzero(self._over_neighbours(np.any, changed))
            misfit[rows] = values[rows] - local_plane(self.xy[rows], self.xy, values, index[rows], ~flagged)
        return flagged, misfit, scatter

    def duplicates(self, usable: Mask) -> Indices:
        """For each station, the first usable one at the same place."""
        rows = np.flatnonzero(usable & (self._found.at_same_place > 0))
        index = self._found.index[rows]
        first, rank = np.nonzero((np.arange(self.count) < self._found.at_same_place[rows, None]) & usable[index])
        if not len(first):
            return np.arange(len(usable))
        links = coo_array((np.ones(len(first)), (rows[first], index[first, rank])), shape=(len(usable),) * 2)
        group = connected_components(links, directed=False)[1]
        return np.asarray(np.unique(group, return_index=True)[1][group])

    def _nearest(self, xy: Array) -> tuple[Array, Indices]:
        distance, index = self.tree.query(xy, np.arange(1, self.count + 2), workers=self.threads)
        return distance, index

    @cached_property
    def runs_in_tracks(self) -> bool:
        """Whether most stations have their nearest six on one line."""
        if self.count < 6:
            return False
        towards = self.xy[self._others(np.arange(0, len(self.xy), len(self.xy) // 5000 + 1))[1][:, :6]]
        across, along = np.linalg.svd(towards - towards.mean(axis=1, keepdims=True), compute_uv=False).T[::-1]
        return bool(np.mean(across < 0.1 * along) > 0.5)

    def covers(self, xy: Array, longest_side: float) -> Mask:
        """Whether other points lie at one of these stations or are surrounded by them. A track covers only itself."""
        covered = self.tree.query(xy, distance_upper_bound=max(longest_side, _TRACK_WIDTH) + 1)[0] < np.inf
        for rows in _chunks(np.flatnonzero(covered)):
            covered[rows] = self._surrounds(xy[rows], longest_side)
        return np.asarray(covered)

    def _surrounds(self, xy: Array, longest_side: float) -> Mask:
        distance, index = self._nearest(xy)
        if self.runs_in_tracks:
            return np.asarray(distance[:, 0] <= _TRACK_WIDTH)
        towards = self.xy[index] - xy[:, None]
        azimuth = np.arctan2(towards[..., 0], towards[..., 1])
        azimuth = np.sort(np.where(distance <= longest_side, azimuth, azimuth[:, :1]), axis=1)
        widest = np.diff(azimuth, axis=1, append=azimuth[:, :1] + 2 * math.pi).max(axis=1)
        close = distance[:, 0] <= np.minimum(3 * self._spacing_of(index[:, 0]), longest_side / 2)
        return np.asarray((distance[:, 0] <= SAME_PLACE) | (close & (widest <= math.pi + 0.02)))

    def offset_of(self, xy: Array, others: Array, spacing: Array, values: Array) -> tuple[float, float, int] | None:
        """The median of another source less this one where they meet, its standard error, and the count."""
        distance, index = self._nearest(xy)
        near = distance[:, 0] <= np.minimum(1.5 * np.fmax(spacing, self._spacing_of(index[:, 0])), 30e3)
        if near.sum() < 5:
            return None
        differences = others[near] - local_plane(xy[near], self.xy, values, index[near])
        offset = float(np.median(differences))
        # Neighbouring differences share stations, so about one in four counts as independent.
        error = 1.253 * 1.4826 * np.median(np.abs(differences - offset)) / math.sqrt(max(near.sum() / 4, 1))
        return offset, float(error), int(near.sum())


def local_plane(at: Array, xy: Array, values: Array, index: Indices, usable: Mask | None = None) -> Array:
    """Predict at points from a plane through the stations in their rows of `index`, the nearest weighing most."""
    predicted = np.empty(len(at))
    for start in range(0, len(at), _CHUNK):
        rows = slice(start, start + _CHUNK)
        near = index[rows]
        x, y = xy[near, 0] - at[rows, :1], xy[near, 1] - at[rows, 1:]
        square = x * x + y * y
        unit = square[:, :6].mean(axis=1) + SAME_PLACE**2
        weight = (square / unit[:, None] + 0.1) ** -2
        if usable is not None:
            weight *= usable[near] + 1e-9
        weight /= weight.sum(axis=1, keepdims=True)
        means = [np.einsum("nk,nk->n", weight, part) for part in (x, y, values[near])]
        x, y, z = x - means[0][:, None], y - means[1][:, None], values[near] - means[2][:, None]
        xx, xy_, yy, xz, yz = (
            np.einsum("nk,nk,nk->n", weight, a, b) for a, b in ((x, x), (x, y), (y, y), (x, z), (y, z))
        )
        xx, yy = xx + 0.01 * unit, yy + 0.01 * unit  # stations along one road leave the slope across it open
        determinant = xx * yy - xy_**2
        predicted[rows] = means[2] - ((yy * xz - xy_ * yz) * means[0] + (xx * yz - xy_ * xz) * means[1]) / determinant
    return predicted


def potsdam_multiple(offset: float) -> int:
    """How many times an offset looks like Potsdam's 14 mGal, with its sign; 0 if it does not."""
    multiple = round(offset / (14 * MGAL))
    return multiple if abs(multiple) <= 2 and abs(offset - multiple * 14 * MGAL) <= 4 * MGAL else 0
