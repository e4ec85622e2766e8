"""Bringing the grids of one layer onto the cells of the DEM: the depth of lakes, the thickness of ice, or density."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import GridFile, open_grid
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.progress import reported
from quasigeoid.steps.ingest.ingest_dem import block_windows, refuse_outside, window_of
from quasigeoid.steps.ingest.review_layer import (
    check_density,
    check_depth,
    density_factor,
    review_depth,
    too_small,
    water_as_rock,
)
from quasigeoid.terrain.dem import Dem, even_blocks

_OVERVIEW_SIDE = 1500  # cells; a larger file is judged as a whole from means over blocks


@dataclass(frozen=True, eq=False)
class LayerGrids:
    """The files under one key of the config, in metres or kg/m³, with what they were read as and what to warn of."""

    key: str
    files: list[GridFile]
    warnings: list[str]

    @classmethod
    def open(
        cls,
        key: str,
        sources: list[tuple[GridSource, list[Path]]],
        cells: Lattice,
        dem_on: Callable[[Lattice], NDArray[Any]],
    ) -> "LayerGrids":
        """Judge each file against the DEM, whose `cells` these are. `dem_on` gives its heights on any lattice."""
        files, warnings, greatest = [], [], 0.0
        for options, paths in sources:
            opened = [open_grid(path, options, cells.cell_bounds) for path in paths]
            refuse_outside(f"`{key}`", opened, cells.cell_bounds)
            for file in opened:
                if not (nodes := _overview(cells, file.bounds)):
                    continue
                # A 0 says that the layer is absent. Blended with its neighbours, it would make values that no node has.
                nonzero = file.without(0)
                values, dem = Grid(nodes, nonzero.onto(nodes)), dem_on(nodes)
                greatest = np.fmax.reduce(np.abs(values.values), axis=None, initial=greatest)
                if key == "rock_density":
                    factor = density_factor(file, options, values.values[dem > 0])
                    density = Grid(nodes, values.values * factor)
                    check_density(file.path, density, dem)
                    warnings += [f"{file.path.name}: {text}" for text in water_as_rock(density, dem)]
                    files.append(nonzero.changed(lambda stored, factor=factor: stored * np.float32(factor)))  # type: ignore[misc]
                else:
                    warnings += [f"{file.path.name}: {text}" for text in review_depth(key, file, options, values, dem)]
                    files.append(file.changed(np.nan_to_num))  # a void is no water, also in a mean across the shore
                warnings += [f"{file.path.name}: {text}" for text in file.warnings]
        return cls(key, files, warnings + too_small(key, greatest, cells.cell_bounds))

    def write(self, path: Path, dem: Dem) -> None:
        """Where files overlap, the greatest depth holds, or the first density. With no value, a depth is 0."""
        with storage.create_raster(path, dem.lattice, {self.key: ""}, "float32", sparse=self._is_depth) as raster:
            for window in reported(self.key, block_windows(dem.lattice)):
                values = self._joined(dem, window)
                raster.write(values[::-1], 1, window=storage.raster_window(dem.lattice, *window))
            raster.update_tags(record=json.dumps({"warnings": self.warnings}))
        storage.verify_raster(path)

    @property
    def _is_depth(self) -> bool:
        return self.key != "rock_density"

    def _joined(self, dem: Dem, window: tuple[int, int, int, int]) -> NDArray[np.float32]:
        block = dem.lattice.part(*window)
        values = np.full(block.shape, 0 if self._is_depth else np.nan, np.float32)
        for file in self.files:
            if not (overlap := window_of(block, file.bounds)):
                continue
            nodes, place = overlap
            part = Grid(nodes, file.onto(nodes))
            if self._is_depth:
                check_depth(self.key, file.path, part)
                np.fmax(values[place], part.values, out=values[place])
            else:
                check_density(file.path, part, dem.read(*window)[place])
                np.copyto(values[place], part.values, where=np.isnan(values[place]))
        return values


def _overview(cells: Lattice, box: Bounds) -> Lattice | None:
    """The DEM's cells within a box, or blocks of them if they are many."""
    overlap = window_of(cells, box)
    return even_blocks(overlap[0], -(-max(overlap[0].shape) // _OVERVIEW_SIDE)) if overlap else None
