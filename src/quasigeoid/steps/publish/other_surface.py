"""Reading a surface that the product is compared with."""

from pathlib import Path

from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import GridFile, open_grid
from quasigeoid.formats.grids.voids import refuse_undeclared_voids
from quasigeoid.formats.tables.roles import unit_factor
from quasigeoid.grid import Bounds, Grid


def open_other_surface(path: Path, options: GridSource, region: Bounds) -> tuple[GridFile, Grid]:
    """The file, and its nodes over the region in metres."""
    file = open_grid(path, options, region)
    grid = file.read(region)
    lat, lon = (part.ravel() for part in grid.lattice.mesh())
    refuse_undeclared_voids(file, lat, lon)
    return file, Grid(grid.lattice, grid.values * (unit_factor("length", file.unit or "m") or 1))
