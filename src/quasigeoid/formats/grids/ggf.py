"""Trimble's .ggf grids: a header of 146 bytes, the rows, and in version 1 the least and the greatest value.

Trimble publishes no description. The layout is the one that public readers agree on, and the flags have the meanings
that the reader at https://github.com/jcmb/GGF gives them. A file with a flag whose effect is in doubt is refused.
"""

import unicodedata
from pathlib import Path

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.formats.grids.ngs_bin import west_from_0_to_360
from quasigeoid.formats.grids.products import ProductLabel
from quasigeoid.formats.grids.windowed import WindowedGrid, check_size
from quasigeoid.grid import Grid, Lattice

_SIGNATURE = b"TNL GRID FILE"
_HEADER = np.dtype(
    [
        ("version", "<u2"),
        ("signature", "S14"),
        ("name", "S32"),
        ("bounds", "<f8", 4),  # the south, north, west and east nodes, in degrees
        ("steps", "<f8", 2),  # in latitude and in longitude
        ("shape", "<u4", 2),
        ("values_at_poles", "<f8", 2),
        ("void", "<f8"),
        ("divisor", "<f8"),
        ("window", "<u2"),  # 2 in the files that ask for bilinear interpolation
        ("flags", "u1"),
        ("unit", "u1"),
        ("interpolation", "u1"),
        ("number_type", "u1"),
        ("row_order", "u1"),
        ("column_order", "u1"),
        ("spare", "V2"),
    ]
)
_FOOTER_BYTES = {0: 0, 1: 16}  # by version

_IS_SCALED, _HAS_VOIDS, _IS_PROJECTED, _HAS_SWAPPED_AXES, _IS_ON_WGS84 = 2, 4, 32, 64, 128  # bits of `flags`
_NO_UNIT, _METRES = 0, 4
_BILINEAR = 2
_INTEGERS, _FLOATS = 4, 8
_ASCENDING, _DESCENDING = 1, 2

_VOID = float(np.finfo(np.float32).min)
"""So large that a program which overlooks the mark cannot blend it into a plausible height."""
_NAME_ENDINGS = {"normal": " (quasi-geoid)", "orthometric": " (geoid)"}
_NAME_LETTERS = 31
_SLACK = 1e-4  # degrees by which a header's rounded step may miss its far edge


def is_ggf(head: bytes) -> bool:
    return head[2:].startswith(_SIGNATURE)


def write_ggf(path: Path, grid: Grid, label: ProductLabel) -> None:
    """Version 1, with floats in metres from the north-west, to be interpolated bilinearly as the GeoTIFF is."""
    nodes, known = grid.lattice, np.isfinite(grid.north_up)
    west = west_from_0_to_360(nodes)
    header = np.zeros((), _HEADER)
    header["version"] = 1
    header["signature"] = _SIGNATURE
    header["name"] = _short_name(label)
    header["bounds"] = nodes.south, nodes.bounds.north, west, west + (nodes.cols - 1) * nodes.dlon
    header["steps"] = nodes.dlat, nodes.dlon
    header["shape"] = nodes.shape
    header["void"] = _VOID
    header["divisor"] = 1
    header["window"] = 2
    header["flags"] = _HAS_VOIDS | _IS_ON_WGS84  # as in the files of Norway's surface, whose frame is a national one
    header["unit"] = _METRES
    header["interpolation"] = _BILINEAR
    header["number_type"] = _FLOATS
    header["row_order"] = _DESCENDING
    header["column_order"] = _ASCENDING
    values = np.where(known, grid.north_up, _VOID).astype("<f4")
    extremes = (values[known].min(), values[known].max()) if known.any() else (0, 0)
    path.write_bytes(header.tobytes() + values.tobytes() + np.array(extremes, "<f8").tobytes())


def _short_name(label: ProductLabel) -> bytes:
    """In ASCII. It ends with the kind of surface, so that the two files of a product differ however long its name."""
    ending = _NAME_ENDINGS[label.heights].encode()
    title = unicodedata.normalize("NFKD", label.facts().get("name", "").partition(",")[0]).encode("ascii", "ignore")
    return title[: _NAME_LETTERS - len(ending)].strip() + ending


def read_ggf(data: bytes, path: Path) -> WindowedGrid:
    """Versions 0 and 1, in metres at nodes of latitude and longitude."""
    if len(data) < _HEADER.itemsize:
        raise InputError("the .ggf file is cut short within its header: fetch it again", path)
    header = np.frombuffer(data, _HEADER, count=1)[0]
    _refuse_doubtful(header, path)
    nodes = _nodes(header, path)
    size = _HEADER.itemsize + 4 * nodes.size + _FOOTER_BYTES[int(header["version"])]
    if len(data) != size:
        raise InputError(f"the header announces {size:,} bytes, but the file has {len(data):,}: fetch it again", path)
    stored = np.frombuffer(data, "<f4" if header["number_type"] == _FLOATS else "<i4", nodes.size, _HEADER.itemsize)
    values = stored.astype(float) / (header["divisor"] if header["flags"] & _IS_SCALED else 1)
    if header["flags"] & _HAS_VOIDS or header["void"] != 0:
        for numbers in (stored, values):  # whether the mark is scaled too is not known, and neither is a height
            values[np.isclose(numbers, header["void"], rtol=1e-7, atol=0)] = np.nan
    values = values.reshape(nodes.shape)
    if header["row_order"] == _DESCENDING:
        values = values[::-1]
    if header["column_order"] == _DESCENDING:
        values = values[:, ::-1]
    name = header["name"].partition(b"\0")[0].decode("latin-1")
    tags = {"height_kind": next((kind for kind, ending in _NAME_ENDINGS.items() if name.endswith(ending)), "")}
    return WindowedGrid.in_memory(nodes, values, "Trimble's GGF", unit="metre", tags=tags)


def _refuse_doubtful(header: np.void, path: Path) -> None:
    orders = {int(header["row_order"]), int(header["column_order"])}
    doubts = {
        f"is of version {header['version']}": int(header["version"]) not in _FOOTER_BYTES,
        "is not on latitudes and longitudes, in that order": header["flags"] & (_IS_PROJECTED | _HAS_SWAPPED_AXES),
        "is in another unit than metres": header["unit"] not in (_NO_UNIT, _METRES),
        "holds other numbers than floats or integers of 4 bytes": header["number_type"] not in (_INTEGERS, _FLOATS),
        "does not say which way its rows and columns run": not orders <= {_ASCENDING, _DESCENDING},
        f"is scaled by {header['divisor']:g}": header["flags"] & _IS_SCALED and not 1 <= header["divisor"] < np.inf,
    }
    for doubt, applies in doubts.items():
        if applies:
            raise InputError(f"this .ggf {doubt}, which is not supported: get the grid as GeoTIFF, GTX or ISG", path)


def _nodes(header: np.void, path: Path) -> Lattice:
    """The steps are taken from the bounds, since a rounded one would add up along a row."""
    south, north, west, east = header["bounds"].tolist()
    rows, cols = header["shape"].tolist()
    check_size(rows, cols, path)
    for span, count, step in zip((north - south, east - west), (rows, cols), header["steps"], strict=True):
        if not (count > 1 and span > 0 and abs(span - (count - 1) * step) <= _SLACK):
            raise InputError("the .ggf header's bounds, steps and counts contradict each other: fetch it again", path)
    dlat, dlon = (north - south) / (rows - 1), (east - west) / (cols - 1)
    return Lattice(south, west - 360 if west > 180 else west, dlat, dlon, rows, cols)
