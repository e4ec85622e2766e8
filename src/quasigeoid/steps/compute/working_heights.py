"""The terrain's heights on the working grid."""

import numpy as np

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Ground


def working_heights(dem: Dem, reference: Grid, working: Lattice) -> dict[str, Grid]:
    """Mean heights of the working cells, and the reference surface, which stands in where the DEM has none."""
    smooth = reference.resampled(working)
    lat, lon = working.mesh()
    means = dem.cell_means(lat.ravel(), lon.ravel(), working.dlat, working.dlon).reshape(working.shape)
    return {"height": Grid(working, np.where(np.isnan(means), smooth.values, means)), "reference_height": smooth}


def sea_share(ground: Ground, working: Lattice) -> Grid:
    """How much of each working cell is sea; NaN beyond the DEM if it has any."""
    if not ground.has_sea:
        return Grid(working, np.zeros(working.shape))
    lat, lon = (part.ravel() for part in working.mesh())
    return Grid(working, ground.sea.cell_means(lat, lon, working.dlat, working.dlon).reshape(working.shape))
