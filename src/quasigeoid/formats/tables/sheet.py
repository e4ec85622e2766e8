"""A table as cells, before any column has a meaning, and how to find one among rows of text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import multimode

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import Notation, looks_numeric, marks_seen
from quasigeoid.formats.tables.csv_writer import GUARDED
from quasigeoid.formats.tables.roles import is_unit, parse_heading
from quasigeoid.formats.text import Lines, column_of, matches, widths
from quasigeoid.units import Array

SAMPLE_ROWS = 300


@dataclass
class Sheet:
    """`decimal` is the mark that the cells are known to have; `points` the x and y of a vector file, in `crs`."""

    path: Path
    header: list[str] | None
    columns: list[pa.Array]
    lines: Lines
    description: str = ""
    warnings: list[str] = field(default_factory=list)
    header_line: int | None = None
    decimal: str | None = None
    semicolons: bool = False
    guessed_encoding: str | None = None
    points: tuple[Array, Array] | None = None
    crs: str | None = None
    """The file's whole system, with its vertical part if it has one."""
    z: Array | None = None
    """The third coordinate of `points` as it is stored, in the file's own unit. None if it is 0 or missing in all."""
    title: str = ""
    """The text above the table, which may speak of its units."""
    implied: dict[str, list[int]] = field(default_factory=dict)
    """Columns that the layout itself gives a role."""
    applied: list[int] = field(default_factory=list)
    """Columns with no role that the layout has already acted on, such as a quality code."""

    def label(self, place: int) -> str:
        return repr(self.header[place]) if self.header and self.header[place] else f"column {place + 1}"

    def text(self, place: int) -> pa.Array:
        try:
            return pc.cast(self.columns[place], pa.large_string()).fill_null("")
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return pa.array(["" if cell is None else str(cell) for cell in self.columns[place].to_pylist()])

    def notation(self, places: Sequence[int], stated: str | None) -> Notation:
        """What these columns of numbers, and the user, say of the decimal mark."""
        seen = marks_seen(self.columns[place][:5000] for place in places)
        if not seen and self.semicolons and any(matches(self.text(place), ",").any() for place in places):
            seen = frozenset(",")
        return Notation(self.decimal or stated, seen or frozenset("."))

    def encoding_warnings(self, places: Sequence[int]) -> list[str]:
        """A warning if a guess at the encoding has shaped the text of these columns."""
        for cells in map(self.text, places if self.guessed_encoding else ()):
            if (foreign := matches(cells, r"[^\x00-\x7f]")).any():
                example = f"{cells[foreign.argmax()].as_py()!r} on line {self.lines[foreign.argmax()]}"
                return [f"the text was taken as {self.guessed_encoding}; if {example} looks wrong, set `encoding`"]
        return []

    def unguarded(self, place: int) -> pa.Array:
        """The text without the apostrophe that keeps a spreadsheet from taking it as a formula."""
        return pc.replace_substring_regex(self.text(place), f"^'({GUARDED})", r"\1")


def header_score(row: Sequence[str], options: TableSource) -> int:
    """How many cells are known headers. A row that holds fractions is data, and scores nothing."""
    if any(has_fraction(cell) for cell in row):
        return 0
    named = {name.strip().casefold() for name in options.columns.values()} if isinstance(options.columns, dict) else ()
    headings = [(cell.strip().casefold(), parse_heading(cell)) for cell in row]
    return sum(cell in named or heading.role is not None or heading.name == "h" for cell, heading in headings)


def has_fraction(cell: str) -> bool:
    return re.search(r"\d[.,]\d", cell) is not None and looks_numeric(cell)


def commonest(counts: Sequence[int]) -> int:
    return max(multimode(counts))


