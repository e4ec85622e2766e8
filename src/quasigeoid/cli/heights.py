"""`quasigeoid heights`: ellipsoidal heights to normal or orthometric ones and back, by H = h − ζ or h − N."""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from quasigeoid.cli.reading_flags import advice_as_flags, as_flags, reading_options
from quasigeoid.errors import InputError, located
from quasigeoid.files.atomic import replacing

if TYPE_CHECKING:
    from quasigeoid.formats.tables.reader import Reading
    from quasigeoid.formats.tables.table import Table
    from quasigeoid.grid import Bounds
    from quasigeoid.references.conversion import Sampler
    from quasigeoid.references.reference import HeightKind
    from quasigeoid.units import Array

_DECIMALS = 4
_HIGHEST_ANTENNA = 100.0  # m, on a ship's mast; more is centimetres or millimetres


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
    add("--epoch", type=float, metavar="YEAR", help="the year of the GNSS heights, such as 2024.5, for rows with none")
    add(
        "--antenna-height",
        type=float,
        default=0.0,
        metavar="METRES",
        help="of the ellipsoidal heights above the points",
    )
    add(
        "--tide-system",
        choices=["tide_free", "zero_tide", "mean_tide"],
        help="of the ellipsoidal heights, if not the grid's",
    )
    add(
        "--uplift",
        type=Path,
        metavar="GRID",
        help="the land's rise in mm a year; by default uplift.tif beside the product",
    )
    add("--uplift-layer", metavar="LAYER", help="its band, such as up_velocity")
    add("--uplift-units", metavar="UNITS", help="its unit, such as value=m/year")
    add("--grid-epoch", type=float, metavar="YEAR", help="the year for which the grid holds; overrules its file's")
    add("--grid-frame", metavar="CRS", help="the grid's frame; overrules its file's")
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

    from quasigeoid.cli import height_references
    from quasigeoid.formats.grids.stated_surface import surface_reference
    from quasigeoid.references.conversion import Surface, convert
    from quasigeoid.steps.publish.heights import open_surface, sample_metres

    _check_flags(args)
    with advice_as_flags("grid-"):
        grid = open_surface(args.grid, **reading_options(args, "grid_"))
        of_grid = height_references.of_grid(args, surface_reference(grid))
    to, role, reading, table = _read_points(args, grid.bounds, of_grid.height_kind)

    def sample(lat: "Array", lon: "Array") -> "Array":
        with advice_as_flags("grid-"):
            return sample_metres(grid, lat, lon)

    given = table.heights(role)
    gnss = height_references.of_gnss_heights(args, given.reference, of_grid)
    uplift = _uplift(args, grid.bounds)
    if uplift and reading.is_dated_by_receiver and not args.epoch:
        height_references.refuse_time_as_epoch(gnss, of_grid, args.points)
    if to == "ellipsoidal":
        start, target, pole = given, gnss, args.antenna_height
    else:
        start, target, pole = replace(given, reference=gnss), of_grid, -args.antenna_height
    with located(args.points):
        result = convert(start, target, Surface(of_grid, sample), uplift, height_references.WITH_FLAGS)
    result, surface = result.raised(np.full(len(table), pole)), sample(result.lat, result.lon)
    orthometric = "orthometric" in (to, of_grid.height_kind, given.reference.height_kind)
    added = {"geoid_height" if orthometric else "zeta": surface, f"{to}_height": result.values}
    if uncertainty := args.uncertainty or _beside(args.grid, "uncertainty.tif"):
        sigma = sample_metres(open_surface(uncertainty), result.lat, result.lon)
        added["sigma"] = np.where(np.isnan(surface), np.nan, sigma)
    faults = [np.isnan(given.lat + given.lon), np.isnan(surface), np.isnan(given.values), np.isnan(result.values)]
    status = np.select(faults, ["no position", "outside", "no height", "no uplift"], "ok").tolist()
    _write(args.output, reading, table, added, status)

    sheet, has_system = reading.sheet, bool(args.crs or reading.sheet.crs)
    of_points = table.warnings + sheet.encoding_warnings(range(len(sheet.columns)))
    warnings = [as_flags(text, "grid-") for text in grid.warnings] + [as_flags(text, "") for text in of_points]
    warnings += [*result.warnings, *height_references.doubts(args, gnss, of_grid, has_system, given.lat)]
    notes = [height_references.first_point_in_words(given, table.references[role], result, gnss, to), *result.notes]
    if pole:
        notes.append(f"the ellipsoidal heights are those of an antenna {abs(pole):g} m above the points")
    notes += [f"warning: {warning}" for warning in warnings]
    print(*notes, *_counted(status, sheet.label(reading.found[role][0]), to), sep="\n", file=sys.stderr)
    return 0


