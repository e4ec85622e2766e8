"""The workflow's own files: GeoTIFF grids, GeoParquet points and JSON records.

Values are SI in memory and in the field's units on disk, where each file records its units and format version.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.errors import InputError
from quasigeoid.grid import Grid, Lattice
from quasigeoid.units import ARCSEC, MGAL, Indices

FORMAT_VERSION = 1
FORMAT_TAG = "QUASIGEOID_FORMAT_VERSION"  # where a GeoTIFF states it
Columns = dict[str, NDArray[Any]]

_ROW_GROUP = 2**17
_SCALES = {"mGal": MGAL, "mGal/m": MGAL, "arcsec": ARCSEC}
_NAMES = {
    "degree": "lat lon",
    "mGal": "value free_air model_anomaly terrain_anomaly terrain_correction anomaly gravity_sigma misfit scatter "
    "offset offset_sigma bouguer",
    "mGal/m": "gradient",
    "arcsec": "xi eta",
    "m2/s2": "potential",
    "metre": "height dem_height reference_height relief block_height zeta sigma residual loo_residual loo_sigma "
    "ellipsoidal_height distance zeta_model zeta_terrain zeta_residual spacing separation correction "
    "ground_relief dem_bias zeta_dem_bias rise block_side stated_depth long_range_sigma interpolation_sigma",
}
_UNITS = {name: unit for unit, names in _NAMES.items() for name in names.split()}


def _check_version(found: object, path: Path) -> None:
    if int(str(found or FORMAT_VERSION)) > FORMAT_VERSION:
        raise InputError(f"a newer quasigeoid wrote this file (format {found}); upgrade to read it", path)


def create_raster(
    path: Path, lattice: Lattice, units: Mapping[str, str], dtype: str, crs: str = "EPSG:4326", sparse: bool = False
) -> Any:
    """Open a tiled GeoTIFF for writing, with one named band for each entry of `units`. Bytes have no voids.

    Bytes are compressed, and so are `sparse` values, most of which are 0.
    """
    import rasterio

    box = lattice.cell_bounds
    transform = rasterio.Affine(lattice.dlon, 0, box.west, 0, -lattice.dlat, box.north)
    layout = {"tiled": True, "interleave": "band", "BIGTIFF": "IF_SAFER"}
    layout |= {"compress": "zstd", "zstd_level": 1} if dtype == "uint8" or sparse else {"nodata": np.nan}
    raster = rasterio.open(path, "w", "GTiff", lattice.cols, lattice.rows, len(units), crs, transform, dtype, **layout)
    raster.descriptions, raster.units = tuple(units), tuple(units.values())
    raster.update_tags(**{FORMAT_TAG: FORMAT_VERSION})
    return raster


def raster_lattice(raster: Any) -> Lattice:
    step = raster.transform
    south = step.f + step.e * (raster.height - 0.5)
    return Lattice(south, step.c + step.a / 2, -step.e, step.a, raster.height, raster.width)


def raster_window(lattice: Lattice, row: int, col: int, rows: int, cols: int) -> tuple[tuple[int, int], ...]:
    """A window of a lattice as rasterio counts it, from the north."""
    return (lattice.rows - row - rows, lattice.rows - row), (col, col + cols)


def write_grids(
    path: Path,
    grids: Mapping[str, Grid],
    record: Mapping[str, Any] | None = None,
    unit: str | None = None,
    crs: str = "EPSG:4326",
) -> None:
    """Write grids of one lattice as named bands. A band's name settles its unit, unless `unit` is given."""
    units = {name: unit or _UNITS.get(name, "") for name in grids}
    first = next(iter(grids.values()))
    with create_raster(
        path, first.lattice, units, "float32" if first.values.dtype == "f4" else "float64", crs
    ) as raster:
        raster.update_tags(record=json.dumps(_plain(record or {})))
        for band, (name, grid) in enumerate(grids.items(), 1):
            raster.write(grid.north_up / _SCALES.get(units[name], 1), band)
    verify_raster(path)


