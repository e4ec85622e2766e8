"""Spherical harmonic coefficients of point masses, which give the synthetic country its own global model."""

import numpy as np
from scipy.special import comb

from quasigeoid.harmonics.model import coefficient_count, coefficient_index
from quasigeoid.units import Array, G

_POWERS = 5  # of height over radius


def expand(lat: Array, radius: Array, lon: Array, rise: Array, mass: Array, degree: int, gm: float, a: float) -> Array:
    """C + iS of masses in rows. A row has one geocentric latitude and radius, and its masses lie `rise` above that.

    `lon` holds the longitudes of every row, or one row of them for all. Angles are degrees.
    """
    orders = np.arange(degree + 1)
    moments = np.array([mass * (rise / radius[:, None]) ** power for power in range(_POWERS)])
    waves = np.exp(1j * np.radians(lon)[..., None] * orders)
    by_order = moments @ waves if lon.ndim == 1 else np.einsum("prk,rkm->prm", moments, waves)
    sin, cos = np.sin(np.radians(lat))[:, None], np.cos(np.radians(lat))
    result = np.zeros(coefficient_count(degree), complex)
    older, old = np.zeros((2, len(lat), degree + 1))
    for n in orders:
        m, new = orders[:n], np.zeros_like(old)
        span = (n - m) * (n + m)
        new[:, :n] = np.sqrt((4 * n * n - 1) / span) * sin * old[:, :n]
        if n > 1:
            new[:, :n] -= np.sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / (span * (2 * n - 3))) * older[:, :n]
        new[:, n] = np.sqrt((2 * n + 1) / (2 * n) * (1 + (n == 1))) * cos * old[:, n - 1] if n else 1
        raised = np.tensordot(comb(n, np.arange(_POWERS)), by_order[..., : n + 1], 1)
        result[coefficient_index(n, orders[: n + 1], degree)] = (
            (radius / a) ** n @ (new[:, : n + 1] * raised) / (2 * n + 1)
        )
        older, old = old, new
    return result * G / gm
