"""A terrain model that is read a window at a time, and its smooth reference surface."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasigeoid.grid import Grid, Lattice
from quasigeoid.progress import reported
from quasigeoid.units import ROCK_DENSITY, SEA_DENSITY, Array, Mask

_STRIP_CELLS = 16_000_000
_NARROW_STRIP_CELLS = 2_000_000  # memory of this size is used again, where more would be fetched anew from the system
TAPER = 0.1  # the reference surface's filter falls from 1 to 0 over this share of the degree, either side of it


@dataclass(frozen=True, eq=False)
class Dem:
    """A terrain model that is read a window at a time, so that it need not fit in memory. See `from_grid`.

    Parameters
    ----------
    lattice
        The centres of its cells.
    read
        `read(row, col, rows, cols)` gives a window of heights in metres, with NaN where there are none.
    sea
        Whether negative heights are sea floor, as rock of equal mass. The surface there is sea level.
    read_sea
        With `sea`, it gives a window's sea cells as `read` gives heights. Other negative cells are then dry land.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> plain = qg.Dem(qg.Lattice(50, 16, 0.01, 0.01, 100, 100), lambda row, col, *shape: np.full(shape, 120.0))
    >>> plain.read(0, 0, 1, 2)
    array([[120., 120.]])
    """

    lattice: Lattice
    read: Callable[[int, int, int, int], NDArray[Any]]
    sea: bool = False
    read_sea: Callable[[int, int, int, int], Mask] | None = None

    @classmethod
    def from_grid(cls, grid: Grid, sea: bool = False) -> "Dem":
        """A terrain model from heights in memory.

        Parameters
        ----------
        grid
            Heights above sea level in metres.
        sea
            Whether negative heights are sea floor. They must already be rock of equal mass: the depth times 1 −
            1030/2670.

        Returns
        -------
        Dem
            The terrain model.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> cells = qg.Lattice(49.5, 16.25, 0.005, 0.0075, 201, 201)
        >>> lat, lon = cells.mesh()
        >>> hill = qg.Grid(cells, 600 * np.exp(-(((lat - 50) / 0.04) ** 2) - ((lon - 17) / 0.06) ** 2))
        >>> qg.Dem.from_grid(hill).read(100, 100, 1, 1)
        array([[600.]])
        """
        return cls(grid.lattice, lambda row, col, rows, cols: grid.values[row : row + rows, col : col + cols], sea)

    def sunken(self, row: int, col: int, heights: NDArray[Any]) -> Mask:
        """Which cells of a window are dry land below sea level."""
        if self.sea and self.read_sea is None:
            return np.zeros(heights.shape, bool)
        below = heights < 0
        return below & ~self.read_sea(row, col, *heights.shape) if self.read_sea and below.any() else below

    def nearest(self, lat: Array, lon: Array) -> Array:
        """The value of the cell that holds each point; NaN outside the DEM."""
        row, col = (np.rint(at).astype(int) for at in self.lattice.index(lat, lon))
        values, inside = np.full(row.shape, np.nan), (col >= 0) & (col < self.lattice.cols)
        for first, rows in self.strips(1):
            if (near := inside & (row >= first) & (row < first + rows)).any():
                values[near] = self.read(first, 0, rows, self.lattice.cols)[row[near] - first, col[near]]
        return values

    def at_point(self, lat: ArrayLike, lon: ArrayLike) -> float:
        """`nearest` for one point, which reads that cell alone."""
        row, col = (round(at.item()) for at in self.lattice.index(lat, lon))
        inside = 0 <= row < self.lattice.rows and 0 <= col < self.lattice.cols
        return float(self.read(row, col, 1, 1)[0, 0]) if inside else math.nan

    def strips(self, multiple: int, cells: int | None = None) -> Iterator[tuple[int, int]]:
        """First row and row count of strips that fit in memory, each but the last a multiple of `multiple` rows."""
        step = max(1, (cells or _STRIP_CELLS) // (self.lattice.cols * multiple)) * multiple
        for row in range(0, self.lattice.rows, step):
            yield row, min(step, self.lattice.rows - row)

    def narrow_strips(self, multiple: int, task: str) -> Iterator[tuple[int, int]]:
        """Strips for a task that reads the whole DEM once."""
        return reported(task, list(self.strips(multiple, _NARROW_STRIP_CELLS)))

    def block_means(self, side: int) -> Grid:
        """Means over blocks of `side` by `side` cells."""
        return self._box_means(self.lattice.blocks(side, side), lambda row, heights: heights)

    def even_block_means(self, side: int) -> Grid:
        """Means over equal blocks that just fill the DEM, of `side` by `side` cells or a little less."""
        return self._box_means(even_blocks(self.lattice, side), lambda row, heights: heights)

    def lattice_means(self, nodes: Lattice) -> Grid:
        """`cell_means` over the cells of another lattice."""
        return self._box_means(nodes, self._with_water)

    def _with_water(self, row: int, heights: NDArray[Any]) -> NDArray[Any]:
        """A strip's surface, which at sea is sea level."""
        return np.where(self.sunken(row, 0, heights), heights, np.maximum(heights, 0)) if self.sea else heights

    def _box_means(self, boxes: Lattice, changed: Callable[[int, NDArray[Any]], NDArray[Any]]) -> Grid:
        own, (row, col) = self.lattice, self.lattice.index(boxes.lat, boxes.lon)
        high, wide = boxes.dlat / own.dlat, boxes.dlon / own.dlon
        by_rows, by_cols = _overlaps(row, high, own.rows).tocsc(), _overlaps(col, wide, own.cols)
        total, area = np.zeros((2, *boxes.shape))
        for first, rows in self.narrow_strips(1, "mean heights"):
            weights = by_rows[:, first : first + rows]
            if not weights.nnz:
                continue
            touched = slice(weights.indices.min(), weights.indices.max() + 1)
            weights, heights = weights.tocsr()[touched], changed(first, self.read(first, 0, rows, own.cols))
            if (void := np.isnan(heights)).any():
                heights = np.where(void, 0, heights)
                area[touched] += (by_cols @ (weights @ ~void).T).T
            else:
                area[touched] += np.outer(weights.sum(axis=1), by_cols.sum(axis=1))
            in_own_precision = weights.astype(np.result_type(heights, np.float32))  # saves a copy of the strip
            total[touched] += (by_cols @ (in_own_precision @ heights).T).T
        least = min(high * wide / 4000, 0.5)
        return Grid(boxes, np.divide(total, area, out=np.full(boxes.shape, np.nan), where=area > least))

    def cell_means(self, lat: Array, lon: Array, dlat: float, dlon: float) -> Array:
        """Mean surface height over boxes of dlat by dlon degrees about points; NaN outside the DEM."""
        row, col = self.lattice.index(lat, lon)
        half_rows, half_cols = dlat / self.lattice.dlat / 2, dlon / self.lattice.dlon / 2
        total, area = np.zeros(len(row)), np.zeros(len(row))
        for first, rows in self.strips(1):
            near = np.flatnonzero(np.abs(row - first - (rows - 1) / 2) < rows / 2 + half_rows)
            if not len(near):
                continue
            heights = self._with_water(first, self.read(first, 0, rows, self.lattice.cols))
            has_height = np.isfinite(heights)
            for sums, part in ((total, np.where(has_height, heights, 0)), (area, has_height)):
                table = np.zeros((rows + 1, self.lattice.cols + 1))
                np.cumsum(part.cumsum(axis=1, dtype=float), axis=0, out=table[1:, 1:])
                for up, right in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
                    corner = row[near] - first + 0.5 + up * half_rows, col[near] + 0.5 + right * half_cols
                    sums[near] += up * right * _bilinear(table, *corner)
        return np.divide(total, area, out=np.full(len(row), np.nan), where=area > 1e-3 * half_rows * half_cols)


