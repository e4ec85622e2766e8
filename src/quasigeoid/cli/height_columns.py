"""For `quasigeoid heights`: which column holds the given height, and so which height is to be computed."""

from quasigeoid.config.sources import PointSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.assignment import assign, headings
from quasigeoid.formats.tables.height_doubts import differs_from_z, speaks_of_ellipsoid
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.tables.stated_heights import GEOMETRY_Z, HEIGHT_ROLES, is_height, is_neutral, stated_system
from quasigeoid.references.reference import HeightKind

ROLE_OF = {"normal": "height", "orthometric": "orthometric_height", "ellipsoidal": "ellipsoidal_height"}


def direction(
    sheet: Sheet, options: PointSource, to: str | None, kind: HeightKind | None
) -> tuple[str, str, PointSource]:
    """The height to compute, the role of the given one, and options under which that is found.

    `kind` is the levelled height that the grid is for, if it says so.
    """
    if kind and to not in (None, "ellipsoidal", kind):
        raise InputError(f"the grid gives {kind} heights: say `--to {kind}`, or take the other surface", sheet.path)
    system = stated_system(sheet, options)
    levelled: str = kind or (to if to and to != "ellipsoidal" else system.height_kind or "normal")
    choice = f"say `--to {levelled}` or `--to ellipsoidal`"
    named = [role for role in options.columns or () if role in HEIGHT_ROLES]
    is_said = isinstance(options.columns, list) or named or set(sheet.implied) & set(HEIGHT_ROLES)
    if not is_said and (name := _lone_neutral_height(sheet)):
        to = _from_neutral_height(sheet, options, name, to, levelled)
        role = "height" if to == "ellipsoidal" else "ellipsoidal_height"
        return to, role, _naming(options, role, name)
    found = assign(sheet, options, HEIGHT_ROLES)
    of_levelling = [role for role in (ROLE_OF[levelled], "height", "orthometric_height") if role in found]
    starts = {levelled: "ellipsoidal_height"} if "ellipsoidal_height" in found else {}
    starts |= {"ellipsoidal": of_levelling[0]} if of_levelling else {}
    if not to and len(named) == 1:  # the one that the user has named is the one to convert
        to = levelled if named == ["ellipsoidal_height"] else "ellipsoidal"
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
    role = starts[to]
    if sheet.header and not is_said and len(headings(sheet)[found[role][0]].name) == 1:  # told from the other beside it
        options = _naming(options, role, sheet.header[found[role][0]])
    return to, role, options


def _from_neutral_height(sheet: Sheet, options: PointSource, name: str, to: str | None, levelled: str) -> str:
    """The height to compute from a column such as `elevation`: as `--to` says, or else as the table's system does."""
    system, place = stated_system(sheet, options), (sheet.header or []).index(name)
    is_beside_z = system.kind is not None and differs_from_z(sheet, options, place)
    if system.kind and not is_beside_z:
        if system.is_ellipsoidal:
            return to or levelled
        if to in (None, "ellipsoidal"):
            return "ellipsoidal"
        cause = f"`--to {to}` needs ellipsoidal heights, but {system.kind.source} says {system.kind.value} heights"
        fix = f"say `--to ellipsoidal`; or if {name!r} is ellipsoidal, give a 3D system in `--crs`"
        raise InputError(f"{cause}: {fix}", sheet.path, sheet.header_line)
    if to:
        return to
    if headings(sheet)[place].name == "height" and not (is_beside_z or speaks_of_ellipsoid(sheet)):
        return "ellipsoidal"  # `height` is the role of levelled heights
    cause = f"{name!r} may be {'an' if levelled == 'orthometric' else 'a'} {levelled} or an ellipsoidal height"
    if is_beside_z:
        cause += ", since it differs from the points' Z"
    raise InputError(f"{cause}: say `--to {levelled}` or `--to ellipsoidal`", sheet.path, sheet.header_line)


def _lone_neutral_height(sheet: Sheet) -> str | None:
    """The header of the table's one height, if that leaves its kind open. The points' Z counts where no column does."""
    names = [name for name in sheet.header or () if is_height(name)]
    names = [name for name in names if name != GEOMETRY_Z] or names
    return names[0] if len(names) == 1 and is_neutral(names[0]) else None


def _naming(options: PointSource, role: str, header: str) -> PointSource:
    assert not isinstance(options.columns, list)
    return options.model_copy(update={"columns": (options.columns or {}) | {role: header}})
