"""`quasigeoid heights`: ellipsoidal heights to normal ones and back, by H = h − ζ."""

import argparse
import re
import shlex
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from quasigeoid.errors import InputError
from quasigeoid.runtime.atomic import replacing

if TYPE_CHECKING:
    from quasigeoid.config.sources import TableSource
    from quasigeoid.formats.tables.reader import Table
    from quasigeoid.formats.tables.sheet import Sheet
    from quasigeoid.units import Array

_STARTS_FROM = {"normal": "ellipsoidal_height", "ellipsoidal": "height"}
_NEUTRAL_HEADERS = ("h", "z", "height", "elevation", "elev", "altitude", "alt", "wysokosc")
_DECIMALS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grid", type=Path, metavar="GRID", help="the quasi-geoid, such as quasigeoid.tif")
    add("points", type=Path, metavar="POINTS", help="a table of points with one kind of height")
    add("--to", choices=list(_STARTS_FROM), help="the height to compute; by default the one that the table lacks")
    add("--output", "-o", type=Path, metavar="CSV", help="write here, not to standard output")
    add("--uncertainty", type=Path, metavar="GRID", help="sigma; by default uncertainty.tif beside a quasigeoid.* GRID")
    add("--crs", help="the points' coordinate system, such as EPSG:2180")
    add("--columns", help="roles by position (id,lat,lon,ellipsoidal_height) or by header (x=Y,y=X); x is the easting")
    add("--units", help="units that the headers do not state, such as ellipsoidal_height=ft")
    add("--encoding", help="the table's code page, such as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where the numbers leave it open")
    add("--layer", help="the sheet, layer or archive member")


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from quasigeoid.formats.tables.containers import read_sheet
    from quasigeoid.formats.tables.reader import Reading
    from quasigeoid.steps.publish.heights import open_surface, sample_metres

    if args.output and args.output.resolve() in (args.grid.resolve(), args.points.resolve()):
        raise InputError("the output would replace an input: choose another name", args.output)
    grid, options = open_surface(args.grid), _options(args)
    try:
        sheet = read_sheet(args.points, options)
        to, options = _direction(sheet, options, args.to)
        reading = Reading(sheet, options, ("lat", "lon", _STARTS_FROM[to]))
        reading.require(("lat", "lon", _STARTS_FROM[to]))
        table = reading.table((), grid.bounds, must_overlap=False)
    except InputError as error:
        raise InputError(_as_flags(error.cause), error.path, error.line) from None
    given, zeta = table[_STARTS_FROM[to]], sample_metres(grid, table["lat"], table["lon"])
    added = {"zeta": zeta, f"{to}_height": given - zeta if to == "normal" else given + zeta}
    if uncertainty := args.uncertainty or _uncertainty_beside(args.grid):
        added["sigma"] = np.where(
            np.isnan(zeta), np.nan, sample_metres(open_surface(uncertainty), table["lat"], table["lon"])
        )
    faults = [np.isnan(table["lat"] + table["lon"]), np.isnan(zeta), np.isnan(given)]
    status = np.select(faults, ["no position", "outside", "no height"], "ok").tolist()
    _write(args.output, sheet, options, table, added, status)

    counts = Counter(status)
    source = sheet.label(reading.found[_STARTS_FROM[to]][0])
    warnings = grid.warnings + table.warnings + sheet.encoding_warnings(range(len(sheet.columns)))
    notes = [f"warning: {_as_flags(warning)}" for warning in warnings]
    notes.append(f"{counts['ok']} of {len(table)} points converted from {source} to {to} height")
    reasons = {"outside": "outside the grid", "no position": "with no position", "no height": "with no height"}
    notes += [f"{counts[key]} {reason}, left empty" for key, reason in reasons.items() if counts[key]]
    print(*notes, sep="\n", file=sys.stderr)
    return 0


def _as_flags(message: str) -> str:
    """Turn advice on the config, such as `columns: {x: Y, y: X}`, into this command's `--columns x=Y,y=X`."""

    def flag(advice: re.Match[str]) -> str:
        value = (advice[2] or "").replace(": ", "=").replace(", ", ",")
        return f"`--{advice[1]} {shlex.quote(value)}`" if value else f"`--{advice[1]}`"

    return re.sub(r"`(columns|units|crs|encoding|decimal|layer)(?:: [{\[](.*?)[}\]])?`", flag, message)


def _uncertainty_beside(grid: Path) -> Path | None:
    beside = grid.with_name("uncertainty.tif")
    return beside if grid.stem == "quasigeoid" and beside.exists() else None


def _options(args: argparse.Namespace) -> "TableSource":
    from quasigeoid.config.sources import TableSource

    def pairs(option: str, text: str) -> dict[str, str]:
        items = [item.partition("=") for item in text.split(",")]
        if not all(role.strip() and value.strip() for role, _, value in items):
            raise InputError(f"{option} {text!r} is not understood: write ROLE=VALUE, with commas between")
        return {role.strip(): value.strip() for role, _, value in items}

    columns: list[str] | dict[str, str] | None = None
    if args.columns:
        columns = pairs("--columns", args.columns) if "=" in args.columns else args.columns.replace(",", " ").split()
    units = pairs("--units", args.units) if args.units else {}
    plain = {name: getattr(args, name) for name in ("crs", "encoding", "decimal", "layer")}
    return TableSource(path=str(args.points), columns=columns, units=units, **plain)


def _direction(sheet: "Sheet", options: "TableSource", to: str | None) -> tuple[str, "TableSource"]:
    """Which height to compute, and options under which the other one is found."""
    from quasigeoid.formats.tables.assignment import HEIGHTS, assign, headings

    named = headings(sheet)
    heights = [place for place, heading in enumerate(named) if heading.role in HEIGHTS or heading.name in ("h", "z")]
    said = isinstance(options.columns, list) or set(options.columns or ()) & set(HEIGHTS)
    if not said and len(heights) == 1 and sheet.header and named[heights[0]].name in _NEUTRAL_HEADERS:
        name = sheet.header[heights[0]]
        if to:
            assert not isinstance(options.columns, list)
            return to, options.model_copy(update={"columns": (options.columns or {}) | {_STARTS_FROM[to]: name}})
        if named[heights[0]].name != "height":
            cause = f"{name!r} may be a normal or an ellipsoidal height"
            raise InputError(f"{cause}: say `--to normal` or `--to ellipsoidal`", sheet.path, sheet.header_line)
    found = assign(sheet, options, HEIGHTS)
    possible = [target for target, role in _STARTS_FROM.items() if role in found]
    if not to and len(possible) != 1:
        both = "the table has both kinds of height: say `--to normal` or `--to ellipsoidal`"
        neither = "the table has no height: name it, as in `--columns ellipsoidal_height=HEADER`"
        raise InputError(both if possible else neither, sheet.path, sheet.header_line)
    if to and to not in possible:
        cause = f"`--to {to}` needs a column for {_STARTS_FROM[to]}"
        raise InputError(
            f"{cause}: name it, as in `--columns {_STARTS_FROM[to]}=HEADER`", sheet.path, sheet.header_line
        )
    role = _STARTS_FROM[to or possible[0]]
    if sheet.header and not said and named[found[role][0]].name == "h":  # told from the other height beside it
        assert not isinstance(options.columns, list)
        options = options.model_copy(update={"columns": (options.columns or {}) | {role: sheet.header[found[role][0]]}})
    return to or possible[0], options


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
