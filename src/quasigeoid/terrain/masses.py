"""One fixed set of terrain masses and its field, summed through a pyramid of blocks."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from quasigeoid.ellipsoid import gaussian_radius, normal_gravity
from quasigeoid.grid import Grid
from quasigeoid.terrain import kernels
from quasigeoid.terrain.dem import Dem
from quasigeoid.units import DEGREE, ROCK_DENSITY, Array, G, Mask, plate_gradient

MOMENTS = [f"{surface}_{moment}" for surface in ("top", "bottom") for moment in ("mean", "variance", "cx", "cy")]
CORRECTION_RADIUS = 167e3  # m, the customary reach of terrain corrections

_SHARED_LEVEL = 4
_CHUNK = 2000  # points that a thread takes at a time


@dataclass(frozen=True, eq=False)
class Masses:
    """The masses between a DEM and a reference surface (Forsberg 1984), summed as prisms (Nagy et al. 2000).

    Where the DEM lies below the reference surface they count as negative. Where it has no height there is no mass.

    Parameters
    ----------
    dem
        The top of the masses.
    reference
        Their bottom, in metres, as `reference_surface` gives it. By default sea level, which makes them all
        topography.
    density
        In kg/m³.
    cutoff
        Sum to this distance only, in metres. By default every point sums the whole DEM.
    smooth
        Replace the nine flat-topped cells round each point by an interpolated surface.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> cells = qg.Lattice(49.5, 16.25, 0.005, 0.0075, 201, 201)
    >>> lat, lon = cells.mesh()
    >>> hill = qg.Grid(cells, 600 * np.exp(-(((lat - 50) / 0.04) ** 2) - ((lon - 17) / 0.06) ** 2))
    >>> dem = qg.Dem.from_grid(hill)
    >>> residual = qg.Masses(dem, qg.reference_surface(dem, 720))
    >>> effects = residual.around(np.array([50.0]), np.array([17.0])).effects()
    >>> print(f"{effects['terrain_anomaly'][0] / qg.MGAL:.0f} mGal")
    59 mGal
    """

    dem: Dem
    reference: Grid | None = None
    density: float = ROCK_DENSITY
    cutoff: float | None = None
    smooth: bool = True

    @property
    def radius(self) -> float:
        return gaussian_radius(self.dem.lattice.bounds.centre[0])

    @cached_property
    def _reach(self) -> list[tuple[int, int]]:
        """For each level, how many rows and columns round a point are left to finer levels.

        Large blocks carry more of the potential, so they keep further off.
        """
        lattice = self.dem.lattice
        dy, dx = lattice.dlat * DEGREE, lattice.dlon * DEGREE * math.cos(math.radians(lattice.bounds.centre[0]))
        reach: list[tuple[int, int]] = []
        while True:
            level, side = len(reach), max(dx, dy)
            blocks = 2 if side * 2**level < 4000 or not level else 3
            reach.append((math.ceil(blocks * side / dy - 0.25), math.ceil(blocks * side / dx - 0.25)))
            whole = lattice.rows >> level <= 3 * reach[-1][0] and lattice.cols >> level <= 3 * reach[-1][1]
            if level and (whole or (self.cutoff and side * 2**level > self.cutoff / 40)):
                return reach

    @property
    def shared_level(self) -> int:
        """The finest level that all tiles share. Each tile builds the finer ones from its own window."""
        return min(_SHARED_LEVEL, len(self._reach) - 1)

    def cells(self, row: int, col: int, rows: int, cols: int) -> tuple[NDArray[np.float32], Mask]:
        """Top and bottom of a window's cells along the last axis, and where the DEM has a height."""
        top, bottom = self.dem.read(row, col, rows, cols), np.zeros((rows, cols), np.float32)
        if self.reference is not None:
            window, coarse = self.dem.lattice.part(row, col, rows, cols), self.reference.lattice
            at_row, at_col = (np.round(at, 9) for at in coarse.index(window.lat, window.lon))
            at_row, at_col = at_row.clip(0, coarse.rows - 1), at_col.clip(0, coarse.cols - 1)
            kernels.upsample(np.ascontiguousarray(self.reference.values, float), at_row, at_col, bottom)
        has_height = np.isfinite(top)
        cells = np.empty((rows, cols, 2), np.float32)
        cells[..., 0], cells[..., 1] = np.where(has_height, top, bottom), bottom
        return cells, has_height

    def shared_blocks(self) -> NDArray[np.float32]:
        """The shared level, with `MOMENTS` along the last axis. It reads the whole DEM, a strip at a time."""
        strips = []
        for row, rows in self.dem.strips(2**self.shared_level):
            level = self.cells(row, 0, rows, self.dem.lattice.cols)[0]
            for number in range(self.shared_level):
                level = kernels.merge_blocks(level, rows / 2**number, self.dem.lattice.cols / 2**number)
            strips.append(level)
        return np.concatenate(strips)

    def around(self, lat: Array, lon: Array, shared: NDArray[np.float32] | None = None) -> "Pyramid":
        """Arrange the masses for a set of points: cells near them, and ever larger blocks further off.

        Parameters
        ----------
        lat, lon
            The points in degrees, as arrays of one dimension.
        shared
            The result of `shared_blocks`, which saves reading the whole DEM again for each set of points.

        Returns
        -------
        Pyramid
            Its `effects` and `terrain_correction` give the field at these points.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> cells = qg.Lattice(49.5, 16.25, 0.005, 0.0075, 201, 201)
        >>> lat, lon = cells.mesh()
        >>> hill = qg.Grid(cells, 600 * np.exp(-(((lat - 50) / 0.04) ** 2) - ((lon - 17) / 0.06) ** 2))
        >>> summit = qg.Masses(qg.Dem.from_grid(hill)).around(np.array([50.0]), np.array([17.0]))
        >>> summit.heights[0].round()
        array([600.])
        """
        lattice, side = self.dem.lattice, 2**self.shared_level
        row, col = lattice.index(lat, lon)
        spans = []
        for at, count, hole in zip((row, col), lattice.shape, self._reach[self.shared_level], strict=True):
            first = np.clip(at.min() // side - hole - 1, 0, max(0, (count - 1) // side - 1))
            last = np.clip(at.max() // side + hole + 3, first + 2, None)
            spans.append((int(first) * side, min(int(last) * side, count) - int(first) * side))
        (row0, rows), (col0, cols) = spans
        cells, has_height = self.cells(row0, col0, rows, cols)
        layout: list[tuple[int, ...]] = [(0, row0, col0, rows, cols, *self._reach[0])]
        blocks, level, start = [], cells, 0
        for number, reach in enumerate(self._reach[1:], 1):
            if number == self.shared_level:
                level = np.ascontiguousarray(self.shared_blocks() if shared is None else shared, np.float32)
            else:
                extent = (rows, cols) if number < self.shared_level else lattice.shape
                level = kernels.merge_blocks(level, *(count / 2 ** (number - 1) for count in extent))
            origin = (row0 >> number, col0 >> number) if number < self.shared_level else (0, 0)
            layout.append((start, *origin, *level.shape[:2], *reach))
            blocks.append(level.reshape(-1, 8))
            start += len(blocks[-1])
        return Pyramid(self, lat, row, col, cells, has_height, np.concatenate(blocks), np.array(layout, np.int64))


@dataclass(frozen=True, eq=False)
class Pyramid:
    """The masses as seen from one set of points: cells near them, and ever coarser blocks further off."""

    masses: Masses
    lat: Array
    row: Array
    col: Array
    cells: NDArray[np.float32]
    has_height: Mask
    blocks: NDArray[np.float32]
    layout: NDArray[np.int64]

    def _surfaces(self, up: float = 0.0, right: float = 0.0) -> Array:
        row, col = self.row + up - self.layout[0, 1], self.col + right - self.layout[0, 2]
        if not self.masses.smooth:
            row, col = np.floor(row + 0.5), np.floor(col + 0.5)
        return np.asarray(kernels.interpolate_surfaces(self.cells, row, col))

    @cached_property
    def _sunken(self) -> Mask:
        return self.masses.dem.sunken(int(self.layout[0, 1]), int(self.layout[0, 2]), self.cells[..., 0])

    def _surface(self, up: float = 0.0, right: float = 0.0) -> Array:
        """The top of the land or of the water, some cells up and right of the points."""
        top = self._surfaces(up, right)[0]
        if not self.masses.dem.sea:
            return top
        rows, cols = self.has_height.shape
        i = np.rint(self.row + up - self.layout[0, 1]).astype(int).clip(0, rows - 1)
        j = np.rint(self.col + right - self.layout[0, 2]).astype(int).clip(0, cols - 1)
        return np.where(self._sunken[i, j], top, np.maximum(top, 0))

    @cached_property
    def heights(self) -> tuple[Array, Array]:
        """The surface and the reference surface at the points."""
        return self._surface(), self._surfaces()[1]

    @property
    def covered(self) -> Mask:
        """Whether the DEM has a height at each point."""
        i, j = self.row - self.layout[0, 1], self.col - self.layout[0, 2]
        rows, cols = self.has_height.shape
        inside = (np.abs(i - (rows - 1) / 2) < rows / 2 + 1e-3) & (np.abs(j - (cols - 1) / 2) < cols / 2 + 1e-3)
        return (
            inside & self.has_height[np.rint(i).astype(int).clip(0, rows - 1), np.rint(j).astype(int).clip(0, cols - 1)]
        )

    @property
    def relief(self) -> Array:
        """The range of heights within one cell of each point."""
        steps = ((0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))
        return np.ptp([self._surface(*step) for step in steps], axis=0)

    def fields(self, height: Array, threads: int = 1, bottom: Literal["reference", "level"] = "reference") -> Array:
        """Potential, downward, northward and eastward attraction at normal heights, as (field, point)."""
        masses, lattice, levelled = self.masses, self.masses.dem.lattice, bottom == "level"
        cutoff = masses.cutoff or (CORRECTION_RADIUS if levelled else 0.0)
        steps = map(math.radians, (lattice.south, lattice.dlat, lattice.dlon))
        frame = (*steps, *map(int, lattice.shape), masses.radius, float(cutoff), levelled, masses.smooth)
        order = np.lexsort((self.col, self.row // 32))  # neighbours share blocks, which then stay in the cache

        def work(chunk: NDArray[Any]) -> Array:
            points = self.row[chunk], self.col[chunk], height[chunk].astype(float)
            return np.asarray(kernels.sum_pyramid(self.cells, self.blocks, self.layout, frame, *points))

        fields = np.empty((len(order), 4))
        with ThreadPoolExecutor(threads) as pool:
            fields[order] = np.concatenate(list(pool.map(work, np.array_split(order, -(-len(order) // _CHUNK)))))
        return G * masses.density * fields.T

    def terrain_correction(self, threads: int = 1) -> Array:
        """The classical, planar terrain correction on the DEM's surface (Heiskanen and Moritz 1967, chapter 3).

        It reaches to the masses' `cutoff`, or else to 167 km.

        Parameters
        ----------
        threads
            How many cores to use. It changes no digit.

        Returns
        -------
        array
            The correction in m/s², which is never negative.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> cells = qg.Lattice(49.5, 16.25, 0.005, 0.0075, 201, 201)
        >>> lat, lon = cells.mesh()
        >>> hill = qg.Grid(cells, 600 * np.exp(-(((lat - 50) / 0.04) ** 2) - ((lon - 17) / 0.06) ** 2))
        >>> summit = qg.Masses(qg.Dem.from_grid(hill)).around(np.array([50.0]), np.array([17.0]))
        >>> print(f"{summit.terrain_correction()[0] / qg.MGAL:.1f} mGal")
        4.5 mGal
        """
        return -self.fields(self.heights[0], threads, bottom="level")[1]

    def effects(self, height: Array | None = None, threads: int = 1) -> dict[str, Array]:
        """What the masses add to the field at the points.

        At a depth d below the reference surface, the field is the harmonic continuation of that above (Forsberg 1984):
        the attraction A gains −4πGρd and the potential V gains −2πGρd².

        Parameters
        ----------
        height
            Normal heights in metres, not below the DEM's surface. By default that surface.
        threads
            How many cores to use. It changes no digit.

        Returns
        -------
        dict
            "potential" is V in m²/s², "terrain_anomaly" is A − 2V/R in m/s², and "xi" and "eta" are in radians.

        Examples
        --------
        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> cells = qg.Lattice(49.5, 16.25, 0.005, 0.0075, 201, 201)
        >>> lat, lon = cells.mesh()
        >>> hill = qg.Grid(cells, 600 * np.exp(-(((lat - 50) / 0.04) ** 2) - ((lon - 17) / 0.06) ** 2))
        >>> summit = qg.Masses(qg.Dem.from_grid(hill)).around(np.array([50.0]), np.array([17.0]))
        >>> print(f"{summit.effects()['potential'][0] / 9.81:.2f} m of height anomaly")
        0.25 m of height anomaly
        """
        masses, lattice = self.masses, self.masses.dem.lattice
        height = self.heights[0] if height is None else height
        potential, down, north, east = self.fields(height, threads)
        depth = np.maximum(self.heights[1] - height, 0)
        correction = 2 * plate_gradient(masses.density) * depth
        potential = potential - correction * depth / 2
        dy, dx = masses.radius * np.radians([[lattice.dlat], [lattice.dlon]])
        north = north - correction * (self._surfaces(up=0.5)[1] - self._surfaces(up=-0.5)[1]) / dy
        east = east - correction * (self._surfaces(right=0.5)[1] - self._surfaces(right=-0.5)[1]) / (
            dx * np.cos(np.radians(self.lat))
        )
        gravity = normal_gravity(self.lat, height)
        anomaly = down - correction - 2 * potential / masses.radius
        return {"potential": potential, "terrain_anomaly": anomaly, "xi": -north / gravity, "eta": -east / gravity}
