"""The field at the nodes of a grid by collocation, and the error that this leaves in ζ.

The error wanted is that of short range, from gaps and noise nearby. The long waves come from the global model, and
`uncertainty` has their error. So it is computed for the potential on the ground less a mean of that some way up,

    T(0) − 4/3 T(20 km) + 1/3 T(40 km)

A mass at a distance s gives a potential of 1/s − h²/2s³ + … at the height h, and the weights cancel both terms. So
stations beyond about 30 km say little of it.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from quasigeoid.collocation.estimator import NO_GROWTH, Collocation, Question, Tolerance
from quasigeoid.collocation.model import Observations, no_design
from quasigeoid.collocation.parameters import NO_PARAMETERS
from quasigeoid.collocation.patch import Patch
from quasigeoid.gravity.bands import potential_along_vertical, potential_covariance
from quasigeoid.gravity.covariance import ErrorModel, GravitySites, Stations
from quasigeoid.gravity.offsets import Offsets
from quasigeoid.grid import Grid, Lattice, metric_steps
from quasigeoid.units import MEAN_GRAVITY, MGAL, Array, Indices

TOLERANCE = Tolerance(0.1 * MGAL, share_of_error=0.05)
"""RMS by which the gridded anomalies may differ from the exact solution's."""

_WEIGHT_BY_LIFT = {0.0: 1.0, 20e3: -4 / 3, 40e3: 1 / 3}
"""The module's formula, with the lifts in metres."""

_ERROR_STEP = 7e3
"""Metres between the nodes at which the error is computed. It is a sum over 30 km, so it varies slowly."""

_STATIONS_OF_THE_MODEL = 30
"""The error is scaled by how rough the stations nearby are against the model, which describes the whole area. The model
counts as this many stations in that, so that a handful of smooth ones do not make the error vanish. From 30 on,
stations give their own roughness to a quarter."""


@dataclass(frozen=True, eq=False)
class Gridded:
    """The residual `anomaly` in m/s², the `variance` that it leaves in ζ in m², and the `misfit` of some stations."""

    anomaly: Grid
    variance: Grid
    misfit: Array


@dataclass(frozen=True, eq=False)
class _GroundCovariance(ErrorModel):
    """The model, for predictions on the ground. `rise` and `ground_relief` are as for `collocate_grid`."""

    rise: Grid
    ground_relief: Grid

    @classmethod
    def of(cls, model: ErrorModel, rise: Grid, ground_relief: Grid) -> "_GroundCovariance":
        return cls(model.bands, model.relief, model.along_track, model.white, rise, ground_relief)

    def probes(self, lat: Array, lon: Array) -> Stations:
        zero, none = np.zeros(len(lat)), np.full(len(lat), -1)
        rise, relief = (grid.sample(lat, lon, clamp=True) for grid in (self.rise, self.ground_relief))
        return Stations(lat, lon, zero, rise, zero, relief, zero, source=none, survey=none, line=none, track=none)

    def at_nodes(self, nodes: Lattice) -> Stations:
        lat, lon = nodes.mesh()
        return self.probes(lat.ravel(), lon.ravel())


def collocate_grid(
    stations: Stations,
    anomaly: Array,
    model: ErrorModel,
    offsets: Offsets,
    rise: Grid,
    ground_relief: Grid,
    nodes: Lattice,
    left_out: Indices,
) -> Gridded:
    """Predict the field at some nodes of the working grid. None depends on which others are asked for.

    Parameters
    ----------
    stations, anomaly
        The residual anomalies in m/s², with the offsets taken out. The level is still in them, and not in the result.
    model, offsets
        As estimated from them.
    rise, ground_relief
        The ground's height above the reference surface and above the smoothed ground, in metres, on the whole working
        grid.
    nodes
        The part of that grid to predict.
    left_out
        The stations whose misfit is wanted: each less its prediction from all the others.
    """
    covariance = _GroundCovariance.of(model, rise, ground_relief)
    collocation = _collocation(stations, anomaly, covariance, offsets, TOLERANCE)
    few_nodes = _thinned_lattice(rise.lattice).covering(nodes.bounds)
    few_sites = covariance.at_nodes(few_nodes)
    own_variance = _short_range_variance(few_sites, model)

    def zeta_variance(patch: Patch[Stations], rows: Indices) -> Array:
        chunks = [rows[chunk] for chunk in patch.chunks(len(rows))]
        found = [_zeta_variance(few_sites.take(own), own_variance[own], patch, model, offsets) for own in chunks]
        return np.concatenate(found)[:, None]

    (predicted,), (variance,), (misfit, _) = collocation.ask(
        collocation.prediction(covariance.at_nodes(nodes), no_design(nodes.size)),
        Question(few_sites, 1, zeta_variance),
        collocation.leave_one_out(left_out),
    )
    variance = Grid(few_nodes, variance.reshape(few_nodes.shape)).sample(*nodes.mesh(), clamp=True)
    predicted = predicted.reshape(nodes.shape) + offsets.relief_gradient * ground_relief.on(nodes).values
    return Gridded(Grid(nodes, predicted), Grid(nodes, variance), misfit)


