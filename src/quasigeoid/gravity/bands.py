"""The covariance of a harmonic field, as a sum of bands of wavelength.

A band with the depth D has the power spectrum k² exp(−kD) at the wavenumber k. Summed round each ring of wavenumbers
that is k³ exp(−kD), which peaks at k = 3/D, a wavelength of about 2D. Its Hankel transform gives the covariance of the
anomalies at two points, a distance s apart and at the heights h₁ and h₂. With z = D + h₁ + h₂ and r² = s² + z², and for
a variance of 1 at the height 0:

    anomaly with anomaly        D⁴ z (z² − 1.5 s²) / r⁷
    potential with anomaly      D⁴ (z² − 0.5 s²) / 3r⁵
    potential with itself       D⁴ / 6z²,  at s = 0

Each line is the integral over z of the one above. A wave fades as exp(−kh) with height, so a flight is continued
downward as the field itself is.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from quasigeoid.units import Array

Packed = NDArray[np.float32]

DEPTHS = 1500.0 * 2.0 ** np.arange(9)
"""Metres, each band's D. The wavelengths run from 3 km, about the shortest that a working grid holds, to 800 km, beyond
which the global model is trusted. A band is over an octave wide, so closer ones would add nothing."""

ROUNDING = 3e-5
"""The share of a station's variance that is added as white noise, to cover the single precision of
`anomaly_covariance`. Rounding errors of 10⁻⁷ add up to about a third of this in a matrix of 3,000 stations."""


def packed(position: Array, heights: Array, origin: Array) -> Packed:
    """Sites as `anomaly_covariance` takes them: in kilometres and in single precision, which is three times as fast.

    Parameters
    ----------
    position
        Rows of Earth-centred x, y and z on the ellipsoid, in metres.
    heights
        The sites' heights in metres, as (band, site).
    origin
        A position near them, so that no digits are lost. Sites that are compared must have the same.

    Returns
    -------
    array
        A column for each site: x, y and z, and then its height in each band.
    """
    return np.ascontiguousarray(np.vstack([(position - origin).T, heights]) / 1000, np.float32)


@njit(cache=True, fastmath=True, error_model="numpy")
def anomaly_covariance(one: Packed, other: Packed, variances: Array, upper: bool) -> Array:
    """Between the anomalies at two sets of sites, with a row for each of the first.

    The loops over `j` are plain and short, so that the compiler works on sixteen sites at once.

    Parameters
    ----------
    one, other
        As `packed` gives them.
    variances
        Of each band, in (m/s²)².
    upper
        For two equal sets: leave zeros below the diagonal, which halves the work.
    """
    matrix, total = np.zeros((one.shape[1], other.shape[1])), variances.sum()
    square, row = np.empty(other.shape[1], np.float32), np.empty(other.shape[1], np.float32)
    for i in range(one.shape[1]):
        first = i if upper else 0
        count, result = other.shape[1] - first, matrix[i, first:]
        other_x, other_y, other_z = other[0, first:], other[1, first:], other[2, first:]
        for j in range(count):
            dx, dy, dz = one[0, i] - other_x[j], one[1, i] - other_y[j], one[2, i] - other_z[j]
            square[j], row[j] = dx * dx + dy * dy + dz * dz, 0
        for band in range(len(DEPTHS)):
            if variances[band] > ROUNDING / 3 * total:  # a weaker band is lost in the rounding
                depth = DEPTHS[band] / 1000
                scale = np.float32(variances[band] / total * depth**4)
                own_z, other_height = np.float32(depth) + one[3 + band, i], other[3 + band, first:]
                for j in range(count):
                    z = own_z + other_height[j]
                    r2 = square[j] + z * z
                    row[j] += scale * z * (z * z - np.float32(1.5) * square[j]) / (r2 * r2 * r2 * np.sqrt(r2))
        for j in range(count):
            result[j] = total * row[j]
    return matrix


@njit(cache=True, fastmath=True, error_model="numpy")
def potential_covariance(square_distance: Array, heights: Array, other_heights: Array, variances: Array) -> Array:
    """Between the potential at some sites and the anomalies at others.

    Parameters
    ----------
    square_distance
        In m², with a row for each of the first sites.
    heights, other_heights
        In metres, as (band, site).
    variances
        Of each band, in (m/s²)².
    """
    matrix = np.zeros(square_distance.shape)
    for i in range(len(matrix)):
        row, square = matrix[i], square_distance[i]
        for band in range(len(DEPTHS)):
            scale = variances[band] * DEPTHS[band] ** 4 / 3
            own_z, other_height = DEPTHS[band] + heights[band, i], other_heights[band]
            for j in range(len(row)):
                z = own_z + other_height[j]
                r2 = square[j] + z * z
                row[j] += scale * (z * z - 0.5 * square[j]) / (r2 * r2 * math.sqrt(r2))
    return matrix


def potential_along_vertical(heights: Array, other_heights: Array, variances: Array) -> Array:
    """The covariance of the potential at two heights over each site. The heights are in metres, as (band, site)."""
    return np.asarray((variances * DEPTHS**4 / 6) @ (DEPTHS[:, None] + heights + other_heights) ** -2)
