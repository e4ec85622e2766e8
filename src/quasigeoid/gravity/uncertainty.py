"""The errors of a gravimetric surface that collocation does not give: triangulation's, the terrain's, the long waves'.

An error of the anomalies with size σ and wavelength ℓ gives ζ an error σℓ/2πγ. Between stations ℓ is a few times their
spacing and σ is how badly they predict each other. In a gap the whole residual is missing. These are rules of thumb,
and docs/accuracy.md compares their sum with the true errors.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.ndimage import gaussian_filter

from quasigeoid.gravity.bands import DEPTHS
from quasigeoid.grid import Grid, metric_steps
from quasigeoid.robust import robust_rms
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.units import DEGREE, MEAN_GRAVITY, MEAN_RADIUS, MGAL, Array, Indices, plate_gradient

_PER_WAVELENGTH = 1 / (2 * math.pi * MEAN_GRAVITY)

_SPACINGS = 4.5
"""White noise integrated over 25 spacings acts like a wave this many spacings long: √(2π ln 25). That is the reach of
Stokes's kernel, 100 km, at a spacing of 4 km; twice or half as many change it by a tenth."""

_SHORTEST_GAP_WAVE = 40e3
"""Metres. A gap lacks the waves just short of the global model's, or this, for a model that is finer than its data. It
is the widest gap that the default triangles bridge."""

_OMITTED_AT_360, _OMITTED_DECAY = 12 * MGAL, 0.75
"""What a model of degree 360 and the terrain leave of the anomalies, and the power of the degree by which that falls.
It gives 3 mGal at degree 2190; New Mexico's stations leave 11.5 mGal at 360."""

_FEWEST_FOR_A_SPREAD = 100
"""Stations whose own residuals say what a gap lacks, to 7 %. With fewer, the typical size above stands in."""

_SPREAD = 8e3
"""Metres over which an error of the anomalies is felt in ζ, as a Gaussian's σ: a quarter of the short range's 30 km."""

_UNSTATED_MODEL_ERROR = 0.05
"""Metres, a typical long-wave error of a surface whose global model states none."""

_LEAST_LONG_RANGE_ERROR = 0.01
"""Metres, for long-wave errors of the gravity itself, which no overlap shows. 0.2 mGal over a whole cap makes it."""

_DENSITY_ERROR = 0.1
"""As a share. The crust's rocks lie mostly between 2,400 and 2,950 kg/m³."""

_UNRESOLVED_RELIEF = 0.15
"""The error of a DEM cell's height, as a share of the range of heights round it: half the RMS of an even spread."""

_UNSEEN_WAVES = 1.5
"""Terrain has waves too short for the product's grid to show, and they add about half to the error of interpolating. On
the synthetic coast that gives the true error within a fifth."""

_BEND_SMOOTHING = 1.5
"""Nodes over which the grid's bend is averaged, since at a single node it may pass through zero."""

_KERNEL_SAMPLES = 1000
"""For the integral of the kernel over its cap, which they give to better than 1 %."""


def omitted_anomaly(degree: int) -> float:
    """A typical size in m/s² of the anomalies that a global model of some degree and the terrain leave unexplained."""
    return float(_OMITTED_AT_360 * (360 / degree) ** _OMITTED_DECAY)


def error_between_stations(misfit: Array, spacing: Array) -> float:
    """A typical error of ζ in metres, from stations that miss their predictions by `misfit` in m/s².

    Their `spacing` is in metres. A node lies closer to the stations than one that is left out, so half of it counts.
    """
    return float(robust_rms(misfit * spacing) / 2 * _SPACINGS * _PER_WAVELENGTH)


