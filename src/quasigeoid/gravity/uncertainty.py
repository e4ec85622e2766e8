"""The errors of a gravimetric surface that collocation does not give: triangulation's, the terrain's, the long waves'.

An error of the anomalies with size σ and wavelength ℓ gives ζ an error σℓ/2πγ. Between stations ℓ is a few times their
spacing and σ is how badly they predict each other. In a gap the whole residual is missing.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.ndimage import gaussian_filter

from quasigeoid.grid import Grid, metric_steps
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.units import DEGREE, MEAN_RADIUS, MGAL, Array, Indices, plate_gradient

_PER_WAVELENGTH = 1 / (2 * math.pi * 9.81)
_SPACINGS = 4.5  # white noise integrated over 25 spacings acts like a wave this many spacings long: √(2π ln 25)
_SPREAD = 8e3  # m over which an error of the anomalies is felt
_UNSTATED_MODEL_ERROR = 0.05  # m, a typical long-wave error of a surface whose global model states none
_LEAST_LONG_RANGE_ERROR = 0.01  # m, for long-wave errors of the gravity itself, which no overlap shows
_UNSEEN_WAVES = 1.5
_DENSITY_ERROR = 0.1
_UNRESOLVED_RELIEF = 0.15  # the error of a DEM cell's height, as a share of the range of heights round it


def omitted_anomaly(degree: int) -> float:
    """A typical size of the anomalies that a global model and the terrain leave unexplained."""
    return 12 * MGAL * (360 / degree) ** 0.75


def gravity_error(
    coverage: Grid, stations: Mapping[str, Array], closest: tuple[Array, Indices] | None, degree: int
) -> Grid:
    """The error that sparse, noisy or missing gravity gives.

    `stations` holds the residual `anomaly`, the `scatter` of misfits nearby and the `spacing`. If there are any,
    `closest` holds each node's distance from the nearest one, and that one's row.
    """
    residual, scatter, spacing = (stations[name] for name in ("anomaly", "scatter", "spacing"))
    lattice = coverage.lattice
    missing = float(np.std(residual)) if len(residual) >= 100 else omitted_anomaly(degree)
    gap_wavelength = max(180 / degree * DEGREE, 40e3)
    gap = missing * gap_wavelength
    if closest is None:
        return Grid(lattice, np.full(lattice.shape, gap * _PER_WAVELENGTH))
    distance, nearest = closest
    # A station left out lies about half a spacing from the next, as a node does on average.
    remoteness = np.maximum(2 * distance / np.maximum(spacing[nearest], 1.0), 1)
    size = np.fmin(scatter[nearest] * remoteness, missing)
    between = size * np.fmin(_SPACINGS * spacing[nearest] * remoteness, gap_wavelength)
    variance = coverage.values * between**2 + (1 - coverage.values) * gap**2
    return Grid(lattice, _spread(Grid(lattice, variance)) * _PER_WAVELENGTH)


def terrain_error(relief: Grid, cell: float, zeta_terrain: Array, coverage: Array) -> Grid:
    """The error from relief that DEM cells of side `cell` miss, and from unknown density in gravity gaps."""
    unresolved = plate_gradient() * _UNRESOLVED_RELIEF * relief.values * _SPACINGS * cell * _PER_WAVELENGTH
    variance = unresolved**2 + (1 - coverage) * (_DENSITY_ERROR * zeta_terrain) ** 2
    return Grid(relief.lattice, _spread(Grid(relief.lattice, variance)))


def long_range_error(kernel: Kernel, degree_errors: list[float] | None, coverage: Grid, offset_sigma: Grid) -> Grid:
    """The error from the global model's coefficients and from the sources' offsets. A height datum's comes on top.

    `degree_errors` are the model's stated errors of ζ by degree, in metres. Where there is gravity, it replaces the
    share of each degree that the kernel passes.
    """
    psi = (np.arange(1000) + 0.5) * kernel.cap / 1000
    zeta_per_anomaly = MEAN_RADIUS / (2 * 9.81) * np.mean(kernel(psi) * np.sin(psi)) * kernel.cap
    variance = (zeta_per_anomaly * offset_sigma.values) ** 2
    if degree_errors is None:
        return Grid(coverage.lattice, np.sqrt(variance + _UNSTATED_MODEL_ERROR**2))
    squares = np.square(degree_errors)
    left_in = squares @ (1 - kernel.response(np.arange(len(squares), dtype=float))) ** 2
    variance += coverage.values * left_in + (1 - coverage.values) * squares.sum() + _LEAST_LONG_RANGE_ERROR**2
    return Grid(coverage.lattice, np.sqrt(variance))


def interpolation_error(zeta: Grid) -> Grid:
    """The RMS error of interpolating bilinearly between the nodes, from how sharply the grid bends near each.

    A parabola with the second difference δ² is missed by δ²/√120 RMS. Terrain has waves too short for the grid to show,
    and they add about half as much again.
    """
    variance = np.zeros(zeta.lattice.shape)
    for axis in (0, 1):
        if zeta.lattice.shape[axis] > 2:
            widths = [(int(axis == 0),) * 2, (int(axis == 1),) * 2]
            variance += np.pad(np.diff(zeta.values, 2, axis), widths, mode="edge") ** 2
    return Grid(zeta.lattice, _UNSEEN_WAVES * np.sqrt(gaussian_filter(variance, 1.5, mode="nearest") / 120))


def continuation_error(bands: Array, depths: Array, clearance: float) -> float:
    """The error in ζ of continuing down by 1 + kh in place of exp(kh), for bands with these variances and depths."""
    wavenumber = 3 / depths
    lost = 1 - (1 + wavenumber * clearance) * np.exp(-wavenumber * clearance)
    return float(np.sqrt(bands @ (lost / wavenumber) ** 2) / 9.81)


def _spread(variance: Grid) -> Array:
    return np.sqrt(gaussian_filter(variance.values, _SPREAD / metric_steps(variance.lattice), mode="nearest"))
