"""Tables whose columns stand at fixed places, so that a name may hold spaces and a cell may be empty.

A gutter is a run of places that is blank in every row, and a field is what lies between two gutters. Rows of words
can leave gutters by chance, so fields count only if each holds either text or single numbers that line up.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.config.sources import TableSource
from quasigeoid.formats.tables.roles import ROLES, is_unit, parse_heading
from quasigeoid.formats.tables.sheet import SAMPLE_ROWS, header_score
from quasigeoid.formats.text import Lines, matches, widths
from quasigeoid.units import Mask

_NUMBER = r"[-+−]?[.,]?\d[\d.,]*(?:[eEdD][-+]?\d+)?"
_FRACTION = r"(?:^| )[-+−]?\d*[.,]\d+(?: |$)"
_OF_DATA = rf"{_FRACTION}|(?:^| ){_NUMBER} (?:.* )?{_NUMBER}(?: |$)|°"  # a fraction, two numbers or an angle
_PHRASE = r"\S+(?: \S+)*"
_WIDE_GAP = r"\S  +\S"
_ROWS_AT_A_TIME = 10_000  # bounds the memory for the search of gutters


@dataclass(frozen=True)
class FixedRows:
    """Rows of cells, with each title as one cell, and the numbers of their lines."""

    rows: pa.Array
    lines: Lines
    short_lines: Lines
    """Those that end before the last column of numbers."""


class _Field:
    """The places from `start` up to `stop` in every row."""

    def __init__(self, rows: pa.Array, start: int, stop: int) -> None:
        self.rows, self.start, self.stop = rows, start, stop
        self.padded = pc.utf8_slice_codeunits(rows, start, stop)
        self.cells = pc.utf8_trim_whitespace(self.padded)
        self.filled = matches(self.cells, ".")
        self.numbers = matches(self.cells, f"^{_NUMBER}$")
        voids = matches(self.cells, r"(?i)^(nan|n/?a|null|-+)$")
        self.is_numeric = 2 * self.numbers.sum() > (self.filled & ~voids).sum()
        self.has_fractions = bool(matches(self.cells, _FRACTION).any())

    def is_sound(self) -> bool:
        """Whether it is one column, and not several that have run together."""
        spaced = matches(self.cells, " ")
        if (spaced & ~matches(self.cells, r"\pL")).any():
            return False
        if not self.is_numeric:
            return 2 * (spaced & matches(self.cells, _FRACTION)).sum() < self.filled.sum()
        padded = self.padded.filter(self.numbers)
        marks = (r"\S", r"\S *$", r"[.,]|\d *$")  # the left edge, the right edge, the decimal mark
        return not spaced.any() and any(len(pc.find_substring_regex(padded, mark).unique()) == 1 for mark in marks)

    def overlap(self, text: re.Match[str]) -> int:
        return min(self.stop, text.end()) - max(self.start, text.start())


def read_fixed(lines: pa.Array, numbers: Lines, options: TableSource) -> FixedRows | None:
    """The rows, if they have fixed columns and splitting them at spaces would not do as well.

    Places are counted in letters, or else in bytes of UTF-8, as programs in C and Fortran pad them.
    """
    if matches(lines[:SAMPLE_ROWS], '\t|(^| )"').any():
        return None
    lines = pc.utf8_rtrim_whitespace(lines)
    counts = widths(pc.utf8_split_whitespace(pc.utf8_ltrim_whitespace(lines[SAMPLE_ROWS:])))
    if len(counts) and counts.min() == counts.max() and len(lines) > 2 * SAMPLE_ROWS:
        # A long table of even rows, such as a grid, is not searched if its first rows have no need of it.
        head = slice(2 * SAMPLE_ROWS)
        if not read_fixed(lines[head], numbers[head], options):
            return None
    if (found := _read(lines, numbers, options)) or not matches(lines, r"[^\x00-\x7f]").any():
        return found
    # Each byte beyond ASCII stands in as a letter from U+0180 on, none of which is a space.
    as_letters = {byte: byte + 0x100 for byte in range(0x80, 0x100)}
    as_bytes = {letter: byte for byte, letter in as_letters.items()}
    stand_ins = pa.array([line.encode().decode("latin-1").translate(as_letters) for line in lines.to_pylist()])
    if not (found := _read(stand_ins, numbers, options)):
        return None
    rows = [[cell.translate(as_bytes).encode("latin-1").decode() for cell in row] for row in found.rows.to_pylist()]
    return FixedRows(pa.array(rows), found.lines, found.short_lines)


def _read(lines: pa.Array, numbers: Lines, options: TableSource) -> FixedRows | None:
    of_data = matches(lines, _OF_DATA)
    header_at, start = _header_and_start(lines[:SAMPLE_ROWS].to_pylist(), of_data, options)
    if not of_data[start:].any():
        return None
    above = lines[:start].to_pylist()
    body, of_data = lines[start:], of_data[start:]
    plain = _fields(body.filter(of_data))
    if not _is_table(plain):
        return None
    fields, headings = _joined(plain, _is_surely_one_text), None
    if isinstance(options.columns, list) and len(options.columns) == len(fields) - 1:
        fields = _with_numbered_names(fields)
    if header_at is not None:
        header, *units = above[header_at:]
        candidates = [fields, _joined(plain, _may_be_one_text), plain]
        if headed := _headed(header, candidates, _joined(plain, _follows_text)):
            fields, names = headed
            headings = [names, *(_placed(list(re.finditer(r"\S+", row)), fields) for row in units)]
    if header_at is not None and not headings and not isinstance(options.columns, list):
        return None  # nothing would name the columns
    numeric = [field for field in fields if field.is_numeric]
    header_words = None if header_at is None or not headings else _words(above[header_at])
    if not numeric or _words_will_do(plain, fields, header_words, options):
        return None
    titles = [[line] for line in (above[:header_at] if headings else above)]
    is_repeat = np.array([line in above[header_at:] for line in body.to_pylist()]) & (header_at is not None)
    rows = [*titles, *(headings or []), *_cells(body.filter(~is_repeat), fields)]
    short = numbers[start:][of_data][pc.utf8_length(numeric[-1].rows).to_numpy() <= numeric[-1].start]
    return FixedRows(pa.array(rows), np.concatenate([numbers[:start], numbers[start:][~is_repeat]]), short)


def _words(header: str) -> list[str]:
    """A unit in brackets belongs to the word before it."""
    return re.findall(r"\S+(?: +[(\[]\S*)*", header)


def _header_and_start(head: list[str], of_data: Mask, options: TableSource) -> tuple[int | None, int]:
    """The places of the header, if there is one, and of the first row of data. A row of units may lie between."""

    def holds_units(place: int) -> bool:
        return not of_data[place] and all(is_unit(word) or word[0] in "([-" for word in head[place].split())

    for place, line in enumerate(head[:-1]):
        if len(re.findall(r"\d[.,]\d", line)) >= 2 and not _is_prose(line):  # a position: the data have begun
            break
        is_header = max(header_score(cells, options) for cells in (line.split(), re.findall(_PHRASE, line))) >= 2
        has_columns = re.search(_WIDE_GAP, line) or of_data[place + 1] or holds_units(place + 1)
        if is_header and has_columns:
            return place, place + 1 + holds_units(place + 1)
    first = next((place for place, line in enumerate(head) if of_data[place] and not _is_prose(line)), len(head))
    place = first - 1 - (first > 1 and holds_units(first - 1))
    return (place if place >= 0 and re.search(_WIDE_GAP, head[place]) else None), first


def _is_prose(line: str) -> bool:
    """As a title such as `Survey of 12 May 2020` is, though it holds numbers."""
    return bool(re.search(r"[^\W\d]{2}", line)) and not re.search(f"{_WIDE_GAP}|{_FRACTION}|°", line)


def _fields(rows: pa.Array) -> list[_Field]:
    width = pc.max(pc.utf8_length(rows)).as_py()
    is_used = np.zeros(width, bool)
    for first in range(0, len(rows), _ROWS_AT_A_TIME):
        signs = np.array(rows[first : first + _ROWS_AT_A_TIME].to_pylist(), f"U{width}").view(np.uint32)
        is_used |= (signs.reshape(-1, width) > ord(" ")).any(axis=0)
    edges = np.flatnonzero(np.diff(is_used, prepend=False, append=False))
    return [_Field(rows, start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def _is_table(fields: list[_Field]) -> bool:
    """Whether the fields can be trusted to be the columns."""
    numeric = [field for field in fields if field.is_numeric]
    if not numeric or not all(field.is_sound() for field in fields):
        return False
    for left, right in pairwise(fields):
        # A sign, or the thousands of `1 200.5`, which only some rows have.
        may_be_a_prefix = matches(left.cells, r"^[-+−]?\d{0,3}$").all() and not left.filled.all()
        if may_be_a_prefix and right.is_numeric and right.start - left.stop == 1:
            return False
    is_padded = any(matches(field.padded, "^ | $").any() for field in fields)
    return is_padded or bool(numeric[-1].filled.all())  # else any value of a short row may be the missing one


def _follows_text(left: _Field, right: _Field) -> bool:
    return right.start - left.stop == 1 and not left.is_numeric and not right.has_fractions


def _may_be_one_text(left: _Field, right: _Field) -> bool:
    """Text, one space, and anything but a column of numbers. A number in a name or remark is in few rows."""
    is_column = right.is_numeric and (right.filled.all() or (right.has_fractions and right.filled.mean() > 0.5))
    is_letter = matches(left.cells, "^.?$").all()  # such as a hemisphere
    return right.start - left.stop == 1 and not left.is_numeric and not is_column and not is_letter


def _is_surely_one_text(left: _Field, right: _Field) -> bool:
    """Where no header tells, codes such as `A-01` are kept apart from the names after them."""
    are_codes = matches(left.cells, r"^\S*\d\S*$").all()
    return _may_be_one_text(left, right) and not are_codes


def _with_numbered_names(fields: list[_Field]) -> list[_Field]:
    """Join names such as `BM 12`: a word, one space and a whole number, and then a position after a wider gap."""
    if len(fields) < 4:
        return fields
    word, number, first, second = fields[:4]
    is_name = not word.is_numeric and number.start - word.stop == 1 and matches(number.cells, r"^\d+$").all()
    if is_name and first.start - number.stop > 1 and first.has_fractions and second.has_fractions:
        return [_Field(word.rows, word.start, number.stop), *fields[2:]]
    return fields


def _joined(fields: list[_Field], belong_together: Callable[[_Field, _Field], bool]) -> list[_Field]:
    """The fields, without the gutters that the spaces within names have left by chance."""
    joined = [fields[0]]
    for field in fields[1:]:
        if belong_together(joined[-1], field):
            joined[-1] = _Field(field.rows, joined[-1].start, field.stop)
        else:
            joined.append(field)
    return joined


def _headed(
    header: str, candidates: list[list[_Field]], boldest: list[_Field]
) -> tuple[list[_Field], list[str]] | None:
    """The first of the candidate fields that the header fits, and their names.

    `boldest` takes any whole number after a name as part of it, so it needs a heading over each field and no other.
    """
    readings = [_under_headings(header, fields) for fields in (*candidates, boldest)]
    readings += [(fields, _words(header)) for fields in candidates]  # a header that does not stand over its columns
    each_word = list(re.finditer(r"\S+", header))
    readings += [
        (fields, _placed(each_word, fields))
        for fields in candidates
        if not _over_nothing(list(re.finditer(_PHRASE, header)), fields)
    ]
    for fields, names in filter(None, readings):
        if len(names) == len(fields) and all(names) and not any(map(_heads_several, names)):
            return fields, names
    return None


def _under_headings(header: str, fields: list[_Field]) -> tuple[list[_Field], list[str]] | None:
    """The fields, with any that is empty in all rows, and their names, if wide gaps part the headings."""
    headings = list(re.finditer(_PHRASE, header))
    empty = [_Field(fields[0].rows, *heading.span()) for heading in _over_nothing(headings, fields)]
    fields = sorted(fields + empty, key=lambda field: field.start)
    if len(headings) != len(fields) or (empty and not _are_flush(headings, fields)):
        return None
    return fields, _placed(headings, fields)


def _over_nothing(headings: list[re.Match[str]], fields: list[_Field]) -> list[re.Match[str]]:
    return [heading for heading in headings if all(field.overlap(heading) <= 0 for field in fields)]


def _are_flush(headings: list[re.Match[str]], fields: list[_Field]) -> bool:
    """Whether the headings of numbers all start, or all end, where their fields do."""
    pairs = [(heading, field) for heading, field in zip(headings, fields, strict=True) if field.is_numeric]
    flush_left = all(heading.start() == field.start for heading, field in pairs)
    return flush_left or all(heading.end() == field.stop for heading, field in pairs)


def _heads_several(name: str) -> bool:
    """As `lat lon` does, and `geoid height` does not."""
    roles = {parse_heading(word).role for word in name.split()} - {None}
    return len(roles) > 1 and parse_heading(name).role is None


def _placed(texts: list[re.Match[str]], fields: list[_Field]) -> list[str]:
    """For each field, the texts that stand over it or are nearest to it."""
    places = [int(np.argmax([field.overlap(text) for field in fields])) for text in texts]
    return [
        " ".join(text[0] for text, place in zip(texts, places, strict=True) if place == own)
        for own in range(len(fields))
    ]


def _words_will_do(plain: list[_Field], fields: list[_Field], header: list[str] | None, options: TableSource) -> bool:
    """Whether the rows are to be split at their spaces after all. `plain` are the fields before any was joined."""
    end = max(field.stop for field in fields if field.is_numeric)
    core, remarks = [field for field in plain if field.start < end], [field for field in plain if field.start > end]
    is_confirmed = header is not None or (isinstance(options.columns, list) and len(options.columns) == len(fields))
    counts = sum(pc.count_substring_regex(field.cells, r"\S+").to_numpy() for field in core)
    are_even = np.ptp(counts) == 0 and not any(matches(field.cells, f"(^| ){_NUMBER}( |$)").any() for field in remarks)
    for left, right in pairwise(core):
        take_turns = left.is_numeric and right.is_numeric and (left.filled ^ right.filled).all()
        if take_turns and not is_confirmed:  # as likely one column, some of whose values are out of line
            return True
    if not are_even or not all(field.filled.all() for field in core):
        return False
    one_word_each = np.max(counts) == sum(field.start < end for field in fields)
    if isinstance(options.columns, list):
        if one_word_each:
            return True
        # Every name has as many words, and the list may count either them or the names.
        roles = [ROLES[role].kind if role in ROLES else "text" for role in options.columns]
        first_number = next((place for place, kind in enumerate(roles) if kind != "text"), len(roles))
        texts = next(place for place, field in enumerate(fields) if field.is_numeric)
        return first_number > texts or len(roles) > len(fields)
    return header is None or (
        len(header) == len(fields) and one_word_each and all(each.filled.any() for each in fields)
    )


def _cells(body: pa.Array, fields: list[_Field]) -> list[list[str]]:
    """A row that does not keep to the fields, such as a closing note, is one cell."""
    rows = []
    for line in body.to_pylist():
        cells = [line[field.start : field.stop].strip() for field in fields]
        rows.append(cells if " ".join(cells).split() == line.split() else [line])
    return rows
