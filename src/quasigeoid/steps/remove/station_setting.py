"""Where each station of a source is: on land or ice, on water or in the air; how high; and over how much water."""

from dataclasses import dataclass

import numpy as np

from quasigeoid.gravity.flags import Setting
from quasigeoid.storage import Columns
from quasigeoid.terrain.ground import LOWEST_LAND, Cell, Ground
from quasigeoid.terrain.lowland import DEEPEST_POLDER
from quasigeoid.terrain.witnesses import TIDE
from quasigeoid.units import Array, Mask

_ROUNDING = 0.05  # m, of a height that is written to the decimetre


@dataclass(frozen=True, eq=False)
class Situation:
    """One value for each station, with heights and depths in metres."""

    setting: Array
    height: Array
    """Its normal height; NaN if neither the file nor the DEM gives one."""
    own_height: Mask
    """Whether that height is the file's."""
    surface: Array
    """The DEM's surface at the station, or its mean over the station's block."""
    stated_depth: Array
    """The depth that the file gives in place of a height, or NaN."""
    floor_unknown: Mask
    """Whether it lies over water whose depth nothing gives."""


def situate(
    stations: Columns,
    gnss_height: Array,
    terrain: Columns,
    ground: Ground,
    block: tuple[float, float] | None,
    airborne: bool,
) -> Situation:
    """`gnss_height` is the normal height from an ellipsoidal one, and `terrain` the terrain's values at each station.

    A station over a cell of sea is at sea, unless it stands above sea level beside the shore. There a negative height
    is the depth of the water, and the station is at sea level. A ship's log on a lake is read in the same way: with a
    height of 0, or a negative one, the station lies on the lake's surface. Beside a lake's shore too, a station is
    on land if it stands above the water.
    """
    lat, lon, written, covered = stations["lat"], stations["lon"], stations["height"], terrain["covered"] == 1
    surface = terrain["dem_height"]
    if block:
        means = ground.surface.cell_means(lat, lon, *block)
        surface = np.where(np.isnan(means), surface, means)
    cell, beside_sea = np.full(len(lat), float(Cell.LAND)), np.zeros(len(lat), bool)
    if ground.has_sea:
        north, east = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[..., None]
        cells = ground.cells.nearest(lat + north * ground.lattice.dlat, lon + east * ground.lattice.dlon)
        cell, beside_sea = cells[0], np.asarray((cells > Cell.LAND).any(axis=0))
    over_sea, height = cell > Cell.LAND, np.where(np.isnan(written), gnss_height, written)
    over_lake = (terrain.get("lake_thickness", 0) > terrain.get("ice_thickness", 0)) & (not airborne and not block)
    height[over_lake & ((written == 0) | (written < np.minimum(surface, 0) - TIDE))] = np.nan
    own_height = np.isfinite(height)
    on_lake = over_lake & (~own_height | (terrain["relief"] < TIDE))
    if (by_shore := over_lake & ~on_lake).any():
        place = lat[by_shore], lon[by_shore]
        is_above_water = height[by_shore] > ground.surface.nearest(*place) + _ROUNDING
        on_lake[by_shore] = (ground.thickness("lake").nearest(*place) > 0) & ~is_above_water
    # A ship close to the shore may fall into a cell of land, and one beyond the DEM into none.
    sounding = ((written < -DEEPEST_POLDER) & beside_sea & (surface >= 0)) | ((written < LOWEST_LAND) & ~covered)
    at_sea = ((over_sea & (~(height > 0) | (terrain["relief"] == 0))) | sounding) & (not airborne)
    gives_depth = at_sea & (written < -TIDE)
    height = np.where(own_height, height, np.where(covered, surface, np.nan))
    height[gives_depth | (at_sea & ~own_height & (block is None))] = 0
    floor_unknown = ((cell == Cell.SEA_WITHOUT_FLOOR) & (at_sea | airborne)) | (~covered & (written == 0))
    setting = np.full(len(lat), Setting.AIR) if airborne else np.where(at_sea | on_lake, Setting.SEA, Setting.LAND)
    stated_depth = np.where(gives_depth, -written, np.nan)
    return Situation(setting, height, own_height, surface, stated_depth, floor_unknown & ~gives_depth)
