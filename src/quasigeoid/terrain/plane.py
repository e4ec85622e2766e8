"""A lattice laid on a plane, for the Fourier transforms of masses that end at its edge."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.units import Array


class Plane:
    """The plane has the scale of the middle latitude.

    Parameters
    ----------
    inner
        The lattice that holds the masses.
    margin
        How far beyond it, in metres, their field is wanted. `lattice` includes that.
    """

    def __init__(self, inner: Lattice, margin: float = 0.0) -> None:
        from scipy.fft import fftfreq, next_fast_len, rfftfreq

        self.steps = north_step, east_step = metric_steps(inner)
        self._margins = rows, cols = math.ceil(margin / north_step), math.ceil(margin / east_step)
        self.lattice = inner.part(-rows, -cols, inner.rows + 2 * rows, inner.cols + 2 * cols)
        self.widths = np.cos(np.radians(inner.lat[:, None])) / math.cos(math.radians(inner.bounds.centre[0]))
        """Each row's true width over the plane's. A thickness times this keeps a cell's mass."""
        # Twice the size keeps the transform from wrapping one side of the lattice onto the other.
        self._size = size = [next_fast_len(2 * count, real=True) for count in self.lattice.shape]
        self.wavenumber = 2 * np.pi * np.hypot(fftfreq(size[0], north_step)[:, None], rfftfreq(size[1], east_step))

    def spectrum(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of values on the inner lattice, with nothing in its voids or beyond it."""
        from scipy.fft import rfft2

        return np.asarray(rfft2(np.pad(np.nan_to_num(values), [(each, each) for each in self._margins]), self._size))

    def values(self, spectrum: NDArray[Any]) -> Array:
        """A spectrum's values on `lattice`."""
        from scipy.fft import irfft2

        return np.asarray(irfft2(spectrum, self._size)[: self.lattice.rows, : self.lattice.cols])

    def inverse_distance(self, cutoff: float | None = None) -> NDArray[Any]:
        """The spectrum of ∫∫ 1/l dx dy over each cell within a `cutoff` in metres. It turns mass into V/G."""
        from scipy.fft import rfft2

        # One quadrant gives the others. Each cell's integral is a difference of those from the origin to its corners.
        north, east = (np.arange(count // 2 + 1) * step for count, step in zip(self._size, self.steps, strict=True))
        y = np.append(north, north[-1] + self.steps[0])[:, None] - self.steps[0] / 2
        x = np.append(east, east[-1] + self.steps[1]) - self.steps[1] / 2
        integrals = np.diff(np.diff(x * np.arcsinh(y / np.abs(x)) + y * np.arcsinh(x / np.abs(y)), axis=0), axis=1)
        if cutoff:
            integrals *= np.hypot(north[:, None], east) <= cutoff
        rows, cols = (np.minimum(np.arange(count), count - np.arange(count)) for count in self._size)
        return np.asarray(rfft2(integrals[rows][:, cols]).real)