def gravity_error(
    coverage: Grid, stations: Mapping[str, Array], closest: tuple[Array, Indices] | None, degree: int
) -> Grid:
    """The error of ζ in metres that sparse, noisy or missing gravity gives, when it is triangulated.

    Parameters
    ----------
    coverage
        1 between the stations, falling to 0 in a gap.
    stations
        The residual `anomaly` and the `scatter` of misfits nearby in m/s², and the `spacing` in metres.
    closest
        Each node's distance from the nearest station, and that one's row. None if there are no stations.
    degree
        Of the global model.
    """
    residual, scatter, spacing = (stations[name] for name in ("anomaly", "scatter", "spacing"))
    lattice = coverage.lattice
    missing = float(np.std(residual)) if len(residual) >= _FEWEST_FOR_A_SPREAD else omitted_anomaly(degree)
    gap_wavelength = max(180 / degree * DEGREE, _SHORTEST_GAP_WAVE)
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
    """The error of ζ in metres from relief that the DEM misses, and from unknown density where there is no gravity.

    Parameters
    ----------
    relief
        The range of heights within one cell of each node, in metres.
    cell
        The side of the DEM's cells in metres.
    zeta_terrain
        The terrain's part of ζ at the nodes, in metres.
    coverage
        1 between the stations, falling to 0 in a gap.
    """
    unresolved = plate_gradient() * _UNRESOLVED_RELIEF * relief.values * _SPACINGS * cell * _PER_WAVELENGTH
    variance = unresolved**2 + (1 - coverage) * (_DENSITY_ERROR * zeta_terrain) ** 2
    return Grid(relief.lattice, _spread(Grid(relief.lattice, variance)))


def long_range_error(kernel: Kernel, degree_errors: list[float] | None, coverage: Grid, offset_sigma: Grid) -> Grid:
    """The error of ζ in metres from the global model and from the sources' offsets. A height datum's comes on top.

    Parameters
    ----------
    kernel
        Where there is gravity, it replaces the share of each degree of the model that the kernel passes.
    degree_errors
        The model's stated errors of ζ by degree, in metres, or None.
    coverage
        1 between the stations, falling to 0 in a gap.
    offset_sigma
        The standard error of the offset of the source at each node, in m/s².
    """
    psi = (np.arange(_KERNEL_SAMPLES) + 0.5) * kernel.cap / _KERNEL_SAMPLES
    zeta_per_anomaly = MEAN_RADIUS / (2 * MEAN_GRAVITY) * np.mean(kernel(psi) * np.sin(psi)) * kernel.cap
    variance = (zeta_per_anomaly * offset_sigma.values) ** 2
    if degree_errors is None:
        return Grid(coverage.lattice, np.sqrt(variance + _UNSTATED_MODEL_ERROR**2))
    squares = np.square(degree_errors)
    left_in = squares @ (1 - kernel.response(np.arange(len(squares), dtype=float))) ** 2
    variance += coverage.values * left_in + (1 - coverage.values) * squares.sum() + _LEAST_LONG_RANGE_ERROR**2
    return Grid(coverage.lattice, np.sqrt(variance))


def interpolation_error(zeta: Grid) -> Grid:
    """The RMS error of interpolating bilinearly between the nodes, from how sharply the grid bends near each.

    A parabola with the second difference δ² is missed by δ²/√120 RMS.
    """
    squared_bend = np.zeros(zeta.lattice.shape)
    for axis, padding in enumerate([((1, 1), (0, 0)), ((0, 0), (1, 1))]):
        if zeta.lattice.shape[axis] > 2:
            squared_bend += np.pad(np.diff(zeta.values, 2, axis), padding, mode="edge") ** 2
    smoothed = gaussian_filter(squared_bend, _BEND_SMOOTHING, mode="nearest")
    return Grid(zeta.lattice, _UNSEEN_WAVES * np.sqrt(smoothed / 120))


def continuation_error(bands: Array, clearance: float) -> float:
    """The error of ζ in metres from continuing down by 1 + kh in place of exp(kh).

    Parameters
    ----------
    bands
        The field's variance in each band, in (m/s²)².
    clearance
        The height h of the flight above the ground, in metres.
    """
    wavenumber = 3 / DEPTHS  # where each band's power peaks
    lost = 1 - (1 + wavenumber * clearance) * np.exp(-wavenumber * clearance)
    return float(np.sqrt(bands @ (lost / wavenumber) ** 2) / MEAN_GRAVITY)


def _spread(variance: Grid) -> Array:
    """The square root of a variance that is averaged over the distance at which it is felt."""
    return np.sqrt(gaussian_filter(variance.values, _SPREAD / metric_steps(variance.lattice), mode="nearest"))
