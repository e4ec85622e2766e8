"""Between normal and Helmert's orthometric heights, by the geopotential number that they share."""

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.datums import Conventions
from quasigeoid.levelling.gravity import values_to_gravity
from quasigeoid.levelling.heights import convert_height
from quasigeoid.units import Array


def geoid_separation(lat: ArrayLike, height: ArrayLike, bouguer: ArrayLike) -> Array:
    """N − ζ, which is the normal less the orthometric height: H_O (g + 0.0424 mGal/m · H_O) = H γ̄.

    `bouguer` is the simple Bouguer anomaly at 2670 kg/m³, with the atmospheric correction. The result is close to
    Δg_B H/γ, so either kind of height serves as `height`.
    """
    gravity = values_to_gravity(bouguer, lat, height, Conventions("bouguer"), holds_atmosphere=True)
    return np.asarray(np.asarray(height) - convert_height(height, "normal", "orthometric", lat, gravity))
