"""The part of the residual that follows the relief.

Stations lie in valleys, and a residual there differs from that on the ridges beside it: the rock is not of the assumed
density, the floor is sediment, and the DEM is too smooth. All of that grows with the depth of the valley. So a part of
each residual is modelled as

    (mean gradient + slowly varying gradient) × relief

where the relief is the ground's height above the smoothed ground. The mean gradient is a parameter, and 2πG times a
density. The varying one has the covariance Σ σ² (1 + d²/L²)^(−3/2) over a few lengths L.

The ground is smoothed over a few valleys' width, whatever the global model's degree. So the relief averages to zero
over any wide area, and so does this part. If it were counted from the reference surface of a coarse model, a gradient
that is known only at the stations would be carried across whole ranges, and into the long waves of ζ.
"""

import math

import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter

from quasigeoid.gravity.bands import Packed
from quasigeoid.gravity.tracks import square_numbers
from quasigeoid.grid import Grid, metric_steps
from quasigeoid.units import MEAN_GRAVITY, Array

LENGTHS = np.array([8e3, 30e3, 120e3])
"""Metres over which the gradient stays alike: one valley's fill, a massif, and a geological province. """

_SMOOTHING = 4e3
"""Metres, the σ of the Gaussian that smooths the ground. The relief keeps half of a wave of 21 km, which is about the
distance between the main valleys of a high range. Twice this σ took Austria 13 % further from its official geoid in a
trial."""

_SQUARE = 50e3
"""Metres. A bias of the stations is averaged over squares of this side, and so has waves about twice as long."""


def smoothed_ground(height: Grid) -> Grid:
    """What the relief is counted from, given the ground's mean heights in the cells of the working grid."""
    sigmas = _SMOOTHING / metric_steps(height.lattice)
    return Grid(height.lattice, gaussian_filter(height.values, sigmas, mode="nearest"))


@njit(cache=True, fastmath=True, error_model="numpy")
def add_relief_covariance(
    matrix: Array, one: Packed, other: Packed, relief: Array, other_relief: Array, variances: Array, upper: bool
) -> None:
    """Add the covariance of the varying gradient times the relief.

    Parameters
    ----------
    matrix
        With a row for each site of `one`, and a column for each of `other`.
    one, other
        Rows of x, y and z in kilometres, as `bands.packed` gives them.
    relief, other_relief
        At those sites, in metres.
    variances
        Of the gradient for each of `LENGTHS`, in (1/s²)².
    upper
        For two equal sets: add nothing below the diagonal.
    """
    for k in np.flatnonzero(variances):
        inverse_square = np.float32((1000 / LENGTHS[k]) ** 2)
        for i in np.flatnonzero(relief):
            first, scale = i if upper else 0, variances[k] * relief[i]
            row, others = matrix[i, first:], other_relief[first:]
            x, y, z = other[0, first:], other[1, first:], other[2, first:]
            for j in range(len(row)):
                dx, dy, dz = one[0, i] - x[j], one[1, i] - y[j], one[2, i] - z[j]
                base = np.float32(1) + (dx * dx + dy * dy + dz * dz) * inverse_square
                row[j] += scale * others[j] * (np.float32(1) / (base * np.sqrt(base)))


def harm_of_spreading(lat: Array, lon: Array, relief: Array, mean_gradient: float, variances: Array) -> float:
    """The RMS error of ζ in metres if the stations' part that follows the relief is spread over the ground between
    them.

    Parameters
    ----------
    lat, lon, relief
        The stations, and the relief at each in metres.
    mean_gradient
        In 1/s².
    variances
        Of the varying gradient, for each of `LENGTHS`.
    """
    square = square_numbers(lat, lon, _SQUARE)
    mean_relief = np.bincount(square, relief) / np.bincount(square)
    gradient = math.sqrt(mean_gradient**2 + variances.sum())
    # An error σ of the anomalies with the wavelength ℓ gives ζ an error of σℓ/2πγ.
    return gradient * math.sqrt(np.mean(mean_relief**2)) * 2 * _SQUARE / (2 * math.pi * MEAN_GRAVITY)