def misfits_of(stations: Stations, anomaly: Array, model: ErrorModel, offsets: Offsets, left_out: Indices) -> Array:
    """Some stations less their predictions from the others, with no grid. The arguments are `collocate_grid`'s."""
    flat = Grid(Lattice(0, 0, 1, 1, 1, 1), np.zeros((1, 1)))
    collocation = _collocation(stations, anomaly, _GroundCovariance.of(model, flat, flat), offsets, NO_GROWTH)
    return np.asarray(collocation.ask(collocation.leave_one_out(left_out))[0][0])


def _collocation(
    stations: Stations, anomaly: Array, covariance: _GroundCovariance, offsets: Offsets, tolerance: Tolerance
) -> Collocation[Stations]:
    """Of what the level and the relief's mean effect leave, which is the random field and the noise."""
    random_part = anomaly - offsets.level - offsets.relief_gradient * stations.ground_relief
    observations = Observations(stations, random_part, no_design(len(stations)))
    return Collocation(observations, covariance, NO_PARAMETERS, tolerance)


def _thinned_lattice(lattice: Lattice) -> Lattice:
    """Every so many of its rows and columns, about `_ERROR_STEP` apart, over at least the same area."""
    by_rows, by_cols = np.maximum(_ERROR_STEP // metric_steps(lattice), 1)
    return Lattice.spanning(
        lattice.part(0, 0, lattice.rows + int(by_rows), lattice.cols + int(by_cols)).bounds,
        by_rows * lattice.dlat,
        by_cols * lattice.dlon,
    )


def _short_range_variance(sites: GravitySites, model: ErrorModel) -> Array:
    """Of the module's short-range potential itself, at each site."""
    heights, pairs = sites.band_heights, product(_WEIGHT_BY_LIFT.items(), repeat=2)
    terms = [
        weight * other_weight * potential_along_vertical(heights + lift, heights + other_lift, model.bands)
        for (lift, weight), (other_lift, other_weight) in pairs
    ]
    return np.asarray(np.sum(terms, axis=0))


def _zeta_variance(
    sites: GravitySites, own_variance: Array, patch: Patch[Stations], model: ErrorModel, offsets: Offsets
) -> Array:
    """The short-range error variance of ζ in m², from gaps, from noise, and from what is left of the offsets."""
    stations = patch.sites
    square_distance = cdist(sites.position, stations.position, "sqeuclidean")
    cross = np.zeros(square_distance.shape)
    for lift, weight in _WEIGHT_BY_LIFT.items():
        lifted = sites.band_heights + lift
        cross += weight * potential_covariance(square_distance, lifted, stations.band_heights, model.bands)
    # One column for each site, and one for an error of one sigma in each offset that the patch holds.
    columns = [cross.T]
    for family, label in (("source", stations.source), ("survey", stations.survey), ("line", stations.line)):
        present = np.unique(label[label >= 0])
        columns.append((label[:, None] == present) * offsets.sigmas[family][present])
    of_sites, of_offsets = np.hsplit(patch.whitened(np.hstack(columns)), [len(sites)])

    unexplained = np.maximum(own_variance - np.sum(of_sites**2, axis=0), 0)
    roughness = (patch.chi_square + _STATIONS_OF_THE_MODEL) / (len(patch) + _STATIONS_OF_THE_MODEL)
    from_offsets = np.sum((of_sites.T @ of_offsets) ** 2, axis=1)
    return np.asarray((roughness * unexplained + from_offsets) / MEAN_GRAVITY**2)
