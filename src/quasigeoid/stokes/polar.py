"""Stokes's integral by a template of rings and sectors (Trojanowicz 2008, equations 19 and 19a). Results are γζ.

A template cell takes the mean of a helper grid over its area. That makes the template a fixed stencil on the helper
grid, so one convolution serves every node of a parallel.
"""

import math
from dataclasses import dataclass

import numpy as np

from quasigeoid.grid import Grid, Lattice
from quasigeoid.stokes.convolution import convolve, reach
from quasigeoid.stokes.kernel import Kernel, ring_integral
from quasigeoid.units import DEGREE, Array

_SECTORS = 72
_INNER_RADIUS = 10e3


@dataclass(frozen=True)
class Zone:
    """Rings between `edges`, read from a helper grid of about `spacing`; both in metres."""

    edges: tuple[float, ...]
    spacing: float

    def lattice(self, nodes: Lattice) -> Lattice:
        """The helper grid that serves these nodes."""
        dlat = self.spacing / DEGREE
        box = nodes.bounds.widened(self.edges[-1] / DEGREE + 6 * dlat)
        return Lattice.spanning(box, dlat, dlat / math.cos(math.radians(box.centre[0])))


def zones(cap: float) -> list[Zone]:
    """Rings of 1 km to 10 km, of 2 km to 70, of 5 km to 210 and of 10 km beyond, out to a cap in radians."""
    rim = math.degrees(cap) * DEGREE
    outer = np.r_[_INNER_RADIUS:70e3:2e3, 70e3:210e3:5e3, 210e3 : max(rim, 211e3) : 10e3]
    inner = np.arange(0, _INNER_RADIUS + 1, 1e3)
    return [Zone(tuple(inner), 500.0), Zone((*outer[outer < rim - 100], rim), 2000.0)]


def polar(helpers: list[list[Grid]], nodes: Lattice, kernel: Kernel, radius: float) -> Array:
    """T = R/2π Σ Δg Δα K at the nodes. `helpers` holds, for each of `zones`, every field on its helper grid."""
    total = np.zeros((len(helpers[0]), *nodes.shape))
    for zone, grids in zip(zones(kernel.cap), helpers, strict=True):
        lattice = grids[0].lattice
        inner = lattice.covering(nodes.bounds.widened(3 * lattice.dlat))
        fields = np.array([grid.values for grid in grids])
        sums = convolve(fields, lattice, inner, _Stencil(lattice, *_samples(zone, kernel, radius)))
        total += [Grid(inner, part).resampled(nodes).values for part in sums]
    return total


def _samples(zone: Zone, kernel: Kernel, radius: float) -> tuple[Array, Array, Array]:
    """Distance, azimuth and weight of points that fill the cells of the template's eastern half evenly."""
    edges = np.array(zone.edges) / radius
    rings = np.diff(edges if kernel.planar else ring_integral(edges))
    samples = []
    for inner, outer, ring in zip(edges[:-1], edges[1:], rings, strict=True):
        outward = max(2, math.ceil(1.5 * (outer - inner) * radius / zone.spacing))
        round_ = math.ceil(1.5 * outer * radius * 2 * math.pi / _SECTORS / zone.spacing) * _SECTORS // 2
        psi = inner + (outer - inner) * (np.arange(outward) + 0.5) / outward
        ring += np.mean(kernel.modification(psi) * np.sin(psi)) * (outer - inner) / 2
        weight = radius * ring * psi / psi.sum() / (2 * round_)
        grid = np.broadcast_arrays(psi[:, None], math.pi * (np.arange(round_) + 0.5) / round_, weight[:, None])
        samples.append(np.reshape(grid, (3, -1)))
    psi, azimuth, weight = np.concatenate(samples, axis=1)
    return psi, azimuth, weight


class _Stencil:
    """Spreads each sample's weight bilinearly over the helper nodes round it."""

    def __init__(self, lattice: Lattice, psi: Array, azimuth: Array, weight: Array) -> None:
        self.lattice, self.cap, self.weight = lattice, float(psi.max()), weight
        self.east, self.north, self.up = np.sin(psi) * np.sin(azimuth), np.sin(psi) * np.cos(azimuth), np.cos(psi)

    def __call__(self, lat: float) -> Array:
        rows, cols = reach(self.lattice, lat, self.cap)
        other = np.arcsin(math.sin(lat) * self.up + math.cos(lat) * self.north)
        across = np.arctan2(self.east, math.cos(lat) * self.up - math.sin(lat) * self.north)
        row, col = np.degrees(other - lat) / self.lattice.dlat + rows, np.degrees(across) / self.lattice.dlon
        i, j, size = row.astype(int), col.astype(int), (2 * rows + 1) * (cols + 1)
        stencil = np.zeros(size)
        for di, wi in ((0, 1 - (row - i)), (1, row - i)):
            for dj, wj in ((0, 1 - (col - j)), (1, col - j)):
                stencil += np.bincount((i + di) * (cols + 1) + j + dj, self.weight * wi * wj, size)
        stencil[:: cols + 1] *= 2  # the own column takes from both halves
        return stencil.reshape(2 * rows + 1, cols + 1)
