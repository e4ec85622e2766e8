"""netCDF grids that GDAL misplaces: those stored with longitude first, and those with uneven latitudes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from quasigeoid.errors import InputError
from quasigeoid.formats.grids.windowed import WindowedGrid, check_size
from quasigeoid.grid import Lattice
from quasigeoid.units import Array

_MARKS = {
    "y": ("degrees_north", "degree_north", "latitude", "y"),
    "x": ("degrees_east", "degree_east", "longitude", "x"),
}
_NAMES = {"y": ("lat", "latitude", "y"), "x": ("lon", "longitude", "x")}


def placed_by_axes(surface: WindowedGrid, variable: Callable[[str], Array | None], path: Path) -> WindowedGrid:
    """The grid as its coordinate variables place it. `variable` reads one of the file's by name, if it is there."""
    nodes, (y, x) = surface.nodes, (_axis(surface.tags, variable, axis) for axis in "yx")
    if y is None or x is None:
        return surface
    upright, turned = _spans(y, nodes.lat) and _spans(x, nodes.lon), _spans(x, nodes.lat) and _spans(y, nodes.lon)
    if not (upright or turned) or (upright and _is_even(y) and _is_even(x)):
        return surface
    check_size(nodes.rows, nodes.cols, path)
    values = surface.window(slice(0, nodes.rows), slice(0, nodes.cols))
    values, description = (values, "on uneven axes") if upright else (values.T, "stored with longitude first")
    even = [
        np.linspace(axis[0], axis[-1], len(axis) if _is_even(axis) else round(np.ptp(axis) / np.diff(axis).min()) + 1)
        for axis in (y, x)
    ]
    check_size(len(even[0]), len(even[1]), path)
    for number, (old, new) in enumerate(zip((y, x), even, strict=True)):
        if not _is_even(old):
            values = make_interp_spline(old, values, 1, axis=number, check_finite=False)(new)
    if min(map(len, even)) < 2:
        raise InputError("the grid has one row or column, so it is no surface", path)
    lattice = Lattice(y[0], x[0], even[0][1] - y[0], even[1][1] - x[0], *values.shape)
    return replace(
        surface,
        nodes=lattice,
        window=lambda rows, cols: values[rows, cols].copy(),
        description=f"{surface.description}, {description}",
    )


def _axis(tags: dict[str, str], variable: Callable[[str], Array | None], axis: str) -> Array | None:
    marked = [
        key.partition("#")[0]
        for key, value in tags.items()
        if key.endswith(("#units", "#axis", "#standard_name")) and value.lower() in _MARKS[axis]
    ]
    found = (variable(name) for name in dict.fromkeys([*marked, *_NAMES[axis]]))
    return next((np.sort(values) for values in found if values is not None and len(values) > 1), None)


def _is_even(axis: Array) -> bool:
    """As far as single precision can show it."""
    slack = 0.01 * np.ptp(axis) / len(axis) + 2e-7 * np.abs(axis).max()
    return bool(np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max() <= slack)


def _spans(axis: Array, nodes: Array) -> bool:
    return len(axis) == len(nodes) and bool(np.abs(axis[[0, -1]] - nodes[[0, -1]]).max() < np.ptp(axis) / len(axis))
