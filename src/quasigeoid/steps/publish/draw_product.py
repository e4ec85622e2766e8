"""Other people's surfaces, read for comparison."""

from pathlib import Path

import numpy as np

from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.grid import Bounds, Grid


def read_surface(path: Path, options: GridSource, region: Bounds) -> Grid:
    return open_grid(path, options, region).read(region)


def difference(product: Grid, other: Grid) -> tuple[Grid, dict[str, float]]:
    """The product less another surface at the product's nodes, and the statistics where both have values."""
    values = product.values - other.sample(*product.lattice.mesh())
    finite = values[np.isfinite(values)]
    figures = (
        {"mean_m": finite.mean(), "sd_m": finite.std(), "min_m": finite.min(), "max_m": finite.max()}
        if len(finite)
        else {}
    )
    return Grid(product.lattice, values), {"nodes": len(finite), **figures}
