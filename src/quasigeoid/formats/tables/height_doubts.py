"""Asking where a table's own statements cast doubt on the kind of height that a column was taken as."""

import re
from collections.abc import Collection

import numpy as np

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import parse_numbers
from quasigeoid.formats.tables.roles import parse_heading, unit_factor, words
from quasigeoid.formats.tables.sheet import SAMPLE_ROWS, Sheet
from quasigeoid.formats.tables.stated_heights import is_neutral
from quasigeoid.formats.text import matches
from quasigeoid.references.reference import Reference

_DATUMS_APART = 0.5
"""Metres. Two levelled heights of one point may be on two datums, which seldom differ by more."""

_KINDS_APART = 0.001
"""Of the height. A normal and an orthometric height differ by Δg_B/γ of it, which stays under this."""


def check_height_kinds(
    sheet: Sheet, options: TableSource, system: Reference, found: dict[str, list[int]], wanted: Collection[str]
) -> None:
    """A role that `columns` gives is the user's answer, and is not asked about."""
    for role in sorted({"height", "ellipsoidal_height"} & set(found) & set(wanted) if sheet.header else ()):
        place = found[role][0]
        name, label = (sheet.header or [])[place], sheet.label(place)
        heading = parse_heading(name)
        if role in (options.columns or ()):
            is_other = heading.role in {"height", "ellipsoidal_height"} - {role} and heading.name in ("height", "h")
            if isinstance(options.columns, dict) and is_other and len(words(name)) > 1:
                sheet.warnings.append(f"{label} was read as {role}, as `columns` says")
            continue
        if role == "height":
            evidence = _against_levelled(sheet, options, system, found, wanted) if is_neutral(name) else None
        else:  # an elevation is above sea level, so the frame in its header may be that of the position
            is_elevation = heading.name in ("elevation", "elev", "altitude", "alt", "cota")
            evidence = "by what the file says" if is_elevation and found[role] != sheet.implied.get(role) else None
        if evidence:
            fix = f"`columns: {{height: {name}}}` or `columns: {{ellipsoidal_height: {name}}}`"
            cause = f"ambiguous table: {evidence}, {label} may be a normal or an ellipsoidal height"
            raise InputError(f"{cause}; say which with {fix}", sheet.path, sheet.header_line)


def _against_levelled(
    sheet: Sheet, options: TableSource, system: Reference, found: dict[str, list[int]], wanted: Collection[str]
) -> str | None:
    """What suggests that a column with a neutral header holds ellipsoidal heights, in words."""
    if "ellipsoidal_height" in found:
        return None
    if speaks_of_ellipsoid(sheet):
        return "by what the file says"
    matters = "ellipsoidal_height" in wanted and not {"zeta", "geoid_height"} & set(found)
    if system.kind and system.is_ellipsoidal and matters and not differs_from_z(sheet, options, found["height"][0]):
        return f"since {system.kind.source} is three-dimensional"
    if "orthometric_height" in found:
        neutral, levelled = (_first_metres(sheet, options, role, found) for role in ("height", "orthometric_height"))
        if _are_apart(neutral, levelled):
            apart = np.nanmedian(np.abs(neutral - levelled))
            return f"since it lies {apart:.1f} m from {sheet.label(found['orthometric_height'][0])}"
    return None


def differs_from_z(sheet: Sheet, options: TableSource, place: int) -> bool:
    """Whether a column holds another height than the points' Z. A file's system then speaks of the Z and not of it."""
    return sheet.z is not None and _are_apart(_first_numbers(sheet, options, place), sheet.z[:SAMPLE_ROWS])


def _are_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether most rows differ by more than two levelled heights of a point do."""
    apart = np.abs(one - other)
    is_far = (apart > _DATUMS_APART + _KINDS_APART * np.abs(other))[np.isfinite(apart)]
    return bool(len(is_far) and is_far.mean() > 0.5)


def _first_metres(sheet: Sheet, options: TableSource, role: str, found: dict[str, list[int]]) -> np.ndarray:
    place = found[role][0]
    unit = options.units.get(role) or parse_heading((sheet.header or [])[place]).unit or "m"
    return _first_numbers(sheet, options, place) * (unit_factor("length", unit) or 1)


def _first_numbers(sheet: Sheet, options: TableSource, place: int) -> np.ndarray:
    """The first rows of a column, or NaN if they are no numbers. That is refused when the column is read."""
    cells, lines = sheet.columns[place][:SAMPLE_ROWS], sheet.lines[:SAMPLE_ROWS]
    try:
        values = parse_numbers(cells, lines, sheet.path, sheet.label(place), sheet.notation([place], options.decimal))
    except InputError:
        return np.full(len(cells), np.nan)
    return np.where(values == options.nodata, np.nan, values)


def speaks_of_ellipsoid(sheet: Sheet) -> bool:
    """In the title, or in a column that gives each height's kind."""
    pattern = r"(?i)ell?ips\w*\W+(height|h\b|h[oö]e?he)|(heights?|alturas?|wysoko\w+)\W+(are |above the )?ell?ips"
    kinds = (
        matches(sheet.text(place)[:200], r"(?i)^(ell?ipsoidal\w*|hae)$").any() for place in range(len(sheet.columns))
    )
    return bool(re.search(pattern, sheet.title)) or any(kinds)
