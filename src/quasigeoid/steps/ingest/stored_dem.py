"""The DEM mosaic and its cells, read on demand."""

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


def open_ground(heights: Path, cells: Path) -> Ground:
    mosaic = open_mosaic(heights)
    return Ground(mosaic.lattice, mosaic.read, open_mosaic(cells).read, storage.read_record(cells)["sea"])
