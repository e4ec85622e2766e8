"""The long waves that the layers have beyond those of rock of the same mass, and which must not be counted.

The reference surface takes out the long waves of the ground pressed into rock. But a layer's mass lies higher or lower
than that rock does, and the global model holds the long waves of this difference too. Over 5 km of sea they are 33 cm
of ζ. So their field is taken out of the terrain's. On a plane, for the wavenumber k and a point at the height h, it is

    V = 2πG e^(−kh) F[Σ ρ (E(top) − E(bottom))],    E(z) = (e^(kz) − 1 − kz)/k²,    Δg = kV    (Parker 1973)

where F is the Fourier transform, and the sum runs over the rock and the layers, less the pressed rock. The heights make
this depend on k in a way that no one transform can follow. But it does so smoothly, so it is computed at a few
wavenumbers, and interpolated between them by Lagrange's polynomials.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import TAPER, Dem, block_side, even_blocks, filled, held_by_model, low_pass
from quasigeoid.terrain.levels import interpolate_surfaces
from quasigeoid.terrain.masses import Masses
from quasigeoid.terrain.plane import Plane
from quasigeoid.units import DEGREE, MEAN_GRAVITY, MEAN_RADIUS, Array, G, Mask, plate_gradient

_HEIGHT_RANGE = 10e3
"""Metres between a point and the masses that the interpolation is made for: the deepest sea, or a high flight."""

_MARGIN = 2
"""Of the field beyond the DEM, in the model's shortest wavelengths. It falls with the cube of the distance."""


@dataclass(frozen=True, eq=False)
class LayerWaves:
    """The module's field.

    Parameters
    ----------
    lattice
        The nodes of the potentials.
    wavenumbers
        At which it was computed, in radians a metre.
    potentials
        Each wavenumber's part of V at sea level in m²/s², along the last axis.
    """

    lattice: Lattice
    wavenumbers: Array
    potentials: NDArray[np.float32]

    def effects(self, lat: Array, lon: Array, height: Array) -> dict[str, Array]:
        """At points with normal heights in metres, named as `Pyramid.effects` names them."""
        (row, col), decay = self.lattice.index(lat, lon), np.exp(-np.outer(self.wavenumbers, height))

        def parts(up: float = 0.0, right: float = 0.0) -> Array:
            at_sea_level = interpolate_surfaces(self.potentials, 0, len(decay), row + up, col + right, (0, 0))
            return np.asarray(at_sea_level * decay)

        step, here = 0.1, parts()  # in nodes
        northward = (parts(up=step) - parts(up=-step)).sum(axis=0) / (2 * step * self.lattice.dlat * DEGREE)
        east_step = self.lattice.dlon * DEGREE * np.cos(np.radians(lat))
        eastward = (parts(right=step) - parts(right=-step)).sum(axis=0) / (2 * step * east_step)
        return {
            "potential": here.sum(axis=0),
            "terrain_anomaly": (self.wavenumbers[:, None] * here).sum(axis=0),
            "xi": -northward / MEAN_GRAVITY,
            "eta": -eastward / MEAN_GRAVITY,
        }


def sample_spacing(degree: int) -> float:
    """The metres between cells that this field needs: twelve to the model's shortest wave, and 1 km for the slopes."""
    return min(2 * math.pi * MEAN_RADIUS / degree / 12, 1000.0)


def layer_waves(masses: Masses, degree: int) -> LayerWaves:
    """The module's field for some masses and the highest degree of the global model.

    It holds all their cells in memory, so they should be thinned to `sample_spacing` first.
    """
    highest = (1 + TAPER) * degree / MEAN_RADIUS
    count = 3 + math.ceil(highest * _HEIGHT_RANGE)  # interpolates e^(−kh) to about a thousandth
    wavenumbers = highest * (1 - np.cos(np.linspace(0, np.pi, count))) / 2  # Chebyshev's points, with 0 among them
    side = 2 * block_side(masses.dem.lattice, degree)  # six to the shortest wave
    sums = list(_smooth_sums(masses, wavenumbers, side, degree))

    plane = Plane(even_blocks(masses.dem.lattice, side), _MARGIN * 2 * math.pi / highest)
    k = np.minimum(plane.wavenumber, highest)  # only the DEM's edge has shorter waves
    potentials = np.empty((*plane.lattice.shape, count), np.float32)
    for number, (own, values) in enumerate(zip(wavenumbers, sums, strict=True)):
        lagrange = math.prod((k - other) / (own - other) for other in np.delete(wavenumbers, number))
        potentials[..., number] = plate_gradient(1) * plane.values(plane.spectrum(values) * lagrange)
    # On a sphere, degree n of that potential is 1 + 3/(2n + 1) times the plane's. A thin layer of 3/2R times the sum
    # makes up for it, and adds nothing to the anomaly.
    thin_layer = plane.spectrum(sums[0] * plane.widths) * 1.5 / MEAN_RADIUS
    potentials[..., 0] += G * plane.values(thin_layer * plane.inverse_distance(masses.cutoff))
    return LayerWaves(plane.lattice, wavenumbers, potentials)


def _interfaces(masses: Masses) -> tuple[Array, list[tuple[Mask, Array, Array, Array]]]:
    """The floor, and for each layer the cells in which it has mass, with its top, bottom and density there."""
    whole, layers = (0, 0, *masses.dem.lattice.shape), []
    for layer in masses.layers:
        if (cells := layer.read(*whole)) is not None:
            has_mass = (cells[..., 0] > cells[..., 1]) & (cells[..., 2] != 0)
            top, bottom, density = cells[has_mass].T.astype(float)
            layers.append((has_mass, top, bottom, density))
    return masses.dem.read(*whole).astype(float), layers


def _smooth_sums(masses: Masses, wavenumbers: Array, side: int, degree: int) -> Iterator[Array]:
    """The module's sum in kg/m for each wavenumber, in blocks of that `side`.

    It is filtered as the reference surface is, and ends where the DEM does.
    """
    floor, layers = _interfaces(masses)
    pressed = floor.copy()
    for has_mass, top, bottom, density in layers:
        pressed[has_mass] += (top - bottom) * density / masses.density
    for k in wavenumbers:
        sums = masses.density * (_curve(k, floor) - _curve(k, pressed))
        for has_mass, top, bottom, density in layers:
            sums[has_mass] += density * (_curve(k, top) - _curve(k, bottom))
        means = Dem.from_grid(Grid(masses.dem.lattice, sums)).even_block_means(side)
        smooth = low_pass(filled(means), lambda n: held_by_model(n / degree), side)
        yield np.where(np.isnan(means.values), 0, smooth.values)


def _curve(wavenumber: float, z: Array) -> Array:
    """The module's E, which at the wavenumber 0 is half the height's square."""
    return (np.expm1(wavenumber * z) - wavenumber * z) / wavenumber**2 if wavenumber else z**2 / 2
