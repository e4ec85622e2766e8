"""A GeoTIFF with several grids, nested or side by side, as PROJ's specification of geodetic TIFF grids allows.

The grids form a tree. As in PROJ, a point goes to the first grid at the top whose nodes surround it, then to the first
of that grid's children that does, and so on down. Only that last grid is interpolated, even where it is void.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.formats.grids.reader import GridFile
from quasigeoid.formats.grids.resampling import columns_around
from quasigeoid.formats.grids.windowed import WindowedGrid, check_size
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.units import Array, Indices, Mask

# `read` takes a coarser image's step beyond this many nodes (130 MB), lest one harbour's grid refine a whole country.
_MOST_NODES = 16_000_000


class NestedGridFile(GridFile):
    """Several grids read as one. `parts` are in the order in which they are asked for a point; `first` describes them.

    `step` is that of the finest, and there is no `lattice`.
    """

    def __init__(self, first: GridFile, parts: list[GridFile]) -> None:
        super().__init__(first.path, first._surface)
        self._first, self._parts = first, parts
        self.lattice, self.step = None, min((part.step for part in parts), key=math.prod)
        self.bounds = reduce(Bounds.union, (part.bounds for part in parts), first.bounds)
        self.description += f"; {len(parts)} grids in all, over {self.bounds}"

    def sample(self, lat: Array, lon: Array) -> Array:
        values, owners = np.full(lat.shape, np.nan), self._owners(lat, lon)
        for place in np.unique(owners[owners >= 0]):
            own = owners == place
            values[own] = self._parts[place].sample(lat[own], lon[own])
        return values

    def read(self, bounds: Bounds | None = None) -> Grid:
        """The nodes of the finest grid within `bounds`, continued over the others as far as any reaches."""
        box = bounds or self.bounds
        spans = [lattice for part in self._parts if (lattice := part._spanning(box))]
        if not spans:
            return self._first.read(bounds)  # which refuses it
        whole = reduce(Bounds.union, (lattice.bounds for lattice in spans))
        whole = box.intersection(whole) or whole
        lattices = sorted(
            (lattice.covering(whole) for lattice in spans), key=lambda lattice: lattice.dlat * lattice.dlon
        )
        lattice = next((each for each in lattices if each.size <= _MOST_NODES), lattices[-1])
        check_size(lattice.rows, lattice.cols, self.path)
        return Grid(lattice, self._resampled(lattice, np.float64))

    def points(self, bounds: Bounds) -> tuple[Array, Array, Array]:
        """The nodes of each grid, but for those that another takes the place of."""
        found = []
        for place, part in enumerate(self._parts):
            lat, lon, values = part.points(bounds)
            found.append(np.array([lat, lon, values])[:, np.isin(self._owners(lat, lon), (place, -1))])
        lat, lon, values = np.hstack(found)
        return lat, lon, values

    def own_values(self, lat: Array, lon: Array, most: int) -> NDArray[Any]:
        """Those of the grids that hold some of the points, one below the other with voids between them."""
        owners, blocks = self._owners(lat, lon), [np.full((1, 1), np.nan)]
        for place in np.unique(owners[owners >= 0]):
            blocks.append(self._parts[place].own_values(lat[owners == place], lon[owners == place], most))
        width = max(block.shape[1] for block in blocks)
        return np.vstack(
            [np.pad(each, ((0, 1), (0, width - each.shape[1])), constant_values=np.nan) for each in blocks]
        )

    def changed(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> GridFile:
        return NestedGridFile(self._first.changed(change), [part.changed(change) for part in self._parts])

    def moved(self, dlat: float, dlon: float, about: tuple[float, float]) -> GridFile:
        first, *parts = (each.moved(dlat, dlon, about) for each in (self._first, *self._parts))
        return NestedGridFile(first, parts)

    def _resampled(self, lattice: Lattice, dtype: type) -> NDArray[Any]:
        """Each node from the grid that holds it. One that none holds may still lie in the outer half of a cell."""
        values: NDArray[Any] = np.full(lattice.shape, np.nan, dtype)
        for part in reversed(self._parts):
            rows = np.flatnonzero(part.bounds.contains(lattice.lat, part.bounds.west))
            cols = np.flatnonzero(part.bounds.contains(part.bounds.south, lattice.lon))
            if not len(rows) or not len(cols):
                continue
            window = lattice.part(int(rows[0]), int(cols[0]), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
            target = values[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
            taken = _surrounds(part, *window.mesh()) | np.isnan(target)
            target[taken] = part._resampled(window, dtype)[taken]
        return values

    def _owners(self, lat: Array, lon: Array) -> Indices:
        """For each point the place of its grid among the parts, or −1."""
        owners = np.full(lat.shape, -1)
        for place, part in reversed(list(enumerate(self._parts))):
            owners[_surrounds(part, lat, lon)] = place
        return owners


def _surrounds(part: GridFile, lat: Array, lon: Array) -> Mask:
    surface = part._surface
    box = surface.nodes.bounds
    if surface.frame:
        x, y = surface.frame.from_lat_lon(lat, lon)
        return (x >= box.west) & (x <= box.east) & (y >= box.south) & (y <= box.north)
    return box.contains(lat, box.west if columns_around(surface.nodes) else lon)


@dataclass
class _Branch:
    grid: WindowedGrid
    children: list["_Branch"] = field(default_factory=list)

    def contains(self, other: WindowedGrid) -> bool:
        outer, inner = self.grid.nodes.bounds, other.nodes.bounds
        slack = 1e-6 * other.nodes.dlat  # for the rounding of edges that coincide
        margins = inner.west - outer.west, outer.east - inner.east, inner.south - outer.south, outer.north - inner.north
        return min(margins) > -slack

    def deepest_first(self) -> Iterator[WindowedGrid]:
        for child in self.children:
            yield from child.deepest_first()
        yield self.grid


def open_nested(path: Path, images: list[WindowedGrid]) -> GridFile:
    """Arrange the images as PROJ does: under the parent that one names, else under those that contain it.

    An image with a name and no parent is at the top. In a file that is not of PROJ's `TYPE`, an image that refines
    nothing, such as another epoch on the same nodes, is left out with a warning.
    """
    first, tops = images[0], list[_Branch]()
    named: dict[str | None, _Branch] = {}
    for number, image in enumerate(images, 1):
        name, parent_name = image.tags.get("grid_name"), image.tags.get("parent_grid_name")
        parent = named.get(parent_name) if parent_name else None
        if not (parent and parent.contains(image)):
            parent = None if name and not parent_name else _innermost(tops, image)
        is_hidden = parent is None and _innermost(tops, image) is not None
        refines_nothing = parent is not None and _cell(image) >= _cell(parent.grid) and "TYPE" not in first.tags
        named[name] = _Branch(image)
        if is_hidden or refines_nothing:
            first.warnings.append(f"grid {number} of the file was not read, since an earlier one covers it")
        else:
            (parent.children if parent else tops).append(named[name])
    parts = [GridFile(path, grid) for top in tops for grid in top.deepest_first()]
    return NestedGridFile(GridFile(path, first), parts) if len(parts) > 1 else parts[0]


def _innermost(branches: list[_Branch], image: WindowedGrid) -> _Branch | None:
    around = next((branch for branch in branches if branch.contains(image)), None)
    return around and (_innermost(around.children, image) or around)


def _cell(grid: WindowedGrid) -> float:
    return grid.nodes.dlat * grid.nodes.dlon
