"""One fixed set of terrain masses and its field, summed through a pyramid of blocks."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from quasigeoid.ellipsoid import gaussian_radius, local_scale, normal_gravity
from quasigeoid.grid import Grid
from quasigeoid.terrain.compiled import Frame
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.far_zone import sum_far
from quasigeoid.terrain.levels import fill_cells, interpolate_surfaces, merge_blocks
from quasigeoid.terrain.near_zone import sum_near
from quasigeoid.units import DEGREE, ROCK_DENSITY, Array, G, Indices, Mask, plate_gradient

MOMENTS = [f"{surface}_{moment}" for surface in ("top", "bottom") for moment in ("mean", "variance", "cx", "cy")]
CORRECTION_RADIUS = 167e3  # m, the customary reach of terrain corrections

_SHARED_LEVEL = 4
# Nodes often lie right on an edge between cells, and the rings round the two cells give sums up to 1 mm apart. Rounding
# a point's place, in cells, keeps the last bits of the region's corner from choosing between them.
_CELL_DECIMALS = 6
_CHUNK = 1000  # points that a thread takes at a time


@dataclass(frozen=True, eq=False)
class Levels:
    """Successive levels of the pyramid: their blocks, a row each, and each level's start, rows and columns there."""

    blocks: NDArray[np.float32]
    extents: list[tuple[int, int, int]]

    @classmethod
    def of(cls, levels: list[NDArray[np.float32]]) -> "Levels":
        rows = [level.reshape(-1, len(MOMENTS)) for level in levels]
        starts = np.cumsum([0, *map(len, rows)])
        blocks = np.concatenate([np.empty((0, len(MOMENTS)), np.float32), *rows])
        return cls(blocks, [(int(starts[k]), level.shape[0], level.shape[1]) for k, level in enumerate(levels)])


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
        top, cells = np.ascontiguousarray(self.dem.read(row, col, rows, cols), "f4"), np.empty((rows, cols, 2), "f4")
        reference = self.reference or Grid(self.dem.lattice.part(0, 0, 1, 1), np.zeros((1, 1)))
        window, coarse = self.dem.lattice.part(row, col, rows, cols), reference.lattice
        at_row, at_col = (np.round(at, 9) for at in coarse.index(window.lat, window.lon))
        at_row, at_col = at_row.clip(0, coarse.rows - 1), at_col.clip(0, coarse.cols - 1)
        fill_cells(top, np.ascontiguousarray(reference.values, float), at_row, at_col, cells)
        return cells, ~np.isnan(top)

    def shared_blocks(self) -> NDArray[np.float32]:
        """The shared level, with `MOMENTS` along the last axis. It reads the whole DEM, a strip at a time."""
        strips = []
        for row, rows in self.dem.narrow_strips(2**self.shared_level, "coarse blocks"):
            level = self.cells(row, 0, rows, self.dem.lattice.cols)[0]
            strips.append(_merged(level, (rows, self.dem.lattice.cols), range(self.shared_level))[-1])
        return np.concatenate(strips)

    def coarse_levels(self, shared: NDArray[np.float32]) -> Levels:
        """The shared level and all above it, from the result of `shared_blocks`."""
        level, numbers = np.ascontiguousarray(shared, np.float32), range(self.shared_level, len(self._reach) - 1)
        return Levels.of([level, *_merged(level, self.dem.lattice.shape, numbers)])

    def around(self, lat: Array, lon: Array, shared: NDArray[np.float32] | Levels | None = None) -> "Pyramid":
        """Arrange the masses for a set of points: cells near them, and ever larger blocks further off.

        Parameters
        ----------
        lat, lon
            The points in degrees, as arrays of one dimension.
        shared
            The result of `shared_blocks` or `coarse_levels`, which saves reading the whole DEM for each set of points.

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
        row, col = (np.round(at, _CELL_DECIMALS) for at in lattice.index(lat, lon))
        spans = []
        for at, count, hole in zip((row, col), lattice.shape, self._reach[self.shared_level], strict=True):
            first = np.clip(at.min() // side - hole - 1, 0, max(0, (count - 1) // side - 1))
            last = np.clip(at.max() // side + hole + 3, first + 2, None)
            spans.append((int(first) * side, min(int(last) * side, count) - int(first) * side))
        (row0, rows), (col0, cols) = spans
        cells, has_height = self.cells(row0, col0, rows, cols)
        fine = Levels.of(_merged(cells, (rows, cols), range(self.shared_level - 1)))
        if not isinstance(shared, Levels):
            shared = self.coarse_levels(self.shared_blocks() if shared is None else shared)
        layout = []
        for level, (start, *counts) in enumerate([(0, rows, cols), *fine.extents, *shared.extents]):
            origin = (row0 >> level, col0 >> level) if level < self.shared_level else (0, 0)
            layout.append((start, *origin, *counts, *self._reach[level]))
        return Pyramid(self, lat, row, col, cells, has_height, fine, shared, np.array(layout, np.int64))


def _merged(level: NDArray[np.float32], cells: tuple[int, int], numbers: range) -> list[NDArray[np.float32]]:
    """The level above each of `numbers`, of which `level` is the first. It covers `cells` rows and columns."""
    levels = [level]
    for number in numbers:
        levels.append(merge_blocks(levels[-1], cells[0] / 2**number, cells[1] / 2**number))
    return levels[1:]


@dataclass(frozen=True, eq=False)
class Pyramid:
    """The masses as seen from one set of points: cells near them, and ever coarser blocks further off."""

    masses: Masses
    lat: Array
    row: Array
    col: Array
    cells: NDArray[np.float32]
    has_height: Mask
    fine: Levels
    coarse: Levels
    layout: NDArray[np.int64]
    """A row for each level: its start among its blocks, its first row and column, its counts of both, and the
    half-widths of its hole round a point."""

    @cached_property
    def _at_points(self) -> Array:
        return self._surfaces()

    def _surfaces(self, up: float = 0.0, right: float = 0.0) -> Array:
        row, col = self.row + up, self.col + right
        if not self.masses.smooth:
            row, col = np.floor(row + 0.5), np.floor(col + 0.5)
        return np.asarray(interpolate_surfaces(self.cells, row, col, *self.layout[0, 1:3]))

    @cached_property
    def _sunken(self) -> Mask:
        return self.masses.dem.sunken(int(self.layout[0, 1]), int(self.layout[0, 2]), self.cells[..., 0])

    def _surface(self, up: float = 0.0, right: float = 0.0) -> Array:
        """The top of the land or of the water, some cells up and right of the points."""
        top = (self._surfaces(up, right) if up or right else self._at_points)[0]
        if not self.masses.dem.sea:
            return top
        rows, cols = self.has_height.shape
        i = np.rint(self.row + up - self.layout[0, 1]).astype(int).clip(0, rows - 1)
        j = np.rint(self.col + right - self.layout[0, 2]).astype(int).clip(0, cols - 1)
        return np.where(self._sunken[i, j], top, np.maximum(top, 0))

    @cached_property
    def heights(self) -> tuple[Array, Array]:
        """The surface and the reference surface at the points."""
        return self._surface(), self._at_points[1]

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
        cutoff = float(masses.cutoff or (CORRECTION_RADIUS if levelled else 0.0))
        south, dlat, dlon = map(math.radians, (lattice.south, lattice.dlat, lattice.dlon))
        rows, cols = map(int, lattice.shape)
        frame = Frame(south, dlat, dlon, rows, cols, masses.radius, cutoff, levelled, masses.smooth)
        layout = np.vstack([self.layout, (0, 0, 0, 0, 0, *self._outermost_reach(frame))])
        levels = self.cells.reshape(-1, 2), self.fine.blocks, self.coarse.blocks, layout, masses.shared_level
        points, surfaces = np.array([self.row, self.col, height], float), self._at_points

        def work(chunk: NDArray[Any]) -> Array:
            own = points.take(chunk, axis=1)
            near = sum_near(self.cells, layout[0], frame, own, surfaces.take(chunk, axis=1))
            return np.asarray(near + sum_far(*levels, frame, own))

        order, fields = _block_by_block(self.row, self.col), np.empty((len(height), 4))
        with ThreadPoolExecutor(threads) as pool:
            fields[order] = np.concatenate(list(pool.map(work, np.array_split(order, -(-len(order) // _CHUNK)))))
        return G * masses.density * fields.T

    def _outermost_reach(self, frame: Frame) -> tuple[int, int]:
        """The hole that a level above the last would leave: as far as the cut-off, or else past the whole DEM."""
        size, lattice = 2 ** len(self.layout), self.masses.dem.lattice
        rows, cols = (
            int(np.abs(at).max() + count) // size + 2
            for at, count in zip((self.row, self.col), lattice.shape, strict=True)
        )
        if not frame.cutoff:
            return rows, cols
        arc, narrowest = frame.cutoff / frame.radius / size, max(np.cos(np.radians(lattice.lat)).min(), 1e-6)
        return min(rows, int(arc / frame.dlat) + 2), min(cols, int(1.05 * arc / frame.dlon / narrowest) + 2)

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
        potential = potential * local_scale(self.lat, lattice.bounds.centre[0]) - correction * depth / 2
        dy, dx = masses.radius * np.radians([[lattice.dlat], [lattice.dlon]])
        if depth.any():
            dx = dx * np.cos(np.radians(self.lat))
            north = north - correction * (self._surfaces(up=0.5)[1] - self._surfaces(up=-0.5)[1]) / dy
            east = east - correction * (self._surfaces(right=0.5)[1] - self._surfaces(right=-0.5)[1]) / dx
        gravity = normal_gravity(self.lat, height)
        anomaly = down - correction - 2 * potential / masses.radius
        return {"potential": potential, "terrain_anomaly": anomaly, "xi": -north / gravity, "eta": -east / gravity}


def _block_by_block(row: Array, col: Array) -> Indices:
    """An order in which the points of any block of any level follow each other (Morton's)."""
    i, j = (np.floor(at + 0.5).astype(np.int64) for at in (row, col))
    return np.argsort(sum((2 * (i >> bit & 1) + (j >> bit & 1)) << 2 * bit for bit in range(12)), kind="stable")
