"""Sums over a geographic grid whose weights depend on two parallels and a difference of longitude."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
from scipy import fft

from quasigeoid.grid import Lattice
from quasigeoid.progress import reported
from quasigeoid.units import Array

Weights = Callable[[float], Array]

_STENCIL_SPACING = 0.07
"""Degrees, times cos φ, between the parallels whose stencils are computed. Interpolating those between them changes a
sum by about a hundred-thousandth at most."""

_STENCILS_A_JOB = 12
"""Two neighbouring jobs both compute the stencils at their border, so this many keep the repeats a small share. It
changes no result."""


def reach(lattice: Lattice, lat: float, cap: float) -> tuple[int, int]:
    """How many rows and columns, either way from a node, a cap touches. `lat` and `cap` are radians."""
    across = math.asin(min(1.0, math.sin(cap) / math.cos(lat)))
    return math.ceil(math.degrees(cap) / lattice.dlat) + 1, math.ceil(math.degrees(across) / lattice.dlon) + 1


def convolve(fields: Array, lattice: Lattice, nodes: Lattice, weights: Weights, odd: bool = False) -> Array:
    """Weighted sums of `fields` (field, row, column) at `nodes`, which are among the lattice's. Outside they are zero.

    `weights(lat)` gives the stencil of a node at that latitude, in radians: its rows run from south to north about the
    node's own, and its columns from the node's own eastward. The western half mirrors it, negated if `odd`.
    One FFT for each pair of parallels needs no planar approximation (Haagmans, de Min and van Gelderen 1993).
    A stencil changes slowly with the latitude, so on a fine grid most are interpolated between those of other rows.
    The rows are shared among as many threads as `scipy.fft.set_workers` allows, which changes no digit.
    """
    rows, cols = lattice.locate(nodes)
    widest = max(weights(math.radians(lat)).shape[1] for lat in (nodes.south, nodes.bounds.north))
    widest = min(widest + 1, lattice.cols)
    room = min(cols.start, lattice.cols - cols.stop)  # columns in which the wrap-around does no harm
    length = fft.next_fast_len(max(lattice.cols + max(0, widest - room), 2 * widest), real=True)
    whole = fft.rfft(fields, length)
    spectra, sums = np.concatenate([whole.real, whole.imag]), np.empty((2 * len(fields), nodes.rows, whole.shape[-1]))

    wanted = range(lattice.rows)[rows]
    stride = max(1, int(_STENCIL_SPACING * math.cos(math.radians(np.abs(lattice.lat).max())) / lattice.dlat))
    # So that another region has the same parallels. The quarter keeps a lattice of cell centres from a tie in rounding.
    rows_from_equator = round(lattice.south / lattice.dlat + 0.25)

    def stencil_spectrum(row: int) -> Array:
        stencil = weights(math.radians(lattice.south + row * lattice.dlat))[:, :widest]
        one_sided = fft.rfft(stencil, length)
        return np.asarray(-2 * one_sided.imag if odd else 2 * one_sided.real - stencil[:, :1])

    def sum_rows(some: range) -> None:
        spectrum_of = lru_cache(maxsize=2)(stencil_spectrum)
        for row in some:
            past = (rows_from_equator + row) % stride
            spectrum = spectrum_of(row - past)
            if past:
                spectrum = spectrum + past / stride * (spectrum_of(row - past + stride) - spectrum)
            half = len(spectrum) // 2
            first, last = max(row - half, 0), min(row + half + 1, lattice.rows)
            in_lattice = spectrum[first - row + half : last - row + half]
            sums[:, wanted.index(row)] = np.einsum("qf,kqf->kf", in_lattice, spectra[:, first:last])

    size = _STENCILS_A_JOB * stride
    with ThreadPoolExecutor(fft.get_workers()) as pool:
        jobs = [pool.submit(sum_rows, wanted[start : start + size]) for start in range(0, len(wanted), size)]
        for job in reported("integral", jobs):
            job.result()
    summed = sums[: len(fields)] + 1j * sums[len(fields) :]
    return np.asarray(fft.irfft(1j * summed if odd else summed, length)[..., cols])
