"""For `quasigeoid heights`: which column holds the given height, and so which height is to be computed."""

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.assignment import assign, headings, speaks_of_ellipsoid
from quasigeoid.formats.tables.header_words import says_levelled
from quasigeoid.formats.tables.roles import parse_heading, words
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.vertical_systems import HeightKind

ROLE_OF = {"normal": "height", "orthometric": "orthometric_height", "ellipsoidal": "ellipsoidal_height"}


def direction(
    sheet: Sheet, options: TableSource, to: str | None, kind: HeightKind | None
) -> tuple[str, str, TableSource]:
    """The height to compute, the role of the given one, and options under which that is found.

    `kind` is the levelled height that the grid is for, if it says so.
    """
    named, roles = headings(sheet), tuple(ROLE_OF.values())
    if kind and to not in (None, "ellipsoidal", kind):
        raise InputError(f"the grid gives {kind} heights: say `--to {kind}`, or take the other surface", sheet.path)
    levelled: str = kind or (to if to and to != "ellipsoidal" else "normal")
    choice = f"say `--to {levelled}` or `--to ellipsoidal`"
    heights = [place for place, heading in enumerate(named) if heading.role in roles or heading.name in ("h", "z")]
    said = isinstance(options.columns, list) or set(options.columns or ()) & set(roles)
    if not said and len(heights) == 1 and sheet.header and _is_neutral(sheet.header[heights[0]]):
        name = sheet.header[heights[0]]
        if not to and (named[heights[0]].name != "height" or speaks_of_ellipsoid(sheet)):
            cause = f"{name!r} may be a {levelled} or an ellipsoidal height".replace("a ortho", "an ortho")
            raise InputError(f"{cause}: {choice}", sheet.path, sheet.header_line)
        role = ROLE_OF[levelled] if to in (None, "ellipsoidal") else "ellipsoidal_height"
        return to or "ellipsoidal", role, _naming(options, role, name)
    found = assign(sheet, options, roles)
    of_levelling = [role for role in (ROLE_OF[levelled], "height", "orthometric_height") if role in found]
    starts = {levelled: "ellipsoidal_height"} if "ellipsoidal_height" in found else {}
    starts |= {"ellipsoidal": of_levelling[0]} if of_levelling else {}
    if not to and len(starts) != 1:
        neither = "the table has no height: name it, as in `--columns ellipsoidal_height=HEADER`"
        raise InputError(
            f"the table has both kinds of height: {choice}" if starts else neither, sheet.path, sheet.header_line
        )
    to = to or next(iter(starts))
    if to not in starts:
        needed = ROLE_OF[levelled] if to == "ellipsoidal" else "ellipsoidal_height"
        cause = f"`--to {to}` needs a column for {needed}: name it, as in `--columns {needed}=HEADER`"
        raise InputError(cause, sheet.path, sheet.header_line)
    role, heading = starts[to], named[found[starts[to]][0]]
    other_kind = role == "orthometric_height" or "norm" in heading.name
    if kind and to == "ellipsoidal" and role != ROLE_OF[kind] and other_kind:
        cause = f"the grid is for {kind} heights, and {sheet.label(found[role][0])} holds the other kind"
        raise InputError(f"{cause}: take the other surface", sheet.path, sheet.header_line)
    if sheet.header and not said and heading.name == "h":  # told from the other height beside it
        options = _naming(options, role, sheet.header[found[role][0]])
    return to, role, options


def _is_neutral(header: str) -> bool:
    """Whether the header of a height leaves its kind open."""
    heading = parse_heading(header)
    return heading.role in (None, "height", "value") and not says_levelled(words(header))


def _naming(options: TableSource, role: str, header: str) -> TableSource:
    assert not isinstance(options.columns, list)
    return options.model_copy(update={"columns": (options.columns or {}) | {role: header}})
