"""Recognising the stations that one source repeats from another, as a compilation does.

Two copies of a station share all of its error. Taken as independent, their agreement would pass for a very low noise.

A copy may have been rounded, and moved to another datum of position, height or gravity. So no fixed tolerance finds it.
But all copies were changed alike. If each station is paired with its nearest few in the other source, the four
differences of a true pair (east, north, height and anomaly) lie in one tight cluster, while those of chance neighbours
spread out evenly. The cluster's centre is the shift between the datums, and its size is the rounding.

Marks that were measured anew count as copies too, if their two values agree as well as rounding would leave them. They
share most of their error, which is what the DEM misses there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from quasigeoid.collocation.model import Sites
from quasigeoid.gravity.neighbours import Neighbourhoods, in_chunks
from quasigeoid.robust import robust_rms
from quasigeoid.units import DEGREE, MGAL, Array, Indices, Mask

_CANDIDATES = 4
"""Nearest stations that may be a station's original. Rounding can move a copy past the first few."""

_CANDIDATES_IN_A_TOWN = 24
"""Once the cluster is known, the original is sought among this many, since in a town rounding passes many stations."""

_REACH = 10e3
"""Metres within which candidates are sought. It holds twice the widest cluster, corners and shift included."""

_FINEST_SPREAD = np.array([1.0, 1.0, 0.05, 0.01 * MGAL])
"""A cluster is taken to spread at least this far in east, north, height and anomaly. Files are not more exact."""

_WIDEST_SPREAD = np.array([750.0, 750.0, np.inf, 0.75 * MGAL])
"""A cluster that spreads further is no set of copies. Rounding to 1′ and to 1 mGal stays within it. Heights have no
limit, since a source without them gets the DEM's."""

_LARGEST_SHIFT = np.array([1000.0, 1000.0, 110.0, np.inf])
"""Of a cluster's centre. The old datums of position lie up to some 800 m from today's, and an ellipsoidal height up to
107 m from a levelled one. A flight at another level is no copy."""

_EXACT = 0.04 * MGAL
"""The spread of values that were rounded to 0.1 mGal. Two independent surveys do not agree so well."""

_EXTENT = 4.0
"""A cluster reaches this many times its spread from its centre. That holds all that rounding does, and normal
errors."""

_FEWEST = 12
"""Pairs that make a cluster. Fewer may lie close together by chance."""

_STRAYS = 0.5
"""A cluster stands alone if twice its extent holds at most this many more pairs for each station in it. Among chance
neighbours there would be at least as many more along a road, and three times as many over an area."""

_SAMPLE = 20_000
"""Stations in which clusters are sought. Copies that are too rare to show in so many change no estimate."""

_SPARSEST_SHARES = (1.0, 0.5, 0.2)
"""Clusters are sought among all stations, and then among the sparsest, where a town's chance neighbours cannot hide
them."""

_MOST_CLUSTERS = 5
"""For two sources. A compilation may have treated its parts in different ways."""

_MOST_ROUNDS = 30
"""In which a cluster settles from its seed. Each about doubles its size until it is whole."""

_SEED_GROWTH = 4
"""Seeds of several sizes are tried, each this many times the last. Rounding the places of a regular grid leaves a
cluster of separate clumps, and a small seed would settle on one of them."""

_SIGNIFICANT = 3.0
"""Standard errors by which the later source's version must be the smoother, for it to be kept."""


@dataclass(frozen=True, eq=False)
class Readings(Sites):
    """One source's stations, in `order_by_place`.

    Parameters
    ----------
    lat, lon
        In degrees.
    height
        In metres.
    free_air, residual
        The anomaly before and after the global model and the terrain are removed, in m/s².
    sigma
        Its stated standard error, or NaN.
    """

    height: Array
    free_air: Array
    residual: Array
    sigma: Array


@dataclass(frozen=True, eq=False)
class _Cluster:
    """The `centre` and the `spread` of some pairs' differences in east, north, height and anomaly."""

    centre: Array
    spread: Array

    @property
    def is_shifted(self) -> bool:
        """Whether the places differ by more than their rounding."""
        return bool(np.any(np.abs(self.centre[:2]) > _EXTENT / 2 * self.spread[:2]))

    def distance(self, differences: Array) -> Array:
        """Of pairs from the centre, in which the cluster's edge is 1."""
        along_axes = zip(np.moveaxis(differences, -1, 0), self.centre, _EXTENT * self.spread, strict=True)
        return np.asarray(np.max([np.abs(own - centre) / edge for own, centre, edge in along_axes], axis=0))


