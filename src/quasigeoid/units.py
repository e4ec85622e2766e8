"""Physical constants, and the field's units in SI.

Inside the library everything is SI, except latitudes and longitudes, which are degrees.
"""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MGAL = 1e-5  # m/s²
GPU = 10.0  # m²/s², the geopotential unit
ARCSEC = math.pi / 648_000  # rad

G = 6.6743e-11  # m³/(kg s²), CODATA 2018
MEAN_GRAVITY = 9.81  # m/s², for where a part in a few hundred does not matter
WORTH_A_WARNING = 0.005  # m of ζ, half the aim of a national surface
FREE_AIR_GRADIENT = 0.3086 * MGAL  # 1/s², the customary fall of normal gravity with height
ROCK_DENSITY = 2670.0  # kg/m³
SEA_DENSITY = 1030.0  # kg/m³
MEAN_RADIUS = 6_371_008.8  # m, of GRS80
DEGREE = MEAN_RADIUS * math.pi / 180  # m along a great circle


def plate_gradient(density: float = ROCK_DENSITY) -> float:
    """Attraction of a Bouguer plate per metre of thickness, 2πGρ, in 1/s²."""
    return 2 * math.pi * G * density
