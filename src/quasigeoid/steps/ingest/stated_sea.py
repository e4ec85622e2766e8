"""The config's `sea`: polygons or a mask that say where the sea is, whatever the DEM and the stations suggest."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import is_grid, open_grid
from quasigeoid.formats.packed import unpack
from quasigeoid.formats.tables.containers import container_of
from quasigeoid.formats.vectors import nodes_inside, read_polygons
from quasigeoid.grid import Bounds, Lattice
from quasigeoid.terrain.ground import LOWEST_LAND, Cell


class StatedSea:
    """Polygons speak of every cell. A mask, with 1 for sea and 0 for land, speaks of those where it has a value."""

    def __init__(self, path: Path, options: GridSource, area: Bounds) -> None:
        self.path = path
        is_vector = container_of(unpack(path, options.layer).head()) and not is_grid(path, options)
        self._mask = None if is_vector else open_grid(path, options, area)
        self._polygons = read_polygons(path) if is_vector else []
        self.description = self._mask.description if self._mask else f"{len(self._polygons)} polygons of sea"
        self.warnings = self._mask.warnings if self._mask else []
        if not np.any(self._share(Lattice.spanning(area, *[(area.north - area.south) / 500] * 2)) > 0):
            self.warnings.append(f"it puts no sea in the area, {area}")

    def _share(self, nodes: Lattice) -> NDArray[Any]:
        """How much of each cell is sea; NaN where nothing is said."""
        if self._mask is None:
            return nodes_inside(self._polygons, nodes)
        share = self._mask.onto(nodes)
        if (wrong := (share < 0) | (share > 1.001)).any():
            raise InputError(f"the mask holds {share[wrong][0]:g}: write 1 for sea and 0 for land", self.path)
        return share

    def applied(self, nodes: Lattice, heights: NDArray[Any], cells: NDArray[Any]) -> NDArray[Any]:
        """The cells as stated. Ground above sea level stays land, since no two coastlines agree."""
        share = self._share(nodes)
        if (abyss := (share < 0.5) & (heights < 2 * LOWEST_LAND)).any():  # no lake's bed is that low
            i, j = np.unravel_index(np.where(abyss, heights, 0).argmin(), abyss.shape)
            place = f"latitude {nodes.lat[i]:.4f}, longitude {nodes.lon[j]:.4f}"
            cause = f"the DEM is {-heights[i, j]:.0f} m deep at {place}, which this file calls land"
            raise InputError(f"{cause}: `sea` must mark the sea, and cover the region's margin too", self.path)
        sea = share >= 0.5
        stated = np.select([sea & (heights < 0), sea & (heights == 0)], [Cell.SEA, Cell.SEA_WITHOUT_FLOOR], Cell.LAND)
        return np.where(np.isnan(share), cells, stated).astype(np.uint8)
