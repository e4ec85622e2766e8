"""The DEM mosaic, read on demand."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.terrain.dem import Dem


def open_dem(path: Path, reduction: str = "residual") -> Dem:
    """Faye's terrain corrections know no sea floor, so for them the sea is flat ground."""
    raster = rasterio.open(path)
    lattice, sea = storage.raster_lattice(raster), storage.read_record(path)["sea"]

    def read(row: int, col: int, rows: int, cols: int) -> NDArray[Any]:
        heights = raster.read(1, window=storage.raster_window(lattice, row, col, rows, cols))[::-1]
        return np.maximum(heights, 0) if sea and reduction == "faye" else heights

    return Dem(lattice, read, sea)
