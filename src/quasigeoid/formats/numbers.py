"""Cells to numbers: either decimal mark, grouped thousands, Fortran exponents, degrees-minutes-seconds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.errors import InputError
from quasigeoid.formats.text import Lines, matches
from quasigeoid.units import Array

_BLANK = r"(?i)^(|-+|—|–|\?|\.|nan|n/?a|n\.a\.|#n/a|#n/d!?|null|none|\\n|brak)$"
_SPACE = "[ '’\xa0\u202f\u2009]"
_MINUS = "[−–‐‑]"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 may be a fraction or a thousand
_OTHER = {".": ",", ",": "."}
_PART = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<d>{_PART})"
    rf"(?:(?:\s*(?:[°º˚:d]|deg)\s*|\s+|-)(?P<m>{_PART})"
    rf"(?:(?:\s*['′’´:m]\s*|\s+|-)(?P<s>{_PART})\s*(?:[\"″”]|''|′′|’’|(?<=\d)s(?=\s*[NSEW]))?|\s*['′’´])?"
    r"|\s*(?:[°º˚]|deg))?\s*(?P<after>[NSEWnsew])?"
)


def _written_with(mark: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]}]\d{{3}})+|\d{{1,3}}(?:{_SPACE}\d{{3}})+"
    return rf"^[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+]?\d+)?$"


_NUMBER = re.compile(f"{_written_with('.')}|{_written_with(',')}")


@dataclass(frozen=True)
class Notation:
    """What is known of a file's decimal mark: the one that the user `stated`, and those `seen` in it."""

    stated: str | None = None
    seen: frozenset[str] = frozenset(".")


def looks_numeric(cell: str) -> bool:
    cell = re.sub(_MINUS, "-", cell.strip())
    return bool(_NUMBER.match(cell) or (_ANGLE.fullmatch(cell) and not cell[0].isalpha()) or "°" in cell[2:5])


def is_text(cells: pa.Array) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def marks_seen(columns: Iterable[pa.Array]) -> frozenset[str]:
    """The marks that some cell can only be using as its decimal mark."""
    seen = set()
    for cells in filter(is_text, columns):
        fits = {mark: matches(cells, _written_with(mark)) for mark in _OTHER}
        seen |= {mark for mark in _OTHER if (fits[mark] & ~fits[_OTHER[mark]]).any()}
    return frozenset(seen)


def parse_numbers(
    cells: pa.Array,
    lines: Lines,
    path: Path,
    what: str,
    notation: Notation | None = None,
    hemispheres: str | None = None,
) -> Array:
    """Numbers, NaN for empty cells. With `hemispheres` (`NS`, `EW` or empty) cells may be sexagesimal angles."""
    notation = notation or Notation()
    values = _plain(cells, notation)
    if values is None:
        if not is_text(cells):
            raise InputError(f"{what} holds {cells.type}, not numbers: choose another with `columns`", path)
        values = _Column(cells, lines, path, what, notation).parse(hemispheres)
    if np.isinf(values).any():
        raise InputError(f"{what} is infinite: correct or empty the cell", path, int(lines[np.isinf(values).argmax()]))
    return values


def parse_angle(cell: str, hemispheres: str) -> float | None:
    """Degrees from forms such as `51°06'30.5"N`, `-0 30 15` and `17:02.5`; None if it is no valid angle."""
    if not (found := _ANGLE.fullmatch(cell)):
        return None
    written = [part.replace(",", ".") for part in found.group("d", "m", "s") if part]
    parts = [float(part) for part in written]
    letter = ((found["before"] or "") + (found["after"] or "")).upper()
    if any("." in part for part in written[:-1]) or any(part > 60 for part in parts[1:]) or parts[1:-1] == [60]:
        return None
    if letter and (len(letter) > 1 or letter not in hemispheres or (found["sign"] == "-" and letter in "NE")):
        return None
    if found["after"] == "s" and re.search(r"\dm", cell):  # seconds, as in 51d06m30s
        letter = ""
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if found["sign"] == "-" or letter in ("S", "W") else size


def _plain(cells: pa.Array, notation: Notation) -> Array | None:
    """The quick way, for columns that are typed or plainly written."""
    if is_text(cells) and (notation.stated == "," or (not notation.stated and "," in notation.seen)):
        return None
    try:
        return np.array(pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False), dtype=float)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


class _Column:
    """The careful way."""

    def __init__(self, cells: pa.Array, lines: Lines, path: Path, what: str, notation: Notation) -> None:
        self.cells = pc.replace_substring_regex(cells, _MINUS, "-")
        self.lines, self.path, self.what, self.notation = lines, path, what, notation

    def parse(self, hemispheres: str | None) -> Array:
        fits = {mark: matches(self.cells, _written_with(mark)) for mark in _OTHER}
        if stated := self.notation.stated:
            if (wrong := fits[_OTHER[stated]] & ~fits[stated]).any():
                raise self._refusal(wrong.argmax(), f"but `decimal` is {stated!r}: correct one of them")
            fits[_OTHER[stated]][:] = False
        else:
            self._settle(fits)
        values = np.full(len(self.cells), np.nan)
        fits[","] &= ~fits["."]
        for mark, chosen in fits.items():
            digits = pc.replace_substring_regex(self.cells.filter(chosen), f"[{_OTHER[mark]}]|{_SPACE}", "")
            digits = pc.replace_substring_regex(pc.replace_substring(digits, ",", "."), "[dD]", "e")
            values[chosen] = pc.cast(digits, pa.float64()).to_numpy()
        rest = np.flatnonzero(np.isnan(values) & ~matches(self.cells, _BLANK))
        for row, cell in zip(rest, self.cells.take(rest).to_pylist(), strict=True):
            if hemispheres is None:
                raise self._refusal(row, "which is not a number: correct or empty the cell")
            if (angle := parse_angle(cell, hemispheres)) is None:
                letters = f", with {' or '.join(hemispheres)} at most" if hemispheres else ""
                raise self._refusal(row, f"which is no angle: write degrees or degrees, minutes and seconds{letters}")
            values[row] = angle
        return values

    def _settle(self, fits: dict[str, np.ndarray]) -> None:
        """Leave one reading in `fits` for each cell such as 1,234."""
        either = matches(self.cells, _EITHER)
        own = {mark for mark in _OTHER if (fits[mark] & ~fits[_OTHER[mark]]).any()}
        for mark, other in _OTHER.items():
            if not (open_cells := either & matches(self.cells, f"[{mark}]")).any():
                continue
            if (own or self.notation.seen) == {mark}:
                fits[other] &= ~open_cells
            elif own == {other} and matches(self.cells, rf"[{mark}]\d{{3}}[{other}]").any():
                fits[mark] &= ~open_cells
            else:
                fix = "set `decimal` to '.' or ','"
                raise self._refusal(open_cells.argmax(), f"where {mark!r} may mark decimals or thousands: {fix}")

    def _refusal(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.what} is {self.cells[row].as_py()[:60]!r}, {cause}", self.path, int(self.lines[row]))
