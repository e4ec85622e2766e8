"""Collocating the adjusted stations onto one part of the working grid."""

import math
from dataclasses import replace

import numpy as np

from quasigeoid import storage
from quasigeoid.gravity.adjustment import Offsets
from quasigeoid.gravity.collocation import Collocation, Tile, tiles_of
from quasigeoid.gravity.covariance import ErrorModel
from quasigeoid.grid import Grid, Lattice
from quasigeoid.progress import reported
from quasigeoid.steps.compute.adjust_gravity import OBSERVED, observations
from quasigeoid.storage import Columns
from quasigeoid.units import Array, Indices

_JOB_SIZE = 700_000  # stations, with eight nodes counted as one: about half a minute, of which three seconds set up
_REACH = 3.0  # degrees round a part, beyond which stations say nothing of it


def part_count(stations: int, working: Lattice) -> int:
    """It depends on the data alone, so the cores at hand change no digit."""
    size = (stations + working.size / 8) / _JOB_SIZE
    return max(math.ceil(size), 1 + (size > 0.04))


def collocate(
    stations: Columns, model: ErrorModel, offsets: Offsets, heights: dict[str, Grid], part: int, parts: int
) -> Columns:
    """One row for each node that the part's tiles reach, and then one for each of its stations.

    A node's row has its place in the grid as `node`, a `weight` for blending, and the `anomaly` and the `variance` of ζ
    times that weight. A station's row has its place as `station`, and its `anomaly` less what the others predict.
    """
    lattice, lat, lon = heights["height"].lattice, stations["lat"], stations["lon"]
    every = tiles_of(lattice, lat, lon)
    tiles = every[len(every) * part // parts : len(every) * (part + 1) // parts]
    weight, anomaly, variance = np.zeros((3, *lattice.shape))
    misfit = np.full(len(lat), np.nan)
    if tiles:
        near = _within_reach(lat, lon, lattice, tiles)
        observed = observations({name: stations[name][near] for name in OBSERVED})
        rise = Grid(lattice, heights["height"].values - np.maximum(heights["reference_height"].values, 0))
        collocation = Collocation(replace(observed, value=observed.value - offsets.level), model, offsets, rise)
        for tile in reported(f"part {part + 1} of {parts}", tiles):
            found = collocation.predict(replace(tile, stations=np.searchsorted(near, tile.stations)))
            weight[found.window] += found.weight
            anomaly[found.window] += found.weight * found.anomaly
            variance[found.window] += found.weight * found.zeta_variance
            misfit[tile.stations] = found.misfit
    node, station = np.flatnonzero(weight), np.flatnonzero(np.isfinite(misfit))
    of_nodes = {"weight": weight.flat[node], "anomaly": anomaly.flat[node], "variance": variance.flat[node]}
    of_stations = {"weight": 0.0 * station, "anomaly": misfit[station], "variance": 0.0 * station}
    return storage.concatenate(
        [
            of_nodes | {"node": node, "station": 0 * node - 1},
            of_stations | {"node": 0 * station - 1, "station": station},
        ]
    )


def _within_reach(lat: Array, lon: Array, lattice: Lattice, tiles: list[Tile]) -> Indices:
    """The stations near the tiles, or all if few are."""
    row, col = min(tile.rows.start for tile in tiles), min(tile.cols.start for tile in tiles)
    rows, cols = max(tile.rows.stop for tile in tiles) - row, max(tile.cols.stop for tile in tiles) - col
    near = lattice.part(row, col, rows, cols).bounds.widened(_REACH).contains(lat, lon)
    return np.flatnonzero(near | (near.sum() < 1000))
