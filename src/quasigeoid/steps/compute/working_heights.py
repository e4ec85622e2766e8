"""The terrain's heights on the working grid."""

import numpy as np

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem


def working_heights(dem: Dem, reference: Grid, working: Lattice) -> dict[str, Grid]:
    """Mean heights of the working cells, and the reference surface, which stands in where the DEM has none."""
    smooth = reference.resampled(working)
    lat, lon = working.mesh()
    means = dem.cell_means(lat.ravel(), lon.ravel(), working.dlat, working.dlon).reshape(working.shape)
    return {"height": Grid(working, np.where(np.isnan(means), smooth.values, means)), "reference_height": smooth}
