"""The synthetic Earth: terrain, perhaps a sea and a lake, buried masses, and a long-wave field from elsewhere."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from quasigeoid import ellipsoid
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.harmonics.model import GlobalModel, coefficient_count, degrees_and_orders
from quasigeoid.harmonics.synthesis import exact_gradient, exact_potential
from quasigeoid.synthetic.expansion import expand
from quasigeoid.synthetic.forward import Layer, newton
from quasigeoid.synthetic.relief import LOWLAND, SHELF, LakeBed, coastal_terrain, inland_terrain
from quasigeoid.units import FRESH_WATER_DENSITY, MGAL, ROCK_DENSITY, SEA_DENSITY, Array, G

DEGREE_OF_MODEL = 360
_REACH = 1.55  # degrees beyond the region to which terrain and data extend
_BACKGROUND_DEGREE = 60


@dataclass(frozen=True, eq=False)
class Truth:
    """The true values at points. The deflections are against the normal plumb line."""

    lat: Array
    lon: Array
    height: Array
    zeta: Array
    gravity: Array
    xi: Array
    eta: Array


class Country:
    """Its rock stands on a plain at the ellipsoidal height `base`, and `terrain` is how far it rises above that."""

    def __init__(
        self,
        region: Bounds,
        relief: float,
        rng: np.random.Generator,
        threads: int = 1,
        coast: bool = False,
        lake: bool = False,
    ) -> None:
        self.region, self.bounds, self.threads = region, region.widened(_REACH), threads
        self._coast = coastal_terrain(region, self.bounds, relief, rng) if coast else None
        self.terrain = self._coast.rock if self._coast else inland_terrain(region, self.bounds, relief, rng)
        self._lake = LakeBed(region) if lake else None
        self._far_terrain = self._coast.smooth if self._coast else self.terrain
        if self._lake:
            self.terrain, self._far_terrain = self._lake.cut_into(self.terrain), self._lake.cut_into(self._far_terrain)
        self._spline = ndimage.spline_filter(self.terrain.values, mode="nearest")
        self._buried = _buried_masses(region.widened(_REACH - 0.3), rng)
        self._background = _background(rng)
        lat, lon = np.array([region.centre]).T
        self.base = float(exact_potential(self._background, lat, lon, np.zeros(1))[0]) / 9.81 + (
            SHELF if coast else LOWLAND
        )
        self._water = np.zeros(self.terrain.lattice.shape)
        if self._coast:  # the sea's surface is the geoid, which the water itself helps to shape
            coarse, level = Lattice.spanning(self.bounds, 0.25, 0.25), np.array(self.base - SHELF)
            floodable = self._coast.floodable.values * (self.lake_depth(*self.terrain.lattice.mesh()) == 0)
            for _ in range(2):
                lat, lon = (part.ravel() for part in coarse.mesh())
                level = self.truth(lat, lon, np.resize(level, lat.shape)).zeta
                surface = Grid(coarse, level.reshape(coarse.shape)).resampled(self.terrain.lattice).values
                self._water = np.maximum(surface - self.base - self.terrain.values, 0) * floodable

    def thickness(self, lat: Array, lon: Array) -> Array:
        index = np.broadcast_arrays(*self.terrain.lattice.index(lat, lon))
        return np.asarray(ndimage.map_coordinates(self._spline, index, prefilter=False, mode="nearest"))

    def water_depth(self, lat: Array, lon: Array) -> Array:
        index = np.broadcast_arrays(*self.terrain.lattice.index(lat, lon))
        return np.asarray(ndimage.map_coordinates(self._water, index, order=1, mode="nearest"))

    def lake_depth(self, lat: Array, lon: Array) -> Array:
        return self._lake.depth(lat, lon) if self._lake else np.zeros(np.broadcast(lat, lon).shape)

    @property
    def _waters(self) -> list[tuple[float, Callable[[Array, Array], Array]]]:
        """The density and the depth of the sea and of the lake, if it has them."""
        sea = [(SEA_DENSITY, self.water_depth)] if self._coast else []
        return [*sea, (FRESH_WATER_DENSITY, self.lake_depth)] if self._lake else [*sea]

    def _water_extent(self, depth_at: Callable[[Array, Array], Array], lat: Array, lon: Array) -> tuple[Array, Array]:
        depth = depth_at(lat, lon)
        floor, wet = np.full(depth.shape, self.base), depth > 0
        floor[wet] += self.thickness(*(np.broadcast_to(part, wet.shape)[wet] for part in (lat, lon)))
        return floor, depth

    def _columns(self) -> tuple[Lattice, Array, Array]:
        """Every second node of each layer as two point masses, by Gauss's rule: their heights and masses."""
        own = self.terrain.lattice
        lattice = Lattice(own.south, own.west, 2 * own.dlat, 2 * own.dlon, own.rows // 2, own.cols // 2)
        rock = self._far_terrain.on(lattice).values
        layers: list[tuple[float, Array | float, Array]] = [(ROCK_DENSITY, self.base, rock)]
        layers += [(density, self.base + rock, depth(*lattice.mesh())) for density, depth in self._waters]
        meridian, prime = ellipsoid.curvature_radii(lattice.lat[:, None])
        angles = np.cos(np.radians(lattice.lat[:, None])) * math.radians(lattice.dlat) * math.radians(lattice.dlon)
        heights, masses = [], []
        for density, bottom, depth in layers:
            heights.append(height := bottom + depth * (0.5 + np.array([-1, 1])[:, None, None] / math.sqrt(12)))
            masses.append(density * depth / 2 * (meridian + height) * (prime + height) * angles)
        return lattice, np.concatenate(heights), np.concatenate(masses)

    @cached_property
    def model(self) -> GlobalModel:
        """The true field cut off at degree 360."""
        background = self._background
        scale = DEGREE_OF_MODEL, background.gm, background.radius
        lattice, height, mass = self._columns()
        lat, radius = ellipsoid.geodetic_to_geocentric(lattice.lat, 0.0)
        total = expand(lat, radius, np.tile(lattice.lon, len(mass)), np.hstack([*height]), np.hstack([*mass]), *scale)
        lat, lon, depth, buried = self._buried
        lat, radius = ellipsoid.geodetic_to_geocentric(lat, -depth)
        total += expand(lat, radius, lon[:, None], np.zeros((len(lon), 1)), buried[:, None], *scale)
        total[degrees_and_orders(DEGREE_OF_MODEL)[0] <= _BACKGROUND_DEGREE] += background.c + 1j * background.s
        gm = background.gm * total[0].real
        total /= total[0].real
        return replace(background, gm=gm, degree=DEGREE_OF_MODEL, c=total.real.copy(), s=total.imag.copy())

    def _sources(self) -> Array:
        lattice, height, mass = self._columns()
        places = ellipsoid.geodetic_to_cartesian(*lattice.mesh(), height)
        feet = ellipsoid.geodetic_to_cartesian(*lattice.mesh(), 0 * height)
        terrain = np.concatenate([places, mass[..., None], feet], axis=-1).reshape(-1, 7)
        lat, lon, depth, buried = self._buried
        # A foot at the Earth's centre is far from every point, so these masses always count in full.
        deep = np.column_stack([ellipsoid.geodetic_to_cartesian(lat, lon, -depth), buried, np.zeros((len(lat), 3))])
        return np.ascontiguousarray(np.vstack([terrain[terrain[:, 3] != 0] if self._waters else terrain, deep]).T)

    def truth(self, lat: Array, lon: Array, above: Array | None = None) -> Truth:
        """At the ellipsoidal heights `above`; by default on the ground or the water."""
        if above is None:
            above = self.base + self.thickness(lat, lon) + self.water_depth(lat, lon) + self.lake_depth(lat, lon)
        layers = [Layer(ROCK_DENSITY, lambda lat, lon: (self.base, self.thickness(lat, lon)))]
        if self._coast:
            layers = [replace(layers[0], azimuths=40)]
        for density, depth in self._waters:
            layers.append(Layer(density, partial(self._water_extent, depth), rings=16, azimuths=12))
        potential, east, north, up = newton(self._sources(), layers, lat, lon, above, self.threads)
        potential = potential + exact_potential(self._background, lat, lon, above)
        north, east, up = np.array([north, east, up]) + exact_gradient(self._background, lat, lon, above)
        normal = ellipsoid.normal_gravity(lat, above)
        zeta = potential / ellipsoid.normal_gravity(lat, above - potential / normal / 2)
        gravity = np.sqrt((normal - up) ** 2 + north**2 + east**2)
        return Truth(lat, lon, above - zeta, zeta, gravity, -north / normal, -east / normal)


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
