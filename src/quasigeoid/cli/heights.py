"""`quasigeoid heights`: ellipsoidal heights to normal or orthometric ones and back, by H = h − ζ or h − N."""

import argparse
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from quasigeoid.cli.reading_flags import advice_as_flags, as_flags, reading_options
from quasigeoid.errors import InputError
from quasigeoid.files.atomic import replacing

if TYPE_CHECKING:
    from quasigeoid.config.sources import TableSource
    from quasigeoid.formats.frames import FrameChange
    from quasigeoid.formats.tables.reader import Table
    from quasigeoid.formats.tables.sheet import Sheet
    from quasigeoid.grid import Bounds
    from quasigeoid.units import Array

_DECIMALS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grid", type=Path, metavar="GRID", help="the surface, such as quasigeoid.tif or geoid.tif")
    add("points", type=Path, metavar="POINTS", help="a table of points with one kind of height")
    add(
        "--to",
        choices=["normal", "orthometric", "ellipsoidal"],
        help="the height to compute; by default the one that the table lacks",
    )
    add("--output", "-o", type=Path, metavar="CSV", help="write here, not to standard output")
    add("--uncertainty", type=Path, metavar="GRID", help="sigma; by default uncertainty.tif beside the product")
    add("--crs", help="the points' coordinate system, such as EPSG:2180")
    add(
        "--frame", metavar="CRS", help="the frame of their coordinates, if not that of --crs; `grid` for the grid's own"
    )
    add("--epoch", type=float, metavar="YEAR", help="their epoch, such as 2024.5, for a frame that moves with time")
    add("--grid-frame", metavar="CRS", help="the grid's frame, if the file does not state it")
    add("--columns", help="roles by position (id,lat,lon,ellipsoidal_height) or by header (x=Y,y=X); x is the easting")
    add("--units", help="units that the headers do not state, such as ellipsoidal_height=ft")
    add("--encoding", help="the table's code page, such as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where the numbers leave it open")
    add("--layer", help="the sheet, layer or archive member")
    add("--nodata", type=float, metavar="NUMBER", help="a number that stands for a missing height")
    add("--grid-format", metavar="NAME", help="the grid's format, if its content does not tell")
    add("--grid-columns", metavar="COLUMNS", help="the roles of an xyz grid's columns, such as lat,lon,value")
    add("--grid-layer", metavar="LAYER", help="the grid's band, variable or archive member")
    add("--grid-crs", metavar="CRS", help="the grid's coordinate system, if the file does not state it")
    add("--grid-units", metavar="UNITS", help="the grid's unit, such as value=cm")
    add("--grid-nodata", type=float, metavar="NUMBER", help="a number that marks a void in the grid")


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from quasigeoid.cli.height_columns import direction
    from quasigeoid.config.sources import TableSource
    from quasigeoid.formats.tables.containers import read_sheet
    from quasigeoid.formats.tables.reader import Reading
    from quasigeoid.steps.publish.heights import open_surface, published_as, sample_metres

    if args.output and args.output.resolve() in (args.grid.resolve(), args.points.resolve()):
        raise InputError("the output would replace an input: choose another name", args.output)
    with advice_as_flags("grid-"):
        grid = open_surface(args.grid, **reading_options(args, "grid_"))
    options = TableSource(path=str(args.points), **reading_options(args, ""))
    kind, grid_crs = published_as(grid)
    with advice_as_flags(""):
        sheet = read_sheet(args.points, options)
        to, role, options = direction(sheet, options, args.to, kind)
        reading = Reading(sheet, options, ("lat", "lon", role))
        reading.require(("lat", "lon", role))
        table = reading.table((), grid.bounds, must_overlap=False)
    lat, lon, given = table["lat"], table["lon"], table[role]
    change, notes = _frame_change(args, options.crs or sheet.crs, grid_crs, grid.bounds)
    rise = 0 * lat  # how much higher a point is in the grid's frame; a few kilometres of height change it by 0.01 mm
    if change:
        lat, lon, rise = change.apply(lat, lon, 0 * lat, args.epoch)
    with advice_as_flags("grid-"):
        surface = sample_metres(grid, lat, lon)
    orthometric = "orthometric" in (to, kind)
    added = {"geoid_height" if orthometric else "zeta": surface}
    added[f"{to}_height"] = given + surface - rise if to == "ellipsoidal" else given + rise - surface
    if uncertainty := args.uncertainty or _uncertainty_beside(args.grid):
        added["sigma"] = np.where(np.isnan(surface), np.nan, sample_metres(open_surface(uncertainty), lat, lon))
    faults = [np.isnan(table["lat"] + table["lon"]), np.isnan(surface), np.isnan(given)]
    status = np.select(faults, ["no position", "outside", "no height"], "ok").tolist()
    _write(args.output, sheet, options, table, added, status)

    counts, source = Counter(status), sheet.label(reading.found[role][0])
    notes += [f"warning: {as_flags(warning, 'grid-')}" for warning in grid.warnings]
    warnings = table.warnings + sheet.encoding_warnings(range(len(sheet.columns)))
    notes += [f"warning: {as_flags(warning, '')}" for warning in warnings]
    notes.append(f"{counts['ok']} of {len(table)} points converted from {source} to {to} height")
    reasons = {"outside": "outside the grid", "no position": "with no position", "no height": "with no height"}
    notes += [f"{counts[key]} {reason}, left empty" for key, reason in reasons.items() if counts[key]]
    print(*notes, sep="\n", file=sys.stderr)
    return 0


