"""The prism pyramid against Harmonica, and against the exact sum, on SRTM 3" of Lower Silesia."""

import math
from concurrent.futures import ThreadPoolExecutor

import harmonica
import numba
import numpy as np

from benchmarks.common import CORES, MIRROR, timed
from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem, filled, reference_surface
from quasigeoid.terrain.exact import exact_fields
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import DEGREE, MGAL, ROCK_DENSITY, Array

POINTS, PEER_POINTS, EXACT_POINTS = 200_000, 12, 30


def srtm() -> Dem:
    lattice = Lattice(50, 15, 1 / 1200, 1 / 1200, 2401, 3601)
    tiles = [
        open_grid(path, GridSource(path=path.name)).onto(lattice) for path in (MIRROR / "poland/srtm3").glob("*.hgt")
    ]
    return Dem.from_grid(filled(Grid(lattice, np.fmax.reduce(tiles))))


def two_zones(dem: Dem, lat: float, lon: float) -> Array:
    """The paper's prisms round a point: 300 m cells to 33 km, then 1000 m cells to 167 km or the DEM's edge."""
    zones = []
    for side, inner, outer in ((300, 0, 33e3), (1000, 33e3, 167e3)):
        x, y = np.meshgrid(*[np.arange(-outer, outer + 1, side)] * 2)
        grid = Grid(dem.lattice, dem.read(0, 0, *dem.lattice.shape))
        top = grid.sample(lat + y / DEGREE, lon + x / DEGREE / math.cos(math.radians(lat)))
        keep = (np.hypot(x, y) >= inner) & (np.hypot(x, y) < outer) & (top > 0)
        x, y, half = x[keep], y[keep], side / 2
        zones.append(np.column_stack([x - half, x + half, y - half, y + half, 0 * x, top[keep]]))
    return np.vstack(zones)


def harmonica_rate(dem: Dem, lat: Array, lon: Array, height: Array) -> float:
    """Points a second for both fields. Cutting the prisms is not timed, and each call keeps all cores busy."""
    numba.set_num_threads(CORES)
    seconds = []
    for at in zip(lat, lon, height, strict=True):
        prisms = two_zones(dem, *at[:2])
        points, density = (
            (np.arange(CORES * 1.0), np.zeros(CORES), np.full(CORES, at[2])),
            np.full(len(prisms), ROCK_DENSITY),
        )
        fields = ("g_z", "potential")
        seconds.append(timed(lambda: [harmonica.prism_gravity(points, prisms, density, field) for field in fields])[0])  # noqa: B023
    return CORES / float(np.mean(seconds[1:]))  # the first call compiles


def measure() -> dict[str, float]:
    dem, rng = srtm(), np.random.default_rng(1)
    lat, lon = rng.uniform(50.3, 51.7, POINTS), rng.uniform(15.4, 17.6, POINTS)
    figures = {}
    for name, masses in (("topography", Masses(dem)), ("residual", Masses(dem, reference_surface(dem, 2190)))):
        pyramid = masses.around(lat[:1], lon[:1])
        pyramid.fields(pyramid.heights[0])  # compile

        def everything(masses: Masses = masses) -> tuple[Array, Array, Array]:
            pyramid = masses.around(lat, lon)
            return pyramid.heights[0], pyramid.relief, pyramid.fields(pyramid.heights[0], CORES)

        seconds, (height, relief, fields) = timed(everything, 2)
        # Half of the sample is random, and half from the roughest hundredth.
        sample = np.r_[: EXACT_POINTS // 2, np.argsort(-relief)[: POINTS // 100 : 2 * POINTS // 100 // EXACT_POINTS]]
        with ThreadPoolExecutor(CORES) as pool:
            exact = list(
                pool.map(
                    lambda k, masses=masses, height=height: exact_fields(masses, lat[k], lon[k], height[k]), sample
                )
            )
        error = np.sqrt(np.mean((fields[:, sample] - np.transpose(exact)) ** 2, axis=1))
        figures |= {
            f"{name}_points_per_s": POINTS / seconds,
            f"{name}_rms_mm": error[0] / 9.81e-3,
            f"{name}_rms_mgal": error[1] / MGAL,
        }
    figures["harmonica_points_per_s"] = harmonica_rate(dem, lat[:PEER_POINTS], lon[:PEER_POINTS], height[:PEER_POINTS])
    return figures | {"ratio": figures["topography_points_per_s"] / figures["harmonica_points_per_s"]}
