"""Any table file to a sheet: text, a receiver's log, xlsx, Parquet, GeoPackage, shapefile or GeoJSON."""

import io
import json
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.dates import is_date
from quasigeoid.formats.packed import Content, unpack
from quasigeoid.formats.tables.delimited import read_delimited
from quasigeoid.formats.tables.gpx import read_gpx
from quasigeoid.formats.tables.instruments import refuse_instrument_text, refuse_relative_readings
from quasigeoid.formats.tables.nmea import read_nmea
from quasigeoid.formats.tables.rtklib import read_rtklib
from quasigeoid.formats.tables.selection import rows_where
from quasigeoid.formats.tables.sheet import SAMPLE_ROWS, Sheet, find_table
from quasigeoid.formats.tables.survey_layouts import as_mgd77t, read_survey
from quasigeoid.formats.text import decode, is_binary, refuse_web_page

_MAGIC = {
    b"PAR1": "Parquet",
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"SQLite format 3": "GeoPackage",
    b"\x00\x00\x27\x0a": "shapefile",
    b"fgb\x03": "FlatGeobuf",
}


def container_of(head: bytes) -> str | None:
    """The format of a table that is not delimited text, from its first bytes."""
    if head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{") and b'"Feature' in head:
        return "GeoJSON"
    return next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)


def read_sheet(path: Path, options: TableSource) -> Sheet:
    content = unpack(path, options.layer)
    kind, layer = container_of(content.head()), content.inner_layer(options.layer)
    if kind == "xls":
        raise InputError("this is an old or encrypted Excel file: save it as plain xlsx or CSV", path)
    if kind == "xlsx":
        sheet = _workbook(content, layer, options)
    elif kind == "Parquet":
        sheet = _parquet(content)
    elif kind:
        sheet = _features(content, layer, options)
    else:
        sheet = _text(content, layer, options)
    if not len(sheet.lines):
        raise InputError("the table has no rows", path)
    refuse_relative_readings(sheet, options)
    sheet.description = ", ".join(filter(None, [content.described(kind or "text"), sheet.description]))
    return as_mgd77t(rows_where(sheet, options.where) if options.where else sheet, options)


def _text(content: Content, layer: str | None, options: TableSource) -> Sheet:
    path, named = content.path, list(options.columns.values()) if isinstance(options.columns, dict) else []
    text = decode(content.read(), path, options.encoding, expected=[*named, *options.where])
    refuse_web_page(text.text, path)
    if log := read_gpx(path, text, layer) or read_nmea(path, text, options):  # NMEA may lie among binary messages
        return _dated(log)
    if is_binary(text.text):
        raise InputError("this is not a table: give text, xlsx, Parquet, a GeoPackage or a shapefile", path)
    refuse_instrument_text(path, text.text, options)
    if log := read_rtklib(path, text, options):
        return _dated(log)
    return read_survey(path, text, options) or read_delimited(path, text, options)


def _dated(log: Sheet) -> Sheet:
    """A receiver's time is the epoch of its heights, if it has the date."""
    if "time" in (header := log.header or []):
        place = header.index("time")
        if any(map(is_date, log.text(place)[:SAMPLE_ROWS].to_pylist())):
            log.implied["epoch"] = [place]
    return log


def choose_layer(names: list[str], layer: str | None, path: Path) -> str:
    chosen = [name for name in names if layer is None or name.casefold() == layer.casefold()]
    if len(chosen) != 1:
        raise InputError(f"the file holds {', '.join(map(repr, names)) or 'nothing'}: name one with `layer`", path)
    return chosen[0]


