"""What the stations' heights say of the ground below sea level.

A station at sea level over a floor is afloat, and one at the floor's own height stands on dry land. But a table may
hold 0 for a height that it lacks, or a depth in place of a height. So each source is weighed by how it behaves where
the DEM leaves no doubt.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from quasigeoid.grid import metric_steps
from quasigeoid.terrain.ground import LOWEST_LAND
from quasigeoid.terrain.lowland import Lowland
from quasigeoid.units import Array, Indices, Mask

MOST_HEARD = 8
"""Witnesses of one kind that count at a place: its ring of neighbours. More add nothing, so density decides nothing."""

_SQUARE = 2e3
"""Metres. The stations in such a square are one witness, since those of a track or of a copied file are no more."""

_WIDEST_SPACING = 25e3
"""Metres. A witness speaks as far as its fellows lie, but no further than this, the reach of the sparsest survey."""

TIDE = 2.0
"""Metres from sea level within which a station may be afloat: the tide, and the meter's place in the hull."""

_DEM_ERROR, _DEM_ERROR_SHARE = 3.0, 0.3
"""A floor's height may be off by these metres, plus this share of its depth for the slope within a block."""

_DEEPEST_OPEN_LOWLAND = 50.0
"""Metres. The lowest dry land that adjoins deep water, by the Caspian, lies 28 m below sea level."""

_DOUBTED = 0.25
"""The weight of a source that may give depths. Even `MOST_HEARD` such witnesses then raise doubt, but decide
nothing."""

_CHUNK = 200_000  # blocks that are judged at a time
_BASINS_APART = 1e8  # m along a third axis, which keeps a search within one basin


@dataclass(frozen=True, eq=False)
class Witnesses:
    """Those of one kind: each one's `basin`, its `place` in metres, the `depth` under it, and its `weight` up to 1."""

    basin: Indices
    place: Array
    depth: Array
    weight: Array
    are_afloat: bool

    def heard_at(self, basin: Indices, place: Array, depth: Array) -> Array:
        """The weight of the nearest witnesses in the same basin, for some blocks.

        A witness fades at twice the distance of its fellows, since a land survey that stops has reached the shore.
        """
        heard, asked = np.zeros(len(basin)), np.flatnonzero(np.isin(basin, self.basin))
        if not len(asked):
            return heard
        tree, nearest = KDTree(_within_basins(self.basin, self.place)), range(1, MOST_HEARD + 1)
        to_fellows = tree.query(tree.data, nearest, distance_upper_bound=_BASINS_APART / 2)[0]
        reach = (2 * np.where(np.isinf(to_fellows), 0, to_fellows).max(axis=1)).clip(_SQUARE, _WIDEST_SPACING)
        for rows in np.array_split(asked, 1 + len(asked) // _CHUNK):
            distance, witness = tree.query(
                _within_basins(basin[rows], place[rows]), nearest, distance_upper_bound=3 * _WIDEST_SPACING
            )
            witness = np.minimum(witness, len(self.basin) - 1)  # where none was found, the distance is infinite
            weights = self.weight[witness] * self.bearing_on(depth[rows, None], self.depth[witness])
            heard[rows] = (weights / (1 + (distance / reach[witness]) ** 4)).sum(axis=1)
        return heard

    def bearing_on(self, depth: Array, own_depth: Array) -> Array:
        """Water covers all that is deeper, and dry land says as much of all that is shallower.

        The other way, a witness holds to one and a half times its own depth, and then fades fast.
        """
        ratio = (own_depth + _DEM_ERROR) / (depth + _DEM_ERROR)
        return np.minimum(1.5 * (1 / ratio if self.are_afloat else ratio), 1) ** 4


def _within_basins(basin: Indices, place: Array) -> Array:
    return np.column_stack([place, basin * _BASINS_APART])


def afloat_and_standing(
    lowland: Lowland, lat: Array, lon: Array, height: Array, source: Indices
) -> tuple[Witnesses, Witnesses]:
    """The witnesses of water and those of dry land, from stations with a height of their own and their sources."""
    row, col = (np.rint(at).astype(int) for at in lowland.lattice.index(lat, lon))
    inside = (row >= 0) & (row < lowland.lattice.rows) & (col >= 0) & (col < lowland.lattice.cols)
    row, col, height, source = row[inside], col[inside], height[inside], source[inside]
    basin, depth = lowland.basin[row, col], lowland.depth[row, col]

    def of_its_source(holds: Mask) -> Array:
        return np.asarray(np.bincount(source, holds), float)[source]

    at_sea_level = np.abs(height) <= TIDE
    # A ship strays onto the land's blocks by the shore alone. With a tenth of them there, the zeros fill a gap.
    zeros_are_heights = of_its_source(at_sea_level & lowland.is_land[row, col]) < 0.1 * of_its_source(at_sea_level)
    afloat = at_sea_level & (depth > TIDE + _DEM_ERROR) & zeros_are_heights

    on_floor = (basin > 0) & (height < -0.5) & (np.abs(height + depth) <= _DEM_ERROR + _DEM_ERROR_SHARE * depth)
    in_sure_sea = on_floor & (lowland.is_open & (lowland.is_abyss | lowland.is_stated))[basin]
    # Three, since one or two may be blunders.
    gives_depths = of_its_source(on_floor & (height < LOWEST_LAND)) >= 3
    has_soundings = of_its_source(in_sure_sea & (depth > _DEEPEST_OPEN_LOWLAND)) >= 3
    lacks_land = of_its_source(height > 0) < 0.1 * of_its_source(np.ones(len(height), bool))
    trust = np.where(lowland.is_open[basin], _DOUBTED ** (has_soundings.astype(int) + lacks_land), 1.0)

    def witnesses(rows: Mask, weight: Array, are_afloat: bool) -> Witnesses:
        place = np.column_stack([row[rows], col[rows]]) * metric_steps(lowland.lattice)
        squares, square = np.unique(_within_basins(basin[rows], place // _SQUARE), axis=0, return_inverse=True)
        north, east, mean_depth = (np.bincount(square, each) / np.bincount(square) for each in (*place.T, depth[rows]))
        best = np.zeros(len(squares))
        np.maximum.at(best, square, weight[rows])
        basins = np.rint(squares[:, 2] / _BASINS_APART).astype(int)
        return Witnesses(basins, np.column_stack([north, east]), mean_depth, best, are_afloat)

    return witnesses(afloat, np.ones(len(height)), True), witnesses(on_floor & ~gives_depths, trust, False)