def find_originals(later: Readings, earlier: Readings) -> Indices:
    """For each station of the later source, the row of the earlier source that it repeats, or −1.

    The two may be the very same object, to find the rounded copies within one source.
    """
    search, original = _Search(later, earlier), np.full(len(later), -1)
    for _ in range(_MOST_CLUSTERS):
        unmatched = np.flatnonzero(original < 0)
        cluster = search.cluster(unmatched[:: len(unmatched) // _SAMPLE + 1])
        if cluster is None:
            break
        for rows in in_chunks(unmatched):
            original[rows] = search.matches(rows, cluster)
    return original


class _Search:
    """Pairs the rows of a later source with the stations of an earlier one."""

    def __init__(self, later: Readings, earlier: Readings) -> None:
        self._later, self._earlier, self._tree = later, earlier, KDTree(earlier.position, balanced_tree=False)

    def _candidates(self, rows: Indices, count: int) -> tuple[Indices, Array, Array]:
        """The candidates of some stations, their distances, and the four differences, which are infinite for none."""
        later, earlier = self._later.take(rows), self._earlier
        distance, found = self._tree.query(self._later.position[rows], count, distance_upper_bound=_REACH)
        # Within one source, a pair belongs to its second station alone.
        missing = found >= (rows[:, None] if self._later is earlier else len(earlier))
        found[missing] = 0
        east = (later.lon[:, None] - earlier.lon[found]) * DEGREE * np.cos(np.radians(later.lat[:, None]))
        north = (later.lat[:, None] - earlier.lat[found]) * DEGREE
        height = np.nan_to_num(later.height[:, None] - earlier.height[found])
        differences = np.stack([east, north, height, later.free_air[:, None] - earlier.free_air[found]], axis=-1)
        differences[missing] = np.inf
        return found, distance, differences

    def matches(self, rows: Indices, cluster: _Cluster) -> Indices:
        """For some stations, the candidate that lies nearest to a cluster's centre, or −1 if none lies in it."""
        found, _, differences = self._candidates(rows, _CANDIDATES_IN_A_TOWN)
        distance = cluster.distance(differences)
        return np.where(distance.min(axis=1) <= 1, found[np.arange(len(rows)), distance.argmin(axis=1)], -1)

    def cluster(self, rows: Indices) -> _Cluster | None:
        """A cluster of copies among some stations, if there is one."""
        _, distance, differences = self._candidates(rows, _CANDIDATES + (self._later is self._earlier))
        paired = np.flatnonzero(np.isfinite(differences[..., 0]).any(axis=1))
        sparsest_first = paired[np.argsort(-distance[paired, -1], kind="stable")]
        for share in _SPARSEST_SHARES:
            tried = np.sort(sparsest_first[: int(share * len(paired))])
            cluster = _cluster_of_copies(differences[tried])
            if cluster and (not cluster.is_shifted or self._shift_is_proved(rows[tried], cluster)):
                return cluster
        return None

    def _shift_is_proved(self, rows: Indices, cluster: _Cluster) -> bool:
        """Only a copy repeats an irregular pattern. But any two even rows or grids fit each other under some shift.

        So stations that are evenly spaced must also have the same values. One source has one datum, and no shift.
        """
        if self._later is self._earlier:
            return False
        if cluster.spread[-1] <= _EXACT:
            return True
        originals = self.matches(rows, cluster)
        position = self._earlier.position[originals[originals >= 0]]
        nearest = self._earlier.position[self._tree.query(position, [2])[1][:, 0]]
        opposite_is_missed_by = self._tree.query(2 * position - nearest)[0]
        return bool(np.median(opposite_is_missed_by) > _EXTENT * np.hypot(*cluster.spread[:2]))


def _cluster_of_copies(differences: Array) -> _Cluster | None:
    """The largest cluster of copies about the place where the pairs lie densest, if there is one."""
    pairs = differences[np.isfinite(differences[..., 0])]
    if len(pairs) < _FEWEST:
        return None
    scaled = pairs / _around(pairs).spread
    tried = scaled[::_CANDIDATES]
    densest = tried[KDTree(scaled, balanced_tree=False).query(tried, [_FEWEST])[0].argmin()]
    from_densest = np.argsort(np.linalg.norm(scaled - densest, axis=1), kind="stable")

    best, most_copies, seed_size = None, _FEWEST - 1, _FEWEST
    while seed_size <= len(differences):
        if cluster := _settled(pairs, from_densest[:seed_size]):
            distance = cluster.distance(differences)
            copies = np.sum(distance.min(axis=1) <= 1)
            stands_alone = np.sum(distance <= 2) <= (1 + _STRAYS) * copies
            if stands_alone and copies > most_copies:
                best, most_copies = cluster, copies
        seed_size *= _SEED_GROWTH
    return best


def _settled(pairs: Array, members: Indices) -> _Cluster | None:
    """Fit a cluster to its members, and take in all that it then holds. Among chance neighbours it grows too wide."""
    for _ in range(_MOST_ROUNDS):
        cluster = _around(pairs[members])
        if np.any(cluster.spread > _WIDEST_SPREAD) or np.any(np.abs(cluster.centre) > _LARGEST_SHIFT):
            return None
        held = np.flatnonzero(cluster.distance(pairs) <= 1)
        if np.array_equal(held, members) or len(held) < _FEWEST:
            break
        members = held
    return cluster


def _around(pairs: Array) -> _Cluster:
    centre = np.median(pairs, axis=0)
    return _Cluster(centre, np.maximum(robust_rms(pairs - centre, axis=0), _FINEST_SPREAD))


def later_is_better(later: Readings, earlier: Readings, xy: Array) -> Mask:
    """Choose which of each pair to keep.

    Where both state a sigma, the smaller wins. Otherwise the earlier source does, unless the later one's residuals are
    clearly smoother over the same places, since noise and rounding both make them rough.

    Parameters
    ----------
    later, earlier
        The two stations of each pair.
    xy
        Their places in a plane, in metres.
    """
    is_smoother = False
    if len(xy) >= _FEWEST:
        near = Neighbourhoods(xy)
        gain = np.abs(near.misfits(earlier.residual)) - np.abs(near.misfits(later.residual))
        is_smoother = gain.mean() > _SIGNIFICANT * gain.std() / np.sqrt(len(gain)) + _FINEST_SPREAD[-1]
    sigmas_differ = (later.sigma > 0) & (earlier.sigma > 0) & (later.sigma != earlier.sigma)
    return np.where(sigmas_differ, later.sigma < earlier.sigma, is_smoother)