def find_table(path: Path, rows: pa.Array, lines: Lines, options: TableSource, *, spaced: bool = False) -> Sheet:
    """Part rows into title, header and data. In `spaced` rows an empty cell leaves no trace."""
    sample = [[cell.strip() for cell in row] for row in rows[:SAMPLE_ROWS].to_pylist()]
    at, start = _layout(sample, options) if sample else (None, 0)
    if start >= len(rows):
        raise InputError("the table has no rows of numbers: check that this is the right file", path)
    header = None if at is None else _header(sample[at], sample[at + 1 : start], spaced)
    sheet = Sheet(path, header, [], lines[start:], header_line=None if at is None else int(lines[at]))
    if title := start if at is None else at:
        sheet.description = f"{title} title line{'s' * (title > 1)} skipped"
    sheet.title = " ".join(cell for row in sample[:title] for cell in row)
    like_data = [k for k in range(title) if at is None or len(sample[k]) == len(sample[start])]
    if odd := [k for k in like_data if any(map(has_fraction, sample[k]))]:
        sheet.warnings.append(f"line {lines[odd[0]]} was skipped as a title, though it holds numbers")
    rows = _without_extras(rows[start:], sheet, None if at is None else sample[at])
    if spaced:
        rows = _aligned(rows, sheet)
    counts = widths(rows)
    sheet.columns = [pc.utf8_trim_whitespace(column_of(rows, place)) for place in range(int(counts.max()))]
    _check_widths(sheet, counts, spaced)
    return sheet


def _layout(sample: list[list[str]], options: TableSource) -> tuple[int | None, int]:
    """The places of the header, if there is one, and of the first row of data."""
    numbers = [sum(map(looks_numeric, row)) for row in sample]
    usual = commonest([count for count in numbers if count] or [1])
    width = commonest([len(row) for row, count in zip(sample, numbers, strict=True) if count == usual] or [1])

    def is_data(place: int) -> bool:
        filled = sum(map(bool, sample[place]))
        if len(sample[place]) == width and numbers[place]:
            return True
        if numbers[place] >= usual:
            return len(sample[place]) <= width + 1 or 2 * numbers[place] >= filled
        return numbers[place] > 1 and 2 * numbers[place] >= filled

    scores: list[int] = []
    for place, row in enumerate(sample):
        scores.append(header_score(row, options) if numbers[place] < max(usual, 2) else 0)
        if is_data(place) and scores[place] < 2 <= max(scores) and len(row) == width:
            break
    first = next((place for place in range(len(sample)) if is_data(place)), len(sample))
    at = max(range(len(scores)), key=lambda k: (scores[k] >= 2 and len(sample[k]) == width, scores[k]))
    if scores[at] < 2 or sum(numbers[k] >= usual and len(sample[k]) == width for k in range(at)) > 2:
        above = [k for k in range(first) if not numbers[k] and sum(map(bool, sample[k])) > 1]
        above = [k for k in above if len(sample[k]) >= width - 1 and not _is_units(sample[k])]
        if not above:
            return None, first
        at = above[-1]
    return at, at + 1 + (at + 1 < len(sample) and _is_units(sample[at + 1]))


def _is_units(row: list[str]) -> bool:
    units = [cell for cell in row if is_unit(cell) or re.fullmatch(r"[(\[].*[)\]]", cell)]
    return not any(map(looks_numeric, row)) and 2 * len(units) >= sum(cell not in "-" for cell in row)


def _header(names: list[str], below: list[list[str]], spaced: bool) -> list[str]:
    """The headers, joined to units that stand beside them or in the row below."""
    if spaced:
        names = re.split(r"\0(?![(\[])", "\0".join(names))
        names = [name.replace("\0", " ") for name in names]
    if not below:
        return names
    units = [unit.strip("()[]-") for unit in below[0]]
    units = [""] * (len(names) - len(units)) + units if spaced else units + [""] * (len(names) - len(units))
    return [f"{name} [{unit}]" if unit and "[" not in name else name for name, unit in zip(names, units, strict=False)]


