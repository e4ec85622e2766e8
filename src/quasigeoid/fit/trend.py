"""Trend surfaces, and the choice of one that the benchmarks can carry."""

from dataclasses import dataclass

import numpy as np

from quasigeoid.fit.choices import TrendName
from quasigeoid.units import MEAN_RADIUS, Array, Indices

_PARAMETERS: dict[TrendName, int] = {"four_parameter": 4, "plane": 3, "bias": 1}

_FEWEST: dict[TrendName, int] = {"four_parameter": 10, "plane": 6, "bias": 1}
"""Benchmarks that a trend needs. With at least two for each parameter, one blunder cannot hide in the trend."""

_MOST_LEVERAGE = 5.0
"""In the region's corners, the trend's standard error may be this many times that of one benchmark."""

_UNIT = 100e3
"""Metres. Coordinates in this unit keep all columns of the design near 1."""

_FEWEST_TO_TRIANGULATE = 4
"""Benchmarks. With one of them left out, there is still a triangle."""


def design(xy: Array, trend: TrendName) -> Array:
    """The trend's columns 1, east, north and distance², at rows of x and y in metres.

    In the stereographic plane they span 1, cos φ cos λ, cos φ sin λ and sin φ, the four parameters of a datum shift,
    once divided by the projection's scale; and they stay well conditioned over a small area.
    """
    square = np.sum(xy**2, axis=1)
    scale = 1 + square / (2 * MEAN_RADIUS) ** 2
    columns = np.column_stack([np.ones(len(xy)), xy / (_UNIT * scale[:, None]), square / (_UNIT**2 * scale)])
    return columns[:, : _PARAMETERS[trend]]


def supportable(wanted: TrendName, xy: Array, corners: Array) -> TrendName:
    """The wanted trend, or the next simpler one that benchmarks at `xy` determine out to the region's `corners`."""
    for trend, count in _PARAMETERS.items():
        if count > _PARAMETERS[wanted] or len(xy) < _FEWEST[trend]:
            continue
        _, sizes, axes = np.linalg.svd(design(xy, trend), full_matrices=False)
        with np.errstate(divide="ignore", invalid="ignore"):  # benchmarks in a row leave a size of zero
            leverage = np.linalg.norm(design(corners, trend) @ axes.T / sizes, axis=1)
        if leverage.max() <= _MOST_LEVERAGE:
            return trend
    return "bias"


def deviation_after(xy: Array, values: Array, trend: TrendName) -> float:
    """Sample standard deviation of what a least-squares trend leaves; NaN if it leaves nothing."""
    columns = design(xy, trend)
    if len(values) <= columns.shape[1]:
        return float("nan")
    return float(np.std(values - columns @ np.linalg.lstsq(columns, values)[0], ddof=1))


@dataclass(frozen=True, eq=False)
class TrendSurface:
    """A fit without collocation.

    Parameters
    ----------
    xy, values
        The benchmarks in a plane and their residuals, in metres.
    trend
        What is fitted to them by least squares.
    triangulated
        Whether the trend's residuals are added, interpolated in Delaunay triangles.
    """

    xy: Array
    values: Array
    trend: TrendName
    triangulated: bool

    def predict(self, xy: Array) -> Array:
        """The surface at other points of the plane."""
        everyone = np.arange(len(self.xy))
        return self._predict_from(everyone, everyone, xy)

    def leave_one_out(self) -> Array:
        """Each value less its prediction from the others."""
        everyone = np.arange(len(self.xy))
        if len(everyone) < 2:
            return np.full(len(everyone), np.nan)
        predicted = [
            self._predict_from(np.delete(everyone, row), neighbours, self.xy[[row]])[0]
            for row, neighbours in enumerate(self._neighbours())
        ]
        return self.values - np.array(predicted)

    @property
    def _has_triangles(self) -> bool:
        return self.triangulated and len(self.xy) >= _FEWEST_TO_TRIANGULATE

    def _neighbours(self) -> list[Indices]:
        """Of each point in the triangulation. Taking a point out changes only the triangles between those."""
        from scipy.spatial import Delaunay

        if not self._has_triangles:
            return [np.empty(0, int) for _ in self.xy]
        starts, neighbours = Delaunay(self.xy, qhull_options="QJ").vertex_neighbor_vertices
        return np.split(neighbours, starts[1:-1])

    def _predict_from(self, for_trend: Indices, for_triangles: Indices, xy: Array) -> Array:
        columns = design(self.xy, self.trend)
        parameters = np.linalg.lstsq(columns[for_trend], self.values[for_trend])[0]
        predicted = design(xy, self.trend) @ parameters
        if self._has_triangles:
            predicted += _in_triangles(self.xy[for_triangles], (self.values - columns @ parameters)[for_triangles], xy)
        return np.asarray(predicted)


def _in_triangles(xy: Array, values: Array, at: Array) -> Array:
    """Linear inside the hull; outside it, the value at the hull's nearest point."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay, QhullError

    try:
        triangles = Delaunay(xy)
        result, edges = LinearNDInterpolator(triangles, values)(at), triangles.convex_hull
    except QhullError:  # all on one line, so each is joined to the next
        along_line = np.lexsort(xy.T)
        result, edges = (
            np.full(len(at), np.nan),
            np.column_stack([along_line, np.append(along_line[1:], along_line[-1])]),
        )
    outside = np.flatnonzero(np.isnan(result))
    nearest = np.full(len(outside), np.inf)
    for start, end in edges:
        side = xy[end] - xy[start]
        share = np.clip((at[outside] - xy[start]) @ side / max(side @ side, np.finfo(float).eps), 0, 1)
        distance = np.linalg.norm(at[outside] - xy[start] - share[:, None] * side, axis=1)
        on_edge = values[start] + share * (values[end] - values[start])
        result[outside] = np.where(distance < nearest, on_edge, result[outside])
        nearest = np.minimum(nearest, distance)
    return np.asarray(result)