def even_blocks(cells: Lattice, side: int) -> Lattice:
    """The centres of equal blocks that just fill a lattice, of `side` by `side` cells or a little less."""
    box, rows, cols = cells.cell_bounds, math.ceil(cells.rows / side), math.ceil(cells.cols / side)
    dlat, dlon = cells.dlat * cells.rows / rows, cells.dlon * cells.cols / cols
    return Lattice(box.south + dlat / 2, box.west + dlon / 2, dlat, dlon, rows, cols)


def _overlaps(centres: Array, width: float, count: int) -> Any:
    """How much of each of `count` cells lies in each of some spans, as a sparse (span, cell). All is in cells."""
    from scipy.sparse import csr_array

    low, high = (np.round(centres[:, None] + side * width / 2, 7) for side in (-1, 1))
    cell = np.floor(low + 0.5) + np.arange(math.ceil(width) + 1)
    share = np.minimum(cell + 0.5, high) - np.maximum(cell - 0.5, low)
    inside = (share > 0) & (cell >= 0) & (cell < count)
    return csr_array((share[inside], (np.nonzero(inside)[0], cell[inside].astype(int))), (len(centres), count))


def _bilinear(table: Array, row: Array, col: Array) -> Array:
    from scipy.ndimage import map_coordinates

    return np.asarray(map_coordinates(table, [row, col], order=1, mode="nearest"))


