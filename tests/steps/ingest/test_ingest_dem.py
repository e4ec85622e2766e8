import numpy as np
import pyproj
import pytest
import rasterio

from quasigeoid import storage
from quasigeoid.config.sources import DemSource
from quasigeoid.errors import InputError
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.steps.ingest.ingest_dem import Mosaic, OpenDem
from quasigeoid.steps.ingest.stored_dem import open_mosaic
from quasigeoid.terrain.ground import Cell

REGION = Bounds(16.2, 17.8, 49.2, 50.8)


def slope(lat, lon):
    return 500 + 100 * (lat - 50) + 50 * (lon - 17)


def tile(folder, south, west, columns=120, change=None, rows=120):
    """One degree, laid out as Copernicus does it: nodes on the northern and western edges."""
    lattice = Lattice(south + 1 / rows, west, 1 / rows, 1 / columns, rows, columns)
    values = slope(*lattice.mesh())
    if change:
        change(values)
    storage.write_grid(path := folder / f"{south}_{west}_{rows}.tif", Grid(lattice, values.astype("f4")))
    return path


def mosaic(folder, *layers, sea=(), region=REGION, cell=None, **options):
    bounds = region.widened(0.1)
    opened = [OpenDem.open(DemSource(path="x", **options), paths, list(sea), bounds) for paths in layers]
    Mosaic(opened, region, bounds, cell).write(folder / "dem.tif", folder / "cells.tif")
    return storage.read_grid(folder / "dem.tif"), storage.read_record(folder / "dem.tif")


def square(folder, change=None):
    return [
        tile(folder, south, west, 80 if south == 50 else 120, change if (south, west) == (49, 16) else None)
        for south in (49, 50)
        for west in (16, 17)
    ]


@pytest.mark.parametrize(("beyond", "warned"), [(0, False), (0.05, True)])
def test_a_margin_that_ends_with_copernicus_tiles_is_not_short(tmp_path, beyond, warned):
    bounds = Bounds(16, 18 + beyond, 49, 51)
    layer = OpenDem.open(DemSource(path="x"), square(tmp_path), [], bounds)
    assert bool(Mosaic([layer], REGION, bounds, None).check_extent()) == warned


def test_tiles_of_mixed_width_join_without_a_seam(tmp_path):
    grid, record = mosaic(tmp_path, square(tmp_path))
    assert grid.lattice.dlon == pytest.approx(1 / 120) and record["warnings"] == []
    np.testing.assert_allclose(grid.values, slope(*grid.lattice.mesh()), atol=0.4)


def test_a_missing_tile_is_refused_unless_it_is_known_to_be_sea(tmp_path):
    paths = square(tmp_path)[:3]
    with pytest.raises(InputError, match=r"does not cover the region.*latitude 50\.0.*longitude (16\.99|17\.0)"):
        mosaic(tmp_path, paths)
    for how in ({"sea": [Bounds(17, 18, 50, 51)]}, {"gaps_are_sea": True}):
        grid = mosaic(tmp_path, paths, **how)[0]
        assert np.isfinite(grid.values).all()
        np.testing.assert_allclose(grid.sample([50.5, 50.5], [17.5, 16.5]), [0, 525], atol=0.01)


def test_small_voids_are_filled_and_large_ones_need_another_dem(tmp_path):
    grid, record = mosaic(tmp_path, square(tmp_path, lambda values: values[60:64, 60:63].fill(np.nan)))
    assert record["warnings"] == ["12 void cells of the DEM were interpolated"]
    np.testing.assert_allclose(grid.values, slope(*grid.lattice.mesh()), atol=1.5)
    holed = square(tmp_path, lambda values: values[60:90, 60:90].fill(np.nan))
    with pytest.raises(InputError, match=r"49_16_120\.tif: the DEM does not cover"):
        mosaic(tmp_path, holed)
    grid = mosaic(tmp_path, holed, [tile(tmp_path, 49, 16, 20, rows=20)])[0]
    np.testing.assert_allclose(grid.values, slope(*grid.lattice.mesh()), atol=0.4)


def test_each_source_speaks_for_its_own_cells_and_a_floor_replaces_a_flat_sea(tmp_path):
    def coast(values):
        values[:30], values[60:70, 60:70] = 0, -20

    def floor(values):
        values[:] = -100

    region, fine, coarse = (
        Bounds(16.2, 16.8, 49.2, 49.8),
        tile(tmp_path, 49, 16, change=coast),
        tile(tmp_path, 49, 16, 20, floor, 20),
    )
    layers = [
        OpenDem.open(DemSource(path="x", bathymetry=path == coarse), [path], [], region) for path in (fine, coarse)
    ]
    Mosaic(layers, region, region, None).write(tmp_path / "dem.tif", tmp_path / "cells.tif")
    heights, cells = (
        open_mosaic(tmp_path / name).nearest([49.22, 49.54], [16.5, 16.54]) for name in ("dem.tif", "cells.tif")
    )
    assert heights.tolist() == [-100, -20] and cells.tolist() == [Cell.BELOW_ZERO_WITH_BATHYMETRY, Cell.LAND]


@pytest.mark.parametrize("mark", [-32768, -9999, 9999])
def test_an_undeclared_mark_for_voids_is_refused(tmp_path, mark):
    paths = square(tmp_path, lambda values: values[60:62, 60].fill(mark))
    with pytest.raises(InputError, match="is no terrain: set `nodata`"):
        mosaic(tmp_path, paths)
    assert mosaic(tmp_path, paths, nodata=mark)[0].values.min() > 300


def test_cells_are_averaged_only_if_they_are_finer_than_asked(tmp_path):
    assert mosaic(tmp_path, square(tmp_path), cell=300)[0].lattice.dlat == pytest.approx(1 / 120)
    grid = mosaic(tmp_path, square(tmp_path), cell=2800)[0]
    assert (grid.lattice.dlat, grid.lattice.dlon) == pytest.approx((3 / 120, 5 / 120))
    np.testing.assert_allclose(grid.values, slope(*grid.lattice.mesh()), atol=0.4)


def test_a_projected_dem(tmp_path):
    x, y = np.meshgrid(250_250 + 500 * np.arange(400), 399_750 - 500 * np.arange(600))
    lon, lat = pyproj.Transformer.from_crs(2180, 4326, always_xy=True).transform(x, y)
    with rasterio.open(
        tmp_path / "a.tif",
        "w",
        "GTiff",
        400,
        600,
        1,
        "EPSG:2180",
        rasterio.Affine(500, 0, 250e3, 0, -500, 400e3),
        "float32",
    ) as file:
        file.write(slope(lat, lon), 1)
    grid = mosaic(tmp_path, [tmp_path / "a.tif"])[0]
    np.testing.assert_allclose(grid.values, slope(*grid.lattice.mesh()), atol=0.1)


def test_a_dem_of_another_place_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"wholly outside.*swapped"):
        mosaic(tmp_path, [tile(tmp_path, 16, 49)])
