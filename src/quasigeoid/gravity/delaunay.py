"""The Delaunay triangulation of any number of points, in parts that fit the cache and memory.

A triangle whose circumcircle stays inside its part's box belongs to the whole. The corners of all other triangles are
triangulated together, and of those triangles the ones with an empty circumcircle are kept (Funke and Sanders 2017).
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree, QhullError

from quasigeoid.progress import reported
from quasigeoid.units import Array, Indices

Triangles = NDArray[np.int32]

_MOST_AT_ONCE = 200_000
"""Points that Qhull triangulates in a second or two. Beyond that it slows down faster than they grow in number."""

_PART, _MOST_PARTS = 5000, 256
"""Points in a part, and the count of parts beyond which they grow. Qhull is twice as fast on parts that fit the cache,
but each leaves points on its seams. No size changes the triangles."""

_ROUNDING = 1e-7
"""The share of a circumcircle's radius within which a point counts as on it."""


def short_triangles(xy: Array, longest_side: Array, threads: int = 1) -> Triangles:
    """The corners of the triangles with no side longer than one of their corners allows.

    Parameters
    ----------
    xy
        Rows of coordinates in a plane.
    longest_side
        That each point allows, in the same unit.
    threads
        Parts to triangulate at once.
    """

    def short(corners: Triangles) -> Triangles:
        x, y = np.moveaxis(xy.take(corners.T, axis=0), -1, 0)
        squares = (x - np.roll(x, 1, axis=0)) ** 2 + (y - np.roll(y, 1, axis=0)) ** 2
        return np.asarray(corners[np.sqrt(squares.max(axis=0)) <= longest_side.take(corners.T).max(axis=0)])

    def of_part(rows: Indices) -> tuple[Triangles, Indices]:
        """Its settled triangles, and its points that may have others."""
        corners, hull = _triangulated(xy, rows)
        centre, radius = _circumcircles(xy.take(corners, axis=0))
        low, high, reach = xy[rows].min(axis=0), xy[rows].max(axis=0), radius[:, None] * (1 + _ROUNDING)
        settled = ((centre - reach > low) & (centre + reach < high)).all(axis=1)
        return short(corners[settled]), np.union1d(hull, corners[~settled])

    if len(xy) <= _MOST_AT_ONCE:
        return short(_triangulated(xy, np.arange(len(xy)))[0])
    groups = _compact_groups(xy)
    with ThreadPoolExecutor(threads) as pool:
        parts = [part.result() for part in reported("triangles", [pool.submit(of_part, rows) for rows in groups])]
        tree = pool.submit(KDTree, xy, balanced_tree=False, compact_nodes=False)
        seams = short(_triangulated(xy, np.concatenate([open_points for _, open_points in parts]))[0])
    centre, radius = _circumcircles(xy[seams])
    nearest = tree.result().query(np.nan_to_num(centre), workers=threads)[0]
    empty = nearest >= radius * (1 - _ROUNDING)
    return np.concatenate([*(settled for settled, _ in parts), seams[empty]])


def _compact_groups(xy: Array) -> list[Indices]:
    """All rows, halved along their longer extent until no group is larger than a part."""
    waiting, groups = [(np.arange(len(xy)), np.ascontiguousarray(xy.T))], []
    while waiting:
        rows, own = waiting.pop()
        if len(rows) <= max(_PART, len(xy) // _MOST_PARTS + 1):
            groups.append(rows)
        else:
            is_lower = np.zeros(len(rows), bool)
            is_lower[np.argpartition(own[np.ptp(own, axis=1).argmax()], len(rows) // 2)[: len(rows) // 2]] = True
            waiting += [(rows[half], own.compress(half, axis=1)) for half in (is_lower, ~is_lower)]
    return groups


def _triangulated(xy: Array, rows: Indices) -> tuple[Triangles, Indices]:
    """The triangles of some points, and the points on their hull."""
    try:
        found = Delaunay(xy[rows])
    except (QhullError, ValueError):  # fewer than three points, or all on one line
        return np.empty((0, 3), np.int32), rows
    return rows[found.simplices].astype(np.int32), rows[found.simplices[(found.neighbors < 0).any(axis=1)].ravel()]


def _circumcircles(corners: Array) -> tuple[Array, Array]:
    """Centres and radii, which are NaN for a triangle with no area."""
    (ax, ay), (bx, by) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    a, b = ax * ax + ay * ay, bx * bx + by * by
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = np.array([by * a - ay * b, ax * b - bx * a]) / (2 * (ax * by - ay * bx))
    offset[:, ~np.isfinite(offset).all(axis=0)] = np.nan
    return corners[:, 0] + offset.T, np.hypot(*offset)
