"""How the DEM is cut into files, listed and shared among jobs changes no height and no terrain sum."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from uneven import FOOT, from_0_to_360, repeated, scattered, shuffled

from quasigeoid import storage
from quasigeoid.config.sources import DemSource
from quasigeoid.grid import Bounds, Grid
from quasigeoid.steps.ingest.ingest_dem import Mosaic, OpenDem
from quasigeoid.steps.ingest.tiles import join, split
from quasigeoid.steps.remove.terrain_tile import terrain_effect
from quasigeoid.units import MGAL

BOX = Bounds(-123.6, -122.4, 39.5, 40.5)


def mosaic(folder, paths, box=BOX, cell=None, **options):
    layer = OpenDem.open(DemSource(**{"path": "dem"} | options), paths, [], box)
    Mosaic([layer], box, box, cell).write(folder / "heights.tif", folder / "cells.tif")
    return storage.read_grid(folder / "heights.tif")


@pytest.fixture(scope="module")
def tiles(country, tmp_path_factory):
    """Four tiles that overlap by three cells. They disagree there by metres, as tiles of different years do."""
    folder, paths = tmp_path_factory.mktemp("tiles"), []
    for number, (row, col) in enumerate([(0, 0), (0, 118), (88, 0), (88, 118)]):
        tile = country.dem.on(country.dem.lattice.part(row, col, 91, 121))
        paths.append(folder / f"{number}.tif")
        storage.write_grid(paths[-1], Grid(tile.lattice, tile.values + number))
    return paths


@pytest.mark.parametrize("cell", [None, 3300])
@pytest.mark.parametrize("order", [(3, 2, 1, 0), (2, 0, 3, 1, 2)])
def test_the_order_of_tiles(tmp_path, tiles, order, cell):
    given, other = (mosaic(tmp_path, paths, cell=cell) for paths in (tiles, [tiles[k] for k in order]))
    assert other.lattice == given.lattice
    np.testing.assert_array_equal(other.values, given.values)


@pytest.mark.parametrize("cell", [None, 3300, 5500])
def test_a_dem_in_tiles_is_the_dem_in_one_file(tmp_path, country, cell):
    paths = []
    for row, col, rows, cols in [(0, 0, 88, 119), (0, 119, 88, 121), (88, 0, 92, 119), (88, 119, 92, 121)]:
        paths.append(tmp_path / f"{row}-{col}.tif")
        storage.write_grid(paths[-1], country.dem.on(country.dem.lattice.part(row, col, rows, cols)))
    whole, tiled = (mosaic(tmp_path, files, cell=cell) for files in ([country.folder / "dem.tif"], paths))
    np.testing.assert_allclose(tiled.values, whole.values, atol=1e-3)


def test_averaged_cells_lie_where_they_do_whichever_tiles_a_region_needs(tmp_path, tiles):
    whole = mosaic(tmp_path, tiles, cell=3300)
    north_east = mosaic(tmp_path, tiles, Bounds(-122.9, -122.4, 40.1, 40.5), cell=3300)
    np.testing.assert_allclose(whole.on(north_east.lattice).values, north_east.values, atol=1e-3)


@pytest.mark.parametrize("change", ["shuffled", "repeated", "0 to 360", "feet"])
def test_an_xyz_grid_however_it_is_written(tmp_path, country, change):
    lat, lon = (part.ravel() for part in country.dem.lattice.mesh())
    table, units = pd.DataFrame({"lat": lat, "lon": lon, "height": country.dem.values.ravel().astype(float)}), {}
    table = {
        "shuffled": shuffled(table, 1),
        "repeated": repeated(table, 1),
        "0 to 360": from_0_to_360(table),
        "feet": table.assign(height=table.height / FOOT),
    }[change]
    if change == "feet":
        units = {"height": "ft"}
    found = mosaic(tmp_path, [Path(country.write(table)["path"])], units=units)
    np.testing.assert_allclose(found.values, country.dem.on(found.lattice).values, atol=1e-3)


def test_the_size_and_order_of_the_jobs_tiles(chain):
    lat, lon = scattered(np.random.default_rng(1), BOX, 400)
    points = {"lat": lat, "lon": lon, "height": np.where(np.arange(len(lat)) % 3, np.nan, 3000)}

    def summed(side, threads):
        ordered, record = split(points, chain.ground.lattice, side)
        rows = [slice(tile["start"], tile["start"] + tile["points"]) for tile in record["tiles"].values()]
        parts = [storage.select(ordered, own) for own in rows]
        return join(ordered, (terrain_effect(chain.masses, chain.blocks, p, "residual", True, threads) for p in parts))

    whole, tiled = summed(10240, 1), summed(16, 2)
    assert np.ptp(whole["terrain_anomaly"]) > 50 * MGAL
    for name, values in whole.items():
        np.testing.assert_array_equal(tiled[name], values, name)
