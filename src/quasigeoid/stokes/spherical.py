"""Stokes's and Vening Meinesz's integrals on the sphere. Results are γζ, γξ and γη."""

import math

import numpy as np

from quasigeoid.grid import Lattice
from quasigeoid.stokes.convolution import convolve, reach
from quasigeoid.stokes.kernel import Kernel, cell_inverse_distance
from quasigeoid.units import Array

_NEAR = 8  # cells either way in which the kernel is integrated and not sampled


def _geometry(lattice: Lattice, lat: float, cap: float) -> tuple[Array, Array, Array, Array]:
    """Latitude, difference of longitude, distance and area, on the unit sphere, of the cells of one stencil."""
    rows, cols = reach(lattice, lat, cap)
    dlat, dlon = math.radians(lattice.dlat), math.radians(lattice.dlon)
    other, across = lat + dlat * np.arange(-rows, rows + 1)[:, None], dlon * np.arange(cols + 1, dtype=float)
    half = np.sin((other - lat) / 2) ** 2 + math.cos(lat) * np.cos(other) * np.sin(across / 2) ** 2
    psi = 2 * np.arcsin(np.sqrt(half))
    psi[rows, 0] = 0.173 * (
        dlat + dlon * math.cos(lat)
    )  # where the kernel's logarithm takes its mean over the own cell
    return other, across, psi, np.cos(other) * dlat * dlon


def stokes_weights(lattice: Lattice, lat: float, kernel: Kernel, radius: float) -> Array:
    """R/4π times the kernel's integral over each cell."""
    _, _, psi, area = _geometry(lattice, lat, kernel.cap)
    dy, dx, own = math.radians(lattice.dlat), math.radians(lattice.dlon) * math.cos(lat), len(psi) // 2
    weights = kernel(psi)
    rows, cols = min(_NEAR, own), min(math.ceil(_NEAR * dy / dx), psi.shape[1] - 1)
    x, y = dx * np.arange(cols + 1), dy * np.arange(-rows, rows + 1)[:, None]
    centre = np.hypot(x, y)
    centre[rows, 0] = psi[own, 0]
    weights[own - rows : own + rows + 1, : cols + 1] += 2 * cell_inverse_distance(x, y, dx, dy) / (dx * dy) - 2 / centre
    return np.asarray(weights * kernel.inside(psi, dy) * (area * radius / (4 * math.pi)))


def stokes_fft(fields: Array, lattice: Lattice, nodes: Lattice, kernel: Kernel, radius: float) -> Array:
    """T = R/4π ∫∫ Δg K(ψ) dσ."""
    return convolve(fields, lattice, nodes, lambda lat: stokes_weights(lattice, lat, kernel, radius))


def vening_meinesz(fields: Array, lattice: Lattice, nodes: Lattice, kernel: Kernel) -> tuple[Array, Array]:
    """γξ and γη = 1/4π ∫∫ Δg K'(ψ) {cos α, sin α} dσ."""

    def weights(lat: float, east: bool) -> Array:
        other, across, psi, area = _geometry(lattice, lat, kernel.cap)
        dy, dx, own = math.radians(lattice.dlat), math.radians(lattice.dlon) * math.cos(lat), len(psi) // 2
        if east:
            towards = np.cos(other) * np.sin(across)
        else:
            towards = math.cos(lat) * np.sin(other) - math.sin(lat) * np.cos(other) * np.cos(across)
        stencil = kernel.derivative(psi) * kernel.inside(psi, dy) * towards / np.sin(psi) * area
        if east:
            stencil[own, 1] -= _inner_zone(dx, dy) / dx
        else:
            stencil[[own - 1, own + 1], 0] -= np.array([-1, 1]) * _inner_zone(dy, dx) / dy
        return np.asarray(stencil / (4 * math.pi))

    xi = convolve(fields, lattice, nodes, lambda lat: weights(lat, east=False))
    return xi, convolve(fields, lattice, nodes, lambda lat: weights(lat, east=True), odd=True)


def _inner_zone(along: float, across: float) -> float:
    """What sampling at nodes misses of ∫∫ x²/l³ round the origin. It multiplies the anomalies' slope along x."""
    count = 4 * _NEAR
    x, y = along * np.arange(-count, count + 1), across * np.arange(-count, count + 1)[:, None]
    sampled = np.sum(x**2 / np.maximum(np.hypot(x, y), 1e-30) ** 3) * along * across
    return float(4 * (count + 0.5) * across * math.asinh(along / across) - sampled)
