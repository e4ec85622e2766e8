"""Regular geographic grids. This module alone decides registration and orientation.

Values sit on nodes, and each node is the centre of its cell. Row 0 is the southernmost, column 0 the westernmost.
Longitudes rise without a jump from `west`, so they may pass 180.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasigeoid.errors import InputError
from quasigeoid.units import DEGREE, Array, Mask

if TYPE_CHECKING:
    import xarray

_AXIS_NAMES = ("lat", "latitude"), ("lon", "longitude")
_ON_NODE = 1e-6  # in cells: how far rounding may move a point off a node
_SPLINE_MEMORY = 12  # nodes. A cubic spline feels its edge less by 2 − √3 with each, so by 1e-7 after these.


@dataclass(frozen=True)
class Bounds:
    """A box of latitude and longitude.

    Parameters
    ----------
    west, east
        Longitudes in degrees. Across the 180th meridian, `east` exceeds 180.
    south, north
        Latitudes in degrees.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> fiji = qg.Bounds(west=176, east=182, south=-20, north=-15)
    >>> fiji.contains([-17, -17], [-179, 170])
    array([ True, False])
    """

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
        """Whether each point, in degrees, lies in the box or on its edge. Longitudes may differ by whole turns."""
        lat, lon, slack = np.asarray(lat), self.wrap(lon), 1e-9
        in_latitude = (lat >= self.south - slack) & (lat <= self.north + slack)
        return in_latitude & (lon >= self.west - slack) & (lon <= self.east + slack)

    def widened(self, arc: float) -> "Bounds":
        """The smallest box that holds every point within `arc` degrees of this one."""
        poleward = math.radians(max(abs(self.south), abs(self.north)))
        across = math.degrees(math.asin(min(1.0, math.sin(math.radians(arc)) / math.cos(poleward))))
        return Bounds(self.west - across, self.east + across, self.south - arc, self.north + arc)

    def union(self, other: "Bounds") -> "Bounds":
        """The smallest box that holds both, in this box's longitudes."""
        turn = float(self.wrap(other.centre[1])) - other.centre[1]
        west, east = min(self.west, other.west + turn), max(self.east, other.east + turn)
        return Bounds(west, east, min(self.south, other.south), max(self.north, other.north))

    def intersection(self, other: "Bounds") -> "Bounds | None":
        """The common part, in this box's longitudes."""
        west, east = self.west, self.east
        south, north = max(self.south, other.south), min(self.north, other.north)
        if south <= north and other.east - other.west < 360 - 1e-9:
            turn = float(self.wrap(other.centre[1])) - other.centre[1]
            west, east = max(west, other.west + turn), min(east, other.east + turn)
        return Bounds(west, east, south, north) if west <= east and south <= north else None


def bounds_around(lat: Array, lon: Array) -> Bounds:
    """The box from the least to the greatest of some coordinates, of which NaN are passed over."""
    return Bounds(*(float(extreme(values)) for values in (lon, lat) for extreme in (np.nanmin, np.nanmax)))


