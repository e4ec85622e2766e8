"""The synthetic Earth: hills and a mountain range, buried masses, and a long-wave field from elsewhere."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from quasigeoid import ellipsoid
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.harmonics.model import GlobalModel, coefficient_count, degrees_and_orders
from quasigeoid.harmonics.synthesis import exact_gradient, exact_potential
from quasigeoid.synthetic.expansion import expand
from quasigeoid.synthetic.forward import newton
from quasigeoid.units import DEGREE, MGAL, ROCK_DENSITY, Array, G

DEGREE_OF_MODEL = 360
_REACH = 1.55  # degrees beyond the region to which terrain and data extend
_BACKGROUND_DEGREE = 60
_LOWLAND = 60.0  # m, about the normal height of the plain on which the terrain stands


@dataclass(frozen=True, eq=False)
class Truth:
    """The true values at points on the surface. The deflections are against the normal plumb line."""

    lat: Array
    lon: Array
    height: Array
    zeta: Array
    gravity: Array
    xi: Array
    eta: Array


class Country:
    def __init__(self, region: Bounds, relief: float, rng: np.random.Generator, threads: int = 1) -> None:
        self.region, self.bounds, self.threads = region, region.widened(_REACH), threads
        self.terrain = _terrain(region, self.bounds, relief, rng)
        self._spline = ndimage.spline_filter(self.terrain.values, mode="nearest")
        self._buried = _buried_masses(region.widened(_REACH - 0.3), rng)
        self._background = _background(rng)
        lat, lon = np.array([region.centre]).T
        self.base = float(exact_potential(self._background, lat, lon, np.zeros(1))[0]) / 9.81 + _LOWLAND

    def thickness(self, lat: Array, lon: Array) -> Array:
        index = np.broadcast_arrays(*self.terrain.lattice.index(lat, lon))
        return np.asarray(ndimage.map_coordinates(self._spline, index, prefilter=False, mode="nearest"))

    @cached_property
    def _columns(self) -> tuple[Lattice, Array, Array]:
        """Every second node of the terrain as two point masses, by Gauss's rule: their heights and masses."""
        own = self.terrain.lattice
        lattice = Lattice(own.south, own.west, 2 * own.dlat, 2 * own.dlon, own.rows // 2, own.cols // 2)
        depth = self.terrain.on(lattice).values
        meridian, prime = ellipsoid.curvature_radii(lattice.lat[:, None])
        height = self.base + depth * (0.5 + np.array([-1, 1])[:, None, None] / math.sqrt(12))
        angles = np.cos(np.radians(lattice.lat[:, None])) * math.radians(lattice.dlat) * math.radians(lattice.dlon)
        return lattice, height, ROCK_DENSITY * depth / 2 * (meridian + height) * (prime + height) * angles

    @cached_property
    def model(self) -> GlobalModel:
        """The true field cut off at degree 360."""
        background = self._background
        scale = DEGREE_OF_MODEL, background.gm, background.radius
        lattice, height, mass = self._columns
        lat, radius = ellipsoid.geodetic_to_geocentric(lattice.lat, 0.0)
        total = expand(lat, radius, np.tile(lattice.lon, 2), np.hstack([*height]), np.hstack([*mass]), *scale)
        lat, lon, depth, buried = self._buried
        lat, radius = ellipsoid.geodetic_to_geocentric(lat, -depth)
        total += expand(lat, radius, lon[:, None], np.zeros((len(lon), 1)), buried[:, None], *scale)
        total[degrees_and_orders(DEGREE_OF_MODEL)[0] <= _BACKGROUND_DEGREE] += background.c + 1j * background.s
        gm = background.gm * total[0].real
        total /= total[0].real
        return replace(background, gm=gm, degree=DEGREE_OF_MODEL, c=total.real.copy(), s=total.imag.copy())

    @cached_property
    def _sources(self) -> Array:
        lattice, height, mass = self._columns
        places = ellipsoid.geodetic_to_cartesian(*lattice.mesh(), height)
        feet = ellipsoid.geodetic_to_cartesian(*lattice.mesh(), 0 * height)
        terrain = np.concatenate([places, mass[..., None], feet], axis=-1).reshape(-1, 7)
        lat, lon, depth, buried = self._buried
        # A foot at the Earth's centre is far from every point, so these masses always count in full.
        deep = np.column_stack([ellipsoid.geodetic_to_cartesian(lat, lon, -depth), buried, np.zeros((len(lat), 3))])
        return np.ascontiguousarray(np.vstack([terrain, deep]).T)

    def truth(self, lat: Array, lon: Array) -> Truth:
        above = self.base + self.thickness(lat, lon)
        potential, east, north, up = newton(self._sources, self.thickness, self.base, lat, lon, above, self.threads)
        potential = potential + exact_potential(self._background, lat, lon, above)
        north, east, up = np.array([north, east, up]) + exact_gradient(self._background, lat, lon, above)
        normal = ellipsoid.normal_gravity(lat, above)
        zeta = potential / ellipsoid.normal_gravity(lat, above - potential / normal / 2)
        gravity = np.sqrt((normal - up) ** 2 + north**2 + east**2)
        return Truth(lat, lon, above - zeta, zeta, gravity, -north / normal, -east / normal)


def _random_field(lattice: Lattice, rng: np.random.Generator, shortest: float, longest: float, slope: float) -> Array:
    """Unit variance, with an amplitude spectrum that falls as a power between two wavelengths in metres."""
    across = lattice.dlon * DEGREE * math.cos(math.radians(lattice.bounds.centre[0]))
    waves = np.hypot(fft.fftfreq(lattice.rows, lattice.dlat * DEGREE)[:, None], fft.rfftfreq(lattice.cols, across))
    amplitude = np.hypot(waves, 1 / longest) ** -slope * np.exp(-((waves * shortest) ** 4))
    field = fft.irfft2(fft.rfft2(rng.standard_normal(lattice.shape)) * amplitude, lattice.shape)
    return np.asarray((field - field.mean()) / field.std())


def _terrain(region: Bounds, bounds: Bounds, relief: float, rng: np.random.Generator) -> Grid:
    lattice = Lattice(0, 0, 1 / 120, 1 / 120, 1, 1).covering(bounds)
    lat, lon = lattice.mesh()
    x, y = (
        (lon - region.centre[1]) / (region.east - region.west),
        (lat - region.centre[0]) / (region.north - region.south),
    )
    strike = rng.uniform(0, math.pi)
    across, along = x * math.cos(strike) + y * math.sin(strike), y * math.cos(strike) - x * math.sin(strike)
    mountains = np.exp(-(((across - 0.25) / 0.2) ** 2) - (along / 0.8) ** 2)
    rough = np.logaddexp(0, 1.5 + _random_field(lattice, rng, 7e3, 45e3, 1.6))
    edge = np.minimum(
        np.minimum(lat - bounds.south, bounds.north - lat), np.minimum(lon - bounds.west, bounds.east - lon)
    )
    heights = (0.15 + mountains) * (0.6 + rough) * np.sin(np.pi / 2 * np.clip((edge - 0.1) / 0.7, 0, 1)) ** 2
    return Grid(lattice, heights * relief / heights.max())


def _buried_masses(box: Bounds, rng: np.random.Generator) -> Array:
    """Latitude, longitude, depth and mass of bodies that each give some 12 mGal above them."""
    count = round(35 * (box.north - box.south) * (box.east - box.west))
    depth = rng.uniform(7e3, 22e3, count)
    mass = rng.normal(0, 12 * MGAL, count) * depth**2 / G
    return np.array([rng.uniform(box.south, box.north, count), rng.uniform(box.west, box.east, count), depth, mass])


def _background(rng: np.random.Generator) -> GlobalModel:
    """GRS80 plus random coefficients of the size that Kaula's rule gives."""
    n, m = degrees_and_orders(_BACKGROUND_DEGREE)
    c, s = rng.standard_normal((2, coefficient_count(_BACKGROUND_DEGREE))) * np.where(
        n > 2, 0.7e-5 / np.maximum(n, 1) ** 2, 0
    )
    for degree, value in ellipsoid.zonal_coefficients(ellipsoid.GM, ellipsoid.A).items():
        c[degree] += value
    return GlobalModel("synthetic", ellipsoid.GM, ellipsoid.A, _BACKGROUND_DEGREE, c, s * (m > 0), "zero_tide")
