"""Stokes's integral over rectangular cells in the plane (Trojanowicz 2008, equations 22 and 27). Results are γζ."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from quasigeoid.grid import Lattice
from quasigeoid.stokes.convolution import convolve, reach
from quasigeoid.stokes.kernel import Kernel, cell_inverse_distance
from quasigeoid.units import Array

_NEAR = 24  # cells either way that are integrated; further off, the centre's value is within 1 part in 14,000
_LEVELS = 7


def planar(fields: Array, lattice: Lattice, nodes: Lattice, kernel: Kernel, radius: float, z: float = 0.0) -> Array:
    """T = 1/2π ∫∫ Δg/l dx dy, at a height z above the anomalies."""

    def weights(lat: float) -> Array:
        rows, cols = reach(lattice, lat, kernel.cap)
        dy, offset = radius * math.radians(lattice.dlat), np.arange(-rows, rows + 1)[:, None]
        dx = radius * math.radians(lattice.dlon) * np.cos(lat + offset * dy / radius)
        x, y = np.sqrt(dx * dx[rows]) * np.arange(cols + 1), dy * offset
        psi = np.sqrt(x * x + y * y) / radius
        stencil = dx * dy / np.sqrt((radius * psi) ** 2 + z * z + 1e-9)
        near = slice(max(rows - _NEAR, 0), rows + _NEAR + 1)
        stencil[near, : 2 * _NEAR] = cell_inverse_distance(x[near, : 2 * _NEAR], y[near], dx[near], dy, z)
        if kernel.modified:
            stencil += kernel.modification(psi) * dx * dy / (2 * radius)
        return np.asarray(stencil * kernel.inside(psi, dy / radius) / (2 * math.pi))

    return convolve(fields, lattice, nodes, weights)


def pizzetti(anomaly: Array, lattice: Lattice, nodes: Lattice, kernel: Kernel, radius: float, height: Array) -> Array:
    """The same at each node's own height, interpolated between a few levels. Below sea level it is mirrored."""
    top = max(float(np.abs(height).max()), 1.0)
    knots = chebyshev.chebpts2(_LEVELS)
    levels = np.array([planar(anomaly[None], lattice, nodes, kernel, radius, top * (1 + k) / 2).ravel() for k in knots])
    series = chebyshev.chebfit(knots, levels, _LEVELS - 1)
    above = chebyshev.chebval(2 * np.abs(height).ravel() / top - 1, series, tensor=False)
    return np.where(height.ravel() < 0, 2 * levels[0] - above, above).reshape(nodes.shape)
