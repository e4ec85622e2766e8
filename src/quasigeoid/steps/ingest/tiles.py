"""Splitting points into tiles that are named by their content, and joining the tiles' results.

A tile's name changes only if its points do, so its terrain effect is computed again only then.
"""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.grid import Lattice
from quasigeoid.storage import Columns

_MOST_POINTS = 400_000  # a fuller tile is quartered


def node_points(nodes: Lattice) -> Columns:
    lat, lon = (part.ravel() for part in nodes.mesh())
    return {"lat": lat, "lon": lon, "height": np.full(len(lat), np.nan)}


def split(points: Columns, dem: Lattice, side: int, corrections: bool = False) -> tuple[Columns, dict[str, Any]]:
    """Points (lat, lon, and the height of those off the ground or NaN) in the order of their tiles, and the tiles.

    `corrections` asks for terrain corrections too. The column `row` leads back to the given order.
    """
    place = dem.index(points["lat"], points["lon"])
    row, col = place[0].clip(0, dem.rows - 1).astype(int), place[1].clip(0, dem.cols - 1).astype(int)
    tile = row // side * dem.cols + col // side
    crowded = np.bincount(tile, minlength=1)[tile] > _MOST_POINTS
    tile = 4 * tile + crowded * (row % side * 2 // side * 2 + col % side * 2 // side)
    order = np.lexsort((points["height"], points["lon"], points["lat"], tile))
    ordered = storage.select(points, order) | {"row": order}
    tiles = {}
    for number, start, count in zip(*np.unique(tile[order], return_index=True, return_counts=True), strict=True):
        content = np.array([ordered[name][start : start + count] for name in ("lat", "lon", "height")])
        digest = hashlib.sha256(content.tobytes() + bytes([corrections])).hexdigest()[:16]
        members = order[start : start + count]
        cells = (np.ptp(row[members]) + 300) * (np.ptp(col[members]) + 300)
        where = "-".join(map(str, divmod(number // 4, dem.cols)))
        tiles[f"{where}-{digest}"] = {"start": start, "points": count, "cells": cells}
    return ordered, {"tiles": tiles, "corrections": corrections}


def write_split(
    points_path: Path, tiles_path: Path, points: Columns, dem: Lattice, side: int, corrections: bool = False
) -> None:
    ordered, record = split(points, dem, side, corrections)
    storage.write_table(points_path, ordered)
    storage.write_json(tiles_path, record)


def tile_points(ordered: Columns, tile: dict[str, int]) -> Columns:
    return storage.select(ordered, slice(tile["start"], tile["start"] + tile["points"]))


def join(ordered: Columns, results: list[Columns]) -> Columns:
    """The points with their tiles' results, in the order in which they were given."""
    joined = ordered | storage.concatenate(results)
    return storage.select(joined, np.argsort(joined.pop("row")))


def read_joined(points_path: Path, tile_paths: list[Path]) -> Columns:
    """`join` from files. Results of tiles that no longer exist are deleted."""
    for stale in set(tile_paths[0].parent.glob("*-*.parquet")) - set(tile_paths):
        stale.unlink(missing_ok=True)
    return join(storage.read_table(points_path), [storage.read_table(path) for path in tile_paths])
