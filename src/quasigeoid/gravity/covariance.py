"""The covariance of residual gravity at stations, and the estimate of its variances.

It is the sum of
- the harmonic field, with an unknown variance in each of the `bands`;
- white noise: a station's stated variance, plus an unknown one for each source;
- noise along the track of a ship or an aircraft, exp(−d²/2L²) times an unknown variance for each source and length L.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from quasigeoid.collocation.matrices import diagonal
from quasigeoid.collocation.model import Observations, Sites
from quasigeoid.collocation.variances import Effort, Prior, estimate_variances
from quasigeoid.gravity.bands import DEPTHS, ROUNDING, Packed, anomaly_covariance, packed
from quasigeoid.units import MGAL, Array, Indices

NOISE_LENGTHS = np.array([1.5e3, 4.5e3, 13.5e3])
"""Metres along a track over which a moving gravimeter's errors are alike. A filter of one to three minutes spans the
shortest at a ship's speed, and the longest at an aircraft's."""

_WHITE_SHARE = 0.03
"""Of the noise along a track. With none, the estimator would trust that noise to be perfectly smooth, and read the
smallest wiggle of a track as signal."""

_LEAST_NOISE = 0.03 * MGAL
"""Every station has this much: it is what 0.1 m of error in its height is worth."""

_TERRAIN_BANDS = 3
"""The bands down to a depth of 6 km, which is the height of mountains, come from masses in the terrain itself. So their
heights count from the ground, and those of the others from the smooth reference surface."""

_DEEPEST = 0.25
"""A band's covariance is singular at half its depth, so a station deep in a valley is held above this share of it."""

_TYPICAL_WHITE_NOISE = 1 * MGAL
"""The centre of its prior: between a modern survey's 0.1 mGal and an old one's or altimetry's few."""

_TYPICAL_TRACK_NOISE = 0.55 * MGAL
"""The centre of the prior for each length. The three together make 1 mGal."""

_PRIOR_WIDTH = 3.0
"""Of a variance's logarithm. A standard error may well be 4.5 times its typical value, and now and then 20 times."""

_EFFORT = Effort(exact_up_to=400, step=160, sample=1500)
"""Gravity is rougher in some places than in others, so many small steps serve better than a few large ones."""


@dataclass(frozen=True, eq=False)
class GravitySites(Sites):
    """Where gravity is observed or wanted. Lengths are in metres.

    Parameters
    ----------
    lat, lon
        In degrees.
    clearance
        The height above the ground, which is 0 but for a flight.
    rise
        The height above the terrain's smooth reference surface.
    block_side
        The side of the square that the value is the mean of, or 0 for a point value.
    """

    clearance: Array
    rise: Array
    block_side: Array

    @cached_property
    def band_heights(self) -> Array:
        """The height at which each band is seen, as (band, site).

        A block's mean damps a wave by exp(−k² side²/24). At a band's peak, k = 3/D, a height of side²/8D does the same.
        """
        depths = DEPTHS[:, None]
        is_of_terrain = np.arange(len(DEPTHS))[:, None] < _TERRAIN_BANDS
        heights = np.maximum(np.where(is_of_terrain, self.clearance, self.rise), -_DEEPEST * depths)
        return np.asarray(heights + self.block_side**2 / (8 * depths))

    @cached_property
    def packed(self) -> Packed:
        """For the covariance, about the first of them."""
        return packed(self.position, self.band_heights, self.position[0])


