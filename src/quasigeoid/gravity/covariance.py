"""The covariance of residual gravity: a harmonic signal in bands of wavelength, and each source's noise.

A band has the spectrum k² exp(−kD), which peaks at a wavelength of about 2D. Between two points a distance s apart,
with z = D + h₁ + h₂ and r² = s² + z², its covariance is D⁴ z (z² − 1.5 s²)/r⁷. So a wave fades as exp(−kh) with height,
and a flight is continued downward as the field itself is. Integrating over z gives the potential.
"""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numba import njit
from scipy.linalg import lapack

from quasigeoid.units import Array, Indices

DEPTHS = 1500.0 * 2.0 ** np.arange(9)  # m, each band's D
NOISE_LENGTHS = np.array([1.5e3, 4.5e3, 13.5e3])  # m along a track, over which a moving gravimeter's errors are alike
ROUNDING = 3e-5  # of the signal's variance: white noise that covers the single precision of `anomaly_covariance`
_WHITE_SHARE = 0.03
_SHALLOW_BANDS = 3  # these come from masses in the terrain itself, so their heights count from its surface


@dataclass(frozen=True, eq=False)
class Sites:
    """Places, with Earth-centred `position`s on the ellipsoid. All values are metres.

    `clearance` is the height above the ground, and `rise` that above the smooth reference surface. `block_side` is the
    side of the block whose mean a value is, or 0.
    """

    position: Array
    clearance: Array
    rise: Array
    block_side: Array

    def __len__(self) -> int:
        return len(self.rise)

    def take(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def in_plane(self, origin: Array) -> Array:
        """Rows of x and y in the plane that touches the Earth at `origin`, and then of the height in each band.

        A block's mean damps a band as much as a height of side²/8D would.
        """
        east = np.array([-origin[1], origin[0], 0.0]) / math.hypot(origin[0], origin[1])
        north = np.cross(origin, east) / np.linalg.norm(origin)
        offset, depths = self.position - origin, DEPTHS[:, None]
        heights = np.where(np.arange(len(DEPTHS))[:, None] < _SHALLOW_BANDS, self.clearance, self.rise)
        # A band's field ends at half its depth.
        heights = np.maximum(heights, -depths / 4) + self.block_side**2 / (8 * depths)
        return np.vstack([offset @ east, offset @ north, heights])


@dataclass(frozen=True, eq=False)
class Observations(Sites):
    """Residual anomalies with their stated errors or 0, in m/s².

    `source` and `line` number the offsets that each has, and `line` is −1 for none. Those that share a `track` other
    than −1 were measured from one moving platform.
    """

    value: Array
    stated_sigma: Array
    source: Indices
    line: Indices
    track: Indices


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Variances in (m/s²)²: of each band, and for each source of its white noise, track noise and lines' offsets."""

    bands: Array
    white: Array
    along_track: Array
    line_offset: Array

    def noise(self, stations: Observations) -> Array:
        """Each station's standard error, apart from offsets."""
        moving = self.along_track.sum(axis=1)[stations.source] * (stations.track >= 0)
        return np.sqrt(stations.stated_sigma**2 + self.white[stations.source] + moving)

    def factor(self, stations: Observations, plane: Array) -> Array:
        """L with LLᵀ the covariance of the stations' values less their offsets. Its upper half is not cleared."""
        matrix = anomaly_covariance(plane, plane, self.bands, True)
        diagonal = np.diag_indices_from(matrix)
        matrix[diagonal] += ROUNDING * matrix[diagonal].max() + stations.stated_sigma**2 + self.white[stations.source]
        add_track_noise(matrix, plane, stations.track, self.along_track[stations.source])
        lower, failed = lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            raise ArithmeticError("the covariance of a patch of stations is not positive definite")
        return np.asarray(lower)


@njit(cache=True, fastmath=True, error_model="numpy")
def anomaly_covariance(a: Array, b: Array, variances: Array, upper: bool) -> Array:
    """Of the signal between two sets of sites, as `Sites.in_plane` gives them. `upper` starts at the diagonal.

    It works in kilometres and in single precision, which is three times as fast.
    """
    from_km, to_km = (a / 1000).astype(np.float32), (b / 1000).astype(np.float32)
    matrix, total = np.zeros((a.shape[1], b.shape[1])), max(variances.sum(), 1e-300)
    square, row = np.empty(b.shape[1], np.float32), np.empty(b.shape[1], np.float32)
    for i in range(a.shape[1]):
        first = i if upper else 0
        count, east, north, result = b.shape[1] - first, to_km[0, first:], to_km[1, first:], matrix[i, first:]
        for j in range(count):
            x, y = from_km[0, i] - east[j], from_km[1, i] - north[j]
            square[j], row[j] = x * x + y * y, 0
        for band in range(len(DEPTHS)):
            if variances[band] > ROUNDING / 3 * total:  # a weaker band is lost in the rounding
                scale = np.float32(variances[band] / total * (DEPTHS[band] / 1000) ** 4)
                depth, other = np.float32(DEPTHS[band] / 1000) + from_km[2 + band, i], to_km[2 + band, first:]
                for j in range(count):
                    z = depth + other[j]
                    r2 = square[j] + z * z
                    row[j] += scale * z * (z * z - np.float32(1.5) * square[j]) / (r2 * r2 * r2 * np.sqrt(r2))
        for j in range(count):
            result[j] = total * row[j]
    return matrix


@njit(cache=True, fastmath=True, error_model="numpy")
def potential_covariance(a: Array, b: Array, variances: Array, lifts: Array, weights: Array) -> Array:
    """Between a weighted sum of the potential at some `lifts` above each site of `a`, and the anomalies at `b`."""
    matrix = np.zeros((a.shape[1], b.shape[1]))
    for i in range(a.shape[1]):
        row, square = matrix[i], (a[0, i] - b[0]) ** 2 + (a[1, i] - b[1]) ** 2
        for band in range(len(DEPTHS)):
            for k in range(len(lifts)):
                scale = weights[k] * variances[band] * DEPTHS[band] ** 4 / 3
                depth, other = DEPTHS[band] + a[2 + band, i] + lifts[k], b[2 + band]
                for j in range(b.shape[1]):
                    z = depth + other[j]
                    r2 = square[j] + z * z
                    row[j] += scale * (z * z - 0.5 * square[j]) / (r2 * r2 * math.sqrt(r2))
    return matrix


def potential_variance(sites: Array, variances: Array, lifts: Array, weights: Array) -> Array:
    """Of that weighted sum itself."""
    z = (DEPTHS[:, None] + 2 * sites[2:])[..., None, None] + lifts[:, None] + lifts
    return np.asarray((variances * DEPTHS**4 / 6) @ (z**-2 @ weights @ weights))


@njit(cache=True, error_model="numpy")
def add_track_noise(matrix: Array, plane: Array, track: Indices, variances: Array) -> None:
    """Add exp(−d²/2L²) for each of `NOISE_LENGTHS` to the upper triangle, between stations of one track.

    A little of each is white, so that no claim rests on exactly how smooth a gravimeter's filter has left its noise.
    """
    for i in range(len(track)):
        for j in range(i, len(track) if track[i] >= 0 else 0):
            if track[j] == track[i]:
                square = (plane[0, i] - plane[0, j]) ** 2 + (plane[1, i] - plane[1, j]) ** 2
                for k in range(len(NOISE_LENGTHS)):
                    shared = (1 - _WHITE_SHARE) * math.exp(-square / (2 * NOISE_LENGTHS[k] ** 2))
                    matrix[i, j] += variances[i, k] * (shared if j > i else 1)
