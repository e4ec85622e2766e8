"""GRS80: its geometry and its normal gravity. Angles are degrees, all else is SI."""

import math

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.units import Array

# Moritz, Geodetic Reference System 1980. They stand here because Boule is slow to import; a test holds them to it.
A = 6_378_137.0
GM = 3.986005e14
J2 = 108_263e-8
OMEGA = 7.292115e-5
E2 = 0.006_694_380_022_90
U0 = 62_636_860.850


def normal_gravity(lat: ArrayLike, height: ArrayLike = 0.0) -> Array:
    """GRS80's normal gravity γ at a height, by the closed form of Li and Götze (2001) as Boule evaluates it.

    Below the ellipsoid, where that form does not hold, the field is continued down by its gradient.

    Parameters
    ----------
    lat
        Geodetic latitude in degrees.
    height
        Height above the ellipsoid in metres. A normal height gives γ on the telluroid.

    Returns
    -------
    array
        γ in m/s².

    Examples
    --------
    >>> import quasigeoid as qg
    >>> (qg.normal_gravity(45, [0, 1000]) / qg.MGAL).round(2)
    array([980619.92, 980311.43])
    """
    import boule

    lat, height = np.broadcast_arrays(np.asarray(lat, dtype=float), np.asarray(height, dtype=float))
    gravity = boule.GRS80.normal_gravity((None, lat, np.maximum(height, 0)), si_units=True)
    depth = np.minimum(height, 0)
    return np.asarray(gravity * (1 + relative_gradient(lat) * depth + 3 * (depth / A) ** 2))


def relative_gradient(lat: ArrayLike, height: ArrayLike = 0.0) -> Array:
    """(∂γ/∂h)/γ, in 1/m: −2(1 + f + m − 2f sin²φ)/(a + h)."""
    flattening, m = 1 - math.sqrt(1 - E2), 0.003_449_786_003_08
    return -2 * (1 + flattening + m - 2 * flattening * np.sin(np.radians(lat)) ** 2) / (A + np.asarray(height))


def zonal_coefficients(gm: float, radius: float) -> dict[int, float]:
    """The normal field's fully normalised C(n,0) by degree, rescaled to a model's GM and radius."""
    zonals = {0: GM / gm}
    for k in range(1, 6):
        j = (-1) ** (k + 1) * 3 * E2**k * (1 - k + 5 * k * J2 / E2) / ((2 * k + 1) * (2 * k + 3))
        zonals[2 * k] = -j / math.sqrt(4 * k + 1) * GM / gm * (A / radius) ** (2 * k)
    return zonals


def curvature_radii(lat: ArrayLike) -> tuple[Array, Array]:
    """Radii of the meridian, M, and of the prime vertical, N."""
    w2 = 1 - E2 * np.sin(np.radians(lat)) ** 2
    return A * (1 - E2) / w2**1.5, A / np.sqrt(w2)


def local_scale(lat: ArrayLike, middle: float) -> Array:
    """The Gaussian radius at some latitudes over that at the middle one. A potential summed there grows with it."""
    return np.asarray(np.sqrt(np.prod(curvature_radii(lat), axis=0)) / gaussian_radius(middle))


def gaussian_radius(lat: float) -> float:
    """Radius √(MN) of the sphere that fits the ellipsoid best at one latitude."""
    meridian, prime = curvature_radii(lat)
    return math.sqrt(meridian * prime)


def geodetic_to_cartesian(lat: ArrayLike, lon: ArrayLike, height: ArrayLike = 0.0) -> Array:
    """Earth-centred x, y, z along the last axis. Chords between them serve as distances for neighbour searches."""
    phi, lam, prime = np.radians(lat), np.radians(lon), curvature_radii(lat)[1]
    axial = (prime + np.asarray(height)) * np.cos(phi)
    z = (prime * (1 - E2) + np.asarray(height)) * np.sin(phi)
    return np.stack(np.broadcast_arrays(axial * np.cos(lam), axial * np.sin(lam), z), axis=-1)


def geodetic_to_geocentric(lat: ArrayLike, height: ArrayLike) -> tuple[Array, Array]:
    """Geocentric latitude and radius."""
    point = geodetic_to_cartesian(lat, 0.0, height)
    return np.degrees(np.arctan2(point[..., 2], point[..., 0])), np.hypot(point[..., 0], point[..., 2])


def geodetic_to_plane(lat: ArrayLike, lon: ArrayLike, centre: tuple[float, float]) -> Array:
    """East and north in metres along the last axis, in a stereographic plane about a centre (lat, lon).

    The projection keeps circles, so a Delaunay triangulation in it is the sphere's own.
    """
    phi, lam, phi0 = np.radians(lat), np.radians(np.asarray(lon) - centre[1]), math.radians(centre[0])
    scale = 2 * gaussian_radius(centre[0]) / (1 + np.sin(phi0) * np.sin(phi) + np.cos(phi0) * np.cos(phi) * np.cos(lam))
    north = np.cos(phi0) * np.sin(phi) - np.sin(phi0) * np.cos(phi) * np.cos(lam)
    return np.stack([scale * np.cos(phi) * np.sin(lam), scale * north], axis=-1)