def _check_flags(args: argparse.Namespace) -> None:
    if args.output and args.output.resolve() in (args.grid.resolve(), args.points.resolve()):
        raise InputError("the output would replace an input: choose another name", args.output)
    for flag, year in (("--epoch", args.epoch), ("--grid-epoch", args.grid_epoch)):
        if year is not None and not 1900 <= year <= 2200:
            raise InputError(f"{flag} takes a decimal year, such as 2024.5, and not {year:g}")
    if args.antenna_height < 0:
        raise InputError(
            "--antenna-height is measured up from the point, and is then taken off: give it without a minus"
        )
    if not args.antenna_height <= _HIGHEST_ANTENNA:
        raise InputError(f"--antenna-height is in metres, and {args.antenna_height:g} is higher than any mast")


def _read_points(
    args: argparse.Namespace, area: "Bounds", kind: "HeightKind | None"
) -> tuple[str, str, "Reading", "Table"]:
    """The height to compute, the role of the given one, and the table. `kind` is that of the grid's heights."""
    from quasigeoid.cli.height_columns import direction
    from quasigeoid.config.sources import PointSource
    from quasigeoid.formats.tables.containers import read_sheet
    from quasigeoid.formats.tables.reader import Reading
    from quasigeoid.formats.tables.selection import doubt_of_datums
    from quasigeoid.formats.tables.stated_heights import with_z_column

    options = PointSource(path=str(args.points), epoch=args.epoch, **reading_options(args, ""))
    with advice_as_flags(""), located(args.points):
        sheet = with_z_column(read_sheet(args.points, options))
        to, role, options = direction(sheet, options, args.to, kind)
        of_levelling = ("height_datum",) if to == "ellipsoidal" else ()
        reading = Reading(sheet, options, ("lat", "lon", "epoch", role, *of_levelling))
        reading.require(("lat", "lon", role))
        table = reading.table((), area, must_overlap=False)
    table.warnings.extend(doubt_of_datums(table.optional("height_datum", "")))
    return to, role, reading, table


def _uplift(args: argparse.Namespace, area: "Bounds") -> "Sampler | None":
    from quasigeoid.config.sources import GridSource
    from quasigeoid.steps.fit.uplift import Uplift

    if not (path := args.uplift or _beside(args.grid, "uplift.tif")):
        return None
    with advice_as_flags("uplift-"):
        uplift = Uplift(path, GridSource(path=str(path), **reading_options(args, "uplift_")), area)

    def sample(lat: "Array", lon: "Array") -> "Array":
        with advice_as_flags("uplift-"):
            return uplift(lat, lon)

    return sample


def _beside(grid: Path, name: str) -> Path | None:
    """A file of the same product, if the grid has the name of one of its surfaces."""
    beside = grid.with_name(name)
    return beside if grid.stem in ("quasigeoid", "geoid") and beside.exists() else None


def _counted(status: list[str], source: str, to: str) -> list[str]:
    counts = Counter(status)
    reasons = {
        "outside": "outside the grid",
        "no position": "with no position",
        "no height": "with no height",
        "no uplift": "outside the grid of the uplift",
    }
    left = [f"{counts[key]} {reason}, left empty" for key, reason in reasons.items() if counts[key]]
    return [f"{counts['ok']} of {len(status)} points converted from {source} to {to} height", *left]


def _write(
    path: Path | None,
    reading: "Reading",
    table: "Table",
    added: dict[str, "Array"],
    status: list[str],
) -> None:
    from quasigeoid.formats.tables.csv_writer import csv_lines, format_cells
    from quasigeoid.formats.tables.stated_heights import GEOMETRY_Z

    sheet, options = reading.sheet, reading.options
    roles = dict(enumerate(options.columns)) if isinstance(options.columns, list) else {}
    places = range(len(sheet.columns))
    header = list(sheet.header or (roles[k] if roles.get(k, "skip") != "skip" else f"column_{k + 1}" for k in places))
    if header[-1:] == [GEOMETRY_Z] and [places[-1]] not in reading.found.values():  # no column of the user's
        header, places = header[:-1], places[:-1]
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
