"""The terrain's heights on the working grid."""

import numpy as np

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Ground


def working_heights(dem: Dem, reference: Grid, working: Lattice) -> dict[str, Grid]:
    """Mean heights of the working cells, and the reference surface, which stands in where the DEM has none."""
    smooth, means = reference.resampled(working), dem.lattice_means(working).values
    return {"height": Grid(working, np.where(np.isnan(means), smooth.values, means)), "reference_height": smooth}


def sea_share(ground: Ground, working: Lattice) -> Grid:
    """How much of each working cell is sea; NaN beyond the DEM if it has any."""
    return ground.sea.lattice_means(working) if ground.has_sea else Grid(working, np.zeros(working.shape))
