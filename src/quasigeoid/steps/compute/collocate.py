"""Collocating the adjusted stations onto one part of the working grid."""

import math

import numpy as np

from quasigeoid.gravity.covariance import ErrorModel
from quasigeoid.gravity.gridding import collocate_grid
from quasigeoid.gravity.offsets import Offsets
from quasigeoid.gravity.relief import smoothed_ground
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.compute.adjust_gravity import OBSERVED, as_sites
from quasigeoid.storage import Columns
from quasigeoid.units import Indices

_NODES_PER_STATION = 8  # that cost as much time as one station
_JOB_SIZE = 700_000  # stations: about half a minute, of which three seconds set up
_SMALLEST_TO_SHARE = 28_000  # stations, or two seconds, from which a second job saves more than it costs to start
_REACH = 3.0  # degrees round a part, beyond which stations say nothing of it
_FEW = 100_000  # stations, which cost so little to hold that every part takes them all

Part = tuple[dict[str, Grid], Columns]
"""A band of rows with its `anomaly` and the `sigma` of ζ, and the `misfit` of each `station` in it."""


def part_count(stations: int, working: Lattice) -> int:
    """It depends on the data alone, so the cores at hand change no digit. An even number keeps two cores busy."""
    size = stations + working.size / _NODES_PER_STATION
    return 1 if size < _SMALLEST_TO_SHARE else min(2 * math.ceil(size / _JOB_SIZE / 2), working.rows)


def collocate(
    stations: Columns, model: ErrorModel, offsets: Offsets, heights: dict[str, Grid], part: int, parts: int
) -> Part:
    """One of `parts` bands of rows, which take about equal times."""
    lattice, lat, lon = heights["height"].lattice, stations["lat"], stations["lon"]
    row = np.rint(lattice.index(lat, lon)[0]).clip(0, lattice.rows - 1).astype(int)
    first, stop = _band_edges(row, lattice, parts)[part : part + 2].tolist()
    band = lattice.part(first, 0, stop - first, lattice.cols)
    near = band.bounds.widened(_REACH).contains(lat, lon)
    taken = np.flatnonzero(near) if near.sum() > _FEW else np.arange(len(lat))
    own = np.flatnonzero((row[taken] >= first) & (row[taken] < stop))

    observed = {name: stations[name][taken] for name in OBSERVED}
    rise = Grid(lattice, heights["height"].values - np.maximum(heights["reference_height"].values, 0))
    relief = Grid(lattice, heights["height"].values - smoothed_ground(heights["height"]).values)
    found = collocate_grid(as_sites(observed), observed["anomaly"], model, offsets, rise, relief, band, own)
    grids = {"anomaly": found.anomaly, "sigma": Grid(band, np.sqrt(found.variance.values))}
    return grids, {"station": taken[own], "misfit": found.misfit}


def _band_edges(station_row: Indices, lattice: Lattice, parts: int) -> Indices:
    """The first row of each band, and the number of rows. Every band gets at least one."""
    work = np.cumsum(np.bincount(station_row, minlength=lattice.rows) + lattice.cols / _NODES_PER_STATION)
    number = np.arange(parts)
    rows_to_spare = np.searchsorted(work, work[-1] * number / parts) - number
    return np.append(np.maximum.accumulate(rows_to_spare).clip(0, lattice.rows - parts) + number, lattice.rows)
