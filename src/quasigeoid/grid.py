"""Regular geographic grids. This module alone decides registration and orientation.

Values sit on nodes, and each node is the centre of its cell. Row 0 is the southernmost, column 0 the westernmost.
Longitudes rise without a jump from `west`, so they may pass 180.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasigeoid.units import Array, Mask

_ON_NODE = 1e-6  # in cells: how far rounding may move a point off a node


@dataclass(frozen=True)
class Bounds:
    """A box in degrees. Across the 180th meridian, `east` exceeds 180."""

    west: float
    east: float
    south: float
    north: float

    def __str__(self) -> str:
        return f"latitude {self.south:.6g} to {self.north:.6g}, longitude {self.west:.6g} to {self.east:.6g}"

    @property
    def centre(self) -> tuple[float, float]:
        """Latitude and longitude of the middle."""
        return (self.south + self.north) / 2, (self.west + self.east) / 2

    def wrap(self, lon: ArrayLike) -> Array:
        """Shift longitudes by whole turns to lie nearest this box."""
        lon = np.asarray(lon, dtype=float)
        return lon - 360 * np.round((lon - self.centre[1]) / 360)

    def contains(self, lat: ArrayLike, lon: ArrayLike) -> Mask:
        lat, lon, slack = np.asarray(lat), self.wrap(lon), 1e-9
        in_latitude = (lat >= self.south - slack) & (lat <= self.north + slack)
        return in_latitude & (lon >= self.west - slack) & (lon <= self.east + slack)

    def widened(self, arc: float) -> "Bounds":
        """The smallest box that holds every point within `arc` degrees of this one."""
        poleward = math.radians(max(abs(self.south), abs(self.north)))
        across = math.degrees(math.asin(min(1.0, math.sin(math.radians(arc)) / math.cos(poleward))))
        return Bounds(self.west - across, self.east + across, self.south - arc, self.north + arc)

    def intersection(self, other: "Bounds") -> "Bounds | None":
        """The common part, in this box's longitudes."""
        west, east = self.west, self.east
        if other.east - other.west < 360 - 1e-9:
            turn = float(self.wrap(other.centre[1])) - other.centre[1]
            west, east = max(west, other.west + turn), min(east, other.east + turn)
        south, north = max(self.south, other.south), min(self.north, other.north)
        return Bounds(west, east, south, north) if west <= east and south <= north else None


