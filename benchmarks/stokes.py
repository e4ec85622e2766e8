"""Stokes's integral by FFT against a compiled sum over pairs of nodes: 200 x 300 nodes of 1', a cap of 1 degree."""

import math

import numba
import numpy as np

from benchmarks.common import CORES, timed
from quasigeoid.grid import Lattice
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.spherical import stokes_fft
from quasigeoid.units import MEAN_RADIUS, MGAL, Array


@numba.njit(fastmath=True)
def _cell(x: float, y: float) -> float:
    return x * math.asinh(y / abs(x)) + y * math.asinh(x / abs(y))


@numba.njit(parallel=True, fastmath=True)
def direct(values: Array, lat: Array, step: float, cap: float, table: Array) -> Array:
    """The kernel is evaluated for each pair and integrated over the nearest cells. Its modification is a table."""
    rows, cols = values.shape
    result = np.zeros((rows, cols))
    across = np.sin(np.arange(cols) * step / 2) ** 2
    for i in numba.prange(rows):
        dx = step * math.cos(lat[i])
        up, side = int(cap / step) + 2, int(cap / dx * 1.05) + 2
        for p in range(max(i - up, 0), min(i + up + 1, rows)):
            along, both = math.sin((lat[p] - lat[i]) / 2) ** 2, math.cos(lat[i]) * math.cos(lat[p])
            for j in range(cols):
                total = 0.0
                for q in range(max(j - side, 0), min(j + side + 1, cols)):
                    own = p == i and q == j
                    s = math.exp(-1.06) * (dx + step) / 4 if own else math.sqrt(along + both * across[abs(q - j)])
                    psi = 2 * s + s**3 / 3
                    if psi < cap + step / 2:
                        weight = 1 / s - 6 * s + 1 - (1 - 2 * s * s) * (5 + 3 * math.log(s + s * s))
                        weight += table[int(psi / cap * (len(table) - 1) / 1.25 + 0.5)]
                        if abs(p - i) <= 8 and abs(q - j) <= 13:
                            x, y, a, b = (q - j) * dx, (p - i) * step, dx / 2, step / 2
                            mean = _cell(x + a, y + b) - _cell(x - a, y + b) - _cell(x + a, y - b) + _cell(x - a, y - b)
                            weight += 2 * mean / (dx * step) - 2 / (psi if own else math.hypot(x, y))
                        total += weight * min(1.0, (cap - psi) / step + 0.5) * values[p, q]
                result[i, j] += total * math.cos(lat[p]) * step * step
    return result * MEAN_RADIUS / (4 * math.pi)


def measure() -> dict[str, float]:
    numba.set_num_threads(CORES)
    lattice, kernel = Lattice(49, 15, 1 / 60, 1 / 60, 200, 300), Kernel(math.radians(1), (50, 120), meissl=True)
    lat, lon = lattice.mesh()
    values = (np.random.default_rng(1).normal(0, 10, lattice.shape) + 20 * np.sin(4 * lat) * np.cos(3 * lon)) * MGAL
    seconds, fast = timed(lambda: stokes_fft(values[None], lattice, lattice, kernel, MEAN_RADIUS)[0], 3)
    table = kernel.modification(np.linspace(0, 1.25 * kernel.cap, 20_001))
    peer, slow = timed(lambda: direct(values, np.radians(lattice.lat), math.radians(1 / 60), kernel.cap, table), 2)
    return {
        "seconds": seconds,
        "direct_seconds": peer,
        "ratio": peer / seconds,
        "largest_difference_mm": np.abs(fast - slow).max() / 9.81e-3,
    }
