"""Geodesy's own text grids: GRAVSOFT, ICGEM's gdf and ISG."""

import re
from pathlib import Path

import numpy as np

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.products import GRAVSOFT_UNKNOWN, label_in_text
from quasigeoid.formats.grids.text_numbers import COMMENT, all_numbers, as_table, check_count
from quasigeoid.formats.grids.windowed import WindowedGrid, check_size
from quasigeoid.formats.grids.xyz import gather
from quasigeoid.formats.numbers import parse_angle
from quasigeoid.formats.positions import Frame
from quasigeoid.formats.tables.survey_layouts import lists_icgem_points
from quasigeoid.grid import Lattice
from quasigeoid.units import Array

_END_OF_HEAD = re.compile(r"^[ \t]*end_of_head.*\n?", re.MULTILINE | re.IGNORECASE)


def text_format(head: str) -> str | None:
    """Which of these formats a file that starts so has."""
    if re.search(r"^\s*(ISG format|(lat|north) min)\s*[=:]", head, re.MULTILINE | re.IGNORECASE):
        return "isg"
    if lists_icgem_points(head):
        return None
    if re.search(r"^\s*(latlimit_north|grid_format|number_of_gridpoints)\s", head, re.MULTILINE | re.IGNORECASE):
        return "gdf"
    rows = [line.split(maxsplit=8) for line in COMMENT.sub("", head).replace(",", ".").split("\n") if line.strip()][:6]
    ends = np.cumsum([len(row) for row in rows]).tolist()
    all_on_one_line = bool(rows) and len(rows[0][-1].split()) > 100  # no table is that wide
    if (6 not in ends and not all_on_one_line) or ends[0] == 3:
        return None
    try:
        return (
            "gravsoft" if _gravsoft_nodes(np.array([word for row in rows for word in row][:6], dtype=float)) else None
        )
    except ValueError:
        return None


def read_gravsoft(text: str, path: Path, options: GridSource) -> WindowedGrid:
    """A label `south north west east dlat dlon`, then the rows from north to south."""
    numbers, lines, _ = all_numbers(text, 1, path, options)
    if not (nodes := _gravsoft_nodes(numbers[:6])):
        cause = "a GRAVSOFT grid starts with south, north, west, east and two steps that divide them"
        raise InputError(f"{cause}: correct the label or `format`", path, int(lines[0]) if len(lines) else None)
    check_size(nodes.rows, nodes.cols, path)
    projected = max(abs(nodes.south), abs(nodes.west)) > 360
    start = 8 if projected and (lines == lines[min(6, len(lines) - 1)]).sum() == 2 else 6  # ellipsoid and UTM zone
    end = start + nodes.size
    more = len(numbers) > end and lines[end] > lines[end - 1] and _gravsoft_nodes(numbers[end : end + 6]) is not None
    check_count((end if more else len(numbers)) - start, nodes.size, lines, path)
    values = numbers[start:end].reshape(nodes.shape)[::-1]
    values[np.floor(np.abs(values)) == GRAVSOFT_UNKNOWN] = np.nan
    surface = WindowedGrid.in_memory(nodes, values, "GRAVSOFT grid", states_crs=not projected)
    if more:
        surface.warnings.append(f"only the first grid was read; another starts on line {lines[end]}")
    return surface


def _gravsoft_nodes(label: Array) -> Lattice | None:
    if len(label) < 6 or not np.isfinite(label).all():
        return None
    south, north, west, east, dlat, dlon = label.tolist()
    in_degrees = south >= -90 and north <= 90 and west >= -360 and east <= 360
    if min(dlat, dlon) <= 0 or not (in_degrees or min(north - south, east - west, abs(north), abs(east)) > 360):
        return None
    steps = [(north - south) / dlat, (east - west) / dlon]
    if any(
        n < 0.9 or abs(n - round(n)) > min(0.02 + n * 1e-5 / d, 0.4) for n, d in zip(steps, (dlat, dlon), strict=True)
    ):
        return None
    rows, cols = round(steps[0]), round(steps[1])
    return Lattice(south, west, (north - south) / rows, (east - west) / cols, rows + 1, cols + 1)


def read_gdf(text: str, path: Path, options: GridSource) -> WindowedGrid:
    """ICGEM's grid: a header, then longitude, latitude, perhaps a height, and the value."""
    head, body, first_line = _parts(text, path)
    keys = {words[0].lower(): words[1] for line in head.split("\n") if len(words := line.split()) > 1}
    numbers, lines, counts = all_numbers(body, first_line, path, options)
    table, lines = as_table(numbers, lines, counts, path)
    if "number_of_gridpoints" in keys:
        check_count(len(table), round(_header_number(keys, "number_of_gridpoints", path)), lines, path)
    if table.shape[1] > 4:
        raise InputError("the file holds several quantities: ask ICGEM for one at a time", path, int(lines[0]))
    lon, lat = table.T[1::-1] if keys.get("grid_format", "").lower().startswith("lat") else table.T[:2]
    nodes, values = gather(lat, lon, table[:, -1], lines, path)
    if "gapvalue" in keys:
        values[values == _header_number(keys, "gapvalue", path)] = np.nan
    holds = keys.get("functional", "values")
    kind = "orthometric" if holds == "geoid" else "normal" if holds.startswith("height_anomaly") else ""
    tags = {"model_type": "gravimetric", "height_kind": kind, "tide_system": keys.get("tide_system", "")}
    return WindowedGrid.in_memory(
        nodes, values, f"ICGEM grid of {holds}", unit=keys.get("unit"), holds=holds, tags=tags
    )


