"""The vertical gradient of gravity anomalies, ∂Δg/∂h = 1/2π ∫∫ (Δg − Δg_P)/l³ dx dy."""

import math

import numpy as np
from scipy import fft

from quasigeoid.grid import Grid
from quasigeoid.stokes.convolution import convolve
from quasigeoid.stokes.kernel import cell_inverse_cube
from quasigeoid.units import Array

_NEAR = 24  # cells either way that take their own parallel's width; the rest take the middle one's


def vertical_gradient(anomaly: Grid, radius: float) -> Grid:
    """Sum over all cells of the grid but the point's own."""
    lattice = anomaly.lattice
    dy = radius * math.radians(lattice.dlat)

    def weights(lat: float, rows: int = _NEAR, cols: int = _NEAR) -> Array:
        dx = radius * math.radians(lattice.dlon) * math.cos(lat)
        stencil = cell_inverse_cube(dx * np.arange(cols + 1), dy * np.arange(-rows, rows + 1)[:, None], dx, dy)
        stencil[rows, 0] = 0
        return stencil / (2 * math.pi)

    fields = np.array([anomaly.values, np.ones(lattice.shape)])
    sums = convolve(fields, lattice, lattice, weights)
    rows, cols = lattice.rows - 1, lattice.cols - 1
    far = weights(math.radians(lattice.bounds.centre[0]), rows, cols)
    far[max(rows - _NEAR, 0) : rows + _NEAR + 1, : _NEAR + 1] = 0
    shape = [fft.next_fast_len(2 * count, real=True) for count in lattice.shape]
    spectrum = fft.rfft2(np.hstack([far[:, :0:-1], far]), shape)
    for total, field in zip(sums, fields, strict=True):
        total += fft.irfft2(fft.rfft2(field, shape) * spectrum, shape)[rows : 2 * rows + 1, cols : 2 * cols + 1]
    return Grid(lattice, sums[0] - anomaly.values * sums[1])
