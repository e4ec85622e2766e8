"""The whole workflow on a synthetic Poland: a million stations, a 3" DEM, EGM2008 and a product of 0.01 degrees.

The terrain is random, and the anomalies are the model's plus a plate and smooth noise. They load the workflow as real
data would, and say nothing about its accuracy.
"""

import math
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from benchmarks.common import MIRROR, build, timed
from quasigeoid import storage
from quasigeoid.config.sources import ModelSource
from quasigeoid.formats.gfc import read_model
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.units import MGAL, plate_gradient

MODEL = MIRROR / "models/EGM2008_converted.gfc.gz"
STATIONS, BENCHMARKS, LINES = 1_000_000, 500, 500


def smooth_noise(box: Bounds, step: float, size: float, rng: np.random.Generator) -> Grid:
    lattice = Lattice.spanning(box, step, 1.6 * step)
    values = ndimage.gaussian_filter(rng.standard_normal(lattice.shape), 1.0)
    return Grid(lattice, values * size / values.std())


def write_project(folder: Path, share: float) -> dict[str, Any]:
    """Poland, or a part of it with that share of the nodes, stations and benchmarks. The margin stays 2 degrees."""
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
        lat, lon = rng.uniform((area.south, area.west), (area.north, area.east), (round(count * share * STATIONS), 2)).T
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
        "gridding": {"method": "triangulation"},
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
    return config | {"gravity": sources, "gridding": {}}


def write_benchmarks(folder: Path, region: Bounds, share: float, seed: int, zeta: Any) -> None:
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform((region.south, region.west), (region.north, region.east), (round(share * BENCHMARKS), 2)).T
    values = (
        zeta(lat, lon) + 0.3 + smooth_noise(region, 0.5, 0.02, rng).sample(lat, lon) + rng.normal(0, 0.01, len(lat))
    )
    write_csv(folder / "benchmarks.csv", {"lat": lat, "lon": lon, "zeta": values}, {"lat": 6, "lon": 6, "zeta": 4})


def run(folder: Path, share: float) -> dict[str, float]:
    config = write_project(folder, share)
    seconds, summary = timed(lambda: build(folder, config))
    surface = storage.read_grid(folder / "out/gravimetric.tif")
    write_benchmarks(folder, surface.lattice.bounds, share, 1, surface.sample)
    refit = timed(lambda: build(folder, config))[0]
    peak = max(step["peak_mb"] or 0 for step in summary["steps"])
    shutil.rmtree(folder / "out")
    patchwork = as_patchwork(folder, config)
    adjusted_seconds, adjusted = timed(lambda: build(folder, patchwork))
    return {
        "five_sources_seconds": adjusted_seconds,
        "five_sources_over_two": adjusted_seconds / seconds,
        "five_sources_largest_job_mb": max(step["peak_mb"] or 0 for step in adjusted["steps"]),
        "seconds": seconds,
        "largest_job_mb": peak,
        "new_benchmarks_seconds": refit,
        "new_benchmarks_share": refit / seconds,
    }


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        tenth, whole = run(Path(folder, "tenth"), 0.1), run(Path(folder, "whole"), 1.0)
    allowed = 10 * math.log(STATIONS) / math.log(STATIONS / 10)
    return whole | {
        "tenth_seconds": tenth["seconds"],
        "growth": whole["seconds"] / tenth["seconds"],
        "five_sources_growth": whole["five_sources_seconds"] / tenth["five_sources_seconds"],
        "n_log_n_growth": allowed,
    }
