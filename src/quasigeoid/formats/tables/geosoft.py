"""Geosoft XYZ: comments start with a slash, `*` is a void, and a record such as `Line 10` names the rows after it.

A record is known by its form, a word and a name alone on a row among rows of numbers, since programs and people
write the word in many ways.
"""

import re
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from quasigeoid.config.sources import TableSource
from quasigeoid.formats.numbers import looks_numeric
from quasigeoid.formats.tables.delimited import read_delimited
from quasigeoid.formats.tables.roles import parse_heading
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.text import Text

_RECORD = re.compile(r"\s*(?!(?i:nan|na|null)\b)([^\W\d_]{2,})(?:\s+|(?=\d))(\w[\w.:/+-]*)[\s,;]*(?:\s/.*)?")
_LINE_TYPES = ("line", "tie", "trend", "base", "test", "special", "random")  # Geosoft's own
_ABOUT_A_LINE = ("flight", "date")  # records of the same form that start no line


def read_geosoft(path: Path, text: Text, options: TableSource) -> Sheet | None:
    """The table, if the text has this layout. Its last column holds the lines' names."""
    head = [row for row in text.text[:65_536].split("\n") if row.strip()]
    if not any(map(_RECORD.fullmatch, head)):
        return None
    # Where rows start with a station's name, one that was cut short looks like a record, so the word must be known.
    any_word = not any(
        row.lstrip()[0].isalpha() and not row.lstrip().startswith("NaN") for row in filter(_is_data, head)
    )
    if not _has_layout(head, any_word):
        return None
    rows, track, tracks = text.text.split("\n"), "", []
    for number, row in enumerate(rows):
        if row.lstrip().startswith("/"):
            rows[number] = "#" + row.lstrip().lstrip("/") if re.search(r"\w", row) else ""
        elif record := _record(row, any_word):
            rows[number] = ""
            if record[1].lower() not in _ABOUT_A_LINE:
                track = f"{record[1].capitalize()} {record[2]}"
        elif "*" in row:
            rows[number] = row.replace("*", "NaN")
        tracks.append(track)
    sheet = read_delimited(path, replace(text, text="\n".join(rows)), options)
    has_own_column = any(parse_heading(name).role == "line" for name in sheet.header or [])
    if isinstance(options.columns, list) or not has_own_column:
        sheet.implied = {"line": [len(sheet.columns)]}
    sheet.columns.append(pa.array(tracks).take(sheet.lines - 1))
    sheet.header = sheet.header and [*sheet.header, ""]
    return replace(sheet, description=f"Geosoft XYZ, {sheet.description}")


def _record(row: str, any_word: bool) -> re.Match[str] | None:
    found = _RECORD.fullmatch(row)
    if found and found[1].lower() in (*_LINE_TYPES, *_ABOUT_A_LINE):
        return found
    return found if found and any_word and re.search(r"\d", found[2]) else None


def _is_data(row: str) -> bool:
    """Whether the row holds at least a position and a value."""
    cells = re.split(r"[\s,;]+", row.strip(), maxsplit=8)
    return not row.lstrip().startswith("/") and sum(cell == "*" or looks_numeric(cell) for cell in cells) >= 3


def _has_layout(head: list[str], any_word: bool) -> bool:
    """One row such as `Survey 2020` is a title, unless Geosoft's comments or its own word for a line go with it."""
    rows = [row for row in head if not row.lstrip().startswith("/")]
    records = {place: record for place, row in enumerate(rows) if (record := _record(row, any_word))}
    leading_data = [place for place in records if place + 1 < len(rows) and _is_data(rows[place + 1])]
    if len(leading_data) >= 2:
        return True
    if 0 not in records:
        return False
    if records[0][1].lower() in _LINE_TYPES and re.search(r"\d", records[0][2]):
        return True
    return bool(leading_data) and any(re.match(r"\s*/(?!/)", row) for row in head)
