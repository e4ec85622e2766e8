"""The third coordinate of the points in a vector file, and the system that says what it is."""

import json
import zipfile

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

from quasigeoid.config.sources import TableSource
from quasigeoid.formats.tables.containers import read_sheet

SUFFIXES = ["gpkg", "shp", "geojson", "parquet"]


def sheet_of(folder, suffix, shapes, crs="EPSG:4326", **options):
    path = folder / f"points.{suffix}"
    frame = geopandas.GeoDataFrame({"id": list("ABC")[: len(shapes)]}, geometry=shapes, crs=crs)
    frame.to_parquet(path) if suffix == "parquet" else frame.to_file(path)
    return read_sheet(path, TableSource(path=str(path), **options))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_z_follows_the_rows_that_are_kept(tmp_path, suffix):
    shapes = [shapely.Point(17, 51, 120.5), None, shapely.Point(18, 52, -3.25)]
    np.testing.assert_array_equal(sheet_of(tmp_path, suffix, shapes).z, [120.5, np.nan, -3.25])
    assert sheet_of(tmp_path, suffix, shapes, where={"id": "C"}).z.tolist() == [-3.25]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("third", [(), (0,)])
def test_flat_points_have_no_z(tmp_path, suffix, third):
    assert sheet_of(tmp_path, suffix, [shapely.Point(17, 51, *third), shapely.Point(18, 52, *third)]).z is None


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("crs", ["EPSG:4937", "EPSG:4269+6360"])
def test_the_system_keeps_its_vertical_part_and_z_its_unit(tmp_path, suffix, crs):
    sheet = sheet_of(tmp_path, suffix, [shapely.Point(17, 51, 1000.0)], crs)
    read, written = (pyproj.CRS(each).axis_info[2] for each in (sheet.crs, crs))
    assert (read.name, read.unit_name, sheet.z[0]) == (written.name, written.unit_name, 1000)


def test_a_point_without_z_among_others_has_none_and_not_zero(tmp_path):
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": place}}
        for place in ([17, 51, 120.5], [18, 52])
    ]
    path = tmp_path / "points.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    np.testing.assert_array_equal(read_sheet(path, TableSource(path=str(path))).z, [120.5, np.nan])


def test_a_zipped_shapefile_keeps_its_vertical_system(tmp_path):
    sheet_of(tmp_path, "shp", [shapely.Point(500_000, 400_000, 120.0)], "EPSG:2180+9651")
    path = tmp_path / "all.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for part in tmp_path.glob("points.*"):
            archive.write(part, f"survey/{part.name}")
    crs = pyproj.CRS(read_sheet(path, TableSource(path=str(path))).crs)
    assert [part.to_epsg() for part in crs.sub_crs_list] == [2180, 9651]
