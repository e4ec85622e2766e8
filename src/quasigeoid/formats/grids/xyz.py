"""Grids written as one node a line, in any order."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.products import label_in_text
from quasigeoid.formats.grids.windowed import WindowedGrid, check_size
from quasigeoid.formats.numbers import looks_numeric, parse_numbers
from quasigeoid.formats.positions import Frame, check_area, count_inside
from quasigeoid.formats.tables.assignment import headings
from quasigeoid.formats.tables.containers import read_sheet
from quasigeoid.formats.tables.reader import Reading
from quasigeoid.formats.tables.roles import ROLES
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.text import Lines
from quasigeoid.grid import Bounds, Lattice
from quasigeoid.units import Array

_POSITION = ("lat", "lon", "x", "y")
_LEAST_FILL = 0.02  # scattered points lie on the lattice of their last decimal, but fill hardly any of it


def open_xyz(path: Path, options: GridSource, area: Bounds | None) -> WindowedGrid:
    sheet = read_sheet(path, options)
    frame = Frame(options.crs, path) if options.crs else None
    named = {heading.role for heading in headings(sheet)}
    if options.columns is None and not ({"lat", "lon"} <= named or {"x", "y"} <= named):
        options = options.model_copy(update={"columns": _order(sheet, options, frame, area)})
    reading = Reading(sheet, options, _POSITION)
    reading.keep_from_angles()
    if {"lat", "lon"} <= set(reading.found):
        y, x = reading.position(area, must_overlap=False).values()
        frame = None
    elif {"x", "y"} <= set(reading.found):
        x, y = reading.easting_northing(frame, area) if frame else (reading.column("x"), reading.column("y"))
        if area:
            given, swapped = (frame.to_lat_lon(x, y), frame.to_lat_lon(y, x)) if frame else ((y, x), (x, y))
            check_area(path, area, given, swapped, must_overlap=False)
    else:
        raise InputError("`columns` must name lat and lon, or x and y, as in [lat, lon, value]", path)
    place = _value_column(reading)
    notation = sheet.notation([place, *(at[0] for at in reading.found.values())], options.decimal)
    values = parse_numbers(sheet.columns[place], sheet.lines, path, f"the value ({sheet.label(place)})", notation)
    degrees = frame.crs.is_geographic if frame else bool(np.nanmax(np.abs(x)) <= 360)
    nodes, grid = gather(y, x, values, sheet.lines, path, degrees=degrees)
    description = f"xyz {sheet.description}; {', '.join(reading.notes.values())}, {sheet.label(place)} → value"
    surface = WindowedGrid.in_memory(nodes, grid, description, frame=frame, unit=reading.headings[place].unit)
    surface.states_crs, surface.warnings = frame is not None or "lat" in reading.found, reading.warnings
    surface.crs, surface.tags = options.crs or sheet.crs, label_in_text(sheet.title)
    if len(values) < nodes.size:
        surface.warnings.append(f"{nodes.size - len(values):,} of {nodes.size:,} nodes have no line, and are void")
    return surface


def gather(
    y: Array, x: Array, values: Array, lines: Lines, path: Path, *, degrees: bool = True
) -> tuple[Lattice, Array]:
    """The lattice that listed nodes lie on, and their values on it."""
    if (empty := np.isnan(x + y)).any():
        raise InputError("a coordinate is empty: fill it in or remove the row", path, int(lines[empty.argmax()]))
    if np.isnan(values).all():
        raise InputError("no node has a value: check `columns`", path)
    if degrees:
        x = _unbroken(x)
    (south, dlat, row), (west, dlon, col) = _axis(y, lines, path, degrees), _axis(x, lines, path, degrees)
    nodes = Lattice(south, west, dlat, dlon, int(row.max()) + 1, int(col.max()) + 1)
    if len(values) < _LEAST_FILL * nodes.size:
        raise InputError("the points are scattered, not the nodes of a grid: grid them first", path)
    check_size(nodes.rows, nodes.cols, path)
    grid = np.full(nodes.shape, np.nan)
    grid[row, col] = values
    if (clash := (grid[row, col] != values) & ~np.isnan(values)).any():
        raise InputError("this node comes again with another value: remove one", path, int(lines[clash.argmax()]))
    return nodes, grid


def _unbroken(lon: Array) -> Array:
    """Longitudes that run on across Greenwich or the 180th meridian."""
    distinct = np.unique(lon)
    gaps = np.diff(distinct)
    if len(gaps) > 1 and gaps.max() > max(180, 360 - distinct[-1] + distinct[0]):
        lon = np.where(lon <= distinct[gaps.argmax()], lon + 360, lon)
        return lon - 360 if lon.max() > 360 else lon
    return lon


def _axis(values: Array, lines: Lines, path: Path, degrees: bool) -> tuple[float, float, NDArray[np.int64]]:
    """The first node, the step, and each value's node, from coordinates that may have been rounded."""
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    if not len(gaps):
        raise InputError("all points lie on one line, so they are not a grid: check `columns`", path)
    real = gaps[gaps > min(0.01 * gaps.max(), 2e-5 if degrees else 0.02)]
    typical = np.quantile(real, 0.25, method="lower")
    counts = np.r_[0, np.cumsum(np.round(gaps / real[np.abs(real / typical - 1) < 0.4].mean()))]
    step, first = np.polyfit(counts, distinct, 1)
    misfit = np.abs(first + step * counts - distinct)
    if misfit.max() > 0.12 * step:
        line = int(lines[values == distinct[misfit.argmax()]][0])
        raise InputError(
            "this point is off the even spacing of a grid: correct it, or grid scattered points first", path, line
        )
    unit = 3600 if degrees else 1
    for digits in (0, 1, 2, 3):  # prefer round seconds or metres, if they explain the coordinates as well
        neat_step, neat_first = round(step * unit, digits) / unit, round(first * unit * 2, digits) / unit / 2
        if np.abs(neat_first + neat_step * counts - distinct).max() <= 1.5 * misfit.max() + 1e-9:
            step, first = neat_step, neat_first
            break
    return float(first), float(step), np.round((values - first) / step).astype(np.int64)


