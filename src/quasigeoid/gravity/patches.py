"""Small sets of stations that stand for all of them round one place, so that the work grows only with their number."""

import numpy as np
from scipy.spatial import KDTree

from quasigeoid.units import Array, Indices

_FINEST_CUBE, _COARSEST_CUBE = 1e3, 64e3  # m


class Surroundings:
    """Finds all the stations near a place, and ever fewer further off: the best one in each of ever larger cubes."""

    def __init__(self, position: Array, noise: Array) -> None:
        rows, side = np.arange(len(position)), _FINEST_CUBE
        self._levels = [(rows, KDTree(position, balanced_tree=False))]
        # Among equals the choice is by chance, and not by the order of the file.
        rows = np.lexsort((np.random.default_rng(0).random(len(rows)), noise))
        while side <= _COARSEST_CUBE:
            cubes = sum(np.floor(position[rows, axis] / side) * 2.0 ** (15 * axis) for axis in range(3))
            rows, side = rows[np.sort(np.unique(cubes, return_index=True)[1])], 2 * side
            if len(rows) < 0.6 * len(self._levels[-1][0]):
                self._levels.append((rows, KDTree(position[rows], balanced_tree=False)))

    def around(self, centre: Array, near: int, far: int) -> Indices:
        """The `near` nearest stations, and the `far` nearest at each coarser level; in rising order."""
        found = [
            rows[np.atleast_1d(tree.query(centre, min(far if level else near, len(rows)))[1])]
            for level, (rows, tree) in enumerate(self._levels)
        ]
        return np.unique(np.concatenate(found))


def compact_groups(position: Array, most: int) -> list[Indices]:
    """All rows, halved along their longest extent until no group has more than `most`. Neighbours follow each other."""
    waiting, groups = [np.arange(len(position))], []
    while waiting:
        rows = waiting.pop()
        if len(rows) <= most:
            groups.append(rows)
        else:
            points = position[rows]
            waiting += np.array_split(rows[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")], 2)
    return groups
