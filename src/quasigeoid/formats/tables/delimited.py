"""Text tables: the delimiter, quotes and comments."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.config import limits
from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import looks_numeric
from quasigeoid.formats.tables.fixed_width import read_fixed
from quasigeoid.formats.tables.sheet import SAMPLE_ROWS, Sheet, commonest, find_table, has_fraction, header_score
from quasigeoid.formats.text import Lines, Text, matches, split_lines
from quasigeoid.units import Mask

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_EMPTY = r'^(?:[\s\x{a0},;|=+_*-]|"")*$|^```|^"?sep=.?"?$'
_COMMENT = r"^\s*(?:#+|//|%|!)"
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def read_delimited(path: Path, text: Text, options: TableSource) -> Sheet:
    lines = split_lines(text.text)
    comment = matches(lines, _COMMENT) & ~matches(lines, r"^#(N/[AD]|[A-Z/0]+[!?])")
    wanted = ~(comment | matches(lines, _EMPTY))
    if not wanted.any():
        raise InputError("the table has no rows: check that this is the right file", path)
    places = np.flatnonzero(wanted)
    sample = lines.take(places[:SAMPLE_ROWS]).to_pylist()
    if (long := pc.binary_length(lines).to_numpy() > limits.MAX_ROW_BYTES).any():
        cause = f"the line is past the limit of {limits.MAX_ROW_BYTES:,} bytes for a table's row"
        raise InputError(f"{cause}, and is no grid of a known format", path, int(long.argmax()) + 1)
    delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(sample, candidate, options))
    remarks = {int(place): re.sub(_COMMENT, "", lines[place].as_py()) for place in np.flatnonzero(comment)[:10_000]}
    cells = [_split(line, delimiter) for line in sample]
    width = commonest([len(row) for row in cells])
    has_header = max(header_score(row, options) for row in cells[:30]) >= 2
    above = {} if has_header else {place: remark for place, remark in remarks.items() if place < places[0]}
    sheet = _at_fixed_places(path, lines, wanted, above, options) if delimiter == " " else None
    layout = "fixed columns" if sheet else _DELIMITERS[delimiter]
    if sheet is None:
        if found := [place for place, remark in above.items() if _is_header(_split(remark, delimiter), width, options)]:
            lines, wanted = _with_header(lines, wanted, found[-1], remarks[found[-1]])
        rows, numbers = _rows(path, lines, wanted, delimiter)
        sheet = find_table(path, rows, numbers, options, spaced=delimiter == " ")
    sheet.title += " ".join(remark for place, remark in remarks.items() if place < places[0])
    if hidden := [place + 1 for place, remark in remarks.items() if _is_row(_split(remark, delimiter), width)]:
        sheet.warnings.append(f"{len(hidden)} rows marked as comments were skipped, the first on line {hidden[0]}")
    parts = [text.encoding + " (guessed)" * text.guessed, layout, sheet.description]
    sheet.description = ", ".join(filter(None, parts))
    sheet.guessed_encoding = text.encoding if text.guessed else None
    sheet.semicolons = delimiter == ";"
    return sheet


def _with_header(lines: pa.Array, wanted: Mask, place: int, header: str) -> tuple[pa.Array, Mask]:
    """The lines, and those that count, when the header is written as a comment."""
    lines = pa.concat_arrays([lines[:place], pa.array([header], lines.type), lines[place + 1 :]])
    return lines, wanted | (np.arange(len(wanted)) == place)


def _at_fixed_places(
    path: Path, lines: pa.Array, wanted: Mask, comments: dict[int, str], options: TableSource
) -> Sheet | None:
    """The table, if it needs fixed columns. The last of the `comments` may be its header."""
    if comments and header_score(comments[place := max(comments)].split(), options) >= 2:
        lines, wanted = _with_header(lines, wanted, place, comments[place].rjust(len(lines[place].as_py())))
    if not (fixed := read_fixed(lines.filter(wanted), np.flatnonzero(wanted) + 1, options)):
        return None
    sheet = find_table(path, fixed.rows, fixed.lines, options)
    if len(fixed.short_lines):
        where = f"{len(fixed.short_lines):,} rows, the first on line {fixed.short_lines[0]},"
        sheet.warnings.append(f"{where} end early; their last columns were taken as empty")
    return sheet


def _is_header(row: list[str], width: int, options: TableSource) -> bool:
    names = [cell for cell in row if not cell.startswith(("[", "("))]
    return len(names) == width and header_score(row, options) >= 2


def _is_row(row: list[str], width: int) -> bool:
    return len(row) == width and 2 * sum(map(looks_numeric, row)) >= width


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _fitness(sample: list[str], delimiter: str, options: TableSource) -> tuple[bool, bool, bool, int, int]:
    """The right delimiter splits the rows, gives a header as wide as them, keeps fractions whole, and is regular.

    If none gives such a header, rows of tabs may end early under a wider one, as MGD77T's do.
    """
    rows = [_split(line, delimiter) for line in sample]
    counts = [len(row) for row in rows]
    width = commonest([len(row) for row in rows if any(map(looks_numeric, row))] or counts)
    splits = width > 1 and (delimiter == " " or 2 * sum(count > 1 for count in counts[-20:]) >= len(counts[-20:]))
    header_widths = [len(row) for row in rows[:30] if header_score(row, options) >= 2]
    ends_early = delimiter == "\t" and max(header_widths, default=0) >= max(counts)
    fractions = sum(has_fraction(cell) for row in rows for cell in row)
    return splits, width in header_widths, ends_early, fractions, counts.count(width)


def _rows(path: Path, lines: pa.Array, wanted: np.ndarray, delimiter: str) -> tuple[pa.Array, Lines]:
    kept, numbers = lines.filter(wanted), np.flatnonzero(wanted) + 1
    quoted = matches(kept, rf'(^|[\s{delimiter}])"').any()
    if delimiter == " ":
        if quoted:
            return pa.array([_split(line, " ") for line in kept.to_pylist()]), numbers
        return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(kept)), numbers
    if not quoted:
        return pc.split_pattern(kept, delimiter), numbers
    starts: list[int] = []
    rows = pa.array(_quoted_rows(path, lines.to_pylist(), wanted, delimiter, starts), pa.list_(pa.large_string()))
    return rows, np.array(starts)


def _quoted_rows(
    path: Path, lines: list[str], wanted: np.ndarray, delimiter: str, starts: list[int]
) -> Iterator[list[str]]:
    """Rows whose quoted cells may span lines. Appends the number of each row's first line to `starts`."""
    within = False

    def feed() -> Iterator[str]:
        nonlocal within
        for number, line in enumerate(lines, 1):
            if not within and wanted[number - 1]:
                starts.append(number)
                within = True
            if within:
                yield line + "\n"
        if within:
            raise csv.Error

    try:
        for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            within = False
            if any("\n" in cell and _swallows_row(cell, delimiter, len(row)) for cell in row):
                raise csv.Error
            yield row
    except csv.Error:
        raise InputError(
            "a quotation mark opens here and is not closed: close or remove it", path, starts[-1]
        ) from None


def _swallows_row(cell: str, delimiter: str, width: int) -> bool:
    return cell.count(delimiter) >= width - 1 and sum(map(looks_numeric, re.split(f"[\n{delimiter}]", cell))) > 1
