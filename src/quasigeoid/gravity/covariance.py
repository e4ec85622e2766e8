"""The covariance of residual gravity at stations, and the estimate of its variances.

It is the sum of
- the harmonic field, with an unknown variance in each of the `bands`;
- the part that follows the `relief`, with an unknown variance for each length;
- white noise: a station's stated variance, plus an unknown one for each survey, or source that names none;
- noise along the track of a ship or an aircraft, exp(−d²/2L²) times an unknown variance for each source and length L.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numba import njit

from quasigeoid.collocation.matrices import diagonal
from quasigeoid.collocation.model import InOrder, Sites
from quasigeoid.collocation.variances import Effort, Prior, estimate_variances
from quasigeoid.gravity.bands import DEPTHS, ROUNDING, Packed, anomaly_covariance, packed
from quasigeoid.gravity.relief import LENGTHS, add_relief_covariance
from quasigeoid.units import MGAL, Array, Indices, plate_gradient

NOISE_LENGTHS = np.array([1.5e3, 4.5e3, 13.5e3])
"""Metres along a track over which a moving gravimeter's errors are alike. A filter of one to three minutes spans the
shortest at a ship's speed, and the longest at an aircraft's."""

_WHITE_SHARE = 0.03
"""Of the noise along a track. With none, the estimator would trust that noise to be perfectly smooth, and read the
smallest wiggle of a track as signal. This share makes the wiggles a sixth of the noise in size."""

_LEAST_NOISE = 0.03 * MGAL
"""Every station has this much: it is what 0.1 m of error in its height is worth."""

_TERRAIN_BANDS = 3
"""The bands down to a depth of 6 km, which is the height of mountains, come from masses in the terrain itself. So their
heights count from the ground, and those of the others from the smooth reference surface."""

_DEEPEST = 0.25
"""A band's covariance is singular at half its depth, so a station deep in a valley is held above this share of it.
Halfway to the singularity, the variance is already 16 times that on the reference surface."""

_TYPICAL_WHITE_NOISE = 1 * MGAL
"""The centre of its prior: between a modern survey's 0.1 mGal and an old one's or altimetry's few."""

_TYPICAL_TRACK_NOISE = 0.55 * MGAL
"""The centre of the prior for each length. The three together make 1 mGal."""

_TYPICAL_DENSITY_VARIATION, _DENSITY_PRIOR_WIDTH = 70.0, 0.5
"""kg/m³ for each length of the relief's part, and the width of that prior in the variance's logarithm. Rocks are known
to differ by 100 to 200, so it is narrow and ends at 310. A wide one lets this part soak up a noisy DEM's errors."""

_STEEPEST_FALL = 4.0
"""The factor by which the field's amplitude may fall from one band to the next. One spectrum serves the whole area, and
the likelihood follows its smooth parts. Mountains have short waves all the same, and a model without them overshoots in
their gaps. On the synthetic coast, this takes a tenth off the error of gravity; 3 gains about as much, and 2 loses."""

_PRIOR_WIDTH = 3.0
"""Of a variance's logarithm. A standard error may well be 4.5 times its typical value, and now and then 20 times."""

_EFFORT = Effort(exact_up_to=400, step=160, sample=1500)
"""Gravity is rougher in some places than in others, so many small steps serve better than a few large ones. Steps of
100 and of 300 give the same noise within 2 %. On Colombia's stations, a sample of 600 missed it by half, and one of
1,500 by 5 to 25 %."""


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
    ground_relief
        The height above the smoothed ground, for a point on land. A block, a ship and a flight sample fairly, and
        have 0.
    """

    clearance: Array
    rise: Array
    block_side: Array
    ground_relief: Array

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
    survey, line
        The number of each, counted over all sources, if it has an offset; or else −1.
    track
        Stations that share a number other than −1 were measured from one moving platform.
    """

    stated_sigma: Array
    source: Indices
    survey: Indices
    line: Indices
    track: Indices


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The variances of the module's covariance, in (m/s²)².

    Parameters
    ----------
    bands
        Of each band of the field.
    relief
        Of the gradient that follows the relief, for each length, in (1/s²)².
    along_track
        Of the noise along tracks, as (source, length).
    white
        Of the white noise beyond what is stated: for each source's stations outside its surveys, then for each survey.
    """

    bands: Array
    relief: Array
    along_track: Array
    white: Array

    @classmethod
    def from_logarithms(cls, logs: Array, sources: int) -> "ErrorModel":
        """They are in the order of the fields."""
        ends = np.cumsum([len(DEPTHS), len(LENGTHS), sources * len(NOISE_LENGTHS)])
        bands, relief, along_track, white = np.split(np.exp(logs), ends)
        return cls(bands, relief, along_track.reshape(sources, -1), white)

    def noise_group(self, stations: Stations) -> Indices:
        """Each station's place in `white`."""
        return np.where(stations.survey >= 0, len(self.along_track) + stations.survey, stations.source)

    def _white_variance(self, stations: Stations) -> Array:
        return np.asarray(stations.stated_sigma**2 + self.white[self.noise_group(stations)] + _LEAST_NOISE**2)

    def noise(self, stations: Stations) -> Array:
        """Each station's standard error in m/s², apart from offsets. It includes what stands in for the rounding."""
        along_track = np.where(stations.track >= 0, self.along_track.sum(axis=1)[stations.source], 0)
        return np.sqrt(self._white_variance(stations) + along_track + ROUNDING * self.bands.sum())

    def between(self, wanted: GravitySites, observed: GravitySites) -> Array:
        """The field's covariance, with a row for each wanted site."""
        wanted_packed = packed(wanted.position, wanted.band_heights, observed.position[0])
        matrix: Array = anomaly_covariance(wanted_packed, observed.packed, self.bands, False)
        add_relief_covariance(
            matrix, wanted_packed, observed.packed, wanted.ground_relief, observed.ground_relief, self.relief, False
        )
        return matrix

    def among(self, observed: Stations) -> Array:
        """The covariance of field plus noise, on and above the diagonal."""
        matrix: Array = anomaly_covariance(observed.packed, observed.packed, self.bands, True)
        _with_rounding(_with_relief(matrix, observed, self.relief, upper=True))
        diagonal(matrix)[:] += self._white_variance(observed)
        _add_track_noise(matrix, observed.position, observed.track, self.along_track[observed.source])
        return matrix

    def derivatives(self, observed: Stations) -> Iterator[tuple[int, Array]]:
        """The covariance is a sum of parts, and each part is its own derivative by the logarithm of its variance."""
        shape = len(observed), len(observed)
        for band, alone in enumerate(np.diag(self.bands)):
            yield band, _with_rounding(anomaly_covariance(observed.packed, observed.packed, alone, False))
        first = len(self.bands)
        for length, alone in enumerate(np.diag(self.relief)):
            yield first + length, _with_rounding(_with_relief(np.zeros(shape), observed, alone, upper=False))
        first += len(self.relief)
        for source in np.unique(observed.source[observed.track >= 0]).tolist():
            own = observed.source == source
            for length, alone in enumerate(np.diag(self.along_track[source])):
                part = np.zeros(shape)
                _add_track_noise(part, observed.position, np.where(own, observed.track, -1), np.outer(own, alone))
                yield first + source * len(NOISE_LENGTHS) + length, part
        first += self.along_track.size
        groups = self.noise_group(observed)
        for group in np.unique(groups).tolist():
            yield first + group, np.where(groups == group, self.white[group], 0)


