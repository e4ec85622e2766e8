"""The shape of the synthetic country: how far its rock rises above a plain, in metres."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.units import DEGREE, Array

LOWLAND = 60.0  # m, about the normal height of that plain
SHELF = -60.0  # m, the same in a country with a coast: there the plain lies below every point that is observed
_DEEPEST_SEA, _DEPRESSION = 700.0, 35.0  # m below sea level
_DEEPEST_LAKE = 200.0  # m
_SHORE = -0.3  # where it runs, in widths of the region east of its middle
_ROUGHNESS = 0.022  # of the relief: the sd of each of the two bands of short waves on the highest ground


def _random_field(lattice: Lattice, rng: np.random.Generator, shortest: float, longest: float, slope: float) -> Array:
    """Unit variance, with an amplitude spectrum that falls as a power between two wavelengths in metres."""
    waves = _waves_per_metre(lattice)
    amplitude = np.hypot(waves, 1 / longest) ** -slope * np.exp(-((waves * shortest) ** 4))
    field = fft.irfft2(fft.rfft2(rng.standard_normal(lattice.shape)) * amplitude, lattice.shape)
    return np.asarray((field - field.mean()) / field.std())


def inland_terrain(region: Bounds, bounds: Bounds, relief: float, rng: np.random.Generator) -> Grid:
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
    heights = (0.15 + mountains) * (0.6 + rough) * _inside_rim(lattice, bounds)
    return Grid(lattice, heights * relief / heights.max())


def _inside_rim(lattice: Lattice, bounds: Bounds) -> Array:
    """1 well inside the bounds, and falling to 0 just short of them, where the masses end."""
    lat, lon = lattice.mesh()
    edge = np.minimum(
        np.minimum(lat - bounds.south, bounds.north - lat), np.minimum(lon - bounds.west, bounds.east - lon)
    )
    return np.asarray(np.sin(np.pi / 2 * np.clip((edge - 0.1) / 0.7, 0, 1)) ** 2)


@dataclass(frozen=True, eq=False)
class CoastalTerrain:
    """`smooth` lacks the waves under 4 km, which only matter nearby. `floodable` marks where low ground is flooded."""

    rock: Grid
    smooth: Grid
    floodable: Grid


def coastal_terrain(region: Bounds, bounds: Bounds, relief: float, rng: np.random.Generator) -> CoastalTerrain:
    """An island with deep sea in the west, rough mountains in the north-east, and a dry depression south of them."""
    lattice = Lattice(0, 0, 1 / 120, 1 / 120, 1, 1).covering(bounds)
    lat, lon = lattice.mesh()
    x = (lon - region.centre[1]) / (region.east - region.west)
    y = (lat - region.centre[0]) / (region.north - region.south)
    inland = x - _SHORE + 0.04 * _random_field(lattice, rng, 15e3, 90e3, 1.6)
    mountains = np.exp(-(((x - 0.2) / 0.28) ** 2) - ((y - 0.3) / 0.3) ** 2)
    hills = (0.08 + mountains) * (0.6 + np.logaddexp(0, 1.5 + _random_field(lattice, rng, 7e3, 45e3, 1.6)))
    hills /= hills.max()
    basin = np.exp(-((((x - 0.15) / 0.13) ** 2 + ((y + 0.3) / 0.11) ** 2) ** 2))
    rim = _inside_rim(lattice, bounds)
    land = np.tanh(np.maximum(inland, 0) / 0.08) * (1 - basin)
    crags, finest = (
        _ROUGHNESS * relief * np.sqrt(hills * mountains) * land * rim * _band(lattice, rng, *wavelengths)
        for wavelengths in ((4e3, 8e3), (2.4e3, 3.6e3))
    )
    floor = (
        _DEEPEST_SEA * np.tanh(np.minimum(inland, 0) / 0.3) * (1 + 0.1 * _random_field(lattice, rng, 9e3, 45e3, 1.6))
    )
    smooth = ((LOWLAND + 0.95 * relief * hills) * land - _DEPRESSION * basin + floor - SHELF) * rim + crags
    return CoastalTerrain(Grid(lattice, smooth + finest), Grid(lattice, smooth), Grid(lattice, 1.0 * (basin < 0.01)))


@dataclass(frozen=True)
class LakeBed:
    """An oval lake west of the middle of a `region`."""

    region: Bounds

    def depth(self, lat: Array, lon: Array) -> Array:
        return _DEEPEST_LAKE * np.maximum(1 - self._from_middle(lat, lon), 0) ** 2

    def cut_into(self, rock: Grid) -> Grid:
        """The rock with the lake's bed, and with shores that fall to the level of the lowest ground near it."""
        square = self._from_middle(*rock.lattice.mesh())
        level, kept = rock.values[square < 4].min(), np.sin(np.pi / 2 * np.clip((square - 1) / 3, 0, 1)) ** 2
        return Grid(rock.lattice, level + (rock.values - level) * kept - self.depth(*rock.lattice.mesh()))

    def _from_middle(self, lat: Array, lon: Array) -> Array:
        """The square of the distance, which is 1 on the shore."""
        box, (middle_lat, middle_lon) = self.region, self.region.centre
        x, y = (lon - middle_lon) / (box.east - box.west), (lat - middle_lat) / (box.north - box.south)
        return np.asarray(((x + 0.06) / 0.06) ** 2 + ((y - 0.02) / 0.11) ** 2)


def _band(lattice: Lattice, rng: np.random.Generator, shortest: float, longest: float) -> Array:
    """Unit variance, spread evenly over the waves between two lengths in metres."""
    waves = _waves_per_metre(lattice)
    within = (waves > 1 / longest) & (waves < 1 / shortest)
    field = fft.irfft2(fft.rfft2(rng.standard_normal(lattice.shape)) * within, lattice.shape)
    return np.asarray(field / field.std())


def _waves_per_metre(lattice: Lattice) -> Array:
    across = lattice.dlon * DEGREE * math.cos(math.radians(lattice.bounds.centre[0]))
    return np.hypot(fft.fftfreq(lattice.rows, lattice.dlat * DEGREE)[:, None], fft.rfftfreq(lattice.cols, across))
