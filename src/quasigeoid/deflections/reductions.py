"""Astro-geodetic deflections and the reductions that need them (Heiskanen and Moritz 1967, chapters 5 and 8).

Latitudes and longitudes are degrees; deflections, azimuths and zenith angles are radians. An azimuth runs clockwise
from north. Each correction is to be added to the observed value.
"""

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.ellipsoid import curvature_radii, normal_gravity
from quasigeoid.units import Array


def longitude_difference(lon: ArrayLike, other: ArrayLike) -> Array:
    """`lon` less `other` the short way round, in radians."""
    return np.radians((np.asarray(lon) - np.asarray(other) + 180) % 360 - 180)


def coordinates_to_deflection(
    astro_lat: ArrayLike, astro_lon: ArrayLike, lat: ArrayLike, lon: ArrayLike
) -> tuple[Array, Array]:
    """ξ = Φ − B and η = (Λ − L) cos B, relative to the ellipsoid of the geodetic coordinates B and L."""
    xi = np.radians(np.asarray(astro_lat) - np.asarray(lat))
    return xi, longitude_difference(astro_lon, lon) * np.cos(np.radians(lat))


def total_deflection(xi: ArrayLike, eta: ArrayLike) -> tuple[Array, Array]:
    """Θ = √(ξ² + η²), and its azimuth from 0 to 2π."""
    return np.hypot(xi, eta), np.arctan2(eta, xi) % (2 * np.pi)


def normal_curvature(lat: ArrayLike, height: ArrayLike) -> Array:
    """The turn of the normal plumb line up to a height: h (∂γ/∂φ)/(γM), about 0.17″ sin 2φ a kilometre.

    Add it to a gravimetric ξ (Molodensky's, from the normal plumb line) to get the astronomical one (Helmert's,
    from the ellipsoid's normal). η needs nothing.
    """
    lat, step = np.asarray(lat, dtype=float), 0.01
    slope = np.log(normal_gravity(lat + step) / normal_gravity(lat - step)) / np.radians(2 * step)
    return slope * np.asarray(height) / curvature_radii(lat)[0]


def laplace_correction(eta: ArrayLike, lat: ArrayLike) -> Array:
    """−η tan φ: from an astronomical azimuth to a geodetic one, for a level sight."""
    return -np.asarray(eta) * np.tan(np.radians(lat))


def direction_correction(xi: ArrayLike, eta: ArrayLike, azimuth: ArrayLike, zenith: ArrayLike) -> Array:
    """−(ξ sin α − η cos α) cot z: for a horizontal direction, and for an azimuth beside `laplace_correction`."""
    return (np.asarray(eta) * np.cos(azimuth) - np.asarray(xi) * np.sin(azimuth)) / np.tan(zenith)


def zenith_correction(xi: ArrayLike, eta: ArrayLike, azimuth: ArrayLike) -> Array:
    """ε = ξ cos α + η sin α, the deflection along an azimuth: from an observed zenith angle to the ellipsoidal one."""
    return np.asarray(xi) * np.cos(azimuth) + np.asarray(eta) * np.sin(azimuth)