def estimate_error_model(observations: InOrder[Stations], sources: int, surveys: int) -> tuple[ErrorModel, Array]:
    """Find the most probable variances.

    Parameters
    ----------
    observations
        Residual anomalies in m/s², with the design of the parameters that are to be left free.
    sources, surveys
        How many there are. One that has no station keeps the typical values.

    Returns
    -------
    model
        The variances.
    noise_error
        For each variance of `model.white`, the relative standard error of its square root.
    """
    spread = max(_variance_within_sources(observations), _TYPICAL_WHITE_NOISE**2)
    typical = [
        np.full(len(DEPTHS), spread / 2 / len(DEPTHS)),  # half of the spread, shared evenly
        np.full(len(LENGTHS), plate_gradient(_TYPICAL_DENSITY_VARIATION) ** 2),
        np.full(sources * len(NOISE_LENGTHS), _TYPICAL_TRACK_NOISE**2),
        np.full(sources + surveys, _TYPICAL_WHITE_NOISE**2),
    ]
    centre, model_at = np.log(np.concatenate(typical)), partial(ErrorModel.from_logarithms, sources=sources)
    width = np.full(len(centre), _PRIOR_WIDTH)
    width[len(DEPTHS) : len(DEPTHS) + len(LENGTHS)] = _DENSITY_PRIOR_WIDTH
    prior, kinds = Prior(centre, width), model_at(centre).noise_group(observations.sites)
    start = _from_pooled_noise(observations, sources, surveys) if surveys else None
    logs = estimate_variances(observations, model_at, prior, _EFFORT, kinds=kinds, start=start)
    model = model_at(logs.values)
    # The limit is for mountains, which only measured heights show.
    if observations.sites.ground_relief[observations.rows].any():
        model = replace(model, bands=_without_steep_falls(model.bands))
    return model, logs.sigmas[-(sources + surveys) :] / 2


def _variance_within_sources(observations: InOrder[Stations]) -> float:
    source, values = observations.sites.source[observations.rows], observations.values[observations.rows]
    means = np.bincount(source, values) / np.maximum(np.bincount(source), 1)
    return float(np.var(values - means[source]))


def _without_steep_falls(bands: Array) -> Array:
    """Raise each band's variance to what its neighbours allow."""
    octaves_apart = np.abs(np.subtract.outer(np.arange(len(bands)), np.arange(len(bands))))
    return np.asarray(np.max(bands / _STEEPEST_FALL ** (2.0 * octaves_apart), axis=1))


def _from_pooled_noise(observations: InOrder[Stations], sources: int, surveys: int) -> Array:
    """Logarithms to start from, with each survey as noisy as its whole source. Finding them takes far fewer steps."""
    stations = observations.sites
    pooled = replace(observations, sites=replace(stations, survey=np.full_like(stations.survey, -1)))
    model = estimate_error_model(pooled, sources, 0)[0]
    source_of_survey = np.zeros(surveys, int)
    source_of_survey[stations.survey[stations.survey >= 0]] = stations.source[stations.survey >= 0]
    parts = [model.bands, model.relief, model.along_track.ravel(), model.white, model.white[source_of_survey]]
    return np.log(np.concatenate(parts))


def _with_relief(matrix: Array, sites: GravitySites, variances: Array, upper: bool) -> Array:
    add_relief_covariance(
        matrix, sites.packed, sites.packed, sites.ground_relief, sites.ground_relief, variances, upper
    )
    return matrix


def _with_rounding(matrix: Array) -> Array:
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
