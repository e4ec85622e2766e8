"""Moving a file's values onto other nodes, reading no more of it than they need."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.formats.grids.windowed import WindowedGrid
from quasigeoid.grid import Lattice
from quasigeoid.units import Array, Mask

Window = Callable[[slice, slice], NDArray[Any]]

FINER = 1.5  # a source more than this many times finer is averaged, not interpolated
_SAME = 1e-3  # in cells: nodes this close coincide
_STRIP = 8_000_000  # source cells in memory at a time


class _Axis:
    """How the target's nodes along one axis draw on the source's. Positions are in source cells."""

    def __init__(self, first: float, ratio: float, count: int, size: int, closed: bool = False) -> None:
        at = first + ratio * np.arange(count)
        inside = np.flatnonzero(closed | ((at >= -0.5 - _SAME) & (at <= size - 0.5 + _SAME)))
        self.empty = not len(inside)
        if self.empty:
            return
        self.target, at = slice(int(inside[0]), int(inside[-1]) + 1), at[inside]
        self.copies = abs(ratio - 1) * count < _SAME and abs(first - round(first)) < _SAME
        if ratio > FINER:
            cells = np.floor(at - ratio / 2 + 0.5)[:, None] + np.arange(math.ceil(ratio) + 1)
            weights = np.minimum(cells + 0.5, at[:, None] + ratio / 2) - np.maximum(
                cells - 0.5, at[:, None] - ratio / 2
            )
        else:
            at = np.where(np.abs(at - np.round(at)) < (_SAME if self.copies else 1e-6), np.round(at), at)
            cells = np.floor(at)[:, None] + np.arange(2)
            weights = 1 - np.abs(cells - at[:, None])
        used = (weights > 1e-9) & (closed | ((cells >= 0) & (cells < size)))
        weights = np.where(used, weights, 0)
        self.source = slice(int(cells[used].min()), int(cells[used].max()) + 1)
        self._weights = (weights / weights.sum(axis=1, keepdims=True))[used]
        self._places = np.nonzero(used)[0], cells[used].astype(int) - self.source.start

    def apply(self, values: NDArray[Any]) -> NDArray[Any]:
        """Resample the first axis of `values`."""
        if self.copies:
            return values
        from scipy.sparse import csr_array

        return np.asarray(csr_array((self._weights, self._places)) @ values)


def columns_around(nodes: Lattice) -> int | None:
    """How many columns go round the Earth, if the lattice does."""
    period = round(360 / nodes.dlon)
    return period if nodes.cols >= period and abs(360 / nodes.dlon - period) < 0.05 else None


def turns(nodes: Lattice, west: float, east: float) -> list[int]:
    """The shifts by whole turns, in degrees, that bring some cell between two longitudes."""
    box = nodes.cell_bounds
    first, last = math.ceil((west - box.east - 1e-7) / 360), math.floor((east - box.west + 1e-7) / 360)
    return [360 * turn for turn in range(first, last + 1)]


def from_geographic(surface: WindowedGrid, target: Lattice, dtype: type) -> NDArray[Any]:
    result: NDArray[Any] = np.full(target.shape, np.nan, dtype)
    nodes, period = surface.nodes, columns_around(surface.nodes)
    window = _endless(surface.window, period) if period else surface.window
    ratios = target.dlat / nodes.dlat, target.dlon / nodes.dlon
    for turn in [0] if period else turns(nodes, target.west, target.bounds.east):
        across = _Axis((target.west - turn - nodes.west) / nodes.dlon, ratios[1], target.cols, nodes.cols, bool(period))
        if across.empty:
            continue
        height = max(int(_STRIP / (across.source.stop - across.source.start) / max(ratios[0], 1)), 1)
        for row in range(0, target.rows, height):
            first = (target.south + row * target.dlat - nodes.south) / nodes.dlat
            up = _Axis(first, ratios[0], min(height, target.rows - row), nodes.rows)
            if not up.empty:
                result[row:][up.target, across.target] = _weighted(window(up.source, across.source), up, across)
    return result


def _weighted(values: NDArray[Any], up: _Axis, across: _Axis) -> NDArray[Any]:
    """Weighted means of the known values; void where those carry under half the weight."""
    if up.copies and across.copies:
        return values

    def spread(field: NDArray[Any]) -> NDArray[Any]:
        return across.apply(up.apply(field).T).T

    known = np.isfinite(values)
    if known.all():
        return spread(values)
    return _share(spread(np.where(known, values, 0)), spread(known.astype(np.float32)))


def _share(total: NDArray[Any], weight: NDArray[Any]) -> NDArray[Any]:
    return np.where(weight > 0.499, total / np.maximum(weight, 0.499), np.nan)


def _endless(window: Window, period: int) -> Window:
    def read(rows: slice, cols: slice) -> NDArray[Any]:
        starts = range(cols.start // period * period, cols.stop, period)
        return np.hstack([window(rows, slice(max(cols.start - k, 0), min(cols.stop - k, period))) for k in starts])

    return read


def from_projected(surface: WindowedGrid, target: Lattice, step: tuple[float, float], dtype: type) -> NDArray[Any]:
    """Interpolate at each node, or average over as many points of its cell as the source has cells there."""
    by_rows, by_cols = (math.ceil(r) if r > FINER else 1 for r in (target.dlat / step[0], target.dlon / step[1]))
    result: NDArray[Any] = np.full(target.shape, np.nan, dtype)
    height, width = max(700 // by_rows, 1), max(700 // by_cols, 1)
    for row in range(0, target.rows, height):
        for col in range(0, target.cols, width):
            part = target.part(row, col, min(height, target.rows - row), min(width, target.cols - col))
            dlat, dlon, box = part.dlat / by_rows, part.dlon / by_cols, part.cell_bounds
            fine = Lattice(
                box.south + dlat / 2, box.west + dlon / 2, dlat, dlon, part.rows * by_rows, part.cols * by_cols
            )
            values, inside = sample_projected(surface, *fine.mesh())
            if fine.size > part.size:
                cells = (part.rows, by_rows, part.cols, by_cols)
                total, known, within = (
                    a.reshape(cells).sum(axis=(1, 3)) for a in (np.nan_to_num(values), np.isfinite(values), inside)
                )
                centred = _native_index(surface, *part.mesh())[2]
                values = np.where(centred, _share(total / np.maximum(within, 1), known / np.maximum(within, 1)), np.nan)
            result[row : row + part.rows, col : col + part.cols] = values
    return result


def sample_projected(surface: WindowedGrid, lat: Array, lon: Array, *, strict: bool = False) -> tuple[Array, Mask]:
    """Bilinear values at points, and which points lie in the grid.

    Values reach to the edges of the cells, or, if `strict`, only between nodes that are all known.
    """
    row, col, inside = _native_index(surface, lat, lon, 0 if strict else 0.5)
    result = np.full(lat.shape, np.nan)
    if inside.any():
        row, col = row[inside].clip(0, surface.nodes.rows - 1), col[inside].clip(0, surface.nodes.cols - 1)
        rows, cols = (slice(int(at.min()), math.ceil(at.max()) + 1) for at in (row, col))
        values = surface.window(rows, cols)
        from scipy.ndimage import map_coordinates

        def spread(field: NDArray[Any]) -> Array:
            return np.asarray(map_coordinates(field, [row - rows.start, col - cols.start], float, 1, "nearest"))

        known = np.isfinite(values)
        result[inside] = (
            spread(values) if strict or known.all() else _share(spread(np.nan_to_num(values)), spread(known * 1.0))
        )
    return result, inside


def _native_index(surface: WindowedGrid, lat: Array, lon: Array, rim: float = 0.5) -> tuple[Array, Array, Mask]:
    assert surface.frame is not None
    nodes, (x, y) = surface.nodes, surface.frame.from_lat_lon(lat, lon)
    x = nodes.bounds.wrap(x) if surface.frame.crs.is_geographic else x
    row, col = (y - nodes.south) / nodes.dlat, (x - nodes.west) / nodes.dlon
    rim += _SAME
    return row, col, (row >= -rim) & (row <= nodes.rows - 1 + rim) & (col >= -rim) & (col <= nodes.cols - 1 + rim)
