"""A global gravity field model as a value."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasigeoid.datums import TideSystem, c20_tide_shift
from quasigeoid.ellipsoid import zonal_coefficients
from quasigeoid.units import Array, Indices


def coefficient_count(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def coefficient_index(n: ArrayLike, m: ArrayLike, degree: int) -> NDArray[np.int64]:
    """Where degree n and order m lie in a model's arrays: order by order, as pyharm keeps them."""
    n, m = np.asarray(n, dtype=np.int64), np.asarray(m, dtype=np.int64)
    return m * (2 * degree + 1 - m) // 2 + n


def degrees_and_orders(degree: int) -> tuple[Indices, Indices]:
    """Degree and order of each place in a model's arrays."""
    m, n = np.triu_indices(degree + 1)
    return n, m


@dataclass(frozen=True, eq=False)
class GlobalModel:
    """Fully normalised coefficients of the gravitational potential, laid out by `coefficient_index`."""

    name: str
    gm: float
    radius: float
    degree: int
    c: Array
    s: Array
    tide_system: TideSystem | None = None
    degree_errors: list[float] | None = None
    """The stated error of ζ in each degree, in metres, if the file has any."""
    asked_degree: int | None = None
    """The degree at which it was to be cut. `degree` is higher where that would have cut off a tail that it needs."""
    cut_size: float = 0.0
    """The RMS of ζ in the last degree, in metres on the sphere, if the file goes on beyond it."""

    def __post_init__(self) -> None:
        if not len(self.c) == len(self.s) == coefficient_count(self.degree):
            raise ValueError(f"degree {self.degree} needs {coefficient_count(self.degree)} coefficients")

    def in_tide_system(self, system: TideSystem) -> "GlobalModel":
        if self.tide_system is None:
            raise ValueError(f"the tide system of {self.name} is unknown")
        c = self.c.copy()
        c[2] += c20_tide_shift(self.tide_system, system)
        return replace(self, c=c, tide_system=system)

    def disturbing_c(self) -> Array:
        """The cosine coefficients less those of GRS80. Degree 0 keeps the difference in GM."""
        c = self.c.copy()
        for n, value in zonal_coefficients(self.gm, self.radius).items():
            if n <= self.degree:
                c[n] -= value
        return c
