"""Stokes's function, its modifications, and its integrals over rings and cells. Angles are radians."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from quasigeoid.units import Array

DEFAULT_TAPER = (50, 120)


def stokes_function(psi: ArrayLike) -> Array:
    """S(ψ) = 1/s − 6s + 1 − 5 cos ψ − 3 cos ψ ln(s + s²), with s = sin(ψ/2)."""
    s = np.sin(np.asarray(psi) / 2)
    return 1 / s - 6 * s + 1 - (1 - 2 * s * s) * (5 + 3 * np.log(s + s * s))


def ring_integral(psi: ArrayLike) -> Array:
    """The integral of ½ S sin ψ from 0 to ψ (Lambert and Darling)."""
    s, square = np.sin(np.asarray(psi) / 2), np.sin(psi) ** 2
    logarithm = np.log(s + s * s, out=np.zeros_like(s), where=s > 0)
    return (1 + 4 * s - np.cos(psi) - 6 * s**3 - 1.75 * square - 1.5 * square * logarithm) / 2


def cell_inverse_distance(x: ArrayLike, y: ArrayLike, dx: ArrayLike, dy: float, z: float = 0.0) -> Array:
    """The integral of 1/l over a cell centred at (x, y), seen from a height z (Trojanowicz 2008, equation 23)."""
    total = np.zeros(())
    for sign, a, b in _corners(x, y, dx, dy):
        across = a * np.arcsinh(b / np.hypot(a, z)) + b * np.arcsinh(a / np.hypot(b, z))
        total = total + sign * (across - abs(z) * np.arctan2(a * b, abs(z) * np.sqrt(a * a + b * b + z * z)))
    return total


def cell_inverse_cube(x: ArrayLike, y: ArrayLike, dx: ArrayLike, dy: float) -> Array:
    """The integral of 1/l³ over a cell that does not hold the origin (the same paper, equation 15)."""
    return np.asarray(sum(np.sqrt(a * a + b * b) * (-sign / a) / b for sign, a, b in _corners(x, y, dx, dy)))


def _corners(x: ArrayLike, y: ArrayLike, dx: ArrayLike, dy: float) -> list[tuple[int, Array, Array]]:
    x, y, dx = np.asarray(x), np.asarray(y), np.asarray(dx)
    return [(i * j, x + i * dx / 2, y + j * dy / 2) for i in (-1, 1) for j in (-1, 1)]


def default_taper(model_degree: int) -> tuple[int, int]:
    """The kernel may only drop degrees that the global model supplies."""
    high = min(DEFAULT_TAPER[1], model_degree)
    return high * DEFAULT_TAPER[0] // DEFAULT_TAPER[1], high


@dataclass(frozen=True)
class Kernel:
    """Stokes's function S(ψ) inside a spherical cap, with its modifications. Call it with ψ in radians.

    Parameters
    ----------
    cap
        The radius of the cap, in radians.
    taper
        Two degrees. Those up to the first are removed, and the removal fades out by the second (Wong and Gore
        1969).
    meissl
        Shift the kernel to zero at the rim (Meissl 1971).
    planar
        Take 2/ψ in place of S. The planar integrators set this themselves.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> kernel = qg.Kernel(np.radians(1.5), taper=(50, 120), meissl=True)
    >>> abs(kernel(np.radians([0.1, 1.5]))).round()
    array([1011.,    0.])
    """

    cap: float
    taper: tuple[int, int] | None = None
    meissl: bool = False
    planar: bool = False

    @property
    def modified(self) -> bool:
        return self.meissl or self.taper is not None

    def _whole(self, psi: ArrayLike) -> Array:
        return 2 / np.asarray(psi) if self.planar else stokes_function(psi)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        psi = np.linspace(0, 1.25 * self.cap, 5001)  # the rim is node 4000
        values = np.zeros_like(psi)
        if self.taper:
            low, high = self.taper
            n = np.arange(2, high + 1)
            share = np.clip((high - n) / (high - low), 0, 1) if high > low else 1.0
            values -= legendre.legval(np.cos(psi), np.r_[0, 0, share * (2 * n + 1) / (n - 1)])
        if self.meissl:
            values -= values[4000] + self._whole(self.cap)
        return psi, values

    def modification(self, psi: ArrayLike) -> Array:
        """The smooth part that the taper and the shift add."""
        table, values = self._table
        place = np.minimum(np.asarray(psi, float) / table[1], len(table) - 1)  # even steps need no search
        node = np.minimum(place.astype(int), len(table) - 2)
        return np.asarray(values[node] + (place - node) * np.diff(values)[node])

    def __call__(self, psi: ArrayLike) -> Array:
        return self._whole(psi) + self.modification(psi)

    def derivative(self, psi: Array) -> Array:
        """dK/dψ; for Stokes's function it is Vening Meinesz's."""
        step = 1e-4 * psi
        table, values = self._table
        smooth = np.interp(psi, table, np.gradient(values, table))
        return np.asarray((self._whole(psi + step) - self._whole(psi - step)) / (2 * step) + smooth)

    def inside(self, psi: Array, step: float) -> Array:
        """The share of a cell of side `step` that lies inside the cap."""
        return np.clip((self.cap - psi) / step + 0.5, 0, 1)

    def response(self, degree: Array) -> Array:
        """What share of each degree the capped integral recovers, by the Bessel form of the Legendre polynomials."""
        from scipy.special import j0

        psi = (np.arange(2000) + 0.5) * self.cap / 2000
        table = np.linspace(0, 100 / self.cap, 500)
        shares = (
            np.maximum(table - 1, 0) / 2 * (j0(np.outer(table + 0.5, psi)) @ (self(psi) * np.sin(psi))) * psi[0] * 2
        )
        return np.asarray(np.interp(degree, table, shares, right=1.0))
