"""Isolines of a grid."""

import math

import numpy as np
from contourpy import contour_generator

from quasigeoid.grid import Grid
from quasigeoid.units import Array


def isolines(grid: Grid, interval: float) -> list[tuple[float, Array]]:
    """Each line at a multiple of `interval`: its value, and its vertices as rows of longitude and latitude."""
    values = np.ma.masked_invalid(grid.values)
    if min(values.shape) < 2 or not values.count():
        return []
    tracer = contour_generator(grid.lattice.lon, grid.lattice.lat, values, line_type="Separate")
    steps = range(math.ceil(values.min() / interval), math.floor(values.max() / interval) + 1)
    return [(step * interval, np.asarray(line)) for step in steps for line in tracer.lines(step * interval)]