def _order(sheet: Sheet, options: GridSource, frame: Frame | None, area: Bounds | None) -> list[str]:
    """The roles of three unnamed columns, if only one order of the coordinates is possible."""
    names = ["x", "y"] if frame and frame.crs.is_projected else ["lon", "lat"]
    fix = f"say `columns: [{names[1]}, {names[0]}, value]` or `columns: [{names[0]}, {names[1]}, value]`"
    if len(sheet.columns) != 3:
        raise InputError(f"ambiguous table: it has {len(sheet.columns)} columns and no known header; {fix}", sheet.path)
    reading = Reading(sheet, options.model_copy(update={"columns": ["x", "y"]}), "xy")
    a, b = reading.column("x"), reading.column("y")
    if not frame and np.nanmax(np.abs([a, b])) > 360:
        raise InputError("the coordinates are not degrees: set `crs`, such as EPSG:2180", sheet.path)
    box = area or (frame.area_of_use if frame else None) or Bounds(-180, 180, -90, 90)
    orders = [frame.to_lat_lon(*pair) if frame else pair[::-1] for pair in ((a, b), (b, a))]
    fits = [count_inside(box, lat, lon) > 0 and np.nanmax(np.abs(lat)) <= 90 for lat, lon in orders]
    if all(fits):
        raise InputError(f"ambiguous table: either order of its coordinates fits; {fix}", sheet.path)
    if not any(fits):
        raise InputError(
            f"no node lies in the area ({box}) in either order of the coordinates: check the region and `crs`",
            sheet.path,
        )
    return [*(names if fits[0] else names[::-1]), "value"]


def _value_column(reading: Reading) -> int:
    sheet, given = reading.sheet, reading.options.columns
    taken = {place for places in reading.found.values() for place in places}
    measures = [role for role in given or () if role not in (*_POSITION, "skip") and ROLES[role].kind != "text"]
    if measures:
        places = [at[0] for at in Reading(sheet, reading.options, {"value"} & set(measures) or measures).found.values()]
    else:
        places = [
            place for place, heading in enumerate(reading.headings) if place not in taken and heading.role != "id"
        ]
        if len(places) > 1:
            places = [place for place in places if any(map(looks_numeric, sheet.text(place)[:1000].to_pylist()))]
        if len(places) > 1:
            roles = {place: reading.headings[place].role for place in places}
            named = [place for place in places if roles[place] == "value"]
            places = named or [place for place in places if roles[place] in ("zeta", "geoid_height")]
    if len(places) != 1:
        raise InputError("ambiguous table: name the one column that holds the grid as `value` in `columns`", sheet.path)
    return places[0]
