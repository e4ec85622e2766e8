"""GeoTIFFs with several grids, held to PROJ's vgridshift."""

import lzma
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import from_origin

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.formats.grids.voids import refuse_undeclared_voids
from quasigeoid.grid import Bounds, Lattice

TYPE = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"}
COUNTRY, CITY = Lattice(50, 10, 1, 1, 5, 5), Lattice(51, 11, 0.25, 0.25, 9, 9)
HARBOUR, ISLAND = Lattice(51.5, 11.5, 0.125, 0.125, 5, 5), Lattice(50.5, 15.5, 0.5, 0.5, 4, 4)
OVERLAPPING = Lattice(52, 13, 0.5, 0.5, 7, 7)


def image(nodes, band="geoid_undulation", crs="EPSG:4326", values=None, **tags):
    return nodes, band, crs, values, tags


def write(path, images, common=TYPE):
    """Image k holds values from 40 + k to 41 + k, unless it brings its own."""
    for place, (nodes, band, crs, values, tags) in enumerate(images):
        values = 40 + place + np.random.default_rng(place).random(nodes.shape) if values is None else values
        box = nodes.cell_bounds
        corner = (box.west, box.north) if crs else (nodes.west, nodes.bounds.north)
        profile = {"transform": from_origin(*corner, nodes.dlon, nodes.dlat), "crs": crs, "nodata": -32768}
        profile |= {"APPEND_SUBDATASET": "YES"} if place else {}
        with rasterio.open(path, "w", "GTiff", nodes.cols, nodes.rows, 1, dtype="float32", **profile) as raster:
            raster.update_tags(**tags, **({"AREA_OR_POINT": "Point", **common} if crs else {}))
            if band:
                raster.set_band_description(1, band)
            raster.write(values[::-1].astype("float32"), 1)
    return path


def opened(path):
    return open_grid(path, GridSource(path=str(path)))


def by_proj(path, lat, lon):
    shift = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={path} +multiplier=1")
    values = shift.transform(lon, lat, 0 * lat)[2]
    return np.where(np.isfinite(values), values, np.nan)


FILES = {
    "named": [
        image(COUNTRY, grid_name="P"),
        image(CITY, grid_name="C", parent_grid_name="P"),
        image(HARBOUR, grid_name="H", parent_grid_name="C"),
    ],
    "by extent": [image(COUNTRY), image(CITY), image(HARBOUR)],
    "finest first": [image(COUNTRY), image(HARBOUR), image(CITY)],
    "side by side": [image(COUNTRY), image(ISLAND), image(OVERLAPPING), image(CITY)],
    "unknown parent": [image(COUNTRY, grid_name="P"), image(CITY, grid_name="C", parent_grid_name="Q")],
    "two at the top": [image(COUNTRY, grid_name="P"), image(CITY, grid_name="C")],
    "accuracies": [image(COUNTRY), image(CITY, band="geoid_undulation_accuracy"), image(HARBOUR)],
    "terse": [image(COUNTRY), image(CITY, band=None, crs=None)],
}


@pytest.mark.parametrize("name", FILES)
def test_samples_agree_with_proj(tmp_path, name):
    path = write(tmp_path / f"{name.replace(' ', '_')}.tif", FILES[name])
    lat, lon = np.random.default_rng(0).uniform((49.5, 9.5), (55.5, 17.5), (4000, 2)).T
    np.testing.assert_allclose(opened(path).sample(lat, lon), by_proj(path, lat, lon), atol=1e-5)


def test_read_onto_and_points_give_what_sample_does(tmp_path):
    file = opened(write(tmp_path / "grid.tif", FILES["side by side"]))
    grid = file.read(Bounds(10, 14, 50, 54))
    assert (grid.lattice.dlat, grid.lattice.shape) == (0.25, (17, 17))
    np.testing.assert_allclose(grid.values, file.sample(*grid.lattice.mesh()), atol=1e-5)
    assert file.read(Bounds(16, 17, 50.5, 51)).lattice.dlat == 0.5
    assert file.read().lattice.bounds.east >= 17
    target = Lattice(50.1, 10.1, 0.2, 0.2, 19, 19)
    np.testing.assert_allclose(file.onto(target), file.sample(*target.mesh()), atol=1e-5)
    lat, lon, values = file.points(file.bounds)
    assert len(set(zip(lat, lon, strict=True))) == len(lat) > CITY.size + ISLAND.size
    np.testing.assert_allclose(values, file.sample(lat, lon), atol=1e-5)


@pytest.mark.parametrize("packing", ["xz", "zip"])
def test_packed_files(tmp_path, packing):
    path, packed = write(tmp_path / "grid.tif", FILES["named"]), tmp_path / f"grid.tif.{packing}"
    if packing == "xz":
        packed.write_bytes(lzma.compress(path.read_bytes()))
    else:
        with zipfile.ZipFile(packed, "w") as archive:
            archive.write(path, "grid.tif")
    lat, lon = np.array([51.7]), np.array([11.7])
    assert opened(packed).sample(lat, lon) == pytest.approx(by_proj(path, lat, lon))


def test_overviews_are_no_nested_grids(tmp_path):
    path = write(tmp_path / "grid.tif", [image(CITY)])
    before = opened(path).read().values
    with rasterio.open(path, "r+") as raster:
        raster.build_overviews([2, 4])
    file = opened(path)
    np.testing.assert_array_equal(file.read().values, before)
    assert not file.warnings and file.tags["band_description"] == "geoid_undulation"


def test_pages_on_the_same_nodes_are_left_out_with_a_warning(tmp_path):
    file = opened(write(tmp_path / "pages.tif", [image(CITY), image(CITY)], common={}))
    assert file.read().values.max() < 41 and "grid 2 of the file was not read" in file.warnings[0]


def test_an_undeclared_void_in_a_nested_grid_is_refused(tmp_path):
    values = np.full(CITY.shape, 41.0)
    values[2, 2] = 0
    file = opened(write(tmp_path / "grid.tif", [image(COUNTRY), image(CITY, values=values)]))
    with pytest.raises(InputError, match="nodata: 0"):
        refuse_undeclared_voids(file, np.array([51.6, 50.5]), np.array([11.6, 10.5]))


def test_images_in_two_systems_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"image 2 .* another coordinate system"):
        opened(write(tmp_path / "grid.tif", [image(COUNTRY), image(CITY, crs="EPSG:4267")]))