@dataclass(frozen=True)
class Lattice:
    """The nodes of a regular geographic grid. Each node is the centre of its cell.

    Parameters
    ----------
    south, west
        The south-west node, in degrees.
    dlat, dlon
        The steps between nodes, in degrees.
    rows, cols
        The counts of nodes along a meridian and along a parallel.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> nodes = qg.Lattice(south=50, west=16, dlat=0.5, dlon=1, rows=3, cols=2)
    >>> nodes.lat, nodes.lon
    (array([50. , 50.5, 51. ]), array([16, 17]))
    """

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
        """The counts of rows and columns."""
        return self.rows, self.cols

    @property
    def size(self) -> int:
        """The count of nodes."""
        return self.rows * self.cols

    @property
    def lat(self) -> Array:
        """The latitude of each row, in degrees."""
        return self.south + self.dlat * np.arange(self.rows)

    @property
    def lon(self) -> Array:
        """The longitude of each column, in degrees."""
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

    def around(self, lat: ArrayLike, lon: ArrayLike) -> "Lattice":
        """A window of these nodes on which `Grid.sample_smooth` gives at some points what it gives on them all."""
        spans = []
        for at, count in zip(self.index(lat, lon), self.shape, strict=True):
            inside = np.clip(at, 0, count - 1)
            first = max(math.floor(inside.min()) - _SPLINE_MEMORY, 0)
            last = min(math.ceil(inside.max()) + _SPLINE_MEMORY, count - 1)
            spans.append((first, last - first + 1))
        (row, rows), (col, cols) = spans
        return self.part(row, col, rows, cols)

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
    """Values on a lattice.

    Parameters
    ----------
    lattice
        The nodes.
    values
        An array of (rows, cols) in SI, with row 0 in the south and NaN where there is no value.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> grid = qg.Grid(qg.Lattice(50, 16, 1, 1, 2, 2), np.array([[44.0, 43.0], [42.0, 41.0]]))
    >>> grid.north_up[0]
    array([42., 41.])
    """

    lattice: Lattice
    values: NDArray[Any]

    def __post_init__(self) -> None:
        if self.values.shape != self.lattice.shape:
            raise ValueError(f"values of shape {self.values.shape} do not fit a lattice of {self.lattice.shape}")

    @property
    def north_up(self) -> NDArray[Any]:
        """The values with row 0 in the north, as images have them."""
        return self.values[::-1]

    def to_xarray(self, name: str | None = None) -> "xarray.DataArray":
        """The grid as a `DataArray`. It needs xarray, which quasigeoid does not install.

        Parameters
        ----------
        name
            The name of the array.

        Returns
        -------
        DataArray
            The same values, with the rising coordinates `lat` and `lon` in degrees.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> grid = qg.Grid(qg.Lattice(50, 16, 1, 1, 2, 2), np.array([[44.0, 43.0], [42.0, 41.0]]))
        >>> float(grid.to_xarray("zeta").sel(lat=51, lon=16))
        42.0
        """
        import xarray

        coordinates = {
            "lat": ("lat", self.lattice.lat, {"units": "degrees_north", "step": self.lattice.dlat}),
            "lon": ("lon", self.lattice.lon, {"units": "degrees_east", "step": self.lattice.dlon}),
        }
        return xarray.DataArray(self.values, coordinates, ("lat", "lon"), name)

    @classmethod
    def from_xarray(cls, array: "xarray.DataArray") -> "Grid":
        """A grid from a `DataArray`. Its values are not converted, so bring them to SI first.

        Parameters
        ----------
        array
            Two evenly spaced dimensions in degrees, named lat and lon or latitude and longitude. They may come in
            either order and run either way.

        Returns
        -------
        Grid
            The same values, with row 0 in the south.

        Examples
        --------
        >>> import quasigeoid as qg
        >>> import xarray
        >>> array = xarray.DataArray([[42.0, 41.0], [44.0, 43.0]], {"latitude": [51, 50], "longitude": [16, 17]})
        >>> qg.Grid.from_xarray(array).values[0]
        array([44., 43.])
        """
        found = [[name for name in array.dims if str(name).lower() in names] for names in _AXIS_NAMES]
        if array.ndim != 2 or not all(len(names) == 1 and names[0] in array.coords for names in found):
            raise InputError(f"a grid needs just the coordinates lat and lon, and this has {array.dims}: rename them")
        (lat,), (lon,) = found
        array = array.transpose(lat, lon).assign_coords({lon: array[lon].copy(data=np.unwrap(array[lon], period=360))})
        array = array.sortby([lat, lon])
        (south, dlat), (west, dlon) = _start_and_step(array[lat]), _start_and_step(array[lon])
        return cls(Lattice(south, west, dlat, dlon, *array.shape), array.to_numpy())

    def on(self, inner: Lattice) -> "Grid":
        """The values at a subset of the nodes."""
        return Grid(inner, self.values[self.lattice.locate(inner)])

    def sample(self, lat: ArrayLike, lon: ArrayLike, *, clamp: bool = False) -> Array:
        """Interpolate bilinearly between the nodes, as PROJ does.

        Parameters
        ----------
        lat, lon
            The points, in degrees.
        clamp
            Give points outside the nodes the value at the nearest edge.

        Returns
        -------
        array
            Values in the unit of the grid. NaN beside a void, and outside the nodes unless `clamp` is set.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> grid = qg.Grid(qg.Lattice(50, 16, 1, 1, 2, 2), np.array([[44.0, 43.0], [42.0, 41.0]]))
        >>> grid.sample([50.5, 52], [16.5, 16.5])
        array([42.5,  nan])
        """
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


def _start_and_step(axis: "xarray.DataArray") -> tuple[float, float]:
    """Of evenly spaced coordinates. A hundredth of a step allows for those stored in single precision."""
    values = axis.to_numpy().astype(float)
    step = np.ptp(values) / (len(values) - 1) if len(values) > 1 else axis.attrs.get("step", 0)
    if not step > 0 or np.abs(values - values[0] - step * np.arange(len(values))).max() > step / 100:
        raise InputError(f"{axis.name} has no even step: interpolate the array onto evenly spaced coordinates")
    return float(values[0]), float(step)


def metric_steps(lattice: Lattice) -> Array:
    """Metres between rows and between columns, at the middle."""
    return DEGREE * np.array([lattice.dlat, lattice.dlon * math.cos(math.radians(lattice.bounds.centre[0]))])