def block_sums(values: NDArray[Any], side: int) -> Array:
    """Sums over blocks of `side` by `side` cells, counted from the first row and column."""
    rows, cols = values.shape
    by_rows = np.stack([values[row : row + side].sum(axis=0, dtype=float) for row in range(0, rows, side)])
    return np.add.reduceat(by_rows, np.arange(0, cols, side), axis=1)


def sea_floor_to_rock(heights: NDArray[Any], density: float = ROCK_DENSITY) -> NDArray[Any]:
    """The heights that the sea floor would have if the water above it were condensed into rock."""
    return heights * (1 - SEA_DENSITY / density)


def reference_surface(dem: Dem, degree: int) -> Grid:
    """The terrain that a global model already holds, for residual terrain modelling (Forsberg 1984).

    It is a sharp low-pass of the DEM, which falls from 1 to 0 between 0.9 and 1.1 times the degree.

    Parameters
    ----------
    dem
        The terrain.
    degree
        The highest degree of the global model.

    Returns
    -------
    Grid
        Smooth heights in metres, on a lattice that may be coarser than the DEM.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> cells = qg.Lattice(49.5, 16.25, 0.005, 0.0075, 201, 201)
    >>> lat, lon = cells.mesh()
    >>> hill = qg.Grid(cells, 600 * np.exp(-(((lat - 50) / 0.04) ** 2) - ((lon - 17) / 0.06) ** 2))
    >>> smooth = qg.reference_surface(qg.Dem.from_grid(hill), degree=720)
    >>> print(f"{smooth.sample(50, 17):.0f} m of the hill's 600")
    30 m of the hill's 600
    """
    return reference_and_thickness(dem, degree)[0]


def reference_and_thickness(dem: Dem, degree: int) -> tuple[Grid, Grid]:
    """The `reference_surface`, and the DEM's mean height above it in the blocks round its nodes."""
    side = block_side(dem.lattice, degree)
    # A last block that reached past the DEM would count its few cells as many, and bend the surface along that edge.
    means = dem.even_block_means(side)
    reference = low_pass(filled(means), lambda n: held_by_model(n / degree), side=side)
    return reference, Grid(means.lattice, means.values - reference.values)


def block_side(cells: Lattice, degree: int) -> int:
    """How many cells a block may have along a side, for twelve blocks to span the shortest wave of a global model."""
    return int(2 ** max(0, math.floor(math.log2(360 / degree / 12 / max(cells.dlat, cells.dlon / 2)))))


def held_by_model(relative: Array) -> Array:
    """The share of a wave that the global model is taken to hold, from the wave's degree over the model's."""
    return (1 + np.cos(np.pi * np.clip((relative - 1 + TAPER) / (2 * TAPER), 0, 1))) / 2


def filled(grid: Grid) -> Grid:
    """Give each void the nearest value."""
    from scipy.ndimage import distance_transform_edt

    void = np.isnan(grid.values)
    if not void.any():
        return grid
    nearest = distance_transform_edt(void, return_distances=False, return_indices=True)
    return Grid(grid.lattice, grid.values[tuple(nearest)])


def low_pass(grid: Grid, response: Callable[[Array], Array], side: int = 1) -> Grid:
    """Filter by a response to spherical harmonic degree, through the cosine transform.

    A wave's degree depends on the length of the parallel, so filters made for several latitudes are blended.
    If the values are means of `side` squared cells, the damping that this caused is undone.
    """
    from scipy.fft import dctn, idctn

    lattice = grid.lattice
    per_row, per_col = (
        np.arange(lattice.rows)[:, None] / (2 * lattice.rows),
        np.arange(lattice.cols) / (2 * lattice.cols),
    )
    damping = np.sinc(per_row) * np.sinc(per_col) / (np.sinc(per_row / side) * np.sinc(per_col / side))
    spectrum = dctn(grid.values) / damping
    log_width = np.log(np.cos(np.radians(lattice.lat)))
    step = 0.03
    result = np.zeros(lattice.shape)
    for knot in np.arange(math.floor(log_width.min() / step), math.ceil(log_width.max() / step) + 1) * step:
        degree = 360 * np.hypot(per_row / lattice.dlat, per_col / (lattice.dlon * math.exp(knot)))
        result += np.maximum(0, 1 - np.abs(log_width - knot) / step)[:, None] * idctn(spectrum * response(degree))
    return Grid(lattice, result)
