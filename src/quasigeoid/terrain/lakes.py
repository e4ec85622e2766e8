"""Finding the lakes whose depth is not given, and what counting their water as rock may cost.

A DEM shows a lake as level ground. Nobody measures gravity there, so its missing mass is never seen. Its depth is
guessed from its shores: the land goes on under the water much as it stands above it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from quasigeoid.grid import Grid, metric_steps
from quasigeoid.units import (
    FELT_RADIUS,
    FRESH_WATER_DENSITY,
    MEAN_GRAVITY,
    ROCK_DENSITY,
    Array,
    Indices,
    Mask,
    plate_gradient,
)

_LEVEL = 0.25
"""Metres by which neighbouring heights on a lake may differ. Published DEMs are edited to one height there, and a laser
scan shows the waves; the flattest flood plains fall by about this in a kilometre."""

_COARSE_STEP = 3.0
"""Metres between the heights that a DEM can hold, from which its plains look level. Many keep whole metres."""

_FEWEST_STEPS = 4
"""Equal steps between levels that show such a DEM. Chance seldom puts five lakes at even intervals."""

_SMALLEST = 5e6
"""Square metres. A smaller lake would have to be 60 m deep on average to cost 0.5 cm."""

_SHORE = 5e3
"""Metres of land round a lake, whose median height above the water is taken as the lake's mean depth."""

_SEEN = 5e3
"""Metres round a station within which its gravity shows what lies below. It is a sparse survey's spacing."""


@dataclass(frozen=True, eq=False)
class Lake:
    """Its place in degrees, its area in m², its `level` and likely mean `depth` in metres, and its `cells`."""

    lat: float
    lon: float
    area: float
    level: float
    depth: float
    cells: tuple[Indices, Indices]


def cost_of_water(depth: float, area: float) -> float:
    """The metres of ζ at the middle of a round lake whose water counts as rock, from its depth in m and area in m²."""
    radius = min(math.sqrt(area / math.pi), FELT_RADIUS)
    return plate_gradient(ROCK_DENSITY - FRESH_WATER_DENSITY) * depth * radius / MEAN_GRAVITY


def find_lakes(surface: Grid, is_bare: Mask, lat: Array, lon: Array) -> list[Lake]:
    """The level ground that lies below its shores and has few stations or none.

    Parameters
    ----------
    surface
        The DEM in metres, at nodes some hundred metres apart.
    is_bare
        Where no sea, lake or ice is known.
    lat, lon
        The stations that are not flown.
    """
    lattice, heights = surface.lattice, surface.values
    steps, around = metric_steps(lattice), np.ones((3, 3), bool)
    with np.errstate(invalid="ignore"):
        filled = np.nan_to_num(heights, nan=np.inf)
        is_level = ndimage.maximum_filter(filled, 3) - ndimage.minimum_filter(filled, 3) <= _LEVEL
    labels = ndimage.label(is_level, around)[0]
    has_station = np.zeros(lattice.shape, bool)
    row, col = (np.rint(at).astype(int) for at in lattice.index(lat, lon))
    inside = (row >= 0) & (row < lattice.rows) & (col >= 0) & (col < lattice.cols)
    has_station[row[inside], col[inside]] = True

    lakes, boxes, margins = [], ndimage.find_objects(labels), np.ceil(_SHORE / steps).astype(int) + 1
    is_large = np.bincount(labels[is_bare], minlength=1) * steps.prod() >= _SMALLEST / 2  # its rim is yet to come
    large = np.flatnonzero(is_large[1:]) + 1
    if _are_terraces([np.median(heights[boxes[label - 1]][labels[boxes[label - 1]] == label]) for label in large]):
        return []
    for label in large:
        box = tuple(
            slice(max(at.start - by, 0), at.stop + by) for at, by in zip(boxes[label - 1], margins, strict=True)
        )
        core = labels[box] == label
        water, level = ndimage.binary_dilation(core, around), float(np.median(heights[box][core]))
        shore = heights[box][~water & (ndimage.distance_transform_edt(~water, steps) <= max(_SHORE, *steps))]
        unseen = water & is_bare[box]
        if (on_it := has_station[box] & core).any():
            unseen &= ndimage.distance_transform_edt(~on_it, steps) > _SEEN
            if unseen.sum() < water.sum() / 2:  # a surveyed plain, or a lake with a ship's gravity
                continue
        depth = float(np.nanmedian(shore)) - level if np.isfinite(shore).any() else 0.0
        if depth > 0 and (area := unseen.sum() * steps.prod()) >= _SMALLEST:
            row, col = (at + side.start for at, side in zip(np.nonzero(unseen), box, strict=True))
            lakes.append(Lake(lattice.lat[row].mean(), lattice.lon[col].mean(), area, level, depth, (row, col)))
    return lakes


def _are_terraces(levels: list[float]) -> bool:
    """Whether most of the level ground's heights follow one another at one step, as in a DEM made from 8-bit images."""
    gaps = np.diff(np.unique(np.round(levels)))
    usual = np.median(gaps) if len(gaps) else 0
    equal = np.sum(np.abs(gaps - usual) <= 0.05 * usual)
    return bool(usual >= _COARSE_STEP and equal >= max(_FEWEST_STEPS, len(gaps) / 3))
