"""Selected entries of the inverse of a sparse positive definite matrix, by Takahashi's recurrence."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from quasigeoid.units import Array, Indices


class Factor:
    """N = L D Lᵀ, in an order that keeps L sparse."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        self._lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(self, right: Array) -> Array:
        return np.asarray(self._lu.solve(right))

    def inverse_at(self, rows: Indices, cols: Indices) -> Array:
        """Entries of Z = N⁻¹ at places where N itself has one.

        From the last column back, Z_ij = −Σ Z_ik L_kj and Z_jj = 1/D_j − Σ L_kj Z_kj, over the rows i, k > j that
        column j of L holds. Only entries in the pattern of L arise, so the cost is about that of the factor.
        """
        lower = sparse.csc_array(self._lu.L)
        lower.sort_indices()
        size, row, weight = lower.shape[0], lower.indices.astype(np.intp), lower.data
        diagonal, below = lower.indptr[:-1].astype(np.intp), np.diff(lower.indptr) - 1
        keys = np.repeat(np.arange(size), below + 1) * size + row
        inverse = np.zeros(len(keys))
        inverse[diagonal] = 1 / self._lu.U.diagonal()

        def entries(i: Indices, k: Indices) -> Array:
            wanted = np.minimum(i, k) * size + np.maximum(i, k)
            place = np.searchsorted(keys, wanted)
            return np.where(keys[place] == wanted, inverse[place], 0)  # L leaves out what underflows

        for columns in _generations(np.where(below > 0, row[diagonal + (below > 0)], -1))[1:]:
            column, ij = _runs(diagonal[columns] + 1, below[columns])
            entry, kj = _runs(diagonal[columns][column] + 1, below[columns][column])
            inverse[ij] = -np.bincount(entry, entries(row[ij][entry], row[kj]) * weight[kj])
            inverse[diagonal[columns]] -= np.bincount(column, inverse[ij] * weight[ij])
        place = self._lu.perm_c.astype(np.intp)
        return entries(place[rows], place[cols])


def _generations(parent: Indices) -> list[Indices]:
    """The columns by depth in the elimination tree. Those of one depth need only shallower ones."""
    depth = [0] * len(parent)
    for column, above in reversed(list(enumerate(parent.tolist()))):
        depth[column] = depth[above] + 1 if above >= 0 else 0
    return np.split(np.argsort(depth, kind="stable"), np.cumsum(np.bincount(depth))[:-1])


def _runs(first: Indices, count: NDArray[np.integer]) -> tuple[Indices, Indices]:
    """The ranges first … first + count − 1 end to end: which range each member is of, and the members."""
    owner = np.repeat(np.arange(len(first)), count)
    return owner, np.arange(len(owner)) + (first - np.cumsum(count) + count)[owner]
