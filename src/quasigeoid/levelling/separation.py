"""Between normal and Helmert's orthometric heights, by the geopotential number that they share."""

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.datums import Conventions
from quasigeoid.levelling.gravity import values_to_gravity
from quasigeoid.levelling.heights import convert_height
from quasigeoid.units import FRESH_WATER_DENSITY, ICE_DENSITY, ROCK_DENSITY, Array, plate_gradient


def geoid_separation(lat: ArrayLike, height: ArrayLike, bouguer: ArrayLike) -> Array:
    """N − ζ, which is the normal less the orthometric height: H_O (g + 0.0424 mGal/m · H_O) = H γ̄.

    `bouguer` is the simple Bouguer anomaly at 2670 kg/m³, with the atmospheric correction. The result is close to
    Δg_B H/γ, so either kind of height serves as `height`.
    """
    gravity = values_to_gravity(bouguer, lat, height, Conventions("bouguer"), holds_atmosphere=True)
    return np.asarray(np.asarray(height) - convert_height(height, "normal", "orthometric", lat, gravity))


def cover_corrections(height: Array, ice: ArrayLike, lake: ArrayLike) -> tuple[Array, Array]:
    """What a lake or ice adds to the Bouguer anomaly on it, and to the anomaly that gives its geoid, in m/s².

    A slab from the depth a to b that is lighter than rock by Δρ adds 2πGΔρ (b − a) to the first. Along the plumb line
    it pulls down from below and up from above, so to the mean gravity of Helmert's heights, down to sea level, it adds
    2πGΔρ (b − a) (2 − (a + b)/H).

    Parameters
    ----------
    height
        H, of the surface, in metres.
    ice, lake
        Their thicknesses in metres. The ice is on top.
    """
    bouguer = prey = np.zeros(np.shape(height))
    above_sea = np.maximum(height, 1e-9)
    for upper, thickness, density in ((0, ice, ICE_DENSITY), (ice, lake, FRESH_WATER_DENSITY)):
        gradient = plate_gradient(ROCK_DENSITY - density)
        a, b = np.minimum(upper, above_sea), np.minimum(np.add(upper, thickness), above_sea)
        bouguer, prey = (
            bouguer + gradient * np.asarray(thickness),
            prey + gradient * (b - a) * (2 - (a + b) / above_sea),
        )
    return bouguer, prey
