"""The terrain masses, to and from the workflow's files."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.grid import Grid
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Ground
from quasigeoid.terrain.long_waves import long_wave_field, no_long_waves
from quasigeoid.terrain.masses import MOMENTS, Masses


def make_masses(dem: Dem, reference: Grid, terrain: Terrain) -> Masses:
    bottom = None if terrain.reduction == "topography" else reference
    return Masses(dem, bottom, terrain.density, terrain.radius_km and terrain.radius_km * 1000)


def long_waves_to_omit(thickness: Grid, degree: int, terrain: Terrain) -> dict[str, Grid]:
    """The field that the DEM's edge adds. Only residual terrain that is summed over the whole DEM has one."""
    if terrain.reduction == "residual" and terrain.radius_km is None:
        return long_wave_field(thickness, degree, terrain.density)
    return no_long_waves(thickness.lattice)


def terrain_top(ground: Ground, terrain: Terrain) -> Dem:
    """The top of the masses. Faye's terrain corrections know no sea floor, so for them the sea is flat ground."""
    return ground.as_rock(terrain.density, flat_sea=terrain.reduction == "faye")


def load_masses(ground: Ground, reference: Path, terrain: Terrain) -> Masses:
    return make_masses(terrain_top(ground, terrain), storage.read_grid(reference), terrain)


def write_blocks(path: Path, masses: Masses) -> None:
    side, blocks = 2**masses.shared_level, masses.shared_blocks()
    lattice = masses.dem.lattice.blocks(side, side)
    storage.write_grids(path, {name: Grid(lattice, blocks[..., k]) for k, name in enumerate(MOMENTS)})


def load_blocks(path: Path) -> NDArray[np.float32]:
    return np.stack([grid.values for grid in storage.read_grids(path).values()], axis=-1)