def verify_raster(path: Path) -> None:
    """See that every block lies in the file, since GDAL only logs a write that fails as the file closes."""
    import rasterio

    size = path.stat().st_size
    with rasterio.open(path) as raster:
        for band in raster.indexes:
            for (row, col), _ in raster.block_windows(band):
                start, length = (
                    int(raster.get_tag_item(f"BLOCK_{item}_{col}_{row}", "TIFF", band) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not (start and length and start + length <= size):
                    raise OSError(f"{path} could not be written in full")


def write_grid(path: Path, grid: Grid, unit: str = "metre") -> None:
    write_grids(path, {"values": grid}, unit=unit)


def read_grids(path: Path | str, *names: str) -> dict[str, Grid]:
    """Read the named bands, or all."""
    import rasterio

    with rasterio.open(path) as raster:
        _check_version(raster.tags().get(FORMAT_TAG), Path(path))
        lattice = raster_lattice(raster)
        return {
            name: Grid(lattice, _voids_as_nan(raster.read(band), raster.nodata)[::-1] * _SCALES.get(unit, 1))
            for band, (name, unit) in enumerate(zip(raster.descriptions, raster.units, strict=True), 1)
            if name in names or not names
        }


def _voids_as_nan(values: NDArray[Any], nodata: float | None) -> NDArray[Any]:
    return values if nodata is None or np.isnan(nodata) else np.where(values == nodata, np.nan, values)


def read_grid(path: Path | str) -> Grid:
    """Read a GeoTIFF of an output folder, such as quasigeoid.tif or deflections/xi.tif.

    Parameters
    ----------
    path
        The file. Of several bands, the first is read.

    Returns
    -------
    Grid
        The values in SI, so deflections are radians. NaN where the file has none.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> from pathlib import Path
    >>> from quasigeoid.storage import write_grid
    >>> write_grid(Path("zeta.tif"), qg.Grid(qg.Lattice(50, 16, 1, 1, 2, 2), np.full((2, 2), 42.0)))
    >>> float(qg.read_grid("zeta.tif").sample(50.5, 16.5))
    42.0
    """
    return next(iter(read_grids(path).values()))


def write_table(path: Path, columns: Mapping[str, Any], record: Mapping[str, Any] | None = None) -> None:
    """Write Parquet; with `lat` and `lon` among the columns it is GeoParquet."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    columns = {name: np.asarray(values) for name, values in columns.items()}
    units = {name: _UNITS[name] for name in columns if name in _UNITS}
    metadata = {
        "quasigeoid": json.dumps({"format_version": FORMAT_VERSION, "units": units, "record": _plain(record or {})})
    }
    if "lat" in columns:
        geometry = {"geometry": {"encoding": "WKB", "geometry_types": ["Point"]}}
        metadata["geo"] = json.dumps({"version": "1.1.0", "primary_column": "geometry", "columns": geometry})

    def row_group(start: int) -> Any:
        part = {name: values[start : start + _ROW_GROUP] for name, values in columns.items()}
        arrays = {
            name: _to_arrow(values / _SCALES[units[name]] if units.get(name) in _SCALES else values)
            for name, values in part.items()
        }
        if "lat" in part:
            arrays["geometry"] = _points_to_wkb(part["lat"], part["lon"])
        return pa.Table.from_arrays(list(arrays.values()), list(arrays), metadata=metadata)

    first, count = row_group(0), max(map(len, columns.values()))
    codec = "lz4" if count > _ROW_GROUP else "snappy"  # the one is read twice as fast, and the other by more programs
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, first.schema, use_dictionary=False, compression=codec) as writer,
    ):
        writer.write_table(first)
        for start in range(_ROW_GROUP, count, _ROW_GROUP):
            writer.write_table(row_group(start))


def _points_to_wkb(lat: NDArray[Any], lon: NDArray[Any]) -> Any:
    """Packed here, since Shapely takes 15 times as long: 1.7 s for each million points (benchmarks/hand_made.py)."""
    import pyarrow as pa

    points = np.empty(len(lat), dtype=[("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])
    points["order"], points["kind"], points["x"], points["y"] = 1, 1, (lon + 180) % 360 - 180, lat
    wkb = pa.Array.from_buffers(pa.binary(points.itemsize), len(points), [None, pa.py_buffer(points.tobytes())])
    return wkb.cast(pa.binary())


def _to_arrow(values: Any) -> Any:
    """By way of buffers: `pyarrow.array` loads pandas, which would slow each cold job (benchmarks/hand_made.py)."""
    import pyarrow as pa

    values = np.ascontiguousarray(values)
    if values.dtype.kind == "b":
        return _to_arrow(values.view(np.uint8)).cast(pa.bool_())
    if values.dtype.kind in "fiu":
        return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])
    texts = [text.encode() for text in values.tolist()]
    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(texts), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(texts))])


def _from_arrow(column: Any) -> NDArray[Any]:
    """Without `to_numpy`, which loads pandas too."""
    import pyarrow as pa

    if len(column) and (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks])
    return np.array(column.to_pylist(), {pa.string(): object, pa.bool_(): bool}.get(column.type, float))


def read_table(path: Path | str, *names: str) -> Columns:
    """Read a Parquet file of an output folder, such as benchmarks.parquet.

    Parameters
    ----------
    path
        The file.
    *names
        The columns to read. By default all but the geometry.

    Returns
    -------
    dict
        An array for each column. Values are SI, except that latitudes and longitudes are degrees.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> from pathlib import Path
    >>> from quasigeoid.storage import write_table
    >>> write_table(Path("points.parquet"), {"lat": [50.0], "lon": [16.0], "zeta": [42.1]})
    >>> qg.read_table("points.parquet", "zeta")
    {'zeta': array([42.1])}
    """
    return read_rows(path, None, *names)


def read_rows(path: Path | str, rows: NDArray[np.intp] | None, *names: str) -> Columns:
    """`read_table` for some rows, which rise, or with None for all. It holds one row group at a time."""
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        stamp = json.loads(file.schema_arrow.metadata[b"quasigeoid"])
        _check_version(stamp["format_version"], Path(path))
        wanted = list(names) or column_names(path)
        count, start, filled, columns = file.metadata.num_rows if rows is None else len(rows), 0, 0, {}
        for group in range(file.num_row_groups):
            end = start + file.metadata.row_group(group).num_rows
            own = slice(None) if rows is None else rows[slice(*np.searchsorted(rows, [start, end]))] - start
            size, start = end - start if isinstance(own, slice) else len(own), end
            if size or not group:
                table = file.read_row_group(group, wanted, use_threads=False)
                for name in table.column_names:
                    values = _from_arrow(table[name])[own]
                    if name not in columns:
                        columns[name] = np.empty(count, values.dtype)
                    columns[name][filled : filled + size] = values
                filled += size
    for name, values in columns.items():
        if (unit := stamp["units"].get(name)) in _SCALES:
            values *= _SCALES[unit]
    return columns


def column_names(path: Path | str) -> list[str]:
    import pyarrow.parquet as pq

    return [name for name in pq.read_schema(path).names if name != "geometry"]


class StoredTable(dict[str, NDArray[Any]]):
    """A table on disk, whose columns are read at each use and not kept. It holds only those that are assigned."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __missing__(self, name: str) -> NDArray[Any]:
        return read_table(self.path, name)[name]


def write_arrays(folder: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write a folder of numpy's .npy files, for working arrays that are no maps."""
    for name, values in {**arrays, "format_version": np.array([FORMAT_VERSION])}.items():
        np.save(folder / f"{name}.npy", values, allow_pickle=False)


def read_arrays(folder: Path) -> dict[str, NDArray[Any]]:
    """They are mapped into memory, so a job reads only the parts that it uses."""
    arrays = {path.stem: np.asarray(np.load(path, mmap_mode="c")) for path in folder.glob("*.npy")}
    _check_version(arrays.pop("format_version")[0], folder)
    return arrays


def write_json(path: Path, record: Mapping[str, Any]) -> None:
    stamped = _plain({"format_version": FORMAT_VERSION, **record})
    path.write_text(json.dumps(stamped, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    """Python's own types, with null for what JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def read_record(path: Path | str) -> dict[str, Any]:
    """A JSON file, or the record that travels with a table or grid."""
    path = Path(path)
    if path.suffix == ".parquet":
        import pyarrow.parquet as pq

        return dict(json.loads(pq.ParquetFile(path).schema_arrow.metadata[b"quasigeoid"])["record"])
    if path.suffix == ".tif":
        import rasterio

        with rasterio.open(path) as raster:
            return dict(json.loads(raster.tags().get("record", "{}")))
    record = dict(json.loads(path.read_text(encoding="utf-8")))
    _check_version(record.pop("format_version", None), path)
    return record


def concatenate(tables: list[Columns]) -> Columns:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def distinct_rows(*columns: NDArray[Any]) -> Indices:
    """One of each set of rows that are equal in all these columns, in an order that their values alone decide.

    That order is as good as random, so its first rows are a fair sample. Sorting one fingerprint of 64 bits is several
    times faster than sorting by each column.
    """
    key = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        key ^= (np.asarray(column, float) + 0.0).view(np.uint64)  # adding 0 turns −0 into 0
        for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):  # MurmurHash3's mixing of bits
            key ^= key >> np.uint64(33)
            key *= np.uint64(factor)
    order = np.argsort(key)
    is_new = np.ones(len(key), bool)
    is_new[1:] = np.diff(key[order]) != 0
    return order[is_new]


def select(columns: Columns, rows: Any) -> Columns:
    return {name: values[rows] for name, values in columns.items()}