def _workbook(content: Content, layer: str | None, options: TableSource) -> Sheet:
    import openpyxl

    data, pages = io.BytesIO(content.read()), {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that openpyxl drops
            for page in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets:
                if layer or page.sheet_state == "visible":
                    page.reset_dimensions()
                    rows = enumerate(([_cell_text(cell, options.decimal) for cell in row] for row in page.values), 1)
                    pages[page.title] = {n: row for n, row in rows if any(row) and not row[0].startswith("# ")}
    except Exception as error:  # openpyxl lets the errors of its zip and XML parsers through
        raise InputError(f"the workbook cannot be read ({error}): save it again as xlsx or CSV", content.path) from None
    tables = [
        name for name, page in pages.items() if layer or sum(sum(map(bool, row)) > 1 for row in page.values()) > 1
    ]
    if not tables:
        raise InputError("no sheet has a header and rows: check that this is the right file", content.path)
    name = choose_layer(tables, layer, content.path)
    filled = list(pages[name].values())
    used = [place for row in filled for place, cell in enumerate(row) if cell] or [0]
    first, end = min(used), max(used) + 1
    cells = pa.array([(row + [""] * end)[first:end] for row in filled], pa.list_(pa.string()))
    sheet = find_table(content.path, cells, np.array(list(pages[name])), options)
    sheet.decimal = "." if options.decimal else None
    sheet.description = ", ".join(filter(None, [f"sheet {name!r}", sheet.description]))
    return sheet


def _cell_text(cell: Any, decimal: str | None) -> str:
    """Numbers get a decimal point, also those typed as text with the `decimal` comma."""
    if decimal == "," and isinstance(cell, str) and re.fullmatch(r"\s*[-+−]?\d[\d\s.]*,\d+\s*", cell):
        return cell.strip().replace(".", "").replace(",", ".")
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def _parquet(content: Content) -> Sheet:
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(pa.BufferReader(content.read())).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged ({error}): write it again", content.path) from None
    if not (geo := (table.schema.metadata or {}).get(b"geo")):
        return _typed(content.path, table)
    import geopandas

    frame = geopandas.read_parquet(io.BytesIO(content.read()), columns=[json.loads(geo)["primary_column"]])
    return _located(_typed(content.path, table.drop_columns(frame.geometry.name)), frame)


def read_features(content: Content, layer: str | None, encoding: str | None = None) -> Any:
    """One layer of a vector file as a GeoDataFrame, or as a DataFrame if it has no geometry."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with _plainly_named(content) as name:
            layers = [str(row[0]) for row in pyogrio.list_layers(name) if row[0] != "layer_styles"]
            return pyogrio.read_dataframe(name, layer=choose_layer(layers, layer, content.path), encoding=encoding)
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(f"it cannot be read as a vector file ({error}): export it again", content.path) from None


@contextmanager
def _plainly_named(content: Content) -> Iterator[str | bytes]:
    """pyogrio parses a path as an address, so one with such signs is reached through links, sidecars and all."""
    path = content.path.absolute()
    if content.packing or not re.search("[!?#;]", str(path)):
        yield content.gdal_name or content.read()
        return
    with tempfile.TemporaryDirectory() as folder:
        for sibling in path.parent.iterdir():
            if sibling.stem == path.stem:
                Path(folder, "data" + sibling.suffix).symlink_to(sibling)
        yield str(Path(folder, "data" + path.suffix))


def _features(content: Content, layer: str | None, options: TableSource) -> Sheet:
    frame = read_features(content, layer, options.encoding)
    attributes = {name: pa.array(frame[name], from_pandas=True) for name in frame.columns if name != "geometry"}
    sheet = _typed(content.path, pa.table(attributes))
    sheet.lines = np.arange(len(frame)) + 1
    if "geometry" in frame:
        _located(sheet, frame)
    if sheet.crs and container_of(content.head()) == "shapefile":
        sheet.crs = _with_vertical_part(sheet.crs, content)
    if sheet.crs and container_of(content.head()) == "GeoJSON" and frame.crs.to_epsg() == 4979:
        sheet.crs = "EPSG:4326"  # the standard has Z above the ellipsoid, but most files have it above sea level
    return sheet


def _with_vertical_part(horizontal: str, shapefile: Content) -> str:
    """GDAL drops the vertical system that ESRI's .prj puts after the horizontal one, and with it the unit of Z."""
    import pyproj

    projection = shapefile.sidecar(".prj")
    wkt = decode(projection.read(), projection.path).text if projection else ""
    if "VERTCS" not in wkt or len(pyproj.CRS(horizontal).axis_info) > 2:
        return horizontal
    try:
        whole = pyproj.CRS(wkt)
    except pyproj.exceptions.CRSError:
        cause = "the vertical system in its .prj cannot be read: export it again, or as a GeoPackage"
        raise InputError(cause, shapefile.path) from None
    if whole.is_compound:  # GDAL has found the code of the horizontal part, which gives its area of use
        whole = pyproj.crs.CompoundCRS(whole.name, [horizontal, whole.sub_crs_list[-1]])
    return whole.to_wkt()


def _typed(path: Path, table: pa.Table) -> Sheet:
    import pyarrow.compute as pc

    header, columns = [], []
    for about, chunks in zip(table.schema, table.columns, strict=True):
        cells = chunks.combine_chunks()
        cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
        if cells.type in (pa.string(), pa.large_string(), pa.string_view()):
            cells = pc.utf8_trim_whitespace(cells.cast(pa.large_string())).fill_null("")
        unit = (about.metadata or {}).get(b"unit") or (about.metadata or {}).get(b"units")
        header.append(f"{about.name} [{unit.decode()}]" if unit else about.name)
        columns.append(cells)
    return Sheet(path, header, columns, np.arange(table.num_rows) + 1)


def _located(sheet: Sheet, frame: Any) -> Sheet:
    import shapely

    shapes = frame.geometry.to_numpy()
    counts = shapely.get_num_coordinates(shapes)
    if counts.any() and counts.max() == 1:  # lines and polygons, as of levelling sections, place nothing
        x, y, z = np.full((3, len(shapes)), np.nan)
        x[counts == 1], y[counts == 1], z[counts == 1] = shapely.get_coordinates(shapes, include_z=True).T
        sheet.points, sheet.crs = (x, y), frame.crs.to_wkt() if frame.crs else None
        sheet.z = z if np.nan_to_num(z).any() else None  # GIS software fills a Z that nobody gave with zeros
    return sheet
