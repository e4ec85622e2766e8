"""Readings at one place, such as two occupations of a mark, and their mean.

They share whatever is peculiar to that place. Taken as independent, their close agreement would pass for a very low
noise, and the place would count twice. So they are merged before they reach the estimator.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from quasigeoid.units import Array, Indices, Mask

_LINKS = 32
"""Each reading is linked to at most this many others. More at one place are still joined, through one another."""


def is_repeated_row(columns: Sequence[NDArray[Any]]) -> Mask:
    """Which rows equal the one before in every column. After `order_by_place` by them, that finds all copies."""
    repeated = np.ones(len(columns[0]), bool)
    repeated[:1] = False
    for column in columns:
        both_missing = np.isnan(column[1:]) & np.isnan(column[:-1])
        repeated[1:] &= (column[1:] == column[:-1]) | both_missing
    return repeated


def first_at_same_place(
    position: Array, radius: float, may_join: Callable[[Indices, Indices], Mask] | None = None
) -> Indices:
    """Group readings that lie within a radius of one another, directly or through others.

    Parameters
    ----------
    position
        Rows of coordinates in metres.
    radius
        In metres.
    may_join
        Given the rows of some close pairs, says which of them belong together. By default all do.

    Returns
    -------
    array
        For each reading, the first row of its group.
    """
    count, tree = len(position), KDTree(position, balanced_tree=False)
    crowded = np.flatnonzero(np.isfinite(tree.query(position, [2], distance_upper_bound=radius)[0][:, 0]))
    if not len(crowded):
        return np.arange(count)
    nearest = tree.query(position[crowded], _LINKS, distance_upper_bound=radius)[1]
    found = nearest < count
    one, other = crowded[np.nonzero(found)[0]], nearest[found]
    if may_join:
        joined = may_join(one, other)
        one, other = one[joined], other[joined]
    group = connected_components(coo_array((np.ones(len(one)), (one, other)), shape=(count, count)), directed=False)[1]
    return np.asarray(np.unique(group, return_index=True)[1][group])


class Merger:
    """Makes one reading of each group, in the order of the groups' `first_rows`.

    Parameters
    ----------
    first
        For each reading, the first row of its group.
    sigma
        Each reading's stated standard error, or NaN. One that states none counts as the worst that does.
    """

    def __init__(self, first: Indices, sigma: Array) -> None:
        self.first_rows, self.group = np.unique(first, return_inverse=True)
        self._sigma, stated = sigma, sigma > 0
        self._weight = np.where(stated, sigma, sigma[stated].max() if stated.any() else 1.0) ** -2.0

    def mean(self, values: Array) -> Array:
        """Weighted by 1/σ². A reading that stands alone keeps its value to the last digit."""
        of_first = values[self.first_rows]
        differences = np.bincount(self.group, self._weight * (values - of_first[self.group]))
        return np.asarray(of_first + differences / np.bincount(self.group, self._weight))

    def sigma(self) -> Array:
        """The least stated in each group, or NaN. The mean is no better, since much of the error is shared."""
        least = np.full(len(self.first_rows), np.nan)
        np.fmin.at(least, self.group, np.where(self._sigma > 0, self._sigma, np.nan))
        return least
