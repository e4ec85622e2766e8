"""Prism by prism, with no pyramid: the oracle that tests and benchmarks hold the fast sum to."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.terrain.compiled import exact_entry, exact_part
from quasigeoid.terrain.levels import interpolate_surfaces
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import Array, G

Span = tuple[ArrayLike, ArrayLike]


@exact_part
def _log_sum(a: float, rest: float, length: float) -> float:
    """ln(a + l) with l² = a² + rest, free of cancellation. Where it is singular, its factor is zero."""
    return math.log((a + length if a >= 0 else rest / (length - a)) + 1e-200)


@exact_part
def _times_angle(a: float, others: float, length: float) -> float:
    return a * math.atan(others / (a * length)) if a else 0.0


@exact_entry
def _corner_fields(east: Array, north: Array, up: Array) -> Array:
    """The antiderivatives at corners of prisms (Nagy, Papp and Benedek 2000), as (field, corner)."""
    fields = np.empty((4, len(east)))
    for k in range(len(east)):
        x, y, z = east[k], north[k], up[k]
        length = math.sqrt(x * x + y * y + z * z)
        lx, ly = _log_sum(x, y * y + z * z, length), _log_sum(y, x * x + z * z, length)
        lz = _log_sum(z, x * x + y * y, length)
        ax, ay, az = _times_angle(x, y * z, length), _times_angle(y, x * z, length), _times_angle(z, x * y, length)
        fields[0, k] = x * y * lz + y * z * lx + z * x * ly - (x * ax + y * ay + z * az) / 2
        fields[1, k], fields[2, k], fields[3, k] = x * ly + y * lx - az, ay - x * lz - z * lx, ax - y * lz - z * ly
    return fields


def prism_fields(east: Span, north: Span, up: Span, density: float) -> Array:
    """Potential and downward, northward and eastward attraction of prisms at the origin, as (field, prism)."""
    total = np.zeros(())
    for i, j, k in itertools.product((0, 1), repeat=3):
        corner = (np.array(side, float).ravel() for side in np.broadcast_arrays(east[i], north[j], up[k]))
        total = total - (-1) ** (i + j + k) * _corner_fields(*corner)
    return G * density * total


def exact_fields(masses: Masses, lat: float, lon: float, height: float) -> Array:
    """The four fields at one point inside the DEM, each cell standing upright on the sphere."""
    lattice, total = masses.dem.lattice, np.zeros(4)
    row, col = map(float, lattice.index(lat, lon))
    i0, j0 = math.floor(row + 0.5), math.floor(col + 0.5)
    for first in range(0, lattice.rows, 16):
        top, bottom = masses.cells(first, 0, min(16, lattice.rows - first), lattice.cols)[0].reshape(-1, 2).T
        i, j = np.divmod(np.arange(len(top)) + first * lattice.cols, lattice.cols)
        keep = (np.abs(i - i0) > 1) | (np.abs(j - j0) > 1) | (not masses.smooth)
        total += _upright(masses, (row, col, height), np.array([i, j, 1 + 0 * i, 1 + 0 * j, top, bottom])[:, keep])
    if masses.smooth:
        (i, di), (j, dj) = _slivers(row, i0), _slivers(col, j0)
        i, j, di, dj = np.repeat(i, len(j)), np.tile(j, len(i)), np.repeat(di, len(dj)), np.tile(dj, len(di))
        first = max(i0 - 4, 0)
        cells = masses.cells(first, 0, min(9, lattice.rows - first), lattice.cols)[0]
        top, bottom = interpolate_surfaces(cells, 0, 2, i, j, (first, 0))
        total += _upright(masses, (row, col, height), np.array([i, j, di, dj, top, bottom]))
    return total


def _slivers(at: float, own: int) -> tuple[Array, Array]:
    """Centres and widths of parts of three cells, ever finer towards the point."""
    half = np.linspace(0, 1, 151) ** 2
    edges = np.r_[at + (own - 1.5 - at) * half[:0:-1], at + (own + 1.5 - at) * half[1:]]
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def _upright(masses: Masses, point: tuple[float, float, float], prisms: Array) -> Array:
    """Sum prisms, each in its own frame. They are given by row, column, their two sides in cells, top and bottom."""
    (row, col, height), (i, j, di, dj, top, bottom) = point, prisms
    lattice, radius = masses.dem.lattice, masses.radius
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
