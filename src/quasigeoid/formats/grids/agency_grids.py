"""Geoid grids in the formats of the agencies that publish them. All hold metres at nodes of latitude and longitude."""

import re
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.text_numbers import all_numbers, check_count
from quasigeoid.formats.grids.windowed import WindowedGrid, check_size
from quasigeoid.formats.grids.xyz import gather
from quasigeoid.formats.numbers import parse_numbers
from quasigeoid.formats.text import matches, split_lines
from quasigeoid.grid import Lattice
from quasigeoid.units import Array

_REAL, _COUNT = r"[ \t]*([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)(?![^ \t\n])", r"[ \t]+(\d+)(?![^ \t\n])"
_FIRST_LINES = {
    "ign": re.compile(rf"\s*{_REAL * 6}[ \t]+([1-4])[ \t]+([01]){_COUNT}[ \t]+([01]){_REAL}.*"),
    "gsi": re.compile(rf"\s*{_REAL * 4}{_COUNT * 2}[ \t]+1[ \t]+[A-Za-z]\S*[ \t]*$", re.MULTILINE),
    "ngs": re.compile(rf"\s*{_REAL * 4}{_COUNT * 2}[ \t]+1[ \t]*$", re.MULTILINE),
    "rednap": re.compile(rf"\s*{_REAL * 4}{_COUNT * 2}[ \t]*$", re.MULTILINE),
}
_AUSGEOID = r"^GEO\s*(?P<value>\S+)\s+" + r"\s+".join(
    rf"(?P<{axis}>[{sides}])\s*(?P<{axis}_d>\d+)\s+(?P<{axis}_m>\d+)\s+(?P<{axis}_s>[\d.]+)"
    for axis, sides in (("lat", "NS"), ("lon", "EW"))
)
_PGM = re.compile(rb"P5\s+((?:#.*\n)+)\s*(\d+)\s+(\d+)\s+65535\s")
_UNSUPPORTED = {
    ".gem": "Leica's GEM",
    ".gsf": "Carlson's GSF",
    ".gff": "Topcon's GFF",
    ".jff": "Topcon's JFF",
    ".bin": "a binary geoid such as GRAVSOFT's or Kartverket's",
}


def agency_format(head: str) -> str | None:
    """Which of these formats a file that starts so has."""
    if head.startswith("P5") and "# Offset" in head[:4000] and "# Scale" in head[:4000]:
        return "pgm"
    if any(re.match(_AUSGEOID, line) for line in head[:1000].split("\n")[:3]):
        return "ausgeoid"
    for name, pattern in _FIRST_LINES.items():
        if found := pattern.match(head[:1000]):
            steps = found.groups()[4:6] if name == "ign" else found.groups()[2:4]
            if all(0 < float(step) <= (120 if name == "rednap" else 5) for step in steps):
                return name
    return None


def refuse_unsupported(name: str, path: Path) -> None:
    """For a file that GDAL could not open."""
    if known := _UNSUPPORTED.get(Path(name).suffix.lower()):
        fix = "get the grid as GeoTIFF, GTX, ISG, GRAVSOFT text or xyz"
        raise InputError(f"this looks like {known}, which is not supported: {fix}", path)


def _label_and_values(text: str, kind: str, path: Path, options: GridSource) -> tuple[list[float], Array, np.ndarray]:
    if not (label := _FIRST_LINES[kind].match(text)):
        raise InputError(f"the first line is not that of the format {kind}: correct `format`", path, 1)
    values, lines, _ = all_numbers(text[label.end() :], text.count("\n", 0, label.end()) + 1, path, options)
    return list(map(float, label.groups())), values, lines


def _whole_seconds(step: float) -> float:
    """A step such as 0.016667 stands for 1′, and over a thousand rows the difference is 2 % of a cell."""
    seconds = round(step * 3600, 1)
    return seconds / 3600 if abs(seconds / 3600 - step) < 6e-7 else step


def read_ign(text: str, path: Path, options: GridSource) -> WindowedGrid:
    """IGN France's .mnt, .tac and .txt. A node may have its coordinates before its value, and a code after it."""
    label, numbers, lines = _label_and_values(text, "ign", path, options)
    west, east, south, north, dlon, dlat, order, placed, per_node, coded, translation = label
    if per_node != 1:
        raise InputError(f"the grid has {per_node:g} values at a node, so it is a datum shift and no surface", path, 1)
    rows, cols = round((north - south) / dlat) + 1, round((east - west) / dlon) + 1
    if min(rows, cols) < 2:
        raise InputError("the bounds and steps give no grid: correct the first line", path, 1)
    check_size(rows, cols, path)
    width = int(1 + 2 * placed + coded)
    check_count(len(numbers), rows * cols * width, lines, path)
    fields: Array = numbers.reshape(-1, width).T
    fields = fields.reshape(width, rows, cols) if order in (2, 4) else fields.reshape(width, cols, rows).swapaxes(1, 2)
    fields = fields[:, ::-1] if order in (2, 3) else fields
    nodes = Lattice(south, west, (north - south) / (rows - 1), (east - west) / (cols - 1), rows, cols)
    if placed and np.abs(fields[1::-1] - nodes.mesh()).max() > 0.25 * min(dlat, dlon):
        raise InputError("the nodes' coordinates contradict the first line: correct it", path, 1)
    values = fields[2 if placed else 0]
    return WindowedGrid.in_memory(nodes, np.where(values == 9999, np.nan, values + translation), "IGN France's grid")


