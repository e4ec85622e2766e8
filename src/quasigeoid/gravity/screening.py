"""Finding the stations that disagree with others. Coordinates are metres in a plane."""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from quasigeoid.units import MGAL, Array, Indices, Mask

SAME_PLACE = 5.0  # m
POTSDAM_HINT = "this looks like Potsdam's 14 mGal, forgotten or applied twice; check `datum`"
_TRACK_WIDTH = 1000.0  # m to either side
_NEIGHBOURS = 16
_CHUNK = 20_000


class Neighbourhoods:
    """One source's stations, each with its nearest others."""

    def __init__(self, xy: Array, threads: int = 1) -> None:
        self.xy, self.threads, self.tree = xy, threads, KDTree(xy)
        self.count = min(_NEIGHBOURS, len(xy) - 1)
        distance, index = self.tree.query(xy, np.arange(1, self.count + 2), workers=threads)
        # Among stations at one place, a station need not come first in its own list.
        own = index == np.arange(len(xy))[:, None]
        index = np.where(own, index[:, :1], index)
        self.distance, self.index = distance[:, 1:], index[:, 1:]

    @property
    def spacing(self) -> Array:
        """The side of the square that each station stands for."""
        if not self.count:
            return np.full(len(self.xy), np.nan)
        return np.asarray(self.distance[:, -1] * math.sqrt(math.pi / self.count))

    def blunders(self, values: Array, threshold: float, sigmas: float) -> tuple[Mask, Array, Array]:
        """Stations whose misfit to their neighbours exceeds `threshold` and `sigmas` times the scatter round them.

        Also returns each misfit and that scatter. A blunder spoils its neighbours' misfits, so only the worst in each
        neighbourhood is flagged at a time, and those that pass once the rest are out are taken back.
        """
        flagged = np.zeros(len(values), bool)
        if self.count < 8:
            return flagged, np.full(len(values), np.nan), np.full(len(values), np.nan)
        misfit = values - local_plane(self.xy, self.xy, values, self.index)
        scatter = 1.4826 * np.median(np.abs(misfit)[self.index], axis=1)[self.index].mean(axis=1)
        nearest = self.distance[:, :3].mean(axis=1) + SAME_PLACE
        isolation = np.maximum(nearest / nearest[self.index].mean(axis=1), 1)
        limit = np.maximum(threshold, sigmas * scatter * isolation)
        for _ in range(12):
            score = np.where(flagged, 0, np.abs(misfit) / limit)
            suspects = np.flatnonzero(score > 1)
            changed = flagged & (np.abs(misfit) <= limit)
            changed[suspects[score[suspects] >= score[self.index[suspects]].max(axis=1)]] = True
            if not changed.any():
                break
            flagged ^= changed
            rows = np.flatnonzero(changed[self.index].any(axis=1))
            misfit[rows] = values[rows] - local_plane(self.xy[rows], self.xy, values, self.index[rows], ~flagged)
        return flagged, misfit, scatter

    def duplicates(self, usable: Mask) -> Indices:
        """For each station, the first usable one at the same place."""
        first, rank = np.nonzero((self.distance <= SAME_PLACE) & usable[:, None] & usable[self.index])
        links = coo_array((np.ones(len(first)), (first, self.index[first, rank])), shape=(len(usable),) * 2)
        group = connected_components(links, directed=False)[1]
        return np.asarray(np.unique(group, return_index=True)[1][group])

    def _nearest(self, xy: Array) -> tuple[Array, Indices]:
        distance, index = self.tree.query(xy, np.arange(1, self.count + 2), workers=self.threads)
        return distance, index

    @property
    def runs_in_tracks(self) -> bool:
        """Whether most stations have their nearest six on one line."""
        if self.count < 6:
            return False
        towards = self.xy[self.index[:: len(self.xy) // 5000 + 1, :6]]
        across, along = np.linalg.svd(towards - towards.mean(axis=1, keepdims=True), compute_uv=False).T[::-1]
        return bool(np.mean(across < 0.1 * along) > 0.5)

    def covers(self, xy: Array, longest_side: float) -> Mask:
        """Whether other points lie at one of these stations or are surrounded by them. A track covers only itself."""
        distance, index = self._nearest(xy)
        if self.runs_in_tracks:
            return np.asarray(distance[:, 0] <= _TRACK_WIDTH)
        towards = self.xy[index] - xy[:, None]
        azimuth = np.arctan2(towards[..., 0], towards[..., 1])
        azimuth = np.sort(np.where(distance <= longest_side, azimuth, azimuth[:, :1]), axis=1)
        widest = np.diff(azimuth, axis=1, append=azimuth[:, :1] + 2 * math.pi).max(axis=1)
        close = distance[:, 0] <= np.minimum(3 * self.spacing[index[:, 0]], longest_side / 2)
        return np.asarray((distance[:, 0] <= SAME_PLACE) | (close & (widest <= math.pi + 0.02)))

    def offset_of(self, xy: Array, others: Array, spacing: Array, values: Array) -> tuple[float, float, int] | None:
        """The median of another source less this one where they meet, its standard error, and the count."""
        distance, index = self._nearest(xy)
        near = distance[:, 0] <= np.minimum(1.5 * np.fmax(spacing, self.spacing[index[:, 0]]), 30e3)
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
