"""Refusing values that their role cannot have, with the likely cause."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quasigeoid.config.sources import GravityConventions, TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.roles import ROLES, UNITS, Role, unit_factor
from quasigeoid.formats.text import Lines
from quasigeoid.units import MGAL, Array

_SENTINELS = [99.99, 32767, 32768] + [float("9" * n + tail) for n in range(3, 8) for tail in ("", ".9", ".99", ".999")]
_OBSERVED = "these look like observed gravity; say `quantity: gravity`, and in a table name the column gravity"
_LIKELY_UNITS = {"gravity": ("uGal", "um/s2", "Gal", "m/s2"), "length": ("mm", "cm"), "distance": ("m",)}


def check_values(name: str, role: Role, written: Array, unit: str, stated: bool, lines: Lines, path: Path) -> None:
    """`written` are the numbers as the file has them, in `unit`, which the user `stated` or which is the default."""
    usual = UNITS[role.kind][0]

    def in_usual_unit(candidate: str) -> Array:
        return written * (unit_factor(role.kind, candidate) or 1) / (unit_factor(role.kind, usual) or 1)

    def outside(values: Array) -> np.ndarray:
        return (values < role.low - 1e-9) | (values > role.high + 1e-9)

    values, known = in_usual_unit(unit), np.isfinite(written)
    wrong = outside(values) | _lone_sentinels(written)
    if wrong.any():
        row = int(wrong.argmax())
        cause = f"{name} is {written[row]:.10g} {unit}"
        if abs(written[row]) in _SENTINELS or (written[row] == 0 and wrong.sum() < known.sum()):
            raise InputError(f"{cause}, which looks like a mark for no data: empty the cell", path, int(lines[row]))
        fits = [other for other in _LIKELY_UNITS.get(role.kind, ()) if not outside(in_usual_unit(other)).any()]
        if role.kind == "gravity" and name != "gravity" and _is_observed(written):
            fix = _OBSERVED
        elif fits and 2 * wrong.sum() > known.sum():
            choices = " or ".join(f"`units: {{{name}: {other}}}`" for other in fits)
            fix = f"the unit looks like {' or '.join(fits)}; look it up, and say {choices}"
        elif role.kind == "degrees" and abs(values[row]) > 360:
            fix = f"projected values need the roles x and y and a `crs`; packed ones `units: {{{name}: ddmmss}}`"
        elif name == "lat":
            fix = "correct it, or `columns` if latitude and longitude are swapped"
        else:
            fix = "correct it, or check `columns` and `units`"
        raise InputError(f"{cause}, outside {role.low:g} to {role.high:g} {usual}: {fix}", path, int(lines[row]))
    if role.kind == "gravity" and name != "gravity" and _is_observed(written):
        raise InputError(f"{name} is {written[known][0]:.10g} {unit}: {_OBSERVED}", path, int(lines[known.argmax()]))
    largest = np.abs(values[known]).max(initial=0)
    if not stated and 0 < largest < (role.least if known.sum() >= 3 else role.least / 100):
        likely = "rad" if role.kind == "angle" else "m/s2" if largest < 0.004 else "Gal"
        cause = f"no {name} exceeds {largest:.3g} {unit}, so the unit looks like {likely}"
        raise InputError(f"{cause}: state it, as in `units: {{{name}: {likely}}}`", path, int(lines[known.argmax()]))


def check_observed_gravity(
    written: Array, unit: str, options: TableSource, normal: Array | None, lines: Lines, path: Path
) -> None:
    """As `check_values`, for gravity that may be written less the constant in `datum`. `normal` gravity is in mGal."""
    datum = options.datum if isinstance(options, GravityConventions) else 0
    constant = datum if isinstance(datum, float) and abs(datum) > 1000 else 0.0
    values, role = written * (unit_factor("gravity", unit) or 1) / MGAL, ROLES["gravity"]
    lacking = np.array([]) if normal is None else (normal - values)[np.isfinite(normal - values)]
    needed, largest = np.median(lacking) if len(lacking) else np.nan, np.abs(np.nan_to_num(values)).max(initial=0)
    in_other_unit = all(9.7 < value < 9.85 or 970 < value < 985 for value in values[np.isfinite(values)][:50])
    if abs(needed - constant) > 700 and (constant or (largest < 90_000 and not in_other_unit)):
        row = int(np.isfinite(values).argmax())
        cause = f"gravity is {written[row]:.10g} {unit}, which lies {needed - constant:+.0f} mGal from normal gravity"
        fix = f"if it is observed gravity less a constant, say `datum: {round(needed, -3):.0f}` or the survey's own"
        fix += "; if these are anomalies, name the column free_air or bouguer" * bool(largest < 1000 and not constant)
        raise InputError(f"{cause}: {fix}", path, int(lines[row]))
    check_values(
        "gravity", replace(role, low=role.low - constant, high=role.high - constant), written, unit, True, lines, path
    )


def _is_observed(written: Array) -> bool:
    known = written[np.isfinite(written)]
    return bool(len(known) and ROLES["gravity"].low < np.median(known) < ROLES["gravity"].high)


def _lone_sentinels(written: Array) -> np.ndarray:
    """Values such as -9999 are real, as depths, only among others like them."""
    marked = np.isin(-written, _SENTINELS)
    for value in np.unique(written[marked]):
        if (np.abs(written[~marked] / value - 1) < 0.3).any():
            marked &= written != value
    return marked
