"""Least-squares collocation of adjusted gravity onto a grid (Moritz 1980b), and the error that it leaves in ζ.

The grid is cut into tiles that hold few stations each. A tile is predicted from its own and from ever fewer further
off, and reaches a little into its neighbours, with which it is blended.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular

from quasigeoid.ellipsoid import geodetic_to_cartesian
from quasigeoid.gravity.adjustment import Offsets
from quasigeoid.gravity.covariance import (
    ErrorModel,
    Observations,
    Sites,
    anomaly_covariance,
    potential_covariance,
    potential_variance,
)
from quasigeoid.gravity.patches import Surroundings
from quasigeoid.grid import Grid, Lattice, metric_steps
from quasigeoid.units import Array, Indices

_MOST_IN_TILE, _LONGEST_SIDE = 170, 60e3  # stations, and metres
_MOST_IN_SMALL_TILE, _SMALL_SIDE = 260, 22e3  # stations this dense screen off those further away
_NEAR, _FAR, _FAR_IF_DENSE = 340, 80, 30  # stations, as `Surroundings.around` counts them
_DENSE = 100  # stations in a small tile
_PRIOR_STATIONS = 30  # how many stations the model of the whole area counts as
_OVERLAP = 0.12  # of a tile's side
_ERROR_STEP = 7e3  # m between the nodes at which the error is computed
# The short-range part of the potential: its value on the ground less that some way up. The weights cancel the two
# leading terms of its far field, so that stations beyond about 30 km say little of it.
_LIFTS, _WEIGHTS = np.array([0, 20e3, 40e3]), np.array([1, -4 / 3, 1 / 3])


@dataclass(frozen=True, eq=False)
class Tile:
    """A window of the grid, and the stations that lie nearest to its nodes."""

    rows: range
    cols: range
    stations: Indices


def tiles_of(lattice: Lattice, lat: Array, lon: Array) -> list[Tile]:
    """Halve the grid until each part is small and holds few stations. Neighbours follow each other in the list."""
    place = [np.rint(at).clip(0, count - 1) for at, count in zip(lattice.index(lat, lon), lattice.shape, strict=True)]
    waiting, tiles = [Tile(range(lattice.rows), range(lattice.cols), np.arange(len(lat)))], []
    steps = metric_steps(lattice)
    while waiting:
        tile = waiting.pop()
        spans = [tile.rows, tile.cols]
        sides = steps * [len(span) * (len(span) > 1) for span in spans]
        most = _MOST_IN_SMALL_TILE if sides.max() <= _SMALL_SIDE else _MOST_IN_TILE
        if not sides.any() or (len(tile.stations) <= most and sides.max() <= _LONGEST_SIDE):
            tiles.append(tile)
            continue
        axis = int(sides.argmax())
        whole, middle = spans[axis], len(spans[axis]) // 2
        lower = place[axis][tile.stations] < whole[middle]
        for spans[axis], members in ((whole[:middle], lower), (whole[middle:], ~lower)):
            waiting.append(Tile(spans[0], spans[1], tile.stations[members]))
    return tiles


@dataclass(frozen=True, eq=False)
class Prediction:
    """One tile's result on its window with the overlap: weights for blending, the anomaly, and the variance of ζ.

    `misfit` is each of the tile's own stations less its prediction from all the others: what could not be fitted.
    """

    window: tuple[slice, slice]
    weight: Array
    anomaly: Array
    zeta_variance: Array
    misfit: Array


class Collocation:
    """`stations` have had their `offsets` taken out. `rise` is the ground's height above the reference surface."""

    def __init__(self, stations: Observations, model: ErrorModel, offsets: Offsets, rise: Grid) -> None:
        self._stations, self._model, self._offsets, self._rise = stations, model, offsets, rise
        self._surroundings = Surroundings(stations.position, model.noise(stations))

    def predict(self, tile: Tile) -> Prediction:
        (rows, row_weight), (cols, col_weight) = map(_widened, (tile.rows, tile.cols), self._rise.lattice.shape)
        nodes, bands = self._nodes(rows, cols), self._model.bands
        centre = nodes.position.mean(axis=0)
        own = tile.stations[:_NEAR]
        near = max(_NEAR, len(own) + _MOST_IN_TILE)
        side = max(metric_steps(self._rise.lattice) * [len(tile.rows), len(tile.cols)])
        around = self._surroundings.around(
            centre, near, _FAR_IF_DENSE if side <= _SMALL_SIDE and len(own) >= _DENSE else _FAR
        )
        patch = self._stations.take(np.r_[np.setdiff1d(around, own, assume_unique=True), own])
        plane = patch.in_plane(centre)
        factor = self._model.factor(patch, plane)
        weights = cho_solve((factor, True), patch.value, check_finite=False)
        anomaly = anomaly_covariance(nodes.in_plane(centre), plane, bands, False) @ weights
        misfit, first = np.full(len(tile.stations), np.nan), len(patch) - len(own)
        if len(own):  # Dubrule's formula; they come last, so their corner of the factor gives what it needs
            inverse = lapack.dtrtri(np.tril(factor[first:, first:]), lower=True)[0]
            misfit[: len(own)] = weights[first:] / np.einsum("ij,ij->j", inverse, inverse)

        # The error is smooth, so it is computed at a few of the nodes and interpolated.
        spans = zip((rows, cols), metric_steps(self._rise.lattice), strict=True)
        (few_rows, up), (few_cols, across) = (_knots(span, step) for span, step in spans)
        sites = self._nodes(few_rows, few_cols).in_plane(centre)
        variance = self._zeta_variance(sites, patch, plane, factor, weights).reshape(len(few_rows), -1)
        window, weight = np.s_[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1], np.outer(row_weight, col_weight)
        return Prediction(window, weight, anomaly.reshape(weight.shape), up @ variance @ across.T, misfit)

    def _nodes(self, rows: Indices, cols: Indices) -> Sites:
        lattice, rise = self._rise.lattice, self._rise.values[np.ix_(rows, cols)].ravel()
        position = geodetic_to_cartesian(lattice.lat[rows, None], lattice.lon[cols]).reshape(-1, 3)
        return Sites(position, np.zeros(len(rise)), rise, np.zeros(len(rise)))

    def _zeta_variance(self, sites: Array, patch: Observations, plane: Array, factor: Array, weights: Array) -> Array:
        """The short-range error of ζ from gaps, from noise, and from what is left of the offsets."""
        bands = self._model.bands
        cross = potential_covariance(sites, plane, bands, _LIFTS, _WEIGHTS).T
        whitened = solve_triangular(factor, cross, lower=True, check_finite=False)
        # The model describes the whole area. How rough the stations are here, against that, scales the error.
        roughness = (weights @ patch.value + _PRIOR_STATIONS) / (len(patch) + _PRIOR_STATIONS)
        unexplained = potential_variance(sites, bands, _LIFTS, _WEIGHTS) - np.sum(whitened**2, axis=0)
        variance = roughness * np.maximum(unexplained, 0)
        gains = solve_triangular(factor, whitened, lower=True, trans="T", check_finite=False)
        for label, sigmas in ((patch.source, self._offsets.source_sigma), (patch.line, self._offsets.line_sigma)):
            present = np.unique(label[label >= 0])
            variance += sigmas[present] ** 2 @ ((present[:, None] == label) @ gains) ** 2
        return np.asarray(variance / 9.81**2)


def _knots(span: Indices, step: float) -> tuple[Indices, Array]:
    """A few of a window's rows or columns, and the matrix that interpolates from them to all."""
    knots = np.unique(np.linspace(span[0], span[-1], int(len(span) * step / _ERROR_STEP) + 2).round().astype(int))
    return knots, np.maximum(
        1 - np.abs(np.interp(span, knots, np.arange(len(knots)))[:, None] - np.arange(len(knots))), 0
    )


def _widened(span: range, count: int) -> tuple[Indices, Array]:
    """A tile's rows or columns with the overlap, and weights that fall to zero across it."""
    overlap = max(1, round(_OVERLAP * len(span)))
    nodes = np.arange(max(span.start - overlap, 0), min(span.stop + overlap, count))
    return nodes, np.minimum(np.minimum(nodes - span.start, span.stop - 1 - nodes) + overlap + 0.5, 2 * overlap) / (
        2 * overlap
    )
