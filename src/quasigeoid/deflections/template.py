"""Vening Meinesz's integral by a template of rings and sectors (Bokun, on deflections in Poland).

    (ξ, η) = −Σ C A (cos α, sin α)

A is the mean anomaly of a cell, α the azimuth of its middle, and C its ring's constant.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.optimize import brentq

from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.grid import Grid
from quasigeoid.units import DEGREE, MEAN_RADIUS, Array, Indices

MAX_RADIUS = 1000e3
_MAX_SAMPLES = 24  # along each side of a cell
_FEW = 4  # points on one parallel, up to which sampling for each is quicker than one convolution


@dataclass(frozen=True)
class Zone:
    """Rings between `radii`, in metres. Sector k of n has azimuth 360° k/n, for k from 1.

    The central zone starts at 0. It takes values on its rim, turned back by half a sector, instead of means.
    """

    radii: tuple[float, ...]
    sectors: int

    @property
    def is_central(self) -> bool:
        return self.radii[0] == 0

    @property
    def azimuths(self) -> Array:
        return 2 * np.pi * (np.arange(1, self.sectors + 1) - self.is_central / 2) / self.sectors

    def constants(self, gravity: float) -> Array:
        """Each ring's C, in radians per m/s²: −∫ S′(ψ) sin ψ dψ / (2nγ), and 1/(nγ) for the central zone."""
        if self.is_central:
            return np.array([1 / (self.sectors * gravity)])
        return np.diff(kernel_integral(self.radii)) / (2 * self.sectors * gravity)

    def deflection(self, sums: ArrayLike, constant: float) -> tuple[float, float]:
        """ξ and η as on the paper form: from each sector's anomalies summed over rings that share a constant."""
        weighted = -constant * np.asarray(sums)
        return float(weighted @ np.cos(self.azimuths)), float(weighted @ np.sin(self.azimuths))


def kernel_integral(distance: ArrayLike) -> Array:
    """An antiderivative of −S′(ψ) sin ψ, with S Stokes's function and ψ = distance/R.

    Near the point it is 2 ln ψ, so rings of equal influence grow geometrically.
    """
    psi = np.asarray(distance, dtype=float) / MEAN_RADIUS
    half, c = psi / 2, np.cos(psi / 2)
    # One term of S′ holds a logarithm. It is small and smooth, so Gauss's rule takes it.
    nodes, weights = np.polynomial.legendre.leggauss(24)
    inner = half[..., None] * (nodes + 1)
    s = np.sin(inner / 2)
    logarithm = half * (np.sin(inner) ** 2 * np.log(s + s**2) @ weights)
    return 2 * np.log(np.tan(half / 2)) + 8 * c - 8 * c**3 - psi + 2 * np.sin(2 * psi) - 3 * logarithm


def zones(radius: float = MAX_RADIUS) -> list[Zone]:
    """The template's zones, cut at a radius. The eight rings past 308.5 km have equal influence."""
    if not 0 < radius <= MAX_RADIUS:
        raise ValueError(f"the template's radius must be above 0 and at most {MAX_RADIUS:g} m, not {radius:g}")
    levels = np.linspace(kernel_integral(308.5e3), kernel_integral(MAX_RADIUS), 9)[1:-1]
    far = [brentq(lambda r, level: kernel_integral(r) - level, 300e3, MAX_RADIUS, args=(level,)) for level in levels]
    whole = [
        Zone((0, 1500), 8),
        Zone((1500, 2700, 5000), 16),
        Zone((5000, 7300, 10_700, 15_700, 22_900, 33_500, 49_500), 16),
        Zone((49_500, 71_300, 103_600), 16),
        Zone((103_600, 129_300, 161_200, 200_600, 249_100, 308_500), 24),
        Zone((308_500, *far, MAX_RADIUS), 24),
    ]
    inside = radius * (1 - 1e-9)
    return [
        Zone((*(r for r in zone.radii[:-1] if r < inside), min(radius, zone.radii[-1])), zone.sectors)
        for zone in whole
        if zone.radii[0] < inside
    ]


@dataclass(frozen=True, eq=False)
class TemplateDeflections:
    """Each zone's share of ξ and η in radians, zones along the first axis."""

    zones: list[Zone]
    xi_by_zone: Array
    eta_by_zone: Array

    @property
    def xi(self) -> Array:
        return self.xi_by_zone.sum(axis=0)

    @property
    def eta(self) -> Array:
        return self.eta_by_zone.sum(axis=0)


