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
    """The size and direction of a deflection, Θ = √(ξ² + η²) (Heiskanen and Moritz 1967, chapter 5).

    Parameters
    ----------
    xi, eta
        The northward and eastward deflection, in radians.

    Returns
    -------
    size
        Θ in radians.
    azimuth
        Where the zenith leans, in radians from 0 to 2π, clockwise from north.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> size, azimuth = qg.total_deflection(3 * qg.ARCSEC, 4 * qg.ARCSEC)
    >>> print(f"{size / qg.ARCSEC:.1f} arcsec towards {np.degrees(azimuth):.1f} degrees")
    5.0 arcsec towards 53.1 degrees
    """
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
    """−η tan φ: from an astronomical azimuth of a level sight to a geodetic one (Heiskanen and Moritz 1967, chapter 5).

    Parameters
    ----------
    eta
        The eastward deflection, in radians.
    lat
        Geodetic latitude in degrees.

    Returns
    -------
    array
        What to add to the astronomical azimuth, in radians.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> print(f"{qg.laplace_correction(4 * qg.ARCSEC, lat=45) / qg.ARCSEC:.1f} arcsec")
    -4.0 arcsec
    """
    return -np.asarray(eta) * np.tan(np.radians(lat))


def direction_correction(xi: ArrayLike, eta: ArrayLike, azimuth: ArrayLike, zenith: ArrayLike) -> Array:
    """−(ξ sin α − η cos α) cot z: what a deflection does to a steep sight (Heiskanen and Moritz 1967, chapter 5).

    Parameters
    ----------
    xi, eta
        The northward and eastward deflection, in radians.
    azimuth
        That of the sight, in radians clockwise from north.
    zenith
        Its zenith angle, in radians.

    Returns
    -------
    array
        What to add to a horizontal direction, or to an azimuth beside `laplace_correction`, in radians.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> correction = qg.direction_correction(3 * qg.ARCSEC, 0, azimuth=np.radians(90), zenith=np.radians(45))
    >>> print(f"{correction / qg.ARCSEC:.1f} arcsec")
    -3.0 arcsec
    """
    return (np.asarray(eta) * np.cos(azimuth) - np.asarray(xi) * np.sin(azimuth)) / np.tan(zenith)


def zenith_correction(xi: ArrayLike, eta: ArrayLike, azimuth: ArrayLike) -> Array:
    """ε = ξ cos α + η sin α: the deflection along a sight (Heiskanen and Moritz 1967, chapter 5).

    Parameters
    ----------
    xi, eta
        The northward and eastward deflection, in radians.
    azimuth
        That of the sight, in radians clockwise from north.

    Returns
    -------
    array
        What to add to an observed zenith angle to get the ellipsoidal one, in radians.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> print(f"{qg.zenith_correction(3 * qg.ARCSEC, 4 * qg.ARCSEC, azimuth=0) / qg.ARCSEC:.1f} arcsec")
    3.0 arcsec
    """
    return np.asarray(xi) * np.cos(azimuth) + np.asarray(eta) * np.sin(azimuth)
