"""Layers of mass: what lies on the rock, and how far the rock's density departs from the usual one.

The ground is rock of one density ρ₀ up to its floor, plus layers. Each has a top, a bottom and a density in every cell:

    layer           top                 bottom               density
    ice             the surface         the surface − ice    917
    lake            the ice's bottom    the floor            1000
    sea             sea level           the floor            1030
    denser rock     the floor           sea level            ρ − ρ₀, where that is positive
    lighter rock    the floor           sea level            ρ − ρ₀, where that is negative

Where a layer's top is not above its bottom, it has no mass. Rock makes two layers so that each layer's mass has one
sign, and any block of it has a centre of mass.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.units import FRESH_WATER_DENSITY, ICE_DENSITY, SEA_DENSITY, Array, Mask

COVERS = {"sea": SEA_DENSITY, "lake": FRESH_WATER_DENSITY, "ice": ICE_DENSITY}
"""The layers that lie on the rock, with their densities in kg/m³."""

Cells = NDArray[np.float32]
"""A window of cells, with the top and the bottom in metres and the density in kg/m³ along the last axis."""


@dataclass(frozen=True, eq=False)
class Layer:
    """One layer, on the cells of the DEM.

    Parameters
    ----------
    name
        One of `COVERS`, or that of a layer within the rock.
    read
        `read(row, col, rows, cols)` gives a window of `Cells`, or None if the layer is absent from it.
    """

    name: str
    read: Callable[[int, int, int, int], Cells | None]

    @property
    def is_cover(self) -> bool:
        return self.name in COVERS


def layer_cells(top: NDArray[Any] | float, bottom: NDArray[Any] | float, density: NDArray[Any]) -> Cells:
    """`Cells` from their three parts. A cell whose top or bottom is NaN has no mass."""
    cells = np.empty((*density.shape, 3), np.float32)
    cells[..., 0], cells[..., 1], cells[..., 2] = top, bottom, density
    if np.isnan(np.sum(top) + np.sum(bottom)):
        cells[np.isnan(cells[..., 0] + cells[..., 1])] = 0
    return cells


def top_density(at_points: Mapping[str, Array], afloat: Mask) -> Array:
    """Of the ground just under some points, in kg/m³: water for those `afloat`, or else ice, or else the rock.

    `at_points` holds their `rock_density`, and the `ice_thickness` and `lake_thickness` if there are such layers.
    """
    water = np.where(at_points.get("lake_thickness", 0) > 0, FRESH_WATER_DENSITY, SEA_DENSITY)
    solid = np.where(at_points.get("ice_thickness", 0) > 0, ICE_DENSITY, at_points["rock_density"])
    return np.where(afloat, water, solid)
