"""All that a table states about its heights: in its system, in its headers, and in the Z of its points."""

import re
from dataclasses import replace

import pyarrow as pa

from quasigeoid.config.sources import TableSource
from quasigeoid.formats.tables.header_words import says_levelled
from quasigeoid.formats.tables.roles import parse_heading, words
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.references.reference import Fact, GnssFrame, Kind, Reference
from quasigeoid.references.systems import of_system

HEIGHT_ROLES = ("height", "orthometric_height", "ellipsoidal_height")
GEOMETRY_Z = "geometry_z"
"""The header under which the Z of a vector file's points is a column like any other."""


def with_z_column(sheet: Sheet) -> Sheet:
    if sheet.z is None or GEOMETRY_Z in (sheet.header or ()):
        return sheet
    column = pa.array(sheet.z, from_pandas=True)
    return replace(sheet, header=[*(sheet.header or ()), GEOMETRY_Z], columns=[*sheet.columns, column])


def stated_system(sheet: Sheet, options: TableSource) -> Reference:
    """What `crs` states, and of the rest what the file's own system does."""
    given, own = of_system(options.crs, "`crs`"), of_system(sheet.crs, "the file's system")
    if given.kind:
        return given
    return given.or_else(own.only("kind", "unit", "datum") if options.crs else own)


def is_height(header: str) -> bool:
    """Whether a column with this header may hold heights of some kind."""
    heading = parse_heading(header)
    return heading.role in HEIGHT_ROLES or heading.name in ("h", "z") or header == GEOMETRY_Z


def is_neutral(header: str) -> bool:
    """Whether the header of a height leaves its kind open, as `elevation` and `h` do."""
    return is_height(header) and _kind_said(header) is None


def _kind_said(header: str) -> Kind | None:
    heading = parse_heading(header)
    if heading.role in ("ellipsoidal_height", "orthometric_height"):
        return "ellipsoidal" if heading.role == "ellipsoidal_height" else "orthometric"
    if "norm" in heading.name:
        return "normal"
    return "levelled" if says_levelled(words(header)) else None


def _frame_said(header: str) -> GnssFrame | None:
    """Frames are named by letters and a year, which a space may part."""
    if not (names := re.findall(r"(?i)([a-z]{3,}) ?(\d{2,4})", header)):
        return None
    from quasigeoid.references.frames import frame_named

    return next(filter(None, (frame_named(letters + year) for letters, year in names)), None)


def reference_of_column(sheet: Sheet, system: Reference, role: str, place: int, *, any_levelled: bool) -> Reference:
    """What the heights in one column are, by their role, their header, and the `system` if it speaks of them.

    With `any_levelled`, normal and orthometric heights are not told apart. That does for gravity.
    """
    header = sheet.header[place] if sheet.header else ""
    kind: Kind = "ellipsoidal" if role == "ellipsoidal_height" else "levelled"
    if not any_levelled and (role == "orthometric_height" or (role == "height" and _kind_said(header) == "normal")):
        kind = "orthometric" if role == "orthometric_height" else "normal"
    own = Reference(kind=Fact(kind, f"the column {sheet.label(place)}, read as {role},"), frame=system.frame)
    if own.is_ellipsoidal and (frame := _frame_said(header)):  # `crs` may be there for its projection alone
        own, system = replace(own, frame=Fact(frame, f"the header {header!r}")), replace(system, frame=None)
    if system.kind is None:
        return own.or_else(system)
    others = [name for name in sheet.header or () if name != header and is_height(name)]
    is_of_another = system.is_ellipsoidal != own.is_ellipsoidal or (
        own.height_kind not in (None, system.height_kind) and system.height_kind in map(_kind_said, others)
    )
    if is_of_another and header != GEOMETRY_Z:
        return own
    return own.agreeing_with(system, "correct the one that is wrong, with `crs` or `columns`")
