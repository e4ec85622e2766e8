"""Gravity in valleys and in many surveys: Austria, and a synthetic highland. Lengths are centimetres."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio

from benchmarks.common import MIRROR, build
from quasigeoid import storage
from quasigeoid.units import ROCK_DENSITY

WATER_DENSITY, ICE_DENSITY = 1000.0, 917.0  # kg/m³


def austria_config() -> dict[str, Any]:
    """The official geoid at 800 points stands in for benchmarks."""
    data = MIRROR / "austria"
    return {
        "name": "austria",
        "region": {"west": 13, "east": 16, "south": 46.7, "north": 48.3, "margin_deg": 1.5},
        "global_model": {"source": "EGM2008"},
        "dem": [{"path": str(data / "dem15.tif")}],
        "gravity": [{"name": "base network", "path": str(data / "stations.csv")}],
        "benchmarks": {"path": str(data / "official-points.csv")},
        "fit": {"interpolation": "none", "exclude_outliers": False},
    }


def austria(folder: Path) -> dict[str, float]:
    variants = {"auto": {}, "triangulated": {"gridding": {"method": "triangulation"}}, "no gravity": {"gravity": []}}
    return {
        f"{name} sd": 100 * build(folder, austria_config() | change)["benchmarks"]["sd_m"]
        for name, change in variants.items()
    }


def highland_config(folder: Path, data: Path, gravity: str) -> dict[str, Any]:
    """For the highland in `data`. Its lake and its ice are pressed into rock of the same mass, in a DEM in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with rasterio.open(data / "surface.tif") as surface:
        heights, profile = surface.read(1).astype("f4"), surface.profile | {"dtype": "float32", "predictor": 1}
        west, south = surface.xy(surface.height - 1, 0)
    for name, density in (("lake-depth", WATER_DENSITY), ("ice-thickness", ICE_DENSITY)):
        with rasterio.open(data / f"{name}.tif") as layer:
            heights -= layer.read(1) * (1 - density / ROCK_DENSITY)
    with rasterio.open(folder / "rock.tif", "w", **profile) as rock:
        rock.write(heights, 1)
    edges = {"west": west + 2.16, "east": west + 5.16, "south": south + 1.5, "north": south + 3.5}
    return {
        "name": "synthetic highland",
        "region": {side: round(float(edge), 2) for side, edge in edges.items()},
        "global_model": {"path": str(data / "model.gfc.gz")},
        "dem": [{"path": str(folder / "rock.tif")}],
        "gravity": [{"name": gravity, "path": str(data / f"{gravity}.csv")}],
        "benchmarks": {"path": str(data / "benchmarks.csv")},
    }


def highland_scores(out: Path, data: Path) -> dict[str, float]:
    """Of an output folder against the truth on land, and of its surveys against what was put in."""
    truth = pd.read_csv(data / "truth.csv").query("zone == 0")
    gravimetric, product, sigma = (
        storage.read_grid(out / f"{name}.tif").sample(truth.lat, truth.lon)
        for name in ("gravimetric", "quasigeoid", "uncertainty")
    )
    error = product - truth.zeta_datum
    surveys = pd.read_csv(out / "surveys.csv").merge(pd.read_csv(data / "surveys-truth.csv"), on="survey")
    is_tilted = surveys.tilt_north != 0
    return {
        "sd": 100 * np.std(gravimetric - truth.zeta),
        "fitted RMS": 100 * np.sqrt(np.mean(error**2)),
        "error over sigma": np.sqrt(np.mean((error / sigma) ** 2)),
        "offsets, RMS error, mGal": np.sqrt(np.mean((surveys.offset_mgal - surveys.offset) ** 2)),
        "tilted surveys found": (surveys.tilted & is_tilted).sum(),
        "others called tilted": (surveys.tilted & ~is_tilted).sum(),
    }


def highland(folder: Path, data: Path = MIRROR / "synthetic-highland") -> dict[str, float]:
    build(folder, highland_config(folder, data, "database"))
    return highland_scores(folder / "out", data)
