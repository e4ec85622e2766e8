"""Prism by prism, with no pyramid: the oracle that tests and benchmarks hold the fast sum to."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.terrain import kernels
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import Array, G

Span = tuple[ArrayLike, ArrayLike]


def prism_fields(east: Span, north: Span, up: Span, density: float) -> Array:
    """Potential and downward, northward and eastward attraction of prisms at the origin, as (field, prism)."""
    total = np.zeros(())
    for i, j, k in itertools.product((0, 1), repeat=3):
        corner = (np.array(side, float).ravel() for side in np.broadcast_arrays(east[i], north[j], up[k]))
        total = total - (-1) ** (i + j + k) * kernels.corner_fields(*corner)
    return G * density * total


def exact_fields(masses: Masses, lat: float, lon: float, height: float) -> Array:
    """The four fields at one point inside the DEM, each cell standing upright on the sphere."""
    lattice, radius, total = masses.dem.lattice, masses.radius, np.zeros(4)
    row, col = map(float, lattice.index(lat, lon))
    i0, j0 = math.floor(row + 0.5), math.floor(col + 0.5)
    for first in range(0, lattice.rows, 16):
        cells = masses.cells(first, 0, min(16, lattice.rows - first), lattice.cols)[0].astype(float)
        i, j = np.indices(cells.shape[:2])
        keep = (np.abs(i + first - i0) > 1) | (np.abs(j - j0) > 1) | (not masses.smooth)
        total += _upright(masses, row, col, height, i[keep] + first, j[keep], 1.0, 1.0, *cells[keep].T, radius)
    if masses.smooth:
        half = np.linspace(0, 1, 151) ** 2  # ever finer prisms towards the point
        edges = [
            np.r_[at + (own - 1.5 - at) * half[:0:-1], at + (own + 1.5 - at) * half[1:]]
            for at, own in ((row, i0), (col, j0))
        ]
        i, j = (part.ravel() for part in np.meshgrid(*[(e[1:] + e[:-1]) / 2 for e in edges], indexing="ij"))
        di, dj = (part.ravel() for part in np.meshgrid(*map(np.diff, edges), indexing="ij"))
        first = max(i0 - 4, 0)
        cells = masses.cells(first, 0, min(9, lattice.rows - first), lattice.cols)[0]
        top, bottom = kernels.interpolate_surfaces(cells, i - first, j)
        total += _upright(masses, row, col, height, i, j, di, dj, top, bottom, radius)
    return total


def _upright(
    masses: Masses,
    row: float,
    col: float,
    height: float,
    i: Array,
    j: Array,
    di: Array | float,
    dj: Array | float,
    top: Array,
    bottom: Array,
    radius: float,
) -> Array:
    """Sum prisms centred at rows i and columns j, each in its own frame."""
    lattice = masses.dem.lattice
    dlat, dlon = math.radians(lattice.dlat), math.radians(lattice.dlon)
    lat = math.radians(lattice.south) + i * dlat
    own = _axes(np.array([math.radians(lattice.south) + row * dlat]), np.zeros(1))[..., 0]
    turn = np.einsum("ak,bkn->abn", own, _axes(lat, (j - col) * dlon))  # (point's axis, prism's axis, prism)
    x, y, z = -(radius + height) * turn[2]
    middle = radius + (top + bottom) / 2
    dx, dy = middle * np.cos(lat) * dlon * dj / 2, middle * dlat * di / 2
    potential, down, north, east = prism_fields(
        (x - dx, x + dx), (y - dy, y + dy), (z + radius + bottom, z + radius + top), masses.density
    )
    within = np.hypot(x, y) <= (masses.cutoff or np.inf)
    to_east, to_north, to_up = np.einsum("abn,bn->a", turn, np.array([east, north, -down]) * within)
    return np.array([potential @ within, -to_up, to_north, to_east])


def _axes(lat: Array, lon: Array) -> Array:
    """East, north and up as Earth-centred unit vectors."""
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(lat), np.cos(lat), np.sin(lon), np.cos(lon)
    east = [-sin_lon, cos_lon, 0 * lon]
    return np.array(
        [east, [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat], [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]]
    )
