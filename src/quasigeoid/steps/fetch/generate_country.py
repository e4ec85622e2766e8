"""Surveying the synthetic country: the raw files that an agency would have, with their errors, and the truth."""

import itertools
import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree

from quasigeoid import storage
from quasigeoid.config.schema import Synthetic
from quasigeoid.datums import DATUM_SHIFTS, atmospheric_correction
from quasigeoid.deflections.reductions import normal_curvature
from quasigeoid.ellipsoid import geodetic_to_plane, normal_gravity
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.harmonics.model import degrees_and_orders
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.synthetic.country import Country, Truth
from quasigeoid.units import ARCSEC, DEGREE, MGAL, Array, Mask

ORIGIN_HEIGHT = 100.0  # m, the normal height of the mark ORIGIN, by definition of the synthetic height datum
_DECIMALS = {"lat": 7, "lon": 7, "gravity": 3, "length_km": 3, "dh": 5, "line": 0}


@dataclass(frozen=True)
class Survey:
    country: Country
    rng: np.random.Generator
    folder: Path

    def _table(self, name: str, **columns: Any) -> None:
        write_csv(self.folder / name, columns, {key: _DECIMALS.get(key, 4) for key in columns})

    def _noise(self, size: float, like: Array) -> Array:
        return self.rng.normal(0, size, like.shape)

    def _scatter(self, box: Bounds, count: int) -> tuple[Array, Array]:
        """Points as even as a planned survey's: a jittered Fibonacci lattice."""
        step = np.arange(count) + 0.5
        u, v = (
            np.array([step / count, step * 0.618034 % 1]) + self.rng.uniform(-0.4, 0.4, (2, count)) / count**0.5
        ) % 1
        return np.round(box.south + u * (box.north - box.south), 6), np.round(box.west + v * (box.east - box.west), 6)

    def _at_sea(self, lat: Array, lon: Array) -> Mask:
        return self.country.water_depth(lat, lon) > 0

    def _dry(self, lat: Array, lon: Array) -> Mask:
        return ~self._at_sea(lat, lon) & (self.country.lake_depth(lat, lon) == 0)

    def _on_land(self, count: int) -> tuple[Array, Array]:
        """That many points on the land of the region, as evenly spread."""
        for tried in itertools.count(count):
            lat, lon = self._scatter(self.country.region, tried)
            if (dry := self._dry(lat, lon)).sum() >= count:
                break
        return lat[dry][:count], lon[dry][:count]

    def datum_offset(self, lat: Array, lon: Array) -> Array:
        """What the benchmarks' frames add to the true height anomaly: 35 cm, and a tilt of some 4 cm in 100 km."""
        return 0.35 + geodetic_to_plane(lat, lon, self.country.region.centre) @ np.array([3e-7, -2e-7])

    def model(self) -> None:
        model = self.country.model
        n, m = degrees_and_orders(model.degree)
        facts = {
            "product_type": "gravity_field",
            "modelname": "synthetic",
            "earth_gravity_constant": f"{model.gm:.14e}",
        }
        facts |= {
            "radius": str(model.radius),
            "max_degree": str(model.degree),
            "errors": "no",
            "tide_system": "zero_tide",
        }
        header = "".join(f"{key} {value}\n" for key, value in facts.items()) + "end_of_head"
        rows = np.column_stack([n, m, model.c, model.s])[np.lexsort((m, n))]
        np.savetxt(self.folder / "model.gfc", rows, "gfc %d %d %.14e %.14e", header=header, comments="")

    def dem(self) -> None:
        """Heights above the model's quasi-geoid, with 2 m of noise. A lake has one height, as in published DEMs."""
        terrain, box = self.country.terrain, self.country.terrain.lattice.bounds
        coarse = Lattice.spanning(box, 0.05, 0.05)
        zeta = ModelField.synthesise(self.country.model, box).zeta_and_anomaly(*coarse.mesh(), np.zeros(coarse.shape))[
            0
        ]
        heights = self.country.base + terrain.values - Grid(coarse, zeta).resampled(terrain.lattice).values
        depth, noisy = self.country.lake_depth(*terrain.lattice.mesh()), heights + self._noise(2, heights)
        if depth.any():
            noisy[depth > 0] = (heights + depth)[depth > 0].mean()
            storage.write_grid(self.folder / "lake_depth.tif", Grid(terrain.lattice, depth.astype("f4")))
        storage.write_grid(self.folder / "dem.tif", Grid(terrain.lattice, noisy.astype("f4")))

    def _observed(self, truth: Truth, error: float) -> Array:
        return truth.gravity - atmospheric_correction(truth.height) + self._noise(error * MGAL, truth.lat)

    def gravity(self, count: int) -> None:
        """Observed gravity on IGSN71 at home, and Potsdam anomalies abroad: the north-east, all round, and at sea."""
        region = self.country.region

        def at_home(lat: Array, lon: Array, overlap: float) -> Mask:
            reach = (lat - region.south) / (region.north - region.south) + (lon - region.west) / (
                region.east - region.west
            )
            return region.widened(0.25 + overlap).contains(lat, lon) & (reach < 1.75 + overlap)

        lat, lon = self._scatter(region.widened(0.25), round(0.5 * count))
        home = self.country.truth(*(part[at_home(lat, lon, 0) & ~self._at_sea(lat, lon)] for part in (lat, lon)))
        ids = [f"H{number:05d}" for number in range(len(home.lat))]
        height, gravity = home.height + self._noise(0.1, home.lat), self._observed(home, 0.05) / MGAL
        columns = {"id": np.array(ids), "lat": home.lat, "lon": home.lon, "height": height, "gravity": gravity}
        # Those on the lake go only now, so that it changes no other station's noise.
        self._table("home.csv", **storage.select(columns, self._dry(home.lat, home.lon)))
        lat, lon = self._scatter(self.country.bounds, round(0.65 * count))
        kept = ~at_home(lat, lon, -0.08) | self._at_sea(lat, lon)
        abroad = self.country.truth(lat[kept], lon[kept])
        anomaly = abroad.gravity - normal_gravity(abroad.lat, abroad.height) - DATUM_SHIFTS["potsdam"]
        rows = [
            np.arange(len(anomaly)) + 1,
            abroad.lat,
            abroad.lon,
            abroad.height,
            anomaly / MGAL + self._noise(0.5, anomaly),
        ]
        np.savetxt(self.folder / "abroad.dat", np.transpose(rows), "%6d %11.6f %11.6f %8.2f %8.2f")

    def _tracks(self, box: Bounds, lines: int, step: float) -> tuple[Array, Array, Array]:
        """The number, latitude and longitude of points `step` metres apart along parallels, and two that cross them."""
        along = np.arange(box.west, box.east, step / DEGREE / math.cos(math.radians(box.centre[0])))
        across = np.arange(box.south, box.north, step / DEGREE)
        tracks = [(0 * along + lat, along) for lat in np.linspace(box.south, box.north, lines)]
        tracks += [(across, 0 * across + lon) for lon in np.linspace(box.west, box.east, 4)[1:3]]
        lat, lon = np.round(np.hstack(tracks), 6)
        return np.repeat(np.arange(len(tracks)) + 1, [len(track[0]) for track in tracks]), lat, lon

    def ship(self) -> None:
        """Free-air anomalies every 300 m, where the water is 10 m deep. Noise is 1 mGal, and a line's offset 2."""
        region = self.country.region.widened(0.2)
        line, lat, lon = self._tracks(replace(region, east=region.west + 0.3 * (region.east - region.west)), 12, 300)
        afloat = self.country.water_depth(lat, lon) > 10
        truth = self.country.truth(lat[afloat], lon[afloat])
        anomaly = (truth.gravity - normal_gravity(truth.lat, truth.height)) / MGAL + self._noise(1, truth.lat)
        anomaly += self.rng.normal(0, 2, line.max() + 1)[line[afloat]]
        self._table("ship.csv", line=line[afloat], lat=truth.lat, lon=truth.lon, height=0 * anomaly, free_air=anomaly)

    def flight(self) -> None:
        """Observed gravity over the mountains, 1,000 m above the highest, with GNSS heights and 1 mGal of noise."""
        region = self.country.region
        line, lat, lon = self._tracks(replace(region, west=region.centre[1], south=region.centre[0]), 8, 1000)
        above = np.full(len(lat), round(self.country.base + self.country.terrain.values.max() + 1000.0))
        gravity = self._observed(self.country.truth(lat, lon, above), 1) / MGAL
        self._table("flight.csv", line=line, lat=lat, lon=lon, ellipsoidal_height=above, gravity=gravity)

    def benchmarks(self, count: int) -> None:
        """With 5 mm of noise. Every second one has no height of its own, and takes the levelling network's."""
        truth = self.country.truth(*self._on_land(count))
        ids = np.array([f"B{number + 1:02d}" for number in range(count)])
        above = truth.height + truth.zeta + self.datum_offset(truth.lat, truth.lon) + self._noise(0.005, truth.lat)
        height = np.where(np.arange(count) % 2, np.nan, truth.height)
        self._table("benchmarks.csv", id=ids, lat=truth.lat, lon=truth.lon, ellipsoidal_height=above, height=height)
        self._levelling(ids, truth)

    def _levelling(self, names: Array, junctions: Truth) -> None:
        """Lines between neighbouring benchmarks with a mark each 1.5 km, levelled to 0.5 mm in a kilometre."""
        centre = self.country.region.centre
        ids, lat, lon = list(names), list(junctions.lat), list(junctions.lon)
        sections: list[tuple[int, int]] = []
        xy = geodetic_to_plane(junctions.lat, junctions.lon, centre)
        for a, b in _neighbouring(xy):
            shares = np.linspace(0, 1, round(float(np.linalg.norm(xy[a] - xy[b])) / 1500) + 2)[1:-1]
            on_line = lat[a] + shares * (lat[b] - lat[a]), lon[a] + shares * (lon[b] - lon[a])
            shares = shares[self.country.lake_depth(*on_line) == 0]
            chain = [a, *range(len(ids), len(ids) + len(shares)), b]
            ids += [f"{names[a]}-{names[b]}.{number + 1}" for number in range(len(shares))]
            lat += list(lat[a] + shares * (lat[b] - lat[a]))
            lon += list(lon[a] + shares * (lon[b] - lon[a]))
            sections += pairwise(chain)
        marks = self.country.truth(np.array(lat), np.array(lon))
        low = int(np.abs(marks.height - ORIGIN_HEIGHT).argmin())  # the origin lies right above or below this mark
        sections.append((len(ids), low))
        ids.append("ORIGIN")
        at_lat, at_lon, height = np.r_[lat, lat[low]], np.r_[lon, lon[low]], np.r_[marks.height, ORIGIN_HEIGHT]
        gravity = self._observed(marks, 0.05)
        gravity = np.r_[gravity, gravity[low] + 3.086e-6 * (height[low] - ORIGIN_HEIGHT)]
        start, end = np.transpose(sections)
        plane = geodetic_to_plane(at_lat, at_lon, centre)
        length = np.linalg.norm(plane[end] - plane[start], axis=1) / 1000 + 0.1
        number = height * normal_gravity(at_lat, height / 2)
        dh = 2 * (number[end] - number[start]) / (gravity[start] + gravity[end]) + 5e-4 * length**0.5 * self._noise(
            1, length
        )
        self._table("marks.csv", id=ids, lat=at_lat, lon=at_lon, gravity=gravity / MGAL)
        self._table("sections.csv", **{"from": np.array(ids)[start], "to": np.array(ids)[end]}, dh=dh, length_km=length)

    def astro(self) -> None:
        """Astronomical deflections, good to 0.2"."""
        truth = self.country.truth(*self._on_land(30))
        place = {"id": [f"A{number + 1:02d}" for number in range(30)], "lat": truth.lat, "lon": truth.lon}
        xi = (truth.xi + normal_curvature(truth.lat, truth.height)) / ARCSEC + self._noise(0.2, truth.xi)
        self._table("astro.csv", **place, height=truth.height, xi=xi, eta=truth.eta / ARCSEC + self._noise(0.2, xi))

    def truth(self, nodes: Lattice) -> None:
        truth = self.country.truth(*(part.ravel() for part in nodes.mesh()))
        fields = {"zeta": truth.zeta, "xi": truth.xi, "eta": truth.eta}
        fitted = {"zeta": truth.zeta + self.datum_offset(truth.lat, truth.lon)}
        for name, bands in (("truth.tif", fields), ("truth_fitted.tif", fitted)):
            grids = {band: Grid(nodes, values.reshape(nodes.shape)) for band, values in bands.items()}
            storage.write_grids(self.folder / name, grids, {"synthetic": True})


def _neighbouring(xy: Array) -> list[tuple[int, int]]:
    """Gabriel's graph: pairs with no other point in the circle between them. It is always connected."""
    if len(xy) < 4:
        return [(number, number + 1) for number in range(len(xy) - 1)]
    corners = Delaunay(xy).simplices
    pairs = np.unique(np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=-1).reshape(-1, 2)), axis=0)
    nearest = KDTree(xy).query(xy[pairs].mean(axis=1))[1]
    return [(a, b) for (a, b), near in zip(pairs.tolist(), nearest, strict=True) if near in (a, b)]


def write_country(folder: Path, nodes: Lattice, settings: Synthetic, threads: int = 1) -> None:
    streams = np.random.default_rng(settings.seed).spawn(5)
    country = Country(nodes.bounds, settings.relief_m, streams[0], threads, settings.coast, settings.lake)
    dem, gravity, benchmarks, other = (Survey(country, stream, folder) for stream in streams[1:])
    dem.dem()
    gravity.gravity(settings.stations)
    benchmarks.benchmarks(settings.benchmarks)
    other.astro()
    if settings.coast:
        other.ship()
        other.flight()
    other.model()
    other.truth(nodes)