@dataclass(frozen=True)
class Lattice:
    """The nodes of a grid: the south-west node, the steps in degrees, and the counts."""

    south: float
    west: float
    dlat: float
    dlon: float
    rows: int
    cols: int

    def __post_init__(self) -> None:
        if not (self.dlat > 0 and self.dlon > 0 and self.rows > 0 and self.cols > 0):
            raise ValueError(f"a lattice needs positive steps and counts, not {self}")

    @classmethod
    def spanning(cls, bounds: Bounds, dlat: float, dlon: float) -> "Lattice":
        """Nodes from the south-west corner that reach at least to the north-east one."""
        rows = math.ceil((bounds.north - bounds.south) / dlat - 1e-3) + 1
        cols = math.ceil((bounds.east - bounds.west) / dlon - 1e-3) + 1
        return cls(bounds.south, bounds.west, dlat, dlon, rows, cols)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def size(self) -> int:
        return self.rows * self.cols

    @property
    def lat(self) -> Array:
        return self.south + self.dlat * np.arange(self.rows)

    @property
    def lon(self) -> Array:
        return self.west + self.dlon * np.arange(self.cols)

    @property
    def bounds(self) -> Bounds:
        """The box through the outermost nodes."""
        east, north = self.west + self.dlon * (self.cols - 1), self.south + self.dlat * (self.rows - 1)
        return Bounds(self.west, east, self.south, north)

    @property
    def cell_bounds(self) -> Bounds:
        """The box along the outer edges of the cells."""
        box, x, y = self.bounds, self.dlon / 2, self.dlat / 2
        return Bounds(box.west - x, box.east + x, box.south - y, box.north + y)

    def mesh(self) -> tuple[Array, Array]:
        """Latitude and longitude of every node."""
        lon, lat = np.meshgrid(self.lon, self.lat)
        return lat, lon

    def index(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Array, Array]:
        """Fractional row and column of points."""
        row = (np.asarray(lat, dtype=float) - self.south) / self.dlat
        return row, (self.bounds.wrap(lon) - self.west) / self.dlon

    def part(self, row: int, col: int, rows: int, cols: int) -> "Lattice":
        """A window of these nodes. It may reach outside them."""
        return Lattice(self.south + row * self.dlat, self.west + col * self.dlon, self.dlat, self.dlon, rows, cols)

    def covering(self, bounds: Bounds) -> "Lattice":
        """These nodes, cut or continued so that they just span a box. Longitudes follow the box."""
        west = float(bounds.wrap(self.bounds.centre[1])) - self.bounds.centre[1] + self.west
        row = math.floor((bounds.south - self.south) / self.dlat + _ON_NODE)
        col = math.floor((bounds.west - west) / self.dlon + _ON_NODE)
        rows = math.ceil((bounds.north - self.south) / self.dlat - _ON_NODE) - row + 1
        cols = math.ceil((bounds.east - west) / self.dlon - _ON_NODE) - col + 1
        return Lattice(self.south + row * self.dlat, west + col * self.dlon, self.dlat, self.dlon, rows, cols)

    def refined(self, by_rows: int, by_cols: int) -> "Lattice":
        """Divide each step, keeping the present nodes."""
        rows, cols = (self.rows - 1) * by_rows + 1, (self.cols - 1) * by_cols + 1
        return Lattice(self.south, self.west, self.dlat / by_rows, self.dlon / by_cols, rows, cols)

    def blocks(self, by_rows: int, by_cols: int) -> "Lattice":
        """The centres of blocks of cells, counted from the south-west. The last ones may be incomplete."""
        south, west = self.south + self.dlat * (by_rows - 1) / 2, self.west + self.dlon * (by_cols - 1) / 2
        rows, cols = -(-self.rows // by_rows), -(-self.cols // by_cols)
        return Lattice(south, west, self.dlat * by_rows, self.dlon * by_cols, rows, cols)

    def locate(self, inner: "Lattice") -> tuple[slice, slice]:
        """The slices at which `inner` lies. Each of its nodes must be one of these."""
        row, col = self.index(inner.south, inner.west)
        slices = []
        for start, step, count, limit in (
            (float(row), inner.dlat / self.dlat, inner.rows, self.rows),
            (float(col), inner.dlon / self.dlon, inner.cols, self.cols),
        ):
            first, stride = round(start), round(step)
            last = first + stride * (count - 1)
            if abs(start - first) + abs(step - stride) * count > 1e-3 or first < 0 or last >= limit:
                raise ValueError(f"{inner} does not lie on the nodes of {self}")
            slices.append(slice(first, last + 1, stride))
        return slices[0], slices[1]


@dataclass(frozen=True, eq=False)
class Grid:
    """Values on a lattice, with NaN where there is none."""

    lattice: Lattice
    values: NDArray[Any]

    def __post_init__(self) -> None:
        if self.values.shape != self.lattice.shape:
            raise ValueError(f"values of shape {self.values.shape} do not fit a lattice of {self.lattice.shape}")

    @property
    def north_up(self) -> NDArray[Any]:
        return self.values[::-1]

    def on(self, inner: Lattice) -> "Grid":
        """The values at a subset of the nodes."""
        return Grid(inner, self.values[self.lattice.locate(inner)])

    def sample(self, lat: ArrayLike, lon: ArrayLike, *, clamp: bool = False) -> Array:
        """Interpolate bilinearly, as PROJ does. NaN beside a void, and outside the nodes unless `clamp` is set."""
        rows, cols = self.lattice.shape
        row, col = np.broadcast_arrays(*self.lattice.index(lat, lon))
        closed = abs(cols * self.lattice.dlon - 360) < 1e-6  # the last column neighbours the first
        inside = np.isfinite(row + col)
        if not clamp:
            inside &= (row >= -_ON_NODE) & (row <= rows - 1 + _ON_NODE)
            inside &= closed | ((col >= -_ON_NODE) & (col <= cols - 1 + _ON_NODE))
        row, col = np.where(inside, row, 0).clip(0, rows - 1), np.where(inside, col, 0)
        col = col % cols if closed else col.clip(0, cols - 1)
        i, j = row.astype(int), col.astype(int)
        total = np.zeros(row.shape)
        for di, wi in ((0, 1 - (row - i)), (1, row - i)):
            for dj, wj in ((0, 1 - (col - j)), (1, col - j)):
                corner = self.values[np.minimum(i + di, rows - 1), (j + dj) % cols]
                total += np.where((wi * wj > _ON_NODE) | np.isfinite(corner), wi * wj * corner, 0)
        return np.where(inside, total, np.nan)

    def sample_smooth(self, lat: ArrayLike, lon: ArrayLike) -> Array:
        """Interpolate by a cubic spline. The grid must have no void; outside it the edge values hold."""
        return self._spline().ev(*self._clamped_index(lat, lon))

    def resampled(self, lattice: Lattice) -> "Grid":
        """`sample_smooth` at every node of another lattice."""
        return Grid(lattice, self._spline()(*self._clamped_index(lattice.lat, lattice.lon)))

    def _clamped_index(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Array, Array]:
        row, col = self.lattice.index(lat, lon)
        return row.clip(0, self.lattice.rows - 1), col.clip(0, self.lattice.cols - 1)

    def _spline(self) -> Any:
        from scipy.interpolate import RectBivariateSpline  # slow to import, and most jobs never need it

        values = np.pad(self.values, [(0, int(count == 1)) for count in self.lattice.shape], mode="edge")
        rows, cols = values.shape
        return RectBivariateSpline(np.arange(rows), np.arange(cols), values, kx=min(3, rows - 1), ky=min(3, cols - 1))
