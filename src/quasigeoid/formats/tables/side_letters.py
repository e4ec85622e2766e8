"""Letters beside a coordinate that may be its hemisphere, in a language that is not known.

Such a column has a form of its own in any language: it adjoins the coordinate, holds no digit, and has at most two
values, since there are two sides. Even a known letter is in doubt beside an unknown one: in Finnish E is south and
L is west, and in Czech S is north and Z is west.
"""

import re
import unicodedata
from dataclasses import dataclass

import pyarrow.compute as pc

from quasigeoid.formats.numbers import is_text
from quasigeoid.formats.tables.header_words import SIDE_OF
from quasigeoid.formats.tables.roles import is_unit, words
from quasigeoid.formats.tables.sheet import SAMPLE_ROWS, Sheet
from quasigeoid.formats.text import matches

_GAP = re.compile(r"(?i)\W*|nan|n/?a|null|none")
_MOST_SPELLINGS = 8  # of two sides, in either case and with or without a dot


@dataclass(frozen=True)
class Letters:
    """A column that has the form of hemispheres. `values` are in lower case; `spellings` as they are written."""

    place: int
    values: frozenset[str]
    spellings: list[str]
    has_gaps: bool

    @property
    def are_initials(self) -> bool:
        """One letter, letters with dots as in `ю.ш.`, or two signs of a script that has one for a word."""
        return all(
            len(value) == 1 or re.fullmatch(r"(\w\. ?)+\w?", value) or (len(value) == 2 and _is_wide(value))
            for value in self.values
        )

    def are_sides_of(self, hemispheres: str) -> bool:
        known = {*hemispheres, *["O"] * (hemispheres == "EW")}
        return {SIDE_OF.get("".join(words(value))) for value in self.values} <= known


@dataclass(frozen=True)
class Coordinate:
    """`places` are its columns: degrees, and perhaps minutes and seconds. `hemispheres` is `NS` or `EW`."""

    places: list[int]
    hemispheres: str


def letters_in(sheet: Sheet, place: int) -> Letters | None:
    """The column, if it has the form of hemispheres."""
    if not is_text(sheet.columns[place]) or matches(sheet.text(place)[:SAMPLE_ROWS], r"\d").any():
        return None
    distinct = pc.unique(sheet.text(place)).to_pylist()
    spellings = sorted(cell for cell in distinct if not _GAP.fullmatch(cell))
    if not 0 < len(spellings) <= _MOST_SPELLINGS or any(re.search(r"\d", cell) for cell in spellings):
        return None
    values = frozenset(unicodedata.normalize("NFC", cell).lower().rstrip(".") for cell in spellings)
    is_flag = ("y" in values and values <= {"y", "n"}) or values == {"t", "f"}
    if len(values) > 2 or is_flag or all(is_unit(value) and value != "s" for value in values):
        return None
    return Letters(place, values, spellings, len(spellings) < len(distinct))


def unknown_pair(own: Coordinate, other: Coordinate, columns: dict[int, Letters]) -> Letters | None:
    """Those of `own`, if both coordinates have letters in the same position and not all of them are understood.

    They may follow each coordinate, go before each, or follow both. `columns` are the letters by their places.
    """
    end, own_is_first = max(own.places[-1], other.places[-1]), own.places[0] < other.places[0]
    trailing = (end + 1, end + 2) if own_is_first else (end + 2, end + 1)
    unknown = []
    for at in ((own.places[-1] + 1, other.places[-1] + 1), (own.places[0] - 1, other.places[0] - 1), trailing):
        if not set(at) <= set(columns):
            continue
        mine, theirs = columns[at[0]], columns[at[1]]
        if mine.are_sides_of(own.hemispheres) and theirs.are_sides_of(other.hemispheres):
            return None
        is_alike = mine.are_initials == theirs.are_initials
        if is_alike and (mine.are_initials or (at != trailing and not mine.values & theirs.values)):
            unknown.append(mine)
    return unknown[0] if unknown else None


def unknown_neighbour(own: Coordinate, other: Coordinate, columns: dict[int, Letters]) -> Letters | None:
    """Letters that adjoin `own` and are not understood: initials, or words that stand between the two coordinates."""
    before, after = own.places[0] - 1, own.places[-1] + 1
    beside = [columns[place] for place in (after, before) if place in columns]
    if any(letters.are_sides_of(own.hemispheres) for letters in beside):
        return None
    for letters in beside:
        is_between = letters.place in (other.places[0] - 1, other.places[-1] + 1)
        may_be_finnish_south = own.hemispheres == "NS" and "e" in letters.values
        if letters.are_sides_of(other.hemispheres) and not may_be_finnish_south:
            continue
        if letters.place == before and (before == 0 or is_between):  # names of points, or the other coordinate's
            continue
        if letters.are_initials or is_between:
            return letters
    return None


def _is_wide(text: str) -> bool:
    return all(unicodedata.east_asian_width(sign) == "W" for sign in text)
