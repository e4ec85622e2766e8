"""Which column plays which role."""

import difflib
from collections.abc import Collection

import numpy as np

from quasigeoid.config.sources import TableSource
from quasigeoid.datums import QUANTITIES
from quasigeoid.errors import InputError
from quasigeoid.formats.dates import decimal_years, looks_like_date
from quasigeoid.formats.tables.height_doubts import check_height_kinds
from quasigeoid.formats.tables.roles import ROLES, Heading, parse_heading, unit_factor, words
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.tables.stated_heights import GEOMETRY_Z, HEIGHT_ROLES, is_neutral, stated_system
from quasigeoid.references.reference import Reference

Assignment = dict[str, list[int]]  # an angle may take three columns: degrees, minutes and seconds

HEIGHTS = ("height", "ellipsoidal_height")
HEMISPHERES = ("lat_hemisphere", "lon_hemisphere")
_POSITION = ("lat", "lon", "x", "y")
_TOO_ALIKE = {*_POSITION, *HEMISPHERES, "orthometric_height", "geoid_height", "height_datum", "epoch"}
"""Roles whose names are so like other common headers that a resemblance says nothing."""


def assign(sheet: Sheet, options: TableSource, wanted: Collection[str]) -> Assignment:
    """The columns of the `wanted` roles: as `options.columns` says, else as the headers do."""
    given = options.columns
    system = stated_system(sheet, options) if set(HEIGHT_ROLES) & set(wanted) else Reference()
    for role in [*(given or ()), *options.units]:
        if role not in ROLES and not (role == "skip" and isinstance(given, list)):
            close = difflib.get_close_matches(role.lower(), list(ROLES), 1) or [parse_heading(role).role or ""]
            fix = f"did you mean {close[0]!r}?" if close[0] else f"use one of {', '.join(ROLES)}"
            raise InputError(f"{role!r} is not a role of a column: {fix}", sheet.path)
    if isinstance(given, list):
        found = _by_position(sheet, given)
    elif sheet.header is None:
        cause = f"ambiguous table: it has {len(sheet.columns)} columns and no header that names each"
        fix = "list their roles in order, as in `columns: [id, lat, lon, height]`"
        raise InputError(f"{cause}; {fix}", sheet.path, int(sheet.lines[0]))
    else:
        named = {role: [place_of(sheet, name)] for role, name in (given or {}).items()}
        named = {role: places for role, places in sheet.implied.items() if places not in named.values()} | named
        named |= _by_system(sheet, system, named, wanted)
        found = _without_misnamed(sheet, _by_header(sheet, named, wanted)) | named
    found = {role: places for role, places in sheet.implied.items() if places not in found.values()} | found
    check_height_kinds(sheet, options, system, found, wanted)
    is_plain = "height" in found and "norm" not in headings(sheet)[found["height"][0]].name
    if is_plain and system.height_kind == "orthometric" and "orthometric_height" in set(wanted) - set(found):
        found["orthometric_height"] = found.pop("height")
    if "orthometric_height" in found and "orthometric_height" not in wanted:  # to gravity, the two heights are as good
        found.setdefault("height", found["orthometric_height"])
    return {role: places for role, places in found.items() if role in wanted}


def _by_system(sheet: Sheet, system: Reference, named: Assignment, wanted: Collection[str]) -> Assignment:
    """A compound or 3D system says what kind of height the points' Z is, or a lone column `h` or `z`."""
    role = "ellipsoidal_height" if system.is_ellipsoidal else "height"
    header = {place: name for place, name in enumerate(sheet.header or ()) if [place] not in named.values()}
    said = set(named) | {parse_heading(name).role or "" for name in header.values()}
    if system.kind is None or said & ({role} if system.is_ellipsoidal else {role, "orthometric_height"}):
        return {}
    neutral = [place for place, name in header.items() if is_neutral(name) and name != GEOMETRY_Z]
    if geometry := [place for place, name in header.items() if name == GEOMETRY_Z]:
        has_height = bool(said & set(HEIGHT_ROLES) or neutral)
        needs_both = "zeta" in wanted and not said & {"zeta", "geoid_height"}
        return {role: geometry} if needs_both or not has_height else {}
    letters = {"h"} if system.is_ellipsoidal else {"h", "H"}  # H is by custom a levelled height, and is asked about
    letters |= set() if "value" in wanted else {"z", "Z"}
    is_letter = len(neutral) == 1 and len(parse_heading(header[neutral[0]]).name) == 1
    return {role: neutral} if is_letter and header[neutral[0]].lstrip()[0] in letters else {}