def _without_extras(rows: pa.Array, sheet: Sheet, header: list[str] | None) -> pa.Array:
    """Drop repeats of the header, as joined files have them, and closing notes and totals."""
    keep = np.ones(len(rows), dtype=bool)
    if header:
        suspects = np.flatnonzero(pc.equal(column_of(rows, len(header) - 1), header[-1]).to_numpy(zero_copy_only=False))
        for place, row in zip(suspects.tolist(), rows.take(suspects).to_pylist(), strict=True):
            keep[place] = [cell.strip() for cell in row] != header
    for place in range(len(rows) - 1, max(len(rows) - 6, 0), -1):
        cells = [cell for cell in rows[place].as_py() if cell.strip()]
        note = len(cells) == 1 and re.search(r"[^\W\d].*\s", cells[0].strip()) and not re.search(r"\d[.,]\d", cells[0])
        if cells and not note and not re.fullmatch(r"\s*(total|sum|suma|razem):?\s*", cells[0], re.IGNORECASE):
            break
        keep[place] = False
        sheet.warnings.append(f"line {sheet.lines[place]} was skipped as a closing note or total")
    if not keep.any():
        raise InputError("the table has a header and no rows", sheet.path)
    sheet.lines = sheet.lines[keep]
    return rows if keep.all() else rows.filter(keep)


def _aligned(rows: pa.Array, sheet: Sheet) -> pa.Array:
    """Rows of words may differ in length only by a remark after their numbers, which becomes one cell."""
    counts = widths(rows)
    if counts.min() == counts.max():
        return rows
    sample = rows[:SAMPLE_ROWS].to_pylist()
    ends = [max((k + 1 for k, cell in enumerate(row) if looks_numeric(cell)), default=0) for row in sample]
    core = min(multimode(ends))
    if (odd := (counts < core) | matches(column_of(rows, core), r"^[-+−]?[\d.,]+([eE][-+]?\d+)?$")).any():
        cause = f"this row has {counts[odd.argmax()]} values where most have {core}, so its columns cannot be told"
        fix = "write NaN for a missing value, and quote names that hold spaces"
        raise InputError(f"{cause}: {fix}", sheet.path, int(sheet.lines[odd.argmax()]))
    return pa.array([[*row[:core], " ".join(row[core:])] for row in rows.to_pylist()])


def _check_widths(sheet: Sheet, counts: Lines, spaced: bool) -> None:
    header, most = sheet.header, len(sheet.columns)
    if spaced and header and len(header) != most:
        remark = most == len(header) + 1 and not any(map(looks_numeric, sheet.columns[-1][:SAMPLE_ROWS].to_pylist()))
        if remark:
            header.append("")
        else:  # headers with spaces in them, or a title: only a list of `columns` can tell
            sheet.description = f"the {len(header)} words of line {sheet.header_line} do not match the {most} columns"
            sheet.header = header = None
    width = len(header) if header else most if spaced else commonest(counts[:SAMPLE_ROWS].tolist())
    if header and not header[-1]:  # a closing delimiter makes no room for a value, unless most rows use it
        while (
            width > 1
            and not header[width - 1]
            and (width > most or matches(sheet.columns[width - 1], ".").mean() < 0.5)
        ):
            width -= 1
        width = most if spaced else width
    for cells in sheet.columns[width:]:
        if (extra := matches(cells, ".")).any():
            cause = f"this row has {counts[extra.argmax()]} cells, and the table {width} columns"
            fix = "quote any cell that holds the delimiter, such as a number with a decimal comma"
            raise InputError(f"{cause}: {fix}", sheet.path, int(sheet.lines[extra.argmax()]))
    if (short := counts < width).any() and not spaced:
        where = f"{short.sum()} rows, the first on line {sheet.lines[short.argmax()]},"
        sheet.warnings.append(f"{where} have fewer than {width} cells; their last ones were taken as empty")
    sheet.columns = sheet.columns[:width] + [pa.array([""] * len(counts)) for _ in range(width - most)]
    sheet.header = header[:width] if header else None
