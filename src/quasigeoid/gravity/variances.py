"""Estimating the signal's spectrum and each source's noise, by maximum likelihood on a sample of patches.

The steps are Newton's with the average information (Gilmour, Thompson and Cullis 1995), in the logarithms of the
variances. Wide priors keep those that the data say nothing of at ordinary values.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from quasigeoid.gravity.covariance import (
    DEPTHS,
    NOISE_LENGTHS,
    ROUNDING,
    ErrorModel,
    Observations,
    add_track_noise,
    anomaly_covariance,
)
from quasigeoid.gravity.patches import Surroundings
from quasigeoid.units import MGAL, Array, Indices

_PATCHES, _PATCHES_OF_A_SOURCE = 16, 4
_ENOUGH_TO_SPREAD = 100_000  # stations that show where a source lies
_NEAR, _FAR = 140, 40  # stations in a patch, as `Surroundings.around` counts them
_FREE_OFFSET = (20 * MGAL) ** 2  # each source's level is left open in each patch
_LEAST_NOISE = (0.03 * MGAL) ** 2
_PRIOR_WIDTH = 3.0  # of a variance's logarithm
_PER_SOURCE = 2 + len(NOISE_LENGTHS)  # white noise, lines' offsets, and the noise along tracks


def estimate_error_model(stations: Observations, sources: int) -> ErrorModel:
    """`sources` is their count. One that has no station keeps the priors' values."""
    patches = [_Patch(stations.take(rows)) for rows in _sample(stations)]
    levels = np.bincount(stations.source, stations.value) / np.maximum(np.bincount(stations.source), 1)
    spread = max(float(np.var(stations.value - levels[stations.source])), MGAL**2)
    ordinary = np.array([1.0, 1.0, *[0.3] * len(NOISE_LENGTHS)]) * MGAL**2
    logs = prior = np.log(np.r_[np.full(len(DEPTHS), spread / 20), np.tile(ordinary, sources)])

    def evaluate(logs: Array) -> tuple[float, Array, Array]:
        cost = float(np.sum((logs - prior) ** 2)) / _PRIOR_WIDTH**2 / 2
        gradient, information = (logs - prior) / _PRIOR_WIDTH**2, np.eye(len(logs)) / _PRIOR_WIDTH**2
        for patch in patches:
            own = patch.parameters
            part, slope, curvature = patch.evaluate(np.exp(logs[own]))
            cost += part
            gradient[own] += slope
            information[np.ix_(own, own)] += curvature
        return cost, gradient, information

    (cost, gradient, information), damping = evaluate(logs), 1.0
    for _ in range(30):
        step = -np.linalg.solve(information + damping * np.eye(len(logs)), gradient).clip(-2, 2)
        trial = evaluate(logs + step)
        if (gain := cost - trial[0]) < 0:
            damping = 8 * damping + 1
            continue
        logs, (cost, gradient, information), damping = logs + step, trial, damping / 2
        if gain < 0.2:
            break
    bands, rest = np.exp(logs[: len(DEPTHS)]), np.exp(logs[len(DEPTHS) :]).reshape(sources, -1)
    return ErrorModel(bands, rest[:, 0] + _LEAST_NOISE, rest[:, 2:].copy(), rest[:, 1])


def _sample(stations: Observations) -> Iterator[Indices]:
    """Patches round stations of each source, spread evenly over it."""
    surroundings = Surroundings(stations.position, np.zeros(len(stations)))
    for source in np.unique(stations.source):
        members = np.flatnonzero(stations.source == source)
        share = round(_PATCHES * len(members) / len(stations))
        count = min(max(share, _PATCHES_OF_A_SOURCE), -(-len(members) // _NEAR))
        for group in _even_parts(stations.position[members[:: len(members) // _ENOUGH_TO_SPREAD + 1]], count):
            middle = group[np.linalg.norm(group - group.mean(axis=0), axis=1).argmin()]
            rows = surroundings.around(middle, _NEAR, _FAR)
            if np.sum(stations.source[rows] == source) < _FAR:  # a sparse source among dense ones
                distance = np.linalg.norm(stations.position[members] - middle, axis=1)
                rows = np.union1d(rows, members[np.argsort(distance, kind="stable")[:_FAR]])
            yield rows


def _even_parts(points: Array, count: int) -> list[Array]:
    if count == 1:
        return [points]
    points, first = points[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")], count // 2
    cut = len(points) * first // count
    return _even_parts(points[:cut], first) + _even_parts(points[cut:], count - first)


class _Patch:
    """One patch's covariance as a sum of fixed matrices, each times one of the variances in `parameters`."""

    def __init__(self, stations: Observations) -> None:
        plane, count = stations.in_plane(stations.position.mean(axis=0)), len(stations)
        bands = (anomaly_covariance(plane, plane, one, False) for one in np.eye(len(DEPTHS)))
        parts = dict(enumerate(band + ROUNDING * band.max() * np.eye(count) for band in bands))
        for source in np.unique(stations.source):
            own, first = stations.source == source, len(DEPTHS) + _PER_SOURCE * source
            parts[first] = np.diag(own * 1.0)
            if (lines := own & (stations.line >= 0)).any():
                parts[first + 1] = (stations.line[:, None] == stations.line) * lines * 1.0
            for k, one in enumerate(np.eye(len(NOISE_LENGTHS)) if (stations.track[own] >= 0).any() else ()):
                add_track_noise(upper := np.zeros((count, count)), plane, stations.track, own[:, None] * one)
                parts[first + 2 + k] = upper + np.triu(upper, 1).T
        self.parameters, self._parts = np.array(list(parts)), np.array(list(parts.values()))
        same_source = stations.source[:, None] == stations.source
        self._fixed = _FREE_OFFSET * same_source + np.diag(stations.stated_sigma**2 + _LEAST_NOISE)
        self._values = stations.value

    def evaluate(self, variances: Array) -> tuple[float, Array, Array]:
        """Minus the log-likelihood, and its gradient and average information by the variances' logarithms."""
        factor, failed = lapack.dpotrf(self._fixed + np.tensordot(variances, self._parts, 1), lower=True)
        if failed:
            return np.inf, np.zeros(len(variances)), np.zeros((len(variances),) * 2)
        lower = lapack.dpotri(factor, lower=True)[0]
        inverse = lower + np.tril(lower, -1).T
        weights = inverse @ self._values
        pulls = variances[:, None] * (self._parts @ weights)
        traces = variances * (self._parts.reshape(len(variances), -1) @ inverse.ravel())
        cost = np.log(np.diag(factor)).sum() + weights @ self._values / 2
        return float(cost), (traces - pulls @ weights) / 2, pulls @ inverse @ pulls.T / 2
