"""The DEM mosaic, its cells and its layers, read on demand."""

from collections.abc import Iterable
from pathlib import Path

import rasterio

from quasigeoid import storage
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Ground


def open_mosaic(path: Path) -> Dem:
    """The values as they are stored. They do not tell land from sea: `open_ground` does."""
    raster = rasterio.open(path)
    lattice = storage.raster_lattice(raster)
    return Dem(lattice, lambda *window: raster.read(1, window=storage.raster_window(lattice, *window))[::-1])


def open_ground(heights: Path, cells: Path, layers: Iterable[Path] = ()) -> Ground:
    """Each file of `layers` is named as its key in the config."""
    mosaic, grids = open_mosaic(heights), {path.stem: open_mosaic(path).read for path in layers}
    return Ground(mosaic.lattice, mosaic.read, open_mosaic(cells).read, storage.read_record(cells)["sea"], grids)