def _frame_change(
    args: argparse.Namespace, points_crs: str | None, grid_crs: str | None, area: "Bounds"
) -> tuple["FrameChange | None", list[str]]:
    """What takes the points into the grid's frame, if anything has to, and what to say of it."""
    from quasigeoid.formats.frames import FrameChange, gnss_frame

    stated, of_grid = args.frame or points_crs, args.grid_frame or grid_crs
    if not stated or args.frame == "grid":
        return None, []
    old, new = gnss_frame(stated), gnss_frame(of_grid) if of_grid else None
    if not old or not new:
        doubt = "and the points were taken to be in the grid's. Frames differ by up to 200 cm in height: state"
        if old:
            return None, [f"warning: the grid names no frame, {doubt} `--grid-frame`"]
        return None, [f"warning: the points' system names no GNSS frame, {doubt} `--frame`"] * bool(new)
    if old.name == new.name:
        return None, []
    change = FrameChange(old, new, area)
    if not change.is_known:
        fix = "say `--frame grid` if the two are the same, or name them more closely with `--frame` and `--grid-frame`"
        raise InputError(f"PROJ has no precise transformation from {change.name}: {fix}", args.points)
    if change.needs_epoch and not (args.epoch and 1980 <= args.epoch <= 2100):
        cause = f"the transformation from {change.name} changes with time"
        raise InputError(f"{cause}: give the year of the coordinates, as in `--epoch 2024.5`", args.points)
    return change, [f"transformed from {change.name}, which PROJ holds good to {100 * change.accuracy:.0f} cm"]


def _uncertainty_beside(grid: Path) -> Path | None:
    beside = grid.with_name("uncertainty.tif")
    return beside if grid.stem in ("quasigeoid", "geoid") and beside.exists() else None


def _write(
    path: Path | None,
    sheet: "Sheet",
    options: "TableSource",
    table: "Table",
    added: dict[str, "Array"],
    status: list[str],
) -> None:
    from quasigeoid.formats.tables.csv_writer import csv_lines, format_cells

    roles = dict(enumerate(options.columns)) if isinstance(options.columns, list) else {}
    places = range(len(sheet.columns))
    header = list(sheet.header or (roles[k] if roles.get(k, "skip") != "skip" else f"column_{k + 1}" for k in places))
    cells = [format_cells(sheet.unguarded(place).to_pylist()) for place in places]
    new = {name: format_cells(table[name], 9) for name in ("lat", "lon") if sheet.points}
    new |= {name: format_cells(values, _DECIMALS) for name, values in added.items()} | {"status": status}
    for name in new:
        while name in (taken.lower() for taken in header):
            name += "_new"
        header.append(name)
    lines = csv_lines(header, [*cells, *new.values()])
    if path is None:
        sys.stdout.flush()
        sys.stdout.buffer.writelines(line.encode() for line in lines)  # UTF-8 whatever the locale
        return
    try:
        with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
    except OSError as error:
        raise InputError(f"the output cannot be written ({error.strerror}): choose another place", path) from None