def read_isg(text: str, path: Path, options: GridSource) -> WindowedGrid:
    """ISG 1 and 2, whose bounds are the outer edges of the cells or the outermost nodes, as the counts tell."""
    head, body, first_line = _parts(text, path)
    pairs = re.findall(r"^\s*(\w[\w ]*?)\s*[:=][ \t]*(.*?)\s*$", head.rpartition("begin_of_head")[2], re.MULTILINE)
    keys = {" ".join(key.lower().split()): value for key, value in pairs if value.strip("-")}
    projected = keys.get("coord type", "").lower() == "projected"
    rows, cols = (round(_header_number(keys, key, path)) for key in ("nrows", "ncols"))
    check_size(rows, cols, path)
    ordering = keys.get("data ordering", "").lower().replace(" ", "")
    if keys.get("data format", "").lower() == "sparse":
        if keys.get("coord units", "").lower() == "dms":
            body = re.sub(r"\S+°\S+", lambda angle: str(parse_angle(angle[0], "")), body)
        table, lines = as_table(*all_numbers(body, first_line, path, options), path)
        check_count(len(table), rows, lines, path)
        y, x = table.T[1::-1] if ordering.startswith(("lon", "east")) else table.T[:2]
        nodes, values = gather(y, x, table[:, 2], lines, path, degrees=not projected)
    else:
        numbers, lines, _ = all_numbers(body, first_line, path, options)
        check_count(len(numbers), rows * cols, lines, path)
        if ordering not in ("", "n-to-s,w-to-e", "s-to-n,w-to-e"):
            raise InputError(f"the data ordering {keys['data ordering']!r} is not ISG's: use N-to-S, W-to-E", path)
        south, dlat = _isg_axis(keys, "north" if projected else "lat", rows, path)
        west, dlon = _isg_axis(keys, "east" if projected else "lon", cols, path)
        nodes = Lattice(south, west, dlat, dlon, rows, cols)
        values = numbers.reshape(rows, cols)[:: 1 if ordering.startswith("s") else -1]
    if "nodata" in keys:
        values[values == _header_number(keys, "nodata", path)] = np.nan
    frame = Frame(f"EPSG:{keys['epsg code']}", path) if projected and "epsg code" in keys else None
    unit = keys.get("data units") or keys.get("units")
    description = f"ISG {keys.get('isg format', '1.0')} grid"
    surface = WindowedGrid.in_memory(nodes, values, description, frame=frame, unit=unit, tags=_isg_tags(keys, head))
    surface.states_crs = bool(frame) or not projected
    return surface


def _isg_tags(keys: dict[str, str], head: str) -> dict[str, str]:
    """What the header says of the surface, under the names of the GeoTIFF's tags."""
    kinds = {"geoid": "orthometric", "quasi-geoid": "normal"}
    tags = {
        "model_type": keys.get("model type", "").lower(),
        "height_kind": kinds.get(keys.get("data type", "").lower(), ""),
    }
    if "epsg code" in keys:
        tags["frame"] = f"EPSG:{keys['epsg code']}"
    remarks = label_in_text(head.partition("begin_of_head")[0])
    # The one tide system of a fitted surface is that of the levelling, and says nothing of the GNSS heights.
    if tags["model_type"] == "gravimetric" or "ellipsoidal_height_tide_system" in remarks:
        tags["tide_system"] = keys.get("tide system", "").lower().replace("-", "_")
    return tags | remarks


def _isg_axis(keys: dict[str, str], axis: str, count: int, path: Path) -> tuple[float, float]:
    low, high, step = (_header_number(keys, key, path) for key in (f"{axis} min", f"{axis} max", f"delta {axis}"))
    span = high - low + (360 if axis == "lon" and high < low else 0)
    rounding = 0.5 * 10.0 ** -len(keys[f"delta {axis}"].partition(".")[2]) if "." in keys[f"delta {axis}"] else 0
    fitting = [
        cells
        for cells in sorted({count, max(count - 1, 1)}, key=lambda n: abs(span - n * step))
        if span > 0 and abs(span / cells - step) <= min(rounding, 0.01 * step) + 0.05 * step / cells
    ]
    if not fitting:
        raise InputError(f"{axis} min, {axis} max and delta {axis} do not give {count} nodes: correct the header", path)
    if len(fitting) > 1:  # the step is too coarsely rounded to tell, so take the reading in which it is a round number
        unit, slack = 3600 if axis in ("lat", "lon") else 1, max(2 * min(rounding, 5e-5), 1e-9)
        neat = [n for n in fitting if abs(span - n * round(2 * unit * span / n) / (2 * unit)) <= slack]
        if len(fitting := neat) != 1:
            cause = f"delta {axis} has too few digits to tell whether the bounds are nodes or the edges of cells"
            raise InputError(f"{cause}: write it in full", path)
    cells = fitting[0]
    step = span / cells
    return low + (step / 2 if cells == count else 0), step


def _parts(text: str, path: Path) -> tuple[str, str, int]:
    """The header, the body and the body's first line."""
    if not (end := _END_OF_HEAD.search(text)):
        raise InputError("the header has no end_of_head line: fetch the file again, or correct `format`", path)
    return text[: end.start()], text[end.end() :], text.count("\n", 0, end.end()) + 1


def _header_number(keys: dict[str, str], key: str, path: Path) -> float:
    written = keys.get(key, "").replace(",", ".").replace("−", "-")
    try:
        value = float(written)
    except ValueError:
        value = angle if (angle := parse_angle(written, "")) is not None else np.nan
    if (not np.isfinite(value) and written.lower() != "nan") or (np.isnan(value) and key not in ("nodata", "gapvalue")):
        raise InputError(f"the header gives no number for {key}: correct it", path)
    return value
