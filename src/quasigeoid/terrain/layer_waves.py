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
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Lattice
from quasigeoid.terrain.dem import TAPER, Dem, block_side, even_blocks, filled, held_by_model, low_pass
from quasigeoid.terrain.layers import as_rock
from quasigeoid.terrain.levels import interpolate_surfaces
from quasigeoid.terrain.masses import Masses
from quasigeoid.terrain.plane import Plane
from quasigeoid.units import DEGREE, MEAN_GRAVITY, MEAN_RADIUS, Array, G, plate_gradient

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
            return np.asarray(interpolate_surfaces(self.potentials, row + up, col + right) * decay)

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

    It reads their cells once for each wavenumber, so they should be thinned to `sample_spacing` first.
    """
    highest = (1 + TAPER) * degree / MEAN_RADIUS
    count = 3 + math.ceil(highest * _HEIGHT_RANGE)  # interpolates e^(−kh) to about a thousandth
    wavenumbers = highest * (1 - np.cos(np.linspace(0, np.pi, count))) / 2  # Chebyshev's points, with 0 among them
    side = 2 * block_side(masses.dem.lattice, degree)  # six to the shortest wave
    sums = [_long_waves_of(_sums(masses, wavenumber), side, degree) for wavenumber in wavenumbers]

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


def _long_waves_of(values: Dem, side: int, degree: int) -> Array:
    """In blocks of that `side`. They are filtered as the reference surface is, and end where the DEM does."""
    means = values.even_block_means(side)
    smooth = low_pass(filled(means), lambda n: held_by_model(n / degree), side)
    return np.where(np.isnan(means.values), 0, smooth.values)


def _sums(masses: Masses, wavenumber: float) -> Dem:
    """The module's sum in kg/m."""

    def read(*window: int) -> Array:
        floor, top = (dem.read(*window) for dem in (masses.dem, as_rock(masses.dem, masses.layers, masses.density)))
        sums = masses.density * (_curve(wavenumber, floor) - _curve(wavenumber, top))
        for layer in masses.layers:
            if (cells := layer.read(*window)) is not None:
                top, bottom, density = np.moveaxis(cells, -1, 0)
                sums += density * (_curve(wavenumber, top) - _curve(wavenumber, np.minimum(top, bottom)))
        return np.asarray(sums)

    return Dem(masses.dem.lattice, read)


def _curve(wavenumber: float, height: NDArray[Any]) -> Array:
    """The module's E, which at the wavenumber 0 is half the height's square."""
    z = height.astype(float)
    return (np.expm1(wavenumber * z) - wavenumber * z) / wavenumber**2 if wavenumber else z**2 / 2
