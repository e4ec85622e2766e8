"""Sums over a geographic grid whose weights depend on two parallels and a difference of longitude."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import fft

from quasigeoid.grid import Lattice
from quasigeoid.progress import reported
from quasigeoid.units import Array

Weights = Callable[[float], Array]


def reach(lattice: Lattice, lat: float, cap: float) -> tuple[int, int]:
    """How many rows and columns, either way from a node, a cap touches. `lat` and `cap` are radians."""
    across = math.asin(min(1.0, math.sin(cap) / math.cos(lat)))
    return math.ceil(math.degrees(cap) / lattice.dlat) + 1, math.ceil(math.degrees(across) / lattice.dlon) + 1


def convolve(fields: Array, lattice: Lattice, nodes: Lattice, weights: Weights, odd: bool = False) -> Array:
    """Weighted sums of `fields` (field, row, column) at `nodes`, which are among the lattice's. Outside they are zero.

    `weights(lat)` gives the stencil of a node at that latitude, in radians: its rows run from south to north about the
    node's own, and its columns from the node's own eastward. The western half mirrors it, negated if `odd`.
    One FFT for each pair of parallels makes this exact on the sphere (Haagmans, de Min and van Gelderen 1993).
    The rows are shared among as many threads as `scipy.fft.set_workers` allows, which changes no digit.
    """
    rows, cols = lattice.locate(nodes)
    widest = max(weights(math.radians(lat)).shape[1] for lat in (nodes.south, nodes.bounds.north))
    widest = min(widest + 1, lattice.cols)
    room = min(cols.start, lattice.cols - cols.stop)  # columns in which the wrap-around does no harm
    length = fft.next_fast_len(max(lattice.cols + max(0, widest - room), 2 * widest), real=True)
    whole = fft.rfft(fields, length)
    spectra, sums = np.concatenate([whole.real, whole.imag]), np.empty((2 * len(fields), nodes.rows, whole.shape[-1]))

    def sum_row(k: int, row: int) -> None:
        stencil = weights(math.radians(lattice.south + row * lattice.dlat))[:, :widest]
        half = len(stencil) // 2
        first, last = max(row - half, 0), min(row + half + 1, lattice.rows)
        stencil = stencil[first - row + half : last - row + half]
        one_sided = fft.rfft(stencil, length)
        spectrum = -2 * one_sided.imag if odd else 2 * one_sided.real - stencil[:, :1]
        sums[:, k] = np.einsum("qf,kqf->kf", spectrum, spectra[:, first:last])

    with ThreadPoolExecutor(fft.get_workers()) as pool:
        for job in reported("integral", [pool.submit(sum_row, *each) for each in enumerate(range(lattice.rows)[rows])]):
            job.result()
    summed = sums[: len(fields)] + 1j * sums[len(fields) :]
    return np.asarray(fft.irfft(1j * summed if odd else summed, length)[..., cols])
