"""The long waves that the DEM's edge gives the residual terrain, and which must not be counted.

Residual terrain stands for the waves that the global model lacks. Inside the DEM it holds no others. But where the DEM
ends, a wave is cut off halfway, and leaves a strip of net mass. Its potential reaches across the region, and moves with
the edge. Stokes's kernel leaves the longest waves to the model, so gravity does not take them back: 2 cm in mountains.

So the residual terrain, with nothing beyond the DEM, is taken as a thin layer and filtered to the degrees that the
model holds. With t the thickness of that, its field on a plane is taken out of the terrain's:

    V = Gρ ∫∫ t/l dx dy,    A = 2πGρ t,    ∂A/∂h = −kA for the wavenumber k
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import held_by_model
from quasigeoid.terrain.levels import interpolate_surfaces
from quasigeoid.terrain.plane import Plane
from quasigeoid.units import MEAN_GRAVITY, MEAN_RADIUS, Array, G, plate_gradient

_WHOLE_BELOW, _NONE_ABOVE = 0.7, 0.9
"""The filter falls between these shares of the model's degree: as steeply as the reference surface's does, and ending
where that begins."""

_REACH = 8
"""Of the filter beyond the DEM, in the model's shortest wavelengths. There it has fallen below 1 %."""


@dataclass(frozen=True, eq=False)
class EdgeWaves:
    """The module's field on the ground.

    Parameters
    ----------
    lattice
        Its nodes.
    fields
        The potential, the anomaly, the anomaly's upward gradient, ξ and η along the last axis.
    """

    lattice: Lattice
    fields: NDArray[np.float32]

    def effects(self, lat: Array, lon: Array, clearance: Array) -> dict[str, Array]:
        """At points that lie a `clearance` in metres above the ground, named as `Pyramid.effects` names them."""
        row, col = self.lattice.index(lat, lon)
        potential, anomaly, gradient, xi, eta = interpolate_surfaces(self.fields, 0, 5, row, col, (0, 0))
        return {
            "potential": potential - clearance * anomaly,
            "terrain_anomaly": anomaly + clearance * gradient,
            "xi": xi,
            "eta": eta,
        }


def edge_waves(thickness: Grid, degree: int, density: float) -> EdgeWaves:
    """The module's field over the DEM and some way beyond.

    Parameters
    ----------
    thickness
        The DEM less its reference surface in metres, as block means. NaN where the DEM has no height.
    degree
        The highest degree of the global model.
    density
        In kg/m³.
    """
    plane = Plane(thickness.lattice, _REACH * 2 * math.pi * MEAN_RADIUS / degree)
    fallen = np.clip((plane.wavenumber * MEAN_RADIUS / degree - _WHOLE_BELOW) / (_NONE_ABOVE - _WHOLE_BELOW), 0, 1)
    spectrum = plane.spectrum(thickness.values * plane.widths) * (1 + np.cos(np.pi * fallen)) / 2
    potential = G * density * plane.values(spectrum * plane.inverse_distance())
    northward, eastward = np.gradient(potential, *plane.steps)
    anomaly = plate_gradient(density) * plane.values(spectrum) - 2 * potential / MEAN_RADIUS
    gradient = -plate_gradient(density) * plane.values(spectrum * plane.wavenumber)
    fields = potential, anomaly, gradient, -northward / MEAN_GRAVITY, -eastward / MEAN_GRAVITY
    return EdgeWaves(plane.lattice, np.stack(fields, axis=-1, dtype=np.float32))


def short_wave_zeta(mass: Grid, degree: int) -> Grid:
    """The ζ in metres of a thin layer in kg/m², less the waves that a global model of some degree holds."""
    plane = Plane(mass.lattice)
    passed = 1 - held_by_model(plane.wavenumber * MEAN_RADIUS / degree)
    potential = G * plane.values(plane.spectrum(mass.values * plane.widths) * passed * plane.inverse_distance())
    return Grid(mass.lattice, potential / MEAN_GRAVITY)
