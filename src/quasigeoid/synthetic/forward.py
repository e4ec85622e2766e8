"""Newton's integral over a smooth terrain and buried masses, on the ellipsoid.

It is the truth that the pipeline is tested against, so it shares no code with the prisms, the pyramid or Stokes.
A smooth weight splits the terrain: the near part is summed in polar coordinates about each point, and the far part as
point masses.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit

from quasigeoid import ellipsoid
from quasigeoid.units import Array, G, Indices

_NEAR = 11e3  # m


@dataclass(frozen=True)
class Layer:
    """Masses of one density. `extent` gives their bottom's ellipsoidal height and their thickness at any points.

    `rings` and `azimuths` say how finely they are sampled round a point.
    """

    density: float
    extent: Callable[[Array, Array], tuple[Array | float, Array]]
    rings: int = 24
    azimuths: int = 28


@njit(inline="always", fastmath=True)
def _far_share(square: Any) -> Any:
    u = np.minimum(square / _NEAR**2, 1.0)
    return u**4 * (35 - u * (84 - u * (70 - 20 * u)))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _point_masses(sources: Array, points: Array, feet: Array) -> Array:
    """V/G and its gradient. The rows of `sources` are x, y, z, the mass, and x, y, z of the foot for the weight."""
    fields = np.empty((len(points), 4))
    for start in range(0, len(points), 64):
        fields[start : start + 64] = 0
        for first in range(0, sources.shape[1], 2048):  # a part that stays in the cache
            part = sources[:, first : first + 2048].copy()
            for p in range(start, min(start + 64, len(points))):
                v = gx = gy = gz = 0.0
                for k in range(part.shape[1]):
                    x, y, z = part[0, k] - points[p, 0], part[1, k] - points[p, 1], part[2, k] - points[p, 2]
                    apart = (
                        (part[4, k] - feet[p, 0]) ** 2 + (part[5, k] - feet[p, 1]) ** 2 + (part[6, k] - feet[p, 2]) ** 2
                    )
                    inverse = 1 / math.sqrt(x * x + y * y + z * z + 1e-6)
                    term = part[3, k] * _far_share(apart) * inverse
                    pull = term * inverse * inverse
                    v, gx, gy, gz = v + term, gx + pull * x, gy + pull * y, gz + pull * z
                for field, value in enumerate((v, gx, gy, gz)):
                    fields[p, field] += value
    return fields


def _near_layer(layer: Layer, lat: Array, lon: Array, height: Array) -> Array:
    """V/G and its gradient to the east, north and up, from upright mass lines on rings about each point."""
    nodes, weights = np.polynomial.legendre.leggauss(layer.rings)
    r = _NEAR * ((1 + nodes[:, None]) / 2) ** 2
    area = (
        r
        * _NEAR
        * (1 + nodes[:, None])
        / 2
        * weights[:, None]
        * 2
        * math.pi
        / layer.azimuths
        * (1 - _far_share.py_func(r * r))
    )
    azimuth = 2 * math.pi * (np.arange(layer.azimuths) + np.arange(layer.rings)[:, None] * 0.382) / layer.azimuths
    east, north = r * np.sin(azimuth), r * np.cos(azimuth)
    lat, lon, height = (part[:, None, None] for part in (lat, lon, height))
    meridian, prime = ellipsoid.curvature_radii(lat)
    at_lat = lat + np.degrees((north - east**2 * np.tan(np.radians(lat)) / (2 * prime)) / meridian)
    base, depth = layer.extent(at_lat, lon + np.degrees(east / (prime * np.cos(np.radians(at_lat)))))
    radius = np.sqrt(meridian * prime)
    off_axis, bottom = r * (1 + height / radius), base - height + r * r / (2 * radius)
    mass = layer.density * area * (1 + (2 * base + depth) / radius)
    upper, lower = np.hypot(off_axis, bottom + depth), np.hypot(off_axis, bottom)
    potential = mass * (np.arcsinh((bottom + depth) / off_axis) - np.arcsinh(bottom / off_axis))
    axial, outward = mass * (1 / lower - 1 / upper), mass * ((bottom + depth) / upper - bottom / lower) / off_axis
    outward, up = outward + axial * r / radius, axial - outward * r / radius
    return np.array(
        [part.sum(axis=(1, 2)) for part in (potential, outward * np.sin(azimuth), outward * np.cos(azimuth), up)]
    )


def newton(
    sources: Array,
    layers: list[Layer],
    lat: Array,
    lon: Array,
    height: Array,
    threads: int = 1,
) -> Array:
    """The potential and its gradient to the east, north and up, at ellipsoidal heights, as (field, point).

    `sources` are the far part of the layers, and the buried masses.
    """

    def work(rows: Indices) -> Array:
        place = lat[rows], lon[rows]
        points, feet = ellipsoid.geodetic_to_cartesian(*place, height[rows]), ellipsoid.geodetic_to_cartesian(*place)
        potential, x, y, z = _point_masses(sources, points, feet).T
        phi, lam = np.radians(place)
        outward = x * np.cos(lam) + y * np.sin(lam)
        far = [
            potential,
            y * np.cos(lam) - x * np.sin(lam),
            z * np.cos(phi) - outward * np.sin(phi),
            z * np.sin(phi) + outward * np.cos(phi),
        ]
        return np.asarray(np.array(far) + sum(_near_layer(layer, *place, height[rows]) for layer in layers))

    with ThreadPoolExecutor(threads) as pool:
        return G * np.hstack(list(pool.map(work, np.array_split(np.arange(len(lat)), 1 + len(lat) // 256))))