def template_deflections(anomalies: Grid, lat: ArrayLike, lon: ArrayLike, radius_m: float) -> TemplateDeflections:
    """Lay the template on a grid of anomalies (m/s²) at each point. Voids and the outside count as zero.

    Cell means come from bilinear samples about one grid step apart. Points on one parallel that lie alike between
    the grid's columns share their weights, so a lattice of points costs one convolution a row.
    """
    lat, lon = np.broadcast_arrays(np.asarray(lat, dtype=float), np.asarray(lon, dtype=float))
    lattice, values, chosen = anomalies.lattice, np.nan_to_num(anomalies.values.astype(float)), zones(radius_m)
    step = DEGREE * max(lattice.dlat, lattice.dlon * math.cos(math.radians(lattice.bounds.centre[0])))
    column = lattice.index(lat, lon)[1].ravel().round(7)
    whole = np.floor(column).astype(np.intp)
    places, group = np.unique(np.c_[lat.ravel(), (column - whole).round(7)], axis=0, return_inverse=True)
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    result = np.zeros((2, len(chosen), lat.size))
    for number, zone in enumerate(chosen):
        psi, azimuth, weights = _samples(zone, step)
        up, north, east = np.cos(psi), np.sin(psi) * np.cos(azimuth), np.sin(psi) * np.sin(azimuth)
        for (parallel, fraction), points in zip(places, members, strict=False):
            sin, cos = math.sin(math.radians(parallel)), math.cos(math.radians(parallel))
            row = (np.degrees(np.arcsin(sin * up + cos * north)) - lattice.south) / lattice.dlat
            offset = np.degrees(np.arctan2(east, cos * up - sin * north)) / lattice.dlon + fraction
            summed = _sample if len(points) <= _FEW else _convolve
            result[:, number, points] = summed(values, row, offset, weights, whole[points])
    xi, eta = result.reshape(2, len(chosen), *lat.shape) / normal_gravity(lat)
    return TemplateDeflections(chosen, xi, eta)


def _samples(zone: Zone, step: float) -> tuple[Array, Array, Array]:
    """Spherical distance and azimuth of a zone's samples, and their weights in γξ and γη."""
    rings = []
    for (inner, outer), constant in zip(pairwise(zone.radii), zone.constants(1.0), strict=True):
        width = 2 * math.pi / zone.sectors
        distance, turn = np.array([outer]), np.zeros(1)
        if not zone.is_central:
            along, across = (
                (np.arange(count) + 0.5) / count
                for count in np.clip(np.ceil(np.array([outer - inner, outer * width]) / step), 3, _MAX_SAMPLES)
            )
            distance, turn = inner * (outer / inner) ** along, (across - 0.5) * width  # of equal influence
        distance, middle, turn = (part.ravel() for part in np.meshgrid(distance, zone.azimuths, turn))
        weight = -constant * zone.sectors / len(middle)
        rings.append([distance / MEAN_RADIUS, middle + turn, weight * np.cos(middle), weight * np.sin(middle)])
    table = np.concatenate(rings, axis=1)
    return table[0], table[1], table[2:]


def _sample(values: Array, row: Array, offset: Array, weights: Array, columns: Indices) -> Array:
    samples = [map_coordinates(values, [row, column + offset], order=1, mode="grid-constant") for column in columns]
    return weights @ np.transpose(samples)


def _convolve(values: Array, row: Array, offset: Array, weights: Array, columns: Indices) -> Array:
    """`_sample`, by spreading the weights over the grid's nodes and sliding them along its rows."""
    i, j = np.floor(row).astype(np.intp), np.floor(offset).astype(np.intp)
    south, west = int(i.min()), int(j.min())
    height, width = int(i.max()) - south + 2, int(j.max()) - west + 2
    stencil = np.zeros((2, height * width))
    for di, wi in ((0, 1 - (row - i)), (1, row - i)):
        for dj, wj in ((0, 1 - (offset - j)), (1, offset - j)):
            node = (i + di - south) * width + j + dj - west
            stencil += [np.bincount(node, weight * wi * wj, height * width) for weight in weights]
    rows = np.arange(max(south, 0), min(south + height, len(values)))
    span = values.shape[1] + width - 1
    size = fft.next_fast_len(span, real=True)
    flipped = stencil.reshape(2, height, width)[:, rows - south, ::-1]
    full = fft.irfft((fft.rfft(flipped, size) * fft.rfft(values[rows], size)).sum(axis=1), size)
    place = columns + west + width - 1
    return np.where((place >= 0) & (place < span), full[:, place.clip(0, span - 1)], 0)
