"""From scattered residuals to a grid, by Delaunay triangulation that leaves wide gaps unbridged (Trojanowicz 2008).

Inside a triangle a value is the plane through its three stations. Outside all triangles it carries on from their edge,
and a coverage that falls from 1 to 0 says how far to trust it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.delaunay import Triangles, short_triangles
from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.progress import reported
from quasigeoid.units import Array, Indices, Mask

_SHEAR = np.array([[1, 0], [1e-4, 1]])
"""The four corners of a regular grid's cell lie on one circle, so rounding would choose its diagonal. Shearing the
plane by a decimetre in a kilometre chooses for it."""

_MOST_SAMPLES_ACROSS = 3
"""A cell with several stations is the mean of up to this many by this many samples, which cuts their noise to a
third."""

_MOST_SAMPLES = 20_000_000
"""In the whole grid. Each field of them takes 160 MB."""

_CHUNK = 100_000
"""Triangles, or nodes that may lie in them, that are worked on at once. It bounds the memory and changes no result."""

_ON_EDGE = 1e-6
"""A node this share of a cell or of a triangle outside it is on its edge, but for rounding."""

_SMOOTHED_AFTER, _SMOOTHED_OVER = 1 / 3, 1 / 4
"""As shares of the fading distance. The nearest value would carry each edge station's noise out in a streak. So a
smoothed one takes over while the coverage is still three quarters, and averages over about that same distance."""


@dataclass(frozen=True, eq=False)
class Triangulation:
    """The triangles between some stations.

    Parameters
    ----------
    lat, lon
        In degrees.
    longest_side
        In metres, that a triangle at each station may have.
    centre
        The latitude and longitude of the plane's origin. Any gives the same triangles, since the plane keeps circles.
    threads
        For the triangulation.
    """

    lat: Array
    lon: Array
    longest_side: Array
    centre: tuple[float, float]
    threads: int = 1

    @cached_property
    def triangles(self) -> Triangles:
        """The corners of the triangles that are short enough."""
        xy = geodetic_to_plane(self.lat, self.lon, self.centre) @ _SHEAR
        return short_triangles(xy, self.longest_side, self.threads)

    def to_grid(self, values: Array, lattice: Lattice, fade: float) -> tuple[Array, Array]:
        """Interpolate some fields to the cells of a lattice.

        Parameters
        ----------
        values
            As (field, station).
        lattice
            The nodes at the cells' centres.
        fade
            The distance in metres from the triangles at which the coverage reaches 0.

        Returns
        -------
        fields
            As (field, row, column). Outside the triangles they are not faded; the caller weighs them by the coverage.
        coverage
            As (row, column).
        """
        if not len(self.lat):
            return np.zeros((len(values), *lattice.shape)), np.zeros(lattice.shape)
        row, col = lattice.index(self.lat, self.lon)
        in_lattice, cell = _cells_of(row, col, lattice)
        crowd = np.bincount(cell, minlength=lattice.size)
        stations_across = round(math.sqrt(np.median(crowd[cell]))) if len(cell) else 1
        across = max(1, min(stations_across, _MOST_SAMPLES_ACROSS, math.isqrt(_MOST_SAMPLES // lattice.size)))

        samples = np.full((len(values), lattice.rows * across, lattice.cols * across), np.nan)
        sample_row, sample_col = (row + 0.5) * across - 0.5, (col + 0.5) * across - 0.5
        for start in reported("gridding", range(0, len(self.triangles), _CHUNK)):
            _rasterise(self.triangles[start : start + _CHUNK], sample_row, sample_col, values, samples)
        samples = samples.reshape(len(values), lattice.rows, across, lattice.cols, across)
        count = np.isfinite(samples[0]).sum(axis=(1, 3))
        fields = np.nan_to_num(samples, copy=False).sum(axis=(2, 4)) / np.maximum(count, 1)

        # A cell that has stations but no triangle takes their mean.
        lone = (count == 0) & (crowd.reshape(lattice.shape) > 0)
        for field, at_stations in zip(fields, values, strict=True):
            field[lone] = np.bincount(cell, at_stations[in_lattice], lattice.size)[lone.ravel()] / crowd[lone.ravel()]
        return _extend(fields, (count > 0) | lone, lattice, fade)


def _cells_of(row: Array, col: Array, lattice: Lattice) -> tuple[Mask, Indices]:
    """Which points lie in the lattice, and the number of the cell of each that does."""
    row, col = (np.floor(index + 0.5 + _ON_EDGE).astype(int) for index in (row, col))
    inside = (row >= 0) & (row < lattice.rows) & (col >= 0) & (col < lattice.cols)
    return inside, (row[inside] * lattice.cols + col[inside]).astype(int)


def _nodes_spanned(corners: Array, count: int) -> tuple[Indices, Indices]:
    """Along one axis of `count` nodes: the first node between each triangle's corners, and how many there are."""
    first = np.ceil(corners.min(axis=0) - _ON_EDGE).clip(0).astype(int)
    last = np.floor(corners.max(axis=0) + _ON_EDGE).clip(None, count - 1).astype(int)
    return first, (last - first + 1).clip(0)


