"""Astro-geodetic levelling: differences of the quasi-geoid from deflections along a line."""

from itertools import pairwise

import numpy as np

from quasigeoid.deflections.frames import GEODESICS
from quasigeoid.deflections.reductions import zenith_correction
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.units import Array


def densify(lat: Array, lon: Array, step: float) -> tuple[Array, Array]:
    """Points at most `step` metres apart along the geodesics between vertices, the vertices among them."""
    points = [(lon[0], lat[0])]
    for first, second in pairwise(zip(lon, lat, strict=True)):
        between = int(GEODESICS.inv(*first, *second)[2] // step)
        points += [*(GEODESICS.npts(*first, *second, between) if between else []), second]
    lon, lat = np.transpose(points)
    return lat, lon


def integrate_profile(
    lat: Array, lon: Array, xi: Array, eta: Array, height: Array, free_air: Array
) -> tuple[Array, Array]:
    """Distance from the first point, and the height anomaly less the first point's, both in metres.

        Δζ = −∫ (ξ cos α + η sin α) ds − ∫ (Δg/γ) dH        (Heiskanen and Moritz 1967, chapter 8)

    by trapezia. The deflections are those at the surface, from the normal plumb line.
    """
    forward, back, length = GEODESICS.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])
    leaving = zenith_correction(xi[:-1], eta[:-1], np.radians(forward))
    arriving = -zenith_correction(xi[1:], eta[1:], np.radians(back))
    relative = free_air / normal_gravity(lat, height)
    rise = -(leaving + arriving) / 2 * length - (relative[:-1] + relative[1:]) / 2 * np.diff(height)
    return np.r_[0, np.cumsum(length)], np.r_[0, np.cumsum(rise)]
