"""Splitting points into tiles that are named by their content, and joining the tiles' results.

A tile's name changes only if its points do, so its terrain effect is computed again only then.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.grid import Lattice
from quasigeoid.storage import Columns
from quasigeoid.units import Indices

_MOST_POINTS = 300_000  # a fuller tile is quartered, again and again


def node_points(nodes: Lattice) -> Columns:
    lat, lon = (part.ravel() for part in nodes.mesh())
    return {"lat": lat, "lon": lon, "height": np.full(len(lat), np.nan)}


def split(points: Columns, dem: Lattice, side: int, corrections: bool = False) -> tuple[Columns, dict[str, Any]]:
    """Points (lat, lon, and the height of those off the ground or NaN) in the order of their tiles, and the tiles.

    `corrections` asks for terrain corrections too. The column `row` leads back to the given order.
    """
    place = dem.index(points["lat"], points["lon"])
    row, col = place[0].clip(0, dem.rows - 1).astype(int), place[1].clip(0, dem.cols - 1).astype(int)
    tile = _corner_of_tile(row, col, side, dem.cols)
    order = np.lexsort((points["height"], points["lon"], points["lat"], tile))
    ordered = storage.select(points, order) | {"row": order}
    tiles = {}
    for number, start, count in zip(*np.unique(tile[order], return_index=True, return_counts=True), strict=True):
        content = np.array([ordered[name][start : start + count] for name in ("lat", "lon", "height")])
        digest = hashlib.sha256(content.tobytes() + bytes([corrections])).hexdigest()[:16]
        members = order[start : start + count]
        cells = (np.ptp(row[members]) + 300) * (np.ptp(col[members]) + 300)
        where = "-".join(map(str, divmod(number, dem.cols)))
        tiles[f"{where}-{digest}"] = {"start": start, "points": count, "cells": cells}
    return ordered, {"tiles": tiles, "corrections": corrections}


def _corner_of_tile(row: Indices, col: Indices, side: int, cols: int) -> Indices:
    """For each point, the number of the DEM's cell at the south-west corner of its tile."""
    corner = row // side * side * cols + col // side * side
    while side > 1:
        _, tile, counts = np.unique(corner, return_inverse=True, return_counts=True)
        if not (crowded := counts[tile] > _MOST_POINTS).any():
            break
        side, (south, west) = (side + 1) // 2, np.divmod(corner, cols)
        corner = corner + crowded * side * ((row - south >= side) * cols + (col - west >= side))
    return corner


def write_split(
    points_path: Path, tiles_path: Path, points: Columns, dem: Lattice, side: int, corrections: bool = False
) -> None:
    ordered, record = split(points, dem, side, corrections)
    storage.write_table(points_path, ordered)
    storage.write_json(tiles_path, record)


def join(ordered: Columns, results: Iterable[Columns]) -> Columns:
    """The points with their tiles' results, in the order in which they were given."""
    row, start = ordered["row"], 0
    joined = storage.select({name: values for name, values in ordered.items() if name != "row"}, np.argsort(row))
    for table in results:
        own = row[start : start + len(next(iter(table.values())))]
        for name, values in table.items():
            if name not in joined:
                joined[name] = np.empty(len(row), values.dtype)
            joined[name][own] = values
        start += len(own)
    return joined


def read_joined(points_path: Path, tile_paths: list[Path], without: tuple[str, ...] = ()) -> Columns:
    """`join` from files. Results of tiles that no longer exist are deleted."""
    for stale in set(tile_paths[0].parent.glob("*-*.parquet")) - set(tile_paths):
        stale.unlink(missing_ok=True)
    names = [name for name in storage.column_names(tile_paths[0]) if name not in without]
    return join(storage.read_table(points_path), (storage.read_table(path, *names) for path in tile_paths))
