"""Gravity in valleys and in many surveys: Austria, and a synthetic highland. Lengths are centimetres."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio

from benchmarks.common import MIRROR, build
from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource, GridSource
from quasigeoid.steps.fit.national_datum import to_national_datum
from quasigeoid.steps.fit.uplift import Uplift

LAYER_FILES = {"lake_depth": "lake-depth.tif", "ice_thickness": "ice-thickness.tif", "rock_density": "density.tif"}
ZONES = ("land", "lake", "ice", "shore")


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


def highland_config(
    data: Path, gravity: str, layers: tuple[str, ...] = ("lake_depth", "ice_thickness")
) -> dict[str, Any]:
    """For the highland in `data`, with some of its layers."""
    with rasterio.open(data / "surface.tif") as surface:
        west, south = surface.xy(surface.height - 1, 0)
    edges = {"west": west + 2.16, "east": west + 5.16, "south": south + 1.5, "north": south + 3.5}
    return {
        "name": "synthetic highland",
        "region": {side: round(float(edge), 2) for side, edge in edges.items()},
        "global_model": {"path": str(data / "model.gfc.gz")},
        "dem": [{"path": str(data / "surface.tif")}],
        "gravity": [{"name": gravity, "path": str(data / f"{gravity}.csv")}],
        "benchmarks": {"path": str(data / "benchmarks.csv")},
    } | {key: {"path": str(data / LAYER_FILES[key])} for key in layers}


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


def scores_by_zone(out: Path, data: Path) -> dict[str, float]:
    """Of an output folder against the truth on the land, the lake, the ice and the lake's shore."""
    truth, scores = pd.read_csv(data / "truth.csv"), {}
    gravimetric, product, sigma = (
        storage.read_grid(out / f"{name}.tif").sample(truth.lat, truth.lon)
        for name in ("gravimetric", "quasigeoid", "uncertainty")
    )
    for number, zone in enumerate(ZONES):
        own = truth.zone == number
        error = (product - truth.zeta_datum)[own]
        scores[f"{zone} RMS"] = 100 * np.sqrt(np.mean(error**2))
        scores[f"{zone} error over sigma"] = np.sqrt(np.mean((error / sigma[own]) ** 2))
    return {"gravimetric sd on land": 100 * np.std((gravimetric - truth.zeta)[truth.zone == 0])} | scores


def highland_layers(folder: Path, data: Path = MIRROR / "synthetic-highland") -> dict[str, float]:
    """The clean stations, with all three layers and with none; and the benchmarks of several datums and epochs."""
    scores = {}
    for name, layers in (("three layers", tuple(LAYER_FILES)), ("no layer", ())):
        build(folder, highland_config(data, "clean", layers))
        scores |= {f"{name}: {key}": value for key, value in scores_by_zone(folder / "out", data).items()}
        if layers:
            scores |= highland_references(folder / "out", data)
    return scores


def highland_references(out: Path, data: Path) -> dict[str, float]:
    """The fit of an output folder's gravimetric surface to the same benchmarks on two datums, and of four epochs."""
    truth = pd.read_csv(data / "truth.csv").query("zone == 0")
    components, scores = storage.read_grids(out / "work/stokes/main/components.tif"), {}
    uplift = Uplift(data / "uplift.tif", GridSource(path="uplift.tif"))
    for name, file, rates in (
        ("one datum", "benchmarks.csv", None),
        ("two datums", "benchmarks-two-datums.csv", None),
        ("four epochs", "benchmarks-epochs.csv", uplift),
    ):
        benchmarks = data / file, BenchmarkSource(path=file)
        fitted = to_national_datum(components, None, Product(epoch=2000), Fit(), benchmarks, uplift=rates)
        zeta, correction, sigma = (
            grid.sample(truth.lat, truth.lon) for grid in (components["zeta"], fitted.correction, fitted.sigma)
        )
        error = zeta + correction - truth.zeta_datum
        scores[f"{name}: RMS"] = 100 * np.sqrt(np.mean(error**2))
        scores[f"{name}: error over sigma"] = np.sqrt(np.mean((error / sigma) ** 2))
        for datum in fitted.record["height_datums"][1:]:
            scores |= {"offset": 100 * datum["offset_m"], "offset's sigma": 100 * datum["sigma_m"]}
    return scores


def highland(folder: Path, data: Path = MIRROR / "synthetic-highland") -> dict[str, float]:
    build(folder, highland_config(data, "database", tuple(LAYER_FILES)))
    return highland_scores(folder / "out", data)
