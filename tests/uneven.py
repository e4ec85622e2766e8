"""A small synthetic country whose data are as uneven as real ones, written as raw files.

It lies west of Greenwich, with rough mountains and a sea in its south-west. Stations follow roads, crowd in towns and
leave a gap. Its field is plausible but has no exact truth: it serves to compare one run with another.
"""

from functools import cached_property

import numpy as np
import pandas as pd
import pyproj

from quasigeoid import ellipsoid, storage
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.harmonics.model import degrees_and_orders
from quasigeoid.terrain.dem import Dem, reference_surface, sea_floor_to_rock
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import MGAL, G

FOOT = 0.3048
UTM = "EPSG:32610"
MODEL_DEGREE = 240
REGION = {"west": -123.4, "east": -122.6, "south": 39.7, "north": 40.3, "spacing_arcmin": 2}
LAND = Bounds(-124.2, -121.8, 39.1, 40.9)  # how far all files reach


def scattered(rng, box, count):
    """Latitudes and longitudes, as (2, count), uniform over a box."""
    return np.array([rng.uniform(box.south, box.north, count), rng.uniform(box.west, box.east, count)])


def roads(rng, box, count, each, step=0.02):
    """`count` winding roads of `each` points, `step` degrees apart. Those that leave the box are cut off."""
    heading = rng.uniform(0, 2 * np.pi, (count, 1)) + rng.normal(0, 0.2, (count, each)).cumsum(axis=1)
    way = scattered(rng, box, count)[..., None] + step * np.array([np.cos(heading), np.sin(heading)]).cumsum(axis=2)
    return way[:, box.contains(*way)]


def clusters(rng, box, count, each, spread=0.02):
    """`count` towns of `each` points, whose standard deviation is `spread` degrees."""
    places = scattered(rng, box, count)[..., None] + rng.normal(0, spread, (2, count, each))
    return places[:, box.contains(*places)]


def with_gap(places, lat, lon, radius):
    """The points that lie over `radius` degrees from a place."""
    return places[:, np.hypot(places[0] - lat, (places[1] - lon) * np.cos(np.radians(lat))) > radius]


def shuffled(table, seed):
    return table.sample(frac=1, random_state=seed)


def repeated(table, seed, share=0.3):
    """The table with a share of its rows once more, and some of those twice more."""
    return pd.concat([table, table.sample(frac=share, replace=True, random_state=seed)])


def from_0_to_360(table):
    return table.assign(lon=table.lon % 360)


def projected(table):
    """With `x` and `y` in `UTM` for `lat` and `lon`."""
    x, y = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(table.lon, table.lat)
    return table.drop(columns=["lat", "lon"]).assign(x=x, y=y)


def in_other_units(table):
    """The table in feet and µm/s², and the `units` that say so."""
    lengths = {"height", "ellipsoidal_height", "zeta"} & set(table)
    gravities = {"gravity", "free_air"} & set(table)
    changed = {name: table[name] / FOOT for name in lengths} | {name: table[name] * 10 for name in gravities}
    return table.assign(**changed), dict.fromkeys(lengths, "ft") | dict.fromkeys(gravities, "um/s2")


