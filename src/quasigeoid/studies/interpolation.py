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
    lat, lon = zeta.lattice.mesh()
    total, count = np.zeros((2, *lat.shape))
    for azimuth in np.arange(8) * np.pi / 8:
        north = distance / 2 / DEGREE * np.cos(azimuth)
        east = distance / 2 / DEGREE * np.sin(azimuth) / np.cos(np.radians(lat))
        error = zeta.values - (zeta.sample(lat + north, lon + east) + zeta.sample(lat - north, lon - east)) / 2
        total, count = total + np.nan_to_num(error) ** 2, count + np.isfinite(error)
    return Grid(zeta.lattice, np.sqrt(np.divide(total, count, out=np.full(lat.shape, np.nan), where=count > 0)))
