"""Settling which cells are sea, and saying what was decided."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.storage import Columns
from quasigeoid.terrain.basins import Basin, Coast, find_coast
from quasigeoid.terrain.ground import Cell, Ground
from quasigeoid.units import WORTH_A_WARNING

_WORTH_LISTING = 0.001  # m of ζ
_MOST_LISTED = 12


def find_sea(ground: Ground, sources: list[Columns], folder: Path) -> dict[str, Any]:
    """Write every cell's final `Cell` into `folder`, and return the record. `sources` are the stations not flown.

    The file is named by its content, so that new stations which change no cell cause no new terrain sums.
    """
    ground = _lakes_as_land(ground)
    coast = _coast(ground, sources) if ground.has_sea else None
    digest, counts, path = hashlib.sha256(), np.zeros(len(Cell), int), folder / "cells.tif"
    with storage.create_raster(path, ground.lattice, {"cell": ""}, "uint8") as raster:
        for row, rows in ground.cells.strips(1) if coast else ():
            assert coast
            window = row, 0, rows, ground.lattice.cols
            cells = coast.settle(row, ground.read_cells(*window))
            raster.write(cells[::-1], 1, window=storage.raster_window(ground.lattice, *window))
            digest.update(cells.tobytes())
            counts += np.bincount(cells[cells != Cell.LAND], minlength=len(Cell))
        raster.update_tags(record=json.dumps({"sea": bool(counts.any())}))
    storage.verify_raster(path)
    name = path.rename(path.with_stem(digest.hexdigest()[:16])).name
    basins = sorted(coast.basins if coast else [], key=lambda basin: -basin.at_stake)
    doubts = sorted(coast.doubts if coast else [], key=lambda basin: -basin.at_stake)
    return {
        "file": name,
        "share_of_dem": counts.sum() / ground.lattice.size,
        "share_without_floor": counts[Cell.SEA_WITHOUT_FLOOR] / ground.lattice.size,
        "polders_km2": coast.polder_area / 1e6 if coast else 0.0,
        "basins": [_described(basin) for basin in basins[:_MOST_LISTED] if basin.at_stake > _WORTH_LISTING],
        "warnings": [_doubt(basin) for basin in doubts[:_MOST_LISTED] if basin.at_stake > WORTH_A_WARNING],
    }


def not_flown(paths: list[Path]) -> list[Columns]:
    """The places and heights of the stations in those of some stored sources that are no flight."""
    return [
        storage.read_table(path, "lat", "lon", "height") for path in paths if not storage.read_record(path)["airborne"]
    ]


def _lakes_as_land(ground: Ground) -> Ground:
    """Where `lake_depth` has water, the DEM is a lake's surface, however low, unless `sea` says otherwise."""
    if not (read_depth := ground.grids.get("lake_depth")):
        return ground

    def read_cells(*window: int) -> NDArray[Any]:
        cells = ground.read_cells(*window)
        return np.where((read_depth(*window) > 0) & (cells != Cell.SEA), np.uint8(Cell.LAND), cells)

    return replace(ground, read_cells=read_cells)


def _coast(ground: Ground, sources: list[Columns]) -> Coast:
    lat, lon, height = (np.concatenate([[], *(each[name] for each in sources)]) for name in ("lat", "lon", "height"))
    number = np.repeat(np.arange(len(sources)), [len(each["lat"]) for each in sources])
    distinct = storage.distinct_rows(lat, lon, height, number)  # a repeated row has no second vote
    own = distinct[np.isfinite(height[distinct])]
    return find_coast(ground, lat[own], lon[own], height[own], number[own])


def _described(basin: Basin) -> dict[str, Any]:
    return {
        "lat": basin.lat,
        "lon": basin.lon,
        "area_km2": basin.area / 1e6,
        "mean_depth_m": basin.depth,
        "taken_as": "sea" if basin.is_sea else "dry land",
        "reason": basin.reason,
    }


def _doubt(basin: Basin) -> str:
    return (
        f"{basin.area / 1e6:,.0f} km² at {-basin.depth:.0f} m round latitude {basin.lat:.2f}, longitude "
        f"{basin.lon:.2f} were taken as {'sea' if basin.is_sea else 'dry land'}, since {basin.reason}. If that is "
        f"wrong, the surface there may be off by {100 * basin.at_stake:.0f} cm: state `bathymetry`, or give `sea`"
    )