def _rasterise(triangles: Triangles, row: Array, col: Array, values: Array, fields: Array) -> None:
    """Interpolate linearly at those nodes of `fields` that lie in a triangle.

    The candidates are the nodes in each triangle's bounding box. They are numbered through all the triangles, so that
    one large triangle and many small ones are cut into chunks alike.
    """
    y, x = row.take(triangles.T), col.take(triangles.T)
    (first_row, rows), (first_col, cols) = _nodes_spanned(y, fields.shape[1]), _nodes_spanned(x, fields.shape[2])
    twice_area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    counts = np.where(np.abs(twice_area) > _ON_EDGE**2, rows * cols, 0)
    ends = np.cumsum(counts)
    following, preceding = [1, 2, 0], [2, 0, 1]
    for start in range(0, int(counts.sum()), _CHUNK):
        candidate = np.arange(start, min(start + _CHUNK, ends[-1]))
        triangle = np.searchsorted(ends, candidate, side="right")
        up, right = np.divmod(candidate - ends[triangle] + counts[triangle], cols[triangle])
        node_row, node_col = first_row[triangle] + up, first_col[triangle] + right
        # A corner's weight is the share of the area that the node makes with the other two corners.
        dy, dx = y.take(triangle, axis=1) - node_row, x.take(triangle, axis=1) - node_col
        weights = (dx[following] * dy[preceding] - dx[preceding] * dy[following]) / twice_area[triangle]
        inside = weights.min(axis=0) >= -_ON_EDGE
        at_corners = values.take(triangles[triangle[inside]].T, axis=1)
        fields[:, node_row[inside], node_col[inside]] = np.sum(at_corners * weights[:, inside], axis=1)


def _extend(fields: Array, covered: Mask, lattice: Lattice, fade: float) -> tuple[Array, Array]:
    """The fields carried on beyond the covered cells, and the coverage, which falls as a cosine."""
    if covered.all() or not covered.any():
        return fields, covered.astype(float)
    steps = metric_steps(lattice)
    distance, nearest = ndimage.distance_transform_edt(~covered, steps, return_indices=True)
    beyond = ~covered
    from_edge, smoothed_share = tuple(nearest[:, beyond]), np.minimum(distance[beyond] / (_SMOOTHED_AFTER * fade), 1)
    for field in fields:
        if field.any():
            field[beyond] = field[from_edge]
            smoothed = ndimage.gaussian_filter(field, _SMOOTHED_OVER * fade / steps, mode="nearest")
            field[beyond] += smoothed_share * (smoothed - field)[beyond]
    return fields, (1 + np.cos(np.pi * np.minimum(distance / fade, 1))) / 2
