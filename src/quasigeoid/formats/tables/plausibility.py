"""Refusing values that their role cannot have, with the likely cause."""

from pathlib import Path

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.formats.tables.roles import UNITS, Role, unit_factor
from quasigeoid.formats.text import Lines
from quasigeoid.units import Array

_SENTINELS = [99.99, 32767, 32768] + [float("9" * n + tail) for n in range(3, 8) for tail in ("", ".9", ".99", ".999")]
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
        if fits and 2 * wrong.sum() > known.sum():
            fix = f"the unit looks like {' or '.join(fits)}; if so, say `units: {{{name}: {fits[0]}}}`"
        elif name == "gravity" and np.nanmedian(np.abs(values)) < 1000:
            fix = "these look like anomalies; if so, name the column free_air or bouguer"
        elif role.kind == "degrees" and abs(values[row]) > 360:
            fix = "projected coordinates need the roles x and y and a `crs`; packed DDMMSS needs separators"
        elif name == "lat":
            fix = "correct it, or `columns` if latitude and longitude are swapped"
        else:
            fix = "correct it, or check `columns` and `units`"
        raise InputError(f"{cause}, outside {role.low:g} to {role.high:g} {usual}: {fix}", path, int(lines[row]))
    largest = np.abs(values[known]).max(initial=0)
    if not stated and 0 < largest < (role.least if known.sum() >= 3 else role.least / 100):
        likely = "rad" if role.kind == "angle" else "m/s2" if largest < 0.004 else "Gal"
        cause = f"no {name} exceeds {largest:.3g} {unit}, so the unit looks like {likely}"
        raise InputError(f"{cause}: state it, as in `units: {{{name}: {likely}}}`", path, int(lines[known.argmax()]))


def _lone_sentinels(written: Array) -> np.ndarray:
    """Values such as -9999 are real, as depths, only among others like them."""
    marked = np.isin(-written, _SENTINELS)
    for value in np.unique(written[marked]):
        if (np.abs(written[~marked] / value - 1) < 0.3).any():
            marked &= written != value
    return marked
