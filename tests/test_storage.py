import geopandas
import numpy as np
import pytest
import rasterio

from quasigeoid import storage
from quasigeoid.errors import InputError
from quasigeoid.files.atomic import replacing
from quasigeoid.grid import Grid, Lattice


def test_points_are_geoparquet_in_the_fields_units(tmp_path):
    columns = {
        "id": np.array(["Łódź", ""]),
        "lat": [1.0, 2.0],
        "lon": [179.0, 181.0],
        "free_air": np.array([1e-4, np.nan]),
        "used": [True, False],
    }
    storage.write_table(tmp_path / "a.parquet", columns, {"count": np.int64(2)})
    frame = geopandas.read_parquet(tmp_path / "a.parquet")
    assert frame.crs.is_geographic and list(frame.geometry.x) == [179, -179] and frame.free_air[0] == pytest.approx(10)
    np.testing.assert_equal(
        storage.read_table(tmp_path / "a.parquet"), {key: np.array(value) for key, value in columns.items()}
    )
    assert storage.read_record(tmp_path / "a.parquet") == {"count": 2}


def test_gdal_finds_each_value_at_its_node(tmp_path):
    grid = Grid(Lattice(-10, -70, 0.5, 0.25, 3, 4), np.arange(12.0).reshape(3, 4) * 1e-5)
    storage.write_grids(tmp_path / "a.tif", {"anomaly": grid})
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.units == ("mGal",) and next(raster.sample([(-69.25, -9.5)]))[0] == pytest.approx(7)
    assert storage.read_grid(tmp_path / "a.tif").lattice == grid.lattice


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="newer quasigeoid"):
        storage.read_record(tmp_path / "a.json")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "a") as path:
        path.write_text("ne")
        raise OSError("full")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_rows_are_found_across_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_ROW_GROUP", 10)
    columns = {"id": np.arange(35).astype(str), "anomaly": np.arange(35) * 1e-5}
    storage.write_table(tmp_path / "a.parquet", columns)
    for rows in (np.array([9, 10, 34]), np.array([22]), np.empty(0, int), None):
        found = storage.read_rows(tmp_path / "a.parquet", rows)
        wanted = storage.select(columns, slice(None) if rows is None else rows)
        assert list(found["id"]) == list(wanted["id"]) and found["anomaly"] == pytest.approx(wanted["anomaly"])


@pytest.mark.parametrize("kind", ["float32", "uint8"])
def test_a_raster_that_was_cut_short_is_noticed(tmp_path, kind):
    path, lattice = tmp_path / "a.tif", Lattice(0, 0, 0.01, 0.01, 600, 600)
    with storage.create_raster(path, lattice, {"values": ""}, kind) as raster:
        raster.write(np.random.default_rng(0).integers(0, 9, lattice.shape).astype(kind), 1)
    storage.verify_raster(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(OSError):
        storage.verify_raster(path)