def _without_misnamed(sheet: Sheet, found: Assignment) -> Assignment:
    """In many languages Datum heads dates, and a receiver's `epoch` may count seconds. The cells tell."""
    for role in {"height_datum", "epoch"} & set(found):
        cells = [cell for cell in sheet.text(found[role][0]).unique()[:200].to_pylist() if cell]
        if role == "height_datum" and any(map(looks_like_date, cells)):
            label = sheet.label(found.pop(role)[0])
            advice = f"if they are those of the GNSS heights, set `columns: {{epoch: {label}}}`"
            sheet.warnings.append(f"{label} holds dates, and was not used; {advice}")
        elif role == "epoch" and np.isnan(decimal_years(cells)).all():
            label = sheet.label(found.pop(role)[0])
            sheet.warnings.append(f"{label} holds no years or dates such as 2024.5 or 2024-07-01, and was not used")
    return found


def headings(sheet: Sheet) -> list[Heading]:
    return [parse_heading(name) for name in sheet.header or [""] * len(sheet.columns)]


def doubts(sheet: Sheet, found: Assignment, wanted: Collection[str]) -> list[str]:
    """Warnings of unused columns that resemble a role which no column took, and of orthometric heights."""
    used = {place for places in found.values() for place in places}
    notes = []
    for place, heading in enumerate(headings(sheet)):
        if "orth" in heading.name and [place] == found.get("height") and not set(QUANTITIES) & set(wanted):
            notes.append(f"{sheet.label(place)} was read as a normal height, from which orthometric ones differ")
        if place in used or heading.role or not sheet.header:
            continue
        for role in sorted(set(wanted) - set(found) - _TOO_ALIKE):
            names = [role.replace("_", ""), *(name for name in ROLES[role].headers.split() if len(name) > 3)]
            alike = set(names) & set(words(sheet.header[place])) or difflib.get_close_matches(
                heading.name, names, 1, 0.8
            )
            if alike or (role == "height" and (heading.name == "z" or sheet.header[place] == GEOMETRY_Z)):
                notes.append(f"{sheet.label(place)} was not used; if it is {role}, say so in `columns`")
    return notes


def _by_position(sheet: Sheet, roles: list[str]) -> Assignment:
    found: Assignment = {}
    for place, role in enumerate(roles):
        if role == "skip":
            continue
        if place >= len(sheet.columns):
            cause = f"`columns` lists {len(roles)} roles, but the table has {len(sheet.columns)} columns"
            raise InputError(f"{cause}: correct the list", sheet.path, int(sheet.lines[0]))
        if role in found and not (ROLES[role].kind == "degrees" and found[role][-1] == place - 1):
            raise InputError(f"`columns` lists {role} twice: write `skip` for one", sheet.path)
        found.setdefault(role, []).append(place)
        stated = headings(sheet)[place].role
        if {stated, role} == {"lat", "lon"}:
            cause = f"latitude and longitude look swapped: `columns` takes {sheet.label(place)} as {role}"
            raise InputError(f"{cause}; correct the list or the header", sheet.path, sheet.header_line)
        if stated not in (None, role, "value", "x", "y", "height_datum", "epoch") and {stated, role} != {
            "height",
            "orthometric_height",
        }:
            sheet.warnings.append(f"{sheet.label(place)} was read as {role}, as `columns` says")
    return found


def place_of(sheet: Sheet, name: str, option: str = "columns") -> int:
    """The column whose header an option names."""
    header = sheet.header or []
    for form in (
        str.strip,
        lambda text: text.split("[")[0].split("(")[0].strip(),
        words,
        lambda text: parse_heading(text).name,
    ):
        places = [place for place, cell in enumerate(header) if form(cell) == form(name)]
        if len(places) == 1:
            return places[0]
        if places:
            break
    cause = f"`{option}` names {name!r}, which {'fits several' if places else 'is none'} of the headers"
    fix = "correct it" + ", or list roles by position" * (option == "columns")
    fix += f"; the text was taken as {sheet.guessed_encoding}, so `encoding` may be needed" * bool(
        sheet.guessed_encoding
    )
    raise InputError(f"{cause} ({', '.join(header)}): {fix}", sheet.path, sheet.header_line)