def _read_counted(text: str, kind: str, path: Path, options: GridSource) -> tuple[list[float], Array]:
    label, values, lines = _label_and_values(text, kind, path, options)
    rows, cols = int(label[4]), int(label[5])
    check_size(rows, cols, path)
    if len(values) != rows * cols and len(lines) and (lines == lines[0]).sum() in (6, 7):
        raise InputError("ambiguous table: it has no header; list its roles in order with `columns`", path, 1)
    check_count(len(values), rows * cols, lines, path)
    return label[:4], values.reshape(rows, cols)


def read_rednap(text: str, path: Path, options: GridSource) -> WindowedGrid:
    """IGN Spain's: the north-west node, two steps in minutes and two counts; then the rows from north to south."""
    (north, west, dlat, dlon), values = _read_counted(text, "rednap", path, options)
    rows, cols = values.shape
    nodes = Lattice(north - (rows - 1) * dlat / 60, west - 360 * (west > 180), dlat / 60, dlon / 60, rows, cols)
    return WindowedGrid.in_memory(nodes, values[::-1], "IGN Spain's REDNAP grid")


def read_ngs(text: str, path: Path, options: GridSource) -> WindowedGrid:
    """NGS's .asc, and GSI's, which adds a version and voids of 999: the south-west node, and rows from the south."""
    kind = "gsi" if _FIRST_LINES["gsi"].match(text) else "ngs"
    (south, west, dlat, dlon), values = _read_counted(text, kind, path, options)
    nodes = Lattice(south, west - 360 * (west > 180), _whole_seconds(dlat), _whole_seconds(dlon), *values.shape)
    return WindowedGrid.in_memory(nodes, np.where(np.abs(values) == 999, np.nan, values), f"{kind.upper()}'s grid")


def read_ausgeoid(text: str, path: Path, options: GridSource) -> WindowedGrid:
    """Geoscience Australia's .dat: one node a line, with its two deflections, which are not read."""
    rows = split_lines(text)
    fits = matches(rows, _AUSGEOID)
    if (odd := ~fits & matches(rows, r"\S"))[1:].any():  # the first line may be a title
        raise InputError("this is no AUSGeoid node: correct or remove it", path, int(odd[1:].argmax()) + 2)
    parts, lines = pc.extract_regex(rows.filter(fits), _AUSGEOID), np.flatnonzero(fits) + 1

    def number(name: str) -> Array:
        return parse_numbers(parts.field(name), lines, path, "a value")

    lat, lon = (
        np.where(matches(parts.field(axis), "[SW]"), -1, 1)
        * (number(f"{axis}_d") + number(f"{axis}_m") / 60 + number(f"{axis}_s") / 3600)
        for axis in ("lat", "lon")
    )
    nodes, values = gather(lat, lon, number("value"), lines, path)
    return WindowedGrid.in_memory(nodes, np.where(values == -999, np.nan, values), "AUSGeoid grid")


def read_pgm(data: bytes, path: Path) -> WindowedGrid:
    """GeographicLib's: the whole Earth from 90°N and 0°E, as 16-bit counts with an offset and a scale."""
    head = _PGM.match(data[:4000])
    stated = dict(re.findall(rb"# (Offset|Scale) +(-?[\d.]+)", head[1])) if head else {}
    if not head or len(stated) != 2 or int(head[3]) < 2:
        raise InputError("this is no GeographicLib geoid: it needs 16 bits, an Offset and a Scale", path)
    cols, rows = int(head[2]), int(head[3])
    check_count((len(data) - head.end()) // 2, rows * cols, np.empty(0, np.int64), path)
    counts = np.frombuffer(data, ">u2", rows * cols, head.end()).reshape(rows, cols)[::-1]
    offset, scale = float(stated[b"Offset"]), float(stated[b"Scale"])
    nodes = Lattice(-90, 0, 180 / (rows - 1), 360 / cols, rows, cols)
    return WindowedGrid(nodes, lambda down, across: offset + scale * counts[down, across], "GeographicLib geoid")
