"""From a DEM file that is out of register to the warning, and from its advice back to the true synthetic hills."""

import re

import numpy as np
import pyproj
import pytest
import rasterio
import yaml

from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.config.sources import DemSource
from quasigeoid.gravity.flags import Setting
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.steps.compute.station_heights import DemReview, review_dem
from quasigeoid.steps.ingest.ingest_dem import Mosaic, OpenDem
from quasigeoid.steps.restore.restore import describe_dem_bias

AREA, COUNT = Bounds(20.0, 21.0, 60.0, 60.5), 600
GEOD = pyproj.Geod(ellps="GRS80")


def hills(lat, lon):
    return 600 + 200 * np.sin(170 * lat) * np.cos(70 * lon) + 100 * np.sin(50 * lon + 90 * lat)


def write_dem(path, crs, box, east, north):
    """The hills as 200 by 200 cells, each of which holds the height of a place so many metres away."""
    to_file = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    west, south, east_edge, north_edge = to_file.transform_bounds(box.west, box.south, box.east, box.north)
    transform = rasterio.Affine((east_edge - west) / 200, 0, west, 0, (south - north_edge) / 200, north_edge)
    x, y = transform @ np.meshgrid(np.arange(200) + 0.5, np.arange(200) + 0.5)
    lon, lat = to_file.transform(x, y, direction="INVERSE")
    lon, lat, _ = GEOD.fwd(lon, lat, 0 * lat + np.degrees(np.arctan2(east, north)), 0 * lat + np.hypot(east, north))
    profile = {
        "width": 200,
        "height": 200,
        "count": 1,
        "dtype": "float32",
        "crs": f"EPSG:{crs}",
        "transform": transform,
    }
    with rasterio.open(path, "w", "GTiff", **profile) as file:
        file.write(hills(lat, lon), 1)
    return {"path": str(path)}


def reviewed(folder, dems, estimate_bias=True):
    layers = [OpenDem.open(DemSource(**dem), [folder / dem["path"]], [], AREA) for dem in dems]
    Mosaic(layers, AREA, AREA, None).write(folder / "dem.tif", folder / "cells.tif")
    lat, lon = np.random.default_rng(0).uniform([AREA.south, AREA.west], [AREA.north, AREA.east], (COUNT, 2)).T
    order = order_by_place(lat, lon)
    stations = {"lat": lat[order], "lon": lon[order], "height": hills(lat, lon)[order]}
    stations |= {"setting": np.full(COUNT, Setting.LAND), "own_height": np.ones(COUNT)}
    return review_dem(stations, np.ones(COUNT, bool), DemReview(folder / "dem.tif", estimate_bias))


@pytest.mark.parametrize(
    ("crs", "true", "given", "number"),
    [(4326, (330, 0), (0, 0), 0), (32633, (-250, 400), (0, 0), 0), (4326, (300, -300), (-200, 100), 1)],
    ids=["geographic", "projected, far from its meridian", "a second source, moved wrongly"],
)
def test_following_the_advice_removes_the_warning(tmp_path, crs, true, given, number):
    dems = [write_dem(tmp_path / "west.tif", 4326, Bounds(19.9, 20.4, 59.9, 60.6), 0, 0)][:number]
    dems.append(write_dem(tmp_path / "wrong.tif", crs, AREA.widened(0.05), *true) | {"shift_m": given})
    may_show_bias, _, (warning,) = reviewed(tmp_path, dems)
    advice = yaml.safe_load(re.search(rf"`dem\.{number}\.(shift_m: .*?)`", warning)[1])
    assert advice["shift_m"] == pytest.approx(true, abs=12) and may_show_bias.mean() < 0.5
    dems[number] |= advice
    may_show_bias, shifts, warnings = reviewed(tmp_path, dems)
    assert not warnings and may_show_bias.all() and np.hypot(shifts[-1]["east_m"], shifts[-1]["north_m"]) < 8


def test_the_bias_can_be_left_alone(tmp_path):
    dems = [write_dem(tmp_path / "right.tif", 4326, AREA.widened(0.05), 0, 0)]
    assert not reviewed(tmp_path, dems, estimate_bias=False)[0].any()


@pytest.mark.parametrize(("west", "east", "canopy"), [(12, 0, True), (0, -7, False), (12, -7, False)])
def test_a_bias_is_told_as_it_was_found(west, east, canopy):
    nodes = Lattice(50, 16, 0.1, 0.1, 4, 4)
    bias = Grid(nodes, np.tile([west, 0.0, east, east], (4, 1)))
    (warning,) = describe_dem_bias(bias, Grid(nodes, np.full((4, 4), 0.02)))[1]
    assert ("12.0 m above the ground over 25.0%" in warning) == bool(west)
    assert ("7.0 m below the ground over 50.0%" in warning) == bool(east)
    assert ("canopy" in warning) == canopy and "`terrain.dem_bias: none`" in warning
