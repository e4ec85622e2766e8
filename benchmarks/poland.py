"""The raw files of a synthetic Poland: a million stations, a 3" DEM, EGM2008 and a product of 0.01 degrees.

The terrain is random, and the anomalies are the model's plus a plate and smooth noise. They load the workflow as real
data would, and say nothing about its accuracy.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import KDTree

from benchmarks.common import MIRROR
from quasigeoid import storage
from quasigeoid.config.sources import ModelSource
from quasigeoid.formats.gfc import read_model
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.units import MGAL, plate_gradient

MODEL = MIRROR / "models/EGM2008_converted.gfc.gz"
STATIONS, BENCHMARKS, LINES, SURVEYS = 1_000_000, 500, 500, 1000

TRIANGULATED = {"gridding": {"method": "triangulation"}}


def smooth_noise(box: Bounds, step: float, size: float, rng: np.random.Generator) -> Grid:
    lattice = Lattice.spanning(box, step, 1.6 * step)
    values = ndimage.gaussian_filter(rng.standard_normal(lattice.shape), 1.0)
    return Grid(lattice, values * size / values.std())


def write_project(folder: Path, share: float, stations: int | None = None) -> dict[str, Any]:
    """Poland, or a country with that share of its nodes, benchmarks and, by default, stations. The margin stays 2°."""
    stations = stations or round(share * STATIONS)
    rng, side = np.random.default_rng(1), math.sqrt(share)
    region = Bounds(14, round(14 + 10.5 * side, 2), 49, round(49 + 6 * side, 2))
    box = region.widened(2.0)
    wide = box.widened(1.1)
    hills, broad = smooth_noise(wide, 0.008, 35, rng), smooth_noise(wide, 0.3, 120, rng)
    (folder / "dem").mkdir(parents=True)
    for south in range(math.floor(box.south), math.ceil(box.north)):
        for west in range(math.floor(box.west), math.ceil(box.east)):
            tile = Lattice(south, west, 1 / 1200, 1 / 1200, 1201, 1201)
            near = hills.on(hills.lattice.covering(tile.bounds.widened(0.04)))
            heights = 600 + near.resampled(tile).values + broad.resampled(tile).values + rng.normal(0, 1, tile.shape)
            heights[::-1].round().astype(">i2").tofile(folder / "dem" / f"N{south:02d}E{west:03d}.hgt")
    field = ModelField.synthesise(read_model(MODEL, ModelSource(path="EGM2008")), box)
    for name, area, count in (("home", region, 0.9), ("abroad", box, 0.1)):
        lat, lon = rng.uniform((area.south, area.west), (area.north, area.east), (round(count * stations), 2)).T
        rough = hills.sample_smooth(lat, lon)
        height = 600 + rough + broad.sample_smooth(lat, lon)
        anomaly = field.zeta_and_anomaly(lat, lon, height)[1] + plate_gradient() * rough
        anomaly = anomaly / MGAL + smooth_noise(box, 0.03, 2, np.random.default_rng(2)).sample(lat, lon)
        columns = {"id": np.arange(len(lat)), "lat": lat, "lon": lon, "height": height, "free_air": anomaly}
        write_csv(folder / f"{name}.csv", columns, {"id": 0, "lat": 6, "lon": 6, "height": 2, "free_air": 3})
    write_benchmarks(folder, region, share, 0, lambda lat, lon: field.zeta_and_anomaly(lat, lon, 0 * lat + 600)[0])
    return {
        "name": "synthetic-poland",
        "region": vars(region) | {"spacing_arcmin": 0.6},
        "global_model": {"path": str(MODEL), "max_degree": 2190},
        "dem": [{"path": "dem/*.hgt"}],
        "gravity": [{"name": name, "path": f"{name}.csv"} for name in ("home", "abroad")],
        "benchmarks": {"path": "benchmarks.csv"},
    }


def as_patchwork(folder: Path, config: dict[str, Any]) -> dict[str, Any]:
    """The same number of stations as five sources with offsets and noise, two of them flown along 500 lines."""
    rng, home = np.random.default_rng(3), pd.read_csv(folder / "home.csv")
    box = Bounds(*(config["region"][side] for side in ("west", "east", "south", "north")))
    field = ModelField.synthesise(read_model(MODEL, ModelSource(path="EGM2008")), box)
    along = len(home) // 10 // (LINES // 2)
    for name, south, north in (("south", box.south, box.centre[0]), ("north", box.centre[0], box.north)):
        line = np.repeat(np.arange(LINES // 2), along)
        lat = np.linspace(south, north, LINES // 2)[line]
        lon = np.tile(np.linspace(box.west, box.east, along), LINES // 2)
        anomaly = field.zeta_and_anomaly(lat, lon, 0 * lat + 4000)[1] / MGAL
        anomaly += rng.normal(0, 2, LINES // 2)[line] + rng.normal(0, 1, len(line))
        flight = pd.DataFrame({"line": line, "lat": lat, "lon": lon, "height": 4000, "free_air": anomaly})
        flight.round(6).to_csv(folder / f"{name}.csv", index=False)
    modern, old = home[: len(home) // 2], home[len(home) // 2 : len(home) * 4 // 5]
    modern.to_csv(folder / "modern.csv", index=False)
    old.assign(free_air=(old.free_air + rng.normal(2.5, 1.5, len(old))).round(2)).to_csv(
        folder / "old.csv", index=False
    )
    names = ("modern", "old", "abroad", "south", "north")
    sources = [{"name": name, "path": f"{name}.csv", "airborne": name in names[3:]} for name in names]
    return config | {"gravity": sources}


def in_surveys(folder: Path, config: dict[str, Any], count: int = SURVEYS) -> dict[str, Any]:
    """The patchwork with its two sources at home cut into `count` surveys, each with its own offset and noise."""
    rng, sources = np.random.default_rng(4), list(config["gravity"])
    for number, source in enumerate(sources[:2]):
        table = pd.read_csv(folder / source["path"])
        places = table[["lat", "lon"]].to_numpy() * [1, 0.6]
        survey = KDTree(places[: count // 2]).query(places + rng.normal(0, 0.02, places.shape))[1]
        offsets = 0.2 * rng.standard_t(2, count // 2).clip(-70, 70)
        noise = rng.normal(0, rng.choice([0.05, 0.1, 0.3, 0.6, 1.5], count // 2)[survey])
        sources[number] = source | {"path": f"surveys-{source['path']}"}
        table = table.assign(survey=survey, free_air=(table.free_air + offsets[survey] + noise).round(3))
        table.to_csv(folder / sources[number]["path"], index=False)
    return config | {"gravity": sources}


def with_layers(folder: Path, config: dict[str, Any]) -> dict[str, Any]:
    """Lakes of some 10 km on 3 % of the area and ice caps of some 40 km on as much, at 15", and five kinds of rock."""
    region = Bounds(*(config["region"][side] for side in ("west", "east", "south", "north")))
    rng, box = np.random.default_rng(5), region.widened(2.0)
    nodes = Lattice.spanning(box, 1 / 240, 1 / 240)
    lakes, caps, rocks = (smooth_noise(box, step, 1, rng).resampled(nodes).values for step in (0.04, 0.2, 0.1))
    grids = {
        "lake_depth": 60 * np.maximum(lakes - 1.9, 0) * (caps < 1.9),
        "ice_thickness": 400 * np.maximum(caps - 1.9, 0),
        "rock_density": np.array([2350, 2550, 2670, 2750, 2900])[np.digitize(rocks, [-1.1, -0.4, 0.4, 1.2])],
    }
    for key, values in grids.items():
        storage.write_grid(folder / f"{key}.tif", Grid(nodes, values.astype("f4")), "")
    return config | {key: {"path": f"{key}.tif"} for key in grids}


def write_benchmarks(folder: Path, region: Bounds, share: float, seed: int, zeta: Any) -> None:
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform((region.south, region.west), (region.north, region.east), (round(share * BENCHMARKS), 2)).T
    values = (
        zeta(lat, lon) + 0.3 + smooth_noise(region, 0.5, 0.02, rng).sample(lat, lon) + rng.normal(0, 0.01, len(lat))
    )
    write_csv(folder / "benchmarks.csv", {"lat": lat, "lon": lon, "zeta": values}, {"lat": 6, "lon": 6, "zeta": 4})
