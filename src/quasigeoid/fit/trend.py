"""Trend surfaces, and the choice of one that the benchmarks can carry."""

from dataclasses import dataclass

import numpy as np

from quasigeoid.fit.choices import TrendName
from quasigeoid.units import Array, Indices

_PARAMETERS: dict[TrendName, int] = {"four_parameter": 4, "plane": 3, "bias": 1}
_FEWEST: dict[TrendName, int] = {"four_parameter": 10, "plane": 6, "bias": 1}
_MOST_LEVERAGE = 25.0  # the trend may be five times less certain in a corner than one benchmark is


def design(xy: Array, trend: TrendName) -> Array:
    """Columns 1, east, north and distance², in units of 100 km.

    In the stereographic plane they span 1, cos φ cos λ, cos φ sin λ and sin φ, the four parameters of a datum shift,
    once divided by the projection's scale; and they stay well conditioned over a small area.
    """
    square = np.sum(xy**2, axis=1)
    shrink = 1e5 * (1 + square / (2 * 6.371e6) ** 2)
    return np.column_stack([np.ones(len(xy)), xy / shrink[:, None], square / 1e5 / shrink])[:, : _PARAMETERS[trend]]


def supportable(wanted: TrendName, xy: Array, corners: Array) -> TrendName:
    """The wanted trend, or the next simpler one that points at `xy` determine out to the `corners`."""
    for trend, count in _PARAMETERS.items():
        if count <= _PARAMETERS[wanted] and len(xy) >= _FEWEST[trend]:
            normal, far = design(xy, trend).T @ design(xy, trend), design(corners, trend)
            if (
                np.linalg.cond(normal) < 1e12
                and np.max(np.diag(far @ np.linalg.solve(normal, far.T))) <= _MOST_LEVERAGE
            ):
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
    """A least-squares trend; with `triangulated`, plus its residuals interpolated in Delaunay triangles."""

    xy: Array
    values: Array
    trend: TrendName
    triangulated: bool

    def predict(self, xy: Array) -> Array:
        return self._from(np.arange(len(self.xy)), slice(None), xy)

    def leave_one_out(self) -> Array:
        everyone = np.arange(len(self.xy))
        if len(everyone) < 2:
            return np.full(len(everyone), np.nan)
        near = [everyone] * len(everyone)
        if self.triangulated:
            from scipy.spatial import Delaunay

            # Taking a point out changes only the triangles between its neighbours.
            starts, neighbours = Delaunay(self.xy, qhull_options="QJ").vertex_neighbor_vertices
            near = np.split(neighbours, starts[1:-1])
        return self.values - [self._from(np.delete(everyone, k), near[k], self.xy[[k]])[0] for k in everyone]

    def _from(self, for_trend: Indices, for_triangles: Indices | slice, xy: Array) -> Array:
        columns = design(self.xy, self.trend)
        parameters = np.linalg.lstsq(columns[for_trend], self.values[for_trend])[0]
        predicted = design(xy, self.trend) @ parameters
        if self.triangulated:
            predicted += _in_triangles(self.xy[for_triangles], (self.values - columns @ parameters)[for_triangles], xy)
        return np.asarray(predicted)


def _in_triangles(xy: Array, values: Array, at: Array) -> Array:
    """Linear inside the hull; outside it, the value at the hull's nearest point."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay, QhullError

    try:
        triangles = Delaunay(xy)
        result, edges = LinearNDInterpolator(triangles, values)(at), triangles.convex_hull
    except QhullError:  # all on one line
        order = np.lexsort(xy.T)
        result, edges = np.full(len(at), np.nan), np.column_stack([order, np.r_[order[1:], order[-1]]])
    outside = np.flatnonzero(np.isnan(result))
    best = np.full(len(outside), np.inf)
    for a, b in edges:
        side = xy[b] - xy[a]
        along = np.clip((at[outside] - xy[a]) @ side / (side @ side + 1e-9), 0, 1)
        distance = np.linalg.norm(at[outside] - xy[a] - along[:, None] * side, axis=1)
        result[outside] = np.where(distance < best, values[a] + along * (values[b] - values[a]), result[outside])
        best = np.minimum(best, distance)
    return np.asarray(result)
