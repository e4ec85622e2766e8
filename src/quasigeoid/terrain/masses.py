"""One fixed set of terrain masses and its field, summed through a pyramid of blocks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from quasigeoid.ellipsoid import gaussian_radius, local_scale, normal_gravity
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid
from quasigeoid.terrain.compiled import Frame
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.layers import Layer
from quasigeoid.terrain.levels import fill_cells
from quasigeoid.terrain.rings import (
    BOTTOM,
    LAYER_MOMENTS,
    MOMENTS,
    TOP,
    Blocks,
    Levels,
    Reach,
    Rings,
    blocks_away,
    layer_blocks,
    reach_of_levels,
)
from quasigeoid.terrain.smooth_zone import SmoothZone, level_of_boxes
from quasigeoid.units import ROCK_DENSITY, Array, G, Indices, Mask, plate_gradient

CORRECTION_RADIUS = 167e3  # m, the customary reach of terrain corrections

_SHARED_LEVEL = 4
# Nodes often lie right on an edge between cells, and the rings round the two cells give sums up to 1 mm apart. Rounding
# a point's place, in cells, keeps the last bits of the region's corner from choosing between them.
_CELL_DECIMALS = 6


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
        Sum to this distance only, in metres. By default every point sums the whole DEM, which must then span under 180°
        of longitude.
    smooth
        Replace the nine flat-topped cells round each point by an interpolated surface.
    layers
        Water, ice and departures of the rock's density, which a run builds from its config. They are added to these
        masses, so `dem` is then the top of the rock.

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
    layers: tuple[Layer, ...] = ()

    @property
    def radius(self) -> float:
        return gaussian_radius(self.dem.lattice.bounds.centre[0])

    @cached_property
    def _reach(self) -> Reach:
        return reach_of_levels(self.dem.lattice, self.cutoff)

    def _rings(self, cells: Blocks, corner: tuple[int, int], coarse: Levels, is_contrast: bool = False) -> Rings:
        """A contrast within the rock has about a tenth of its mass, so its blocks may come closer.

        Its smooth zone then starts a level later, so as to lie as far off.
        """
        reach = [blocks_away(self.dem.lattice, 1)] * len(self._reach) if is_contrast else self._reach
        level = level_of_boxes(self.dem.lattice)
        return Rings(cells, corner, coarse, reach, SmoothZone(level, level + is_contrast))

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

    def shared_blocks(self) -> Blocks:
        """The shared level, with the `MOMENTS` of the rock and then each layer's along the last axis.

        It reads the whole DEM, a strip at a time.
        """
        strips, cols, side = [], self.dem.lattice.cols, 2**self.shared_level
        for row, rows in self.dem.narrow_strips(side, "coarse blocks"):
            rock = Levels.built(self.cells(row, 0, rows, cols)[0], (rows, cols), range(1, self.shared_level + 1))
            blocks = [layer_blocks(layer.read(row, 0, rows, cols), (rows, cols), side) for layer in self.layers]
            strips.append(np.concatenate([rock.level(-1), *blocks], axis=-1))
        return np.concatenate(strips)

    def coarse_levels(self, shared: Blocks) -> list[Levels]:
        """The shared level and all above it, of the rock and then of each layer, from the result of `shared_blocks`."""
        starts = len(MOMENTS) + len(LAYER_MOMENTS) * np.arange(len(self.layers))
        numbers = range(self.shared_level, len(self._reach))
        return [Levels.built(level, self.dem.lattice.shape, numbers) for level in np.split(shared, starts, axis=-1)]

    def around(self, lat: Array, lon: Array, shared: Blocks | list[Levels] | None = None) -> "Pyramid":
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
        if not (np.size(lat) and np.isfinite(lat).all() and np.isfinite(lon).all()):
            raise InputError("the terrain's field needs at least one point, and a latitude and a longitude for each")
        if not self.cutoff and lattice.cols * lattice.dlon >= 180:
            raise InputError(
                "a DEM that spans 180° of longitude or more cannot be summed whole: set `terrain.radius_km`, or in "
                "Python the masses' `cutoff`"
            )
        row, col = (np.round(at, _CELL_DECIMALS) for at in lattice.index(lat, lon))
        spans = []
        for at, count, hole in zip((row, col), lattice.shape, self._reach[self.shared_level], strict=True):
            first = np.clip(at.min() // side - hole - 1, 0, max(0, (count - 1) // side - 1))
            last = np.clip(at.max() // side + hole + 3, first + 2, None)
            spans.append((int(first) * side, min(int(last) * side, count) - int(first) * side))
        (row0, rows), (col0, cols) = spans
        cells, has_height = self.cells(row0, col0, rows, cols)
        if not isinstance(shared, list):
            shared = self.coarse_levels(self.shared_blocks() if shared is None else shared)
        layers = {}
        for layer, coarse in zip(self.layers, shared[1:], strict=True):
            own = layer.read(row0, col0, rows, cols)
            own = np.zeros((1, 1, 3), np.float32) if own is None else own
            layers[layer.name] = self._rings(own, (row0, col0), coarse, is_contrast=not layer.is_cover)
        return Pyramid(self, lat, row, col, has_height, self._rings(cells, (row0, col0), shared[0]), layers)


@dataclass(frozen=True, eq=False)
class Pyramid:
    """The masses as seen from one set of points: cells near them, and ever coarser blocks further off."""

    masses: Masses
    lat: Array
    row: Array
    col: Array
    has_height: Mask
    rock: Rings
    layers: dict[str, Rings]

    @property
    def _covers(self) -> dict[str, Rings]:
        return {layer.name: self.layers[layer.name] for layer in self.masses.layers if layer.is_cover}

    def _height(
        self, rings: Rings, which: int, up: float = 0.0, right: float = 0.0, some: Indices | None = None
    ) -> Array:
        """A body's `TOP` or `BOTTOM`, a number of cells up and right of all points or of `some`."""
        chosen = slice(None) if some is None else some
        row, col = self.row[chosen] + up, self.col[chosen] + right
        if not self.masses.smooth:
            row, col = np.floor(row + 0.5), np.floor(col + 0.5)
        return rings.surface(which, row, col)

    def _density(self, layer: Rings, up: float = 0.0, right: float = 0.0) -> Array:
        return layer.cells[*layer.nearest(self.row + up, self.col + right), 2]

    @cached_property
    def _sunken(self) -> Mask:
        return self.masses.dem.sunken(*self.rock.corner, self.rock.cells[..., 0])

    def _surface(self, up: float = 0.0, right: float = 0.0) -> Array:
        """The top of the rock or of what covers it, some cells up and right of the points."""
        top = self._height(self.rock, TOP, up, right)
        if self.masses.dem.sea:
            top = np.where(self._sunken[self.rock.nearest(self.row + up, self.col + right)], top, np.maximum(top, 0))
        for cover in self._covers.values():
            near = np.flatnonzero(self._density(cover, up, right))
            top[near] = np.maximum(top[near], self._height(cover, TOP, up, right, near))
        return np.asarray(top)

    def _reference(self, up: float = 0.0, right: float = 0.0) -> Array:
        return self._height(self.rock, BOTTOM, up, right)

    @cached_property
    def heights(self) -> tuple[Array, Array]:
        """The surface and the reference surface at the points."""
        return self._surface(), self._reference()

    @property
    def thicknesses(self) -> dict[str, Array]:
        """Of each cover at the points, in metres."""
        return {
            name: np.maximum(self._height(cover, TOP) - self._height(cover, BOTTOM), 0) * (self._density(cover) != 0)
            for name, cover in self._covers.items()
        }

    @property
    def rock_density(self) -> Array:
        """At the points, in kg/m³."""
        contrasts = [self._density(self.layers[layer.name]) for layer in self.masses.layers if not layer.is_cover]
        return sum(contrasts, np.full(len(self.lat), self.masses.density))

    @property
    def covered(self) -> Mask:
        """Whether the DEM has a height at each point."""
        i, j = self.row - self.rock.corner[0], self.col - self.rock.corner[1]
        rows, cols = self.has_height.shape
        inside = (np.abs(i - (rows - 1) / 2) < rows / 2 + 1e-3) & (np.abs(j - (cols - 1) / 2) < cols / 2 + 1e-3)
        return inside & self.has_height[self.rock.nearest(self.row, self.col)]

    @property
    def relief(self) -> Array:
        """The range of heights within one cell of each point."""
        diagonals = ((1, 1), (1, -1), (-1, 1), (-1, -1))
        return np.ptp([self.heights[0], *(self._surface(*step) for step in diagonals)], axis=0)

    def fields(self, height: Array, threads: int = 1) -> Array:
        """Potential, downward, northward and eastward attraction at normal heights, as (field, point)."""
        of_rock = self.masses.density * self._sum(self.rock, height, threads)
        return sum((self._sum(layer, height, threads) for layer in self.layers.values()), of_rock)

    def _sum(self, rings: Rings, height: Array, threads: int, form: Literal["true", "planar"] = "true") -> Array:
        """One body's fields, the rock's for a unit density. The planar form is that of terrain corrections, in which
        the rock's bottom is the point's level plane."""
        masses, lattice, planar = self.masses, self.masses.dem.lattice, form == "planar"
        cutoff = float(masses.cutoff or (CORRECTION_RADIUS if planar else 0.0))
        angles = map(math.radians, (lattice.south, lattice.dlat, lattice.dlon))
        (south, dlat, dlon), (rows, cols), levelled = angles, map(int, lattice.shape), planar and rings is self.rock
        frame = Frame(south, dlat, dlon, rows, cols, masses.radius, cutoff, planar, levelled, masses.smooth)
        points, fields = np.array([self.row, self.col, height], float)[:, self._order], np.empty((4, len(height)))
        fields[:, self._order] = rings.fields(frame, points, self._outermost_reach(frame), threads)
        return G * fields

    @cached_property
    def _order(self) -> Indices:
        """An order in which the points of any block of any level follow each other (Morton's)."""
        i, j = (np.floor(at + 0.5).astype(np.int64) for at in (self.row, self.col))
        return np.argsort(sum((2 * (i >> bit & 1) + (j >> bit & 1)) << 2 * bit for bit in range(12)), kind="stable")

    def _outermost_reach(self, frame: Frame) -> tuple[int, int]:
        """The hole that a level above the last would leave: as far as the cut-off, or else past the whole DEM."""
        size, lattice = 2 ** len(self.rock.reach), self.masses.dem.lattice
        rows, cols = (
            int(np.abs(at).max() + count) // size + 2
            for at, count in zip((self.row, self.col), lattice.shape, strict=True)
        )
        if not frame.cutoff:
            return rows, cols
        arc, narrowest = frame.cutoff / frame.radius / size, max(np.cos(np.radians(lattice.lat)).min(), 1e-6)
        return min(rows, int(arc / frame.dlat) + 2), min(cols, int(1.05 * arc / frame.dlon / narrowest) + 2)

    def cover_attractions(self, threads: int = 1) -> dict[str, Array]:
        """Each cover's downward attraction on the surface in m/s², planar and cut off as `terrain_correction` is."""
        return {name: self._sum(cover, self.heights[0], threads, "planar")[1] for name, cover in self._covers.items()}

    def terrain_correction(self, threads: int = 1) -> Array:
        """The classical, planar terrain correction on the DEM's surface (Heiskanen and Moritz 1967, chapter 3).

        It reaches to the masses' `cutoff`, or else to 167 km. It is the rock's alone, with no layer on it.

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
        return -self.masses.density * self._sum(self.rock, self.heights[0], threads, "planar")[1]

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
        height = self.heights[0] if height is None else np.broadcast_to(height, self.row.shape)
        if len(missing := np.flatnonzero(~np.isfinite(height))):
            raise InputError(f"point {missing[0]} has no height, counting from 0")
        potential, down, north, east = self.fields(height, threads)
        depth = np.maximum(self.heights[1] - height, 0)
        correction = 2 * plate_gradient(masses.density) * depth
        potential = potential * local_scale(self.lat, lattice.bounds.centre[0]) - correction * depth / 2
        dy, dx = masses.radius * np.radians([[lattice.dlat], [lattice.dlon]])
        if depth.any():
            dx = dx * np.cos(np.radians(self.lat))
            north = north - correction * (self._reference(up=0.5) - self._reference(up=-0.5)) / dy
            east = east - correction * (self._reference(right=0.5) - self._reference(right=-0.5)) / dx
        gravity = normal_gravity(self.lat, height)
        anomaly = down - correction - 2 * potential / masses.radius
        return {"potential": potential, "terrain_anomaly": anomaly, "xi": -north / gravity, "eta": -east / gravity}
