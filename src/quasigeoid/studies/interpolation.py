"""How much a surface departs from plain interpolation between benchmarks (Trojanowicz 2008)."""

import numpy as np

from quasigeoid.grid import Grid
from quasigeoid.units import DEGREE, Array


def influence(distance: Array, values: Array) -> Array:
    """Values along a profile, less the straight line through its ends."""
    return values - np.interp(distance, distance[[0, -1]], values[[0, -1]])


def interpolation_error(zeta: Grid, distance: float) -> Grid:
    """RMS over eight directions of ζ less the mean of two points `distance` metres apart, with the node midway.

    Directions that leave the grid do not count.
    """
    lattice, arc = zeta.lattice, distance / 2 / DEGREE
    total, count = np.zeros((2, *lattice.shape))
    for azimuth in np.arange(8) * np.pi / 8:
        up = arc * np.cos(azimuth) / lattice.dlat
        right = arc * np.sin(azimuth) / np.cos(np.radians(lattice.lat)) / lattice.dlon
        error = zeta.values - (_shifted(zeta.values, up, right) + _shifted(zeta.values, -up, -right)) / 2
        inside = np.isfinite(error)
        total += np.where(inside, error, 0) ** 2
        count += inside
    return Grid(lattice, np.sqrt(np.divide(total, count, out=np.full(lattice.shape, np.nan), where=count > 0)))


def _shifted(values: Array, up: float, right: Array) -> Array:
    """Interpolated bilinearly some rows up and, for each row, some columns right of the nodes; NaN outside them."""
    rows, cols = values.shape
    shifted, columns = np.full(values.shape, np.nan), np.arange(cols)
    for row, at in enumerate(np.round(np.arange(rows) + up, 6)):
        if 0 <= at <= rows - 1:
            line = values[int(at)] + at % 1 * (values[min(int(at) + 1, rows - 1)] - values[int(at)])
            shifted[row] = np.interp(columns + round(right[row], 6), columns, line, np.nan, np.nan)
    return shifted
