"""Collocation of many benchmarks, from a patch round each place, at a cost that grows in step with their number."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from quasigeoid.fit.collocation import Collocation
from quasigeoid.gravity.patches import Surroundings, compact_groups
from quasigeoid.progress import report
from quasigeoid.units import Array, Indices

_NEAR, _FAR = 200, 40  # benchmarks, as `Surroundings.around` counts them
_ANCHORS = 40  # benchmarks from all over that join every patch, so that each sees the same trend
_INNER = 0.55  # a patch serves the points within this share of its dense part's radius


@dataclass(frozen=True, eq=False)
class LocalCollocation(Collocation):
    """The same model and the same methods."""

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(np.column_stack([self.xy, np.zeros(len(self.xy))]), self.noise)

    @cached_property
    def _anchors(self) -> Indices:
        return np.array([group[0] for group in compact_groups(self.xy, 2 * len(self.xy) // _ANCHORS + 1)])

    def _patches(self, xy: Array, task: str) -> Iterator[tuple[Indices, Indices]]:
        """Groups of the points, each with the benchmarks that serve it."""
        tree, waiting, done = KDTree(self.xy), [np.arange(len(xy))] * bool(len(xy)), 0
        while waiting:
            rows = waiting.pop()
            centre = (xy[rows].min(axis=0) + xy[rows].max(axis=0)) / 2
            reach = tree.query(centre, [min(_NEAR, len(self.xy))])[0][0]
            if np.linalg.norm(xy[rows] - centre, axis=1).max() > _INNER * reach:
                waiting += [rows[half] for half in compact_groups(xy[rows], (len(rows) + 1) // 2)]
                continue
            yield rows, np.union1d(self._surroundings.around(np.r_[centre, 0], _NEAR, _FAR), self._anchors)
            done += len(rows)
            report(task, done / len(xy))

    def predict(self, xy: Array, design: Array, short_range: Array | None = None) -> Array:
        return self.predict_with_variance(xy, design, short_range)[0]

    def predict_with_variance(self, xy: Array, design: Array, short_range: Array | None = None) -> tuple[Array, Array]:
        predicted, variance = np.empty((2, len(xy)))
        for rows, members in self._patches(xy, "predicting"):
            own = None if short_range is None else short_range[rows]
            predicted[rows], variance[rows] = self.subset(members).predict_with_variance(xy[rows], design[rows], own)
        return predicted, variance

    def leave_one_out(self, twins: Indices | None = None) -> tuple[Array, Array]:
        assert twins is None
        found = np.empty((2, len(self.xy)))
        for rows, members in self._patches(self.xy, "predicting each benchmark from the others"):
            members = np.union1d(members, rows)
            found[:, rows] = np.array(self.subset(members).leave_one_out())[:, np.searchsorted(members, rows)]
        return found[0], found[1]