def _by_header(sheet: Sheet, named: Assignment, wanted: Collection[str]) -> Assignment:
    free = {place: heading for place, heading in enumerate(headings(sheet)) if [place] not in named.values()}
    found: Assignment = {}
    for place, heading in free.items():
        if heading.role and heading.role not in named:
            found.setdefault(heading.role, []).append(place)
    letters = {heading.name: place for place, heading in free.items()}
    if {"e", "n"} <= set(letters) and not {"x", "y"} & set(found):
        found |= {"x": [letters["e"]], "y": [letters["n"]]}
    if (
        "lon" in found
        and "lat" not in found
        and "lat" not in named
        and free[found["lon"][0]].name in ("l", "dlugosc", "lange", "laenge", "longitud")
    ):
        found.setdefault("length_km", found["lon"])  # with no latitude beside it, it is a length
        del found["lon"]
    if set(named) & set(_POSITION):
        rivals = ("lat", "lon") if {"x", "y"} & set(named) else ("x", "y")
    else:
        rivals = (
            ("x", "y") if {"lat", "lon"} <= set(found) else ("lat", "lon") if {"x", "y"} <= set(found) else ("", "")
        )
    found = {role: places for role, places in found.items() if role not in rivals}
    found |= _lettered_heights(
        sheet, [k for k in free if free[k].name == "h" and not free[k].role], found | named, wanted
    )
    kept = {*wanted, *["orthometric_height"] * ("height" in wanted)}
    return {role: _one_of(sheet, role, places, free) for role, places in found.items() if role in kept}


def _one_of(sheet: Sheet, role: str, places: list[int], free: dict[int, Heading]) -> list[int]:
    if len(places) == 1:
        return places
    if ROLES[role].kind == "degrees":
        units = [{"m": "min"}.get(free[place].unit or "", free[place].unit or "deg") for place in places]
        parts = [round(1 / (unit_factor("degrees", unit) or 1)) for unit in units]
        if parts in ([1, 60], [1, 60, 3600]):
            return places
    if ROLES[role].kind == "text":
        chosen = next((place for place in places if free[place].name == role), places[0])
        if free[chosen].name != role:
            sheet.warnings.append(f"{sheet.label(chosen)} was read as {role}; choose another with `columns`")
        return [chosen]
    plain = [place for place in places if free[place].name not in ("b", "l")]
    if len(plain) == 1:
        return plain
    cause = f"ambiguous table: {' and '.join(map(sheet.label, places))} could each be {role}"
    raise InputError(f"{cause}; choose with `columns: {{{role}: HEADER}}`", sheet.path, sheet.header_line)


def _lettered_heights(sheet: Sheet, places: list[int], found: Assignment, wanted: Collection[str]) -> Assignment:
    """By custom H is the normal height and h the ellipsoidal one, but alone either letter is used for both."""
    if "orthometric_height" in found:  # it takes the place of the levelled height
        found = {"height": found["orthometric_height"]} | found
    open_roles = [role for role in HEIGHTS if role in wanted and role not in found]
    if not places or not open_roles or not sheet.header:
        return {}
    by_custom = {HEIGHTS[sheet.header[place].lstrip()[0] == "h"]: [place] for place in places}
    if len(places) == 1 and "ellipsoidal_height" in found:
        return {"height": places}
    if len(by_custom) == len(places):
        if all(role in by_custom or role in found for role in HEIGHTS):
            return {role: place for role, place in by_custom.items() if role not in found}
        if list(by_custom) == open_roles and not set(HEIGHTS) <= set(wanted):
            return by_custom
        if list(by_custom) == ["height"] and set(QUANTITIES) & set(wanted):
            return by_custom
    if "zeta" in found and "zeta" in wanted:
        sheet.warnings.append(f"{sheet.label(places[0])} was not used, as it does not say which height it is")
        return {}
    name = sheet.header[places[0]]
    fix = " or ".join(f"`columns: {{{role}: {name}}}`" for role in open_roles)
    if sheet.header.count(name) > 1:
        fix = "a list of `columns`"
    cause = f"ambiguous table: {name!r} may be a normal or an ellipsoidal height"
    raise InputError(f"{cause}; rename it, or say which with {fix}", sheet.path, sheet.header_line)