class Country:
    """`tables` holds the gravity by source: `land`, `old` (2.5 mGal off), `ship`, `flight` and `grid`."""

    def __init__(self, folder, seed=1):
        self.folder, self._written = folder, 0
        rng = np.random.default_rng(seed)
        self.dem = _rough_terrain(rng)
        storage.write_grid(folder / "dem.tif", self.dem)
        _write_normal_model(folder / "model.gfc")
        depth = rng.uniform(6e3, 20e3, 60)
        self._buried = ellipsoid.geodetic_to_cartesian(*scattered(rng, LAND, len(depth)), -depth)
        self._buried_mass = rng.normal(0, 12 * MGAL, len(depth)) * depth**2 / G
        self.tables = self._surveys(rng)

    def write(self, table, **options):
        """A table as a new file, and the config's entry for it."""
        self._written += 1
        path = self.folder / f"table-{self._written}.csv"
        table.to_csv(path, index=False, float_format="%.14g")
        return {"path": str(path)} | options

    def source(self, name, table=None, **options):
        """The config's entry for a gravity source, or for a changed table of it."""
        return self.write(self.tables[name] if table is None else table, name=name, **options)

    @cached_property
    def gravity(self):
        return [self.source(name) for name in self.tables]

    def config(self, **changes):
        """The cap and the working cells are small and coarse, for speed. The margin takes in every file."""
        return {
            "name": "uneven",
            "region": REGION | {"margin_deg": 0.7},
            "global_model": {"path": str(self.folder / "model.gfc")},
            "dem": [{"path": str(self.folder / "dem.tif"), "bathymetry": True}],
            "gravity": self.gravity,
            "gridding": {"spacing_km": 4},
            "stokes": {"cap_deg": 0.6},
        } | changes

    def on_land(self, places):
        """A table of those places that are dry, with their heights."""
        lat, lon = places.round(6)
        table = pd.DataFrame({"lat": lat, "lon": lon, "height": self.dem.sample_smooth(lat, lon).round(2)})
        return table[table.height > 5].reset_index(drop=True)

    def marks(self, seed, prefix):
        """Named places on land in the region, along roads and in two towns."""
        rng, box = np.random.default_rng(seed), Bounds(*(REGION[side] for side in ("west", "east", "south", "north")))
        table = self.on_land(np.hstack([roads(rng, box, 5, 12, 0.04), clusters(rng, box, 2, 6)]))
        return table.assign(id=[f"{prefix}{number:03d}" for number in range(len(table))])

    def benchmarks(self, seed=1):
        """Their ζ is the buried masses' alone, with 1 cm of noise, so they leave a smooth misfit of decimetres."""
        table = self.marks(seed, "B")
        zeta = (G * self._buried_mass / self._to_buried(table)).sum(axis=1) / 9.81
        noise = np.random.default_rng(seed).normal(0, 0.01, len(table))
        return table.assign(ellipsoidal_height=(table.height + zeta + noise).round(3))

    def astro(self, seed=1):
        """Observed deflections in arcseconds: a smooth field with 0.3" of noise."""
        table = self.marks(seed, "A")
        xi, eta = np.random.default_rng(seed).normal(0, 0.3, (2, len(table))) + np.sin([9 * table.lat, 7 * table.lon])
        return table.assign(xi=xi.round(2), eta=eta.round(2))

    def _to_buried(self, table):
        places = ellipsoid.geodetic_to_cartesian(*table[["lat", "lon", "height"]].to_numpy().T)
        return np.linalg.norm(places[:, None] - self._buried, axis=2)

    @cached_property
    def _masses(self):
        rock = np.where(self.dem.values < 0, sea_floor_to_rock(self.dem.values), self.dem.values)
        dem = Dem.from_grid(Grid(self.dem.lattice, rock), sea=True)
        return Masses(dem, reference_surface(dem, MODEL_DEGREE))

    def _measured(self, rng, table, noise, offset=0.0):
        """The table with free-air anomalies in mGal."""
        lat, lon, height = table[["lat", "lon", "height"]].to_numpy().T
        terrain = self._masses.around(lat, lon).effects(height)["terrain_anomaly"]
        above = height[:, None] + np.linalg.norm(ellipsoid.geodetic_to_cartesian(lat, lon), axis=1)[:, None]
        above = above - np.linalg.norm(self._buried, axis=1)
        buried = (G * self._buried_mass * above / self._to_buried(table) ** 3).sum(axis=1)
        return table.assign(free_air=((terrain + buried) / MGAL + offset + rng.normal(0, noise, len(lat))).round(2))

    def _surveys(self, rng):
        box = LAND.widened(-0.02)
        places = np.hstack([roads(rng, box, 14, 45), clusters(rng, box, 4, 30), scattered(rng, box, 150)])
        land = self._measured(rng, self.on_land(with_gap(places, 40.15, -122.7, 0.2)), 0.3)
        land.loc[[40, 300, 500], "free_air"] += [45, -60, 30]  # blunders
        again = land.iloc[100:110].assign(free_air=land.free_air[100:110] + 0.2)  # marks that were visited twice
        land = pd.concat([land, again], ignore_index=True)
        old = self.on_land(np.hstack([roads(rng, box, 4, 30, 0.04), scattered(rng, box, 120)]))

        line, along = np.divmod(np.arange(400), 100)
        ship = pd.DataFrame({"line": line + 1, "lat": 39.2 + 0.11 * line + 3e-4 * along, "lon": -124.15 + 6e-3 * along})
        ship = ship[self.dem.sample(ship.lat, ship.lon) < -20].assign(height=0.0).round(6)
        line, along = np.divmod(np.arange(150), 50)
        flight = pd.DataFrame({"line": line + 1, "lat": 40 + 0.12 * line + 1e-3 * along, "lon": -123 + 0.013 * along})
        flight = flight.assign(height=np.ceil(self.dem.values.max()) + 600.0).round(6)

        lat, lon = (part.ravel().round(6) for part in Lattice(40.5, -124.1, 0.05, 0.1, 8, 22).mesh())
        grid = pd.DataFrame({"lat": lat, "lon": lon, "height": self.dem.sample_smooth(lat, lon).clip(0)})
        return {
            "land": land,
            "old": self._measured(rng, old, 1.0, 2.5),
            "ship": self._measured(rng, ship, 1.0, rng.normal(0, 2, 5)[ship.line]),
            "flight": self._measured(rng, flight, 1.0),
            "grid": self._measured(rng, grid, 2.0).drop(columns="height"),
        }


def _rough_terrain(rng):
    """Fractal relief on cells of 0.01 degrees, on a slope that runs under the sea in the south-west."""
    cells = Lattice(LAND.south + 0.005, LAND.west + 0.005, 0.01, 0.01, 180, 240)
    waves = np.hypot(np.fft.fftfreq(cells.rows)[:, None], np.fft.rfftfreq(cells.cols) / 0.77)
    relief = np.fft.irfft2(np.fft.rfft2(rng.normal(size=cells.shape)) / (waves + 0.01) ** 1.8, cells.shape)
    lat, lon = cells.mesh()
    inland = np.tanh(1.5 * (lat - 39.6 + 0.8 * (lon + 123.8)))
    heights = 1000 * inland + 250 * np.abs(inland) * (relief - relief.mean()) / relief.std()
    return Grid(cells, heights.round(1).astype("f4"))


def _write_normal_model(path):
    """GRS80 itself, as a model whose other coefficients are all zero."""
    n, m = degrees_and_orders(MODEL_DEGREE)
    zonals = ellipsoid.zonal_coefficients(ellipsoid.GM, ellipsoid.A)
    c = np.where(m == 0, [zonals.get(degree, 0.0) for degree in n], 0)
    header = (
        f"product_type gravity_field\nmodelname normal\nearth_gravity_constant {ellipsoid.GM:.7e}\n"
        f"radius {ellipsoid.A}\nmax_degree {MODEL_DEGREE}\nerrors no\ntide_system zero_tide\nend_of_head"
    )
    rows = np.column_stack([n, m, c, 0 * c])[np.lexsort((m, n))]
    np.savetxt(path, rows, "gfc %d %d %.14g %g", header=header, comments="")
