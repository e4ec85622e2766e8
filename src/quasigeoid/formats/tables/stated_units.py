"""The unit of a column that is no angle in degrees: from `units`, its header, its system, or else the usual one."""

import re

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.header_words import height_said, says_levelled
from quasigeoid.formats.tables.roles import FOOT, UNITS, US_FOOT, parse_heading, unit_factor, words
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.tables.stated_heights import GEOMETRY_Z, is_height
from quasigeoid.references.reference import Fact, Reference, Unit
from quasigeoid.references.systems import horizontal_unit

_LEVELLED = ("height", "orthometric_height")  # a unit that is stated for one holds for the other
_HEIGHTS = (*_LEVELLED, "ellipsoidal_height")


def unit_of_height(
    sheet: Sheet, options: TableSource, name: str, place: int, spare: list[int], column: Reference, system: Reference
) -> Fact[Unit]:
    """From `units`, or else from the header and the system, which must agree. Metres are assumed if none is in sight.

    `column` is what the table's `system` says of this column, and `spare` are the columns that no role took.
    """
    label, header = sheet.label(place), sheet.header[place] if sheet.header else ""
    given, of_system = _given(options, name), column.unit
    is_depth = of_system is not None and of_system.value.metres < 0
    is_headed_as_height = parse_heading(header).role in _HEIGHTS
    if of_system and is_depth and is_headed_as_height and not given:
        cause = f"{of_system.source} counts depths downwards, but {label} is headed as a height"
        raise InputError(
            f"{cause}: head it `z` if it holds depths, or else correct `crs`", sheet.path, sheet.header_line
        )
    if of_system and of_system.value.metres != 1 and not (given or _in_header(header, "length")):
        return of_system
    written, is_stated = unit_of(sheet, options, name, "length", place, spare)
    sign = -1 if is_depth and not is_headed_as_height else 1  # "ft" says how long the unit is, and not which way
    unit = Unit(written, sign * (unit_factor("length", written) or 1))
    if given:
        return Fact(unit, "`units`")
    if is_stated:
        headed = Fact(unit, f"the header {label}")
        if not of_system or column.is_ellipsoidal:
            return headed
        advice = f"state the right one, as in `units: {{{name}: {written}}}`"
        return Reference(unit=of_system).agreeing_with(Reference(unit=headed), advice).unit or of_system
    # A 3D code is the usual name of a frame, whatever the columns' unit. So its metres are sure only for the points' Z.
    if of_system and (not column.is_ellipsoidal or header == GEOMETRY_Z):
        return of_system
    if other := _feet_in_sight(sheet, options, system):
        cause = f"{label} states no unit, and {other} is in feet"
        choices = " or ".join(f"`units: {{{name}: {choice}}}`" for choice in ("usft", "ft", "m"))
        raise InputError(f"{cause}: say {choices}", sheet.path, sheet.header_line)
    return of_system or Fact(unit, "custom", assumed=True)


def _feet_in_sight(sheet: Sheet, options: TableSource, system: Reference) -> str | None:
    """What else in the table is measured in feet: its system, its axes, or a column of coordinates or heights."""
    if system.unit and abs(system.unit.value.metres) != 1:
        return f"the height of {system.unit.source}"
    if (axes := horizontal_unit(options.crs or sheet.crs)) and axes.metres < 1:
        return "the system of the coordinates"
    for place, header in enumerate(sheet.header or ()):
        is_position = is_height(header) or parse_heading(header).role in ("x", "y")
        if is_position and unit_factor("length", _in_header(header, "length") or "m") in (FOOT, US_FOOT):
            return sheet.label(place)
    return None


def _given(options: TableSource, name: str) -> str | None:
    if name in _LEVELLED and name not in options.units:
        return next((unit for role, unit in options.units.items() if role in _LEVELLED), None)
    return options.units.get(name)


def unit_of(sheet: Sheet, options: TableSource, name: str, kind: str, place: int, spare: list[int]) -> tuple[str, bool]:
    """The unit, and whether anything states it. `spare` are the columns that no role took."""
    label, header = sheet.label(place), sheet.header[place] if sheet.header else ""
    headed, given = _in_header(header, kind), _given(options, name)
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
