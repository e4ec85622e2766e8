"""The unit of a column that is no angle in degrees: from `units`, its header, or else the usual one."""

import re

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.header_words import height_said, says_levelled
from quasigeoid.formats.tables.roles import UNITS, parse_heading, unit_factor, words
from quasigeoid.formats.tables.sheet import Sheet

_LEVELLED = ("height", "orthometric_height")  # a unit that is stated for one holds for the other
_HEIGHTS = (*_LEVELLED, "ellipsoidal_height")


def unit_of(sheet: Sheet, options: TableSource, name: str, kind: str, place: int, spare: list[int]) -> tuple[str, bool]:
    """The unit, and whether anything states it. `spare` are the columns that no role took."""
    label, header = sheet.label(place), sheet.header[place] if sheet.header else ""
    headed, given = _in_header(header, kind), options.units.get(name)
    if not given and name in _LEVELLED:
        given = next((unit for role, unit in options.units.items() if role in _LEVELLED), None)
    unit = given or headed or UNITS[kind][0]
    if (factor := unit_factor(kind, unit)) is None:
        cause = f"{unit!r} is not a known unit for {name} ({label})"
        raise InputError(
            f"{cause}: state the right one, as in `units: {{{name}: UNIT}}`",
            sheet.path,
            None if given else sheet.header_line,
        )
    if given and headed and unit_factor(kind, headed) not in (None, factor):
        sheet.warnings.append(f"{label} was read in {given}, as `units` says")
    if not (given or headed):
        if other := _said_elsewhere(sheet, name, kind, spare):
            fix = f"state it, as in `units: {{{name}: {other[1]}}}`, and give all rows in that unit"
            raise InputError(
                f"{label} states no unit, and {other[0]} speaks of {other[1]}: {fix}", sheet.path, sheet.header_line
            )
        if kind == "distance" and parse_heading(header).name not in ("", "km", "lengthkm"):
            sheet.warnings.append(f"{label} states no unit, and was read in km")
    return unit, bool(given or headed)


def _in_header(header: str, kind: str) -> str | None:
    heading = parse_heading(header)
    if heading.unit and unit_factor(kind, heading.unit):
        return heading.unit
    if known := [word for word in words(header)[1:] if unit_factor(kind, word) and word not in ("s", "min")]:
        return "usft" if {"us", "survey"} & set(words(header)) and unit_factor(kind, known[0]) == 0.3048 else known[0]
    of_height = heading.unit and (height_said([heading.unit]) or says_levelled([heading.unit]))
    return heading.unit if heading.in_brackets and not of_height else None


def _said_elsewhere(sheet: Sheet, name: str, kind: str, spare: list[int]) -> tuple[str, str] | None:
    """Where the file names another unit for such values, and that unit."""
    if name in _HEIGHTS and re.search(r"(?i)\b(feet|ft)\b", sheet.title):
        return "the title", "ft"
    usual = unit_factor(kind, UNITS[kind][0])
    for place in spare if kind in ("length", "gravity") and name != "sigma" else ():
        cells = set(sheet.text(place)[:200].to_pylist()) - {""}
        if 0 < len(cells) < 4 and all(unit_factor(kind, cell) for cell in cells):
            cells = set(sheet.text(place).unique().to_pylist())
            if odd := sorted(cell for cell in cells if unit_factor(kind, cell) not in (None, usual)):
                return sheet.label(place), odd[0]
    return None