@dataclass(frozen=True, eq=False)
class Stations(GravitySites):
    """Sites at which gravity is observed.

    Parameters
    ----------
    stated_sigma
        The standard error that the source states, in m/s², or 0.
    source
        The number of the source.
    line
        The number of the line, counted over all sources, if it has an offset; or else −1.
    track
        Stations that share a number other than −1 were measured from one moving platform.
    """

    stated_sigma: Array
    source: Indices
    line: Indices
    track: Indices


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The variances of the module's covariance, in (m/s²)².

    Parameters
    ----------
    bands
        Of each band of the field.
    white
        Of each source's white noise, beyond what it states.
    along_track
        Of the noise along tracks, as (source, length).
    """

    bands: Array
    white: Array
    along_track: Array

    @classmethod
    def from_logarithms(cls, logs: Array) -> "ErrorModel":
        """They are in this order: the bands, each source's white noise, and each source's noise along tracks."""
        sources = (len(logs) - len(DEPTHS)) // (1 + len(NOISE_LENGTHS))
        bands, white, along_track = np.split(np.exp(logs), [len(DEPTHS), len(DEPTHS) + sources])
        return cls(bands, white, along_track.reshape(sources, -1))

    def _white_variance(self, stations: Stations) -> Array:
        return np.asarray(stations.stated_sigma**2 + self.white[stations.source] + _LEAST_NOISE**2)

    def noise(self, stations: Stations) -> Array:
        """Each station's standard error in m/s², apart from offsets."""
        along_track = np.where(stations.track >= 0, self.along_track.sum(axis=1)[stations.source], 0)
        return np.sqrt(self._white_variance(stations) + along_track)

    def between(self, wanted: GravitySites, observed: GravitySites) -> Array:
        """The field's covariance, with a row for each wanted site."""
        wanted_packed = packed(wanted.position, wanted.band_heights, observed.position[0])
        return np.asarray(anomaly_covariance(wanted_packed, observed.packed, self.bands, False))

    def among(self, observed: Stations) -> Array:
        """The covariance of field plus noise, on and above the diagonal."""
        matrix = _field_among(observed, self.bands, upper=True)
        diagonal(matrix)[:] += self._white_variance(observed)
        _add_track_noise(matrix, observed.position, observed.track, self.along_track[observed.source])
        return matrix

    def derivatives(self, observed: Stations) -> Iterator[tuple[int, Array]]:
        """The covariance is a sum of parts, and each part is its own derivative by the logarithm of its variance."""
        for band, alone in enumerate(np.diag(self.bands)):
            yield band, _field_among(observed, alone, upper=False)
        for source in np.unique(observed.source):
            own = observed.source == source
            yield len(DEPTHS) + source, np.where(own, self.white[source], 0)
            if (observed.track[own] >= 0).any():
                first = len(DEPTHS) + len(self.white) + source * len(NOISE_LENGTHS)
                for length, alone in enumerate(np.diag(self.along_track[source])):
                    part = np.zeros((len(observed), len(observed)))
                    _add_track_noise(part, observed.position, np.where(own, observed.track, -1), np.outer(own, alone))
                    yield first + length, part


def estimate_error_model(observations: Observations[Stations], sources: int) -> ErrorModel:
    """Find the most probable variances, with the offsets left free.

    Parameters
    ----------
    observations
        Residual anomalies in m/s², with the design of their offsets.
    sources
        How many there are. One that has no station keeps the typical values.
    """
    source, values = observations.sites.source, observations.values
    means = np.bincount(source, values) / np.maximum(np.bincount(source), 1)
    spread = max(float(np.var(values - means[source])), _TYPICAL_WHITE_NOISE**2)
    typical = [
        np.full(len(DEPTHS), spread / 2 / len(DEPTHS)),  # half of the spread, shared evenly
        np.full(sources, _TYPICAL_WHITE_NOISE**2),
        np.full(sources * len(NOISE_LENGTHS), _TYPICAL_TRACK_NOISE**2),
    ]
    centre = np.log(np.concatenate(typical))
    prior = Prior(centre, np.full(len(centre), _PRIOR_WIDTH))
    return ErrorModel.from_logarithms(
        estimate_variances(observations, ErrorModel.from_logarithms, prior, _EFFORT, kinds=source)
    )


def _field_among(sites: GravitySites, variances: Array, upper: bool) -> Array:
    matrix: Array = anomaly_covariance(sites.packed, sites.packed, variances, upper)
    diagonal(matrix)[:] *= 1 + ROUNDING
    return matrix


@njit(cache=True, error_model="numpy")
def _add_track_noise(matrix: Array, position: Array, track: Indices, variances: Array) -> None:
    """Add the noise between the stations of each track. `variances` is (station, length)."""
    for i in np.flatnonzero(track >= 0):
        matrix[i, i] += variances[i].sum()
        for j in range(i + 1, len(track)):
            if track[j] != track[i]:
                continue
            square = 0.0
            for axis in range(3):
                square += (position[i, axis] - position[j, axis]) ** 2
            for k, length in enumerate(NOISE_LENGTHS):
                shared = (1 - _WHITE_SHARE) * variances[i, k] * math.exp(-square / (2 * length**2))
                matrix[i, j] += shared
                matrix[j, i] += shared
