"""From scattered residuals to a grid, by Delaunay triangulation that leaves wide gaps unbridged."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.delaunay import Triangles, short_triangles
from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.progress import reported
from quasigeoid.units import Array, Mask

_MOST_SAMPLES = 20_000_000
_CHUNK = 100_000  # triangles, or nodes that may lie in them


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Stations, and the longest side in metres that a triangle at each of them may have."""

    lat: Array
    lon: Array
    longest_side: Array
    centre: tuple[float, float]
    threads: int = 1

    @cached_property
    def triangles(self) -> Triangles:
        """The corners of the triangles that are short enough."""
        return short_triangles(geodetic_to_plane(self.lat, self.lon, self.centre), self.longest_side, self.threads)

    def to_grid(self, values: Array, lattice: Lattice, fade: float) -> tuple[Array, Array]:
        """Fields (field, station) as (field, row, column), and the coverage, which is 0 from `fade` metres off.

        Outside the triangles a field carries on from their edge, unfaded; the caller weighs it by the coverage.
        """
        if not len(self.lat):
            return np.zeros((len(values), *lattice.shape)), np.zeros(lattice.shape)
        row, col = lattice.index(self.lat, self.lon)
        i, j = np.rint(row).astype(int), np.rint(col).astype(int)
        on = (i >= 0) & (i < lattice.rows) & (j >= 0) & (j < lattice.cols)
        cell = i[on] * lattice.cols + j[on]
        crowd = np.bincount(cell, minlength=lattice.size)
        # Where several stations share a cell, its mean takes several samples.
        wanted = round(math.sqrt(np.median(crowd[cell]))) if len(cell) else 1
        parts = max(1, min(wanted, 3, math.isqrt(_MOST_SAMPLES // lattice.size)))
        fine = np.full((len(values), lattice.rows * parts, lattice.cols * parts), np.nan)
        row, col = (row + 0.5) * parts - 0.5, (col + 0.5) * parts - 0.5
        for start in reported("gridding", range(0, len(self.triangles), _CHUNK)):
            _rasterise(self.triangles[start : start + _CHUNK], row, col, values, fine)
        fine = fine.reshape(len(values), lattice.rows, parts, lattice.cols, parts)
        count = np.isfinite(fine[0]).sum(axis=(1, 3))
        fields = np.nan_to_num(fine, copy=False).sum(axis=(2, 4)) / np.maximum(count, 1)
        lone = (count == 0) & (crowd.reshape(lattice.shape) > 0)
        for field, part in zip(fields, values, strict=True):
            field[lone] = np.bincount(cell, part[on], lattice.size)[lone.ravel()] / crowd[lone.ravel()]
        return _extend(fields, (count > 0) | lone, lattice, fade)


def _rasterise(triangles: Triangles, row: Array, col: Array, values: Array, fields: Array) -> None:
    """Interpolate linearly at those nodes of `fields` that lie in a triangle."""
    rows, cols = fields.shape[1:]
    y, x, slack = row[triangles], col[triangles], 1e-6
    i0, j0 = np.ceil(y.min(axis=1) - slack).clip(0).astype(int), np.ceil(x.min(axis=1) - slack).clip(0).astype(int)
    height = (np.floor(y.max(axis=1) + slack).clip(None, rows - 1).astype(int) - i0 + 1).clip(0)
    width = (np.floor(x.max(axis=1) + slack).clip(None, cols - 1).astype(int) - j0 + 1).clip(0)
    area = (x[:, 1] - x[:, 0]) * (y[:, 2] - y[:, 0]) - (x[:, 2] - x[:, 0]) * (y[:, 1] - y[:, 0])
    counts = height * width * (np.abs(area) > 1e-9)
    ends = np.cumsum(counts)
    for start in range(0, int(counts.sum()), _CHUNK):
        candidate = np.arange(start, min(start + _CHUNK, ends[-1]))
        t = np.searchsorted(ends, candidate, side="right")
        di, dj = np.divmod(candidate - ends[t] + counts[t], width[t])
        i, j = i0[t] + di, j0[t] + dj
        dy, dx = y[t].T - i, x[t].T - j
        weights = (dx[[1, 2, 0]] * dy[[2, 0, 1]] - dx[[2, 0, 1]] * dy[[1, 2, 0]]) / area[t]
        inside = weights.min(axis=0) >= -slack
        fields[:, i[inside], j[inside]] = np.sum(values[:, triangles[t[inside]].T] * weights[:, inside], axis=1)


def _extend(fields: Array, covered: Mask, lattice: Lattice, fade: float) -> tuple[Array, Array]:
    if not covered.any():
        return fields, np.zeros(lattice.shape)
    steps = metric_steps(lattice)
    distance, nearest = ndimage.distance_transform_edt(~covered, steps, return_indices=True)
    fields = fields[:, nearest[0], nearest[1]]
    # The nearest value would carry each edge station's noise out in a streak, so a smoothed one takes over.
    blend = np.minimum(3 * distance / fade, 1)
    fields += blend * (ndimage.gaussian_filter(fields, fade / 4 / steps, axes=(1, 2), mode="nearest") - fields)
    return fields, (1 + np.cos(np.pi * np.minimum(distance / fade, 1))) / 2
