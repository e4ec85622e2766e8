"""The permanent tide in heights and in the quasi-geoid (Ekman 1989; IERS Conventions 2010, chapters 6 and 7).

Each quantity changes by a multiple of P = 1.5 sin²φ − 0.5. The crust stands alike in the mean and the zero system; the
level surfaces differ in all three; and a levelled height is the one less the other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.datums import TideSystem
from quasigeoid.units import Array

# Metres for each unit of P, against the tide-free system. The direct tide is −0.198 m, and Love's k is 0.30.
_CRUST = {"tide_free": 0.0, "zero_tide": -0.1206, "mean_tide": -0.1206}
_LEVEL_SURFACE = {"tide_free": 0.0, "zero_tide": -0.198 * 0.3, "mean_tide": -0.198 * 1.3}


def _legendre(lat: ArrayLike) -> Array:
    return 1.5 * np.sin(np.radians(lat)) ** 2 - 0.5


def ellipsoidal_height_shift(lat: ArrayLike, old: TideSystem, new: TideSystem) -> Array:
    """What to add to an ellipsoidal height to change its tide system, in metres."""
    return (_CRUST[new] - _CRUST[old]) * _legendre(lat)


def levelled_height_shift(lat: ArrayLike, old: TideSystem, new: TideSystem) -> Array:
    """What to add to a normal or an orthometric height, in metres. It is zero where P is, at latitude 35°."""
    return ellipsoidal_height_shift(lat, old, new) - (_LEVEL_SURFACE[new] - _LEVEL_SURFACE[old]) * _legendre(lat)


@dataclass(frozen=True)
class HeightTides:
    """The tide systems of the two heights that a surface joins. They often differ, as ETRS89 and EVRF2007 do."""

    ellipsoidal_height: TideSystem
    height: TideSystem

    def shift_from(self, lat: ArrayLike, system: TideSystem) -> Array:
        """What to add to a ζ or an N in one system, so that it is h − H of these two heights."""
        crust = ellipsoidal_height_shift(lat, system, self.ellipsoidal_height)
        return crust - levelled_height_shift(lat, system, self.height)
