"""The numbers of a text grid, each with its line."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import Notation, marks_seen, parse_numbers
from quasigeoid.formats.text import Lines, split_lines, split_words, widths
from quasigeoid.units import Array

COMMENT = re.compile(r"^[ \t]*#.*", re.MULTILINE)


def all_numbers(text: str, first_line: int, path: Path, options: GridSource) -> tuple[Array, Lines, Lines]:
    """Every number, the line of each, and how many each line holds."""
    rows, lines = split_words(split_lines(COMMENT.sub("", text) if "#" in text else text), first_line)
    words: pa.Array = rows.flatten()
    counts = widths(rows)
    lines = np.repeat(lines, counts)
    notation = Notation(options.decimal, marks_seen([words[:5000]]) or frozenset("."))
    return parse_numbers(words, lines, path, "a value", notation), lines, counts


def as_table(numbers: Array, lines: Lines, counts: Lines, path: Path) -> tuple[Array, Lines]:
    if not len(counts):
        raise InputError("no values follow the header: fetch the file again", path)
    starts = lines[np.cumsum(counts) - 1]
    if (odd := (counts != counts[0]) | (counts < 3)).any():
        raise InputError("the line lacks a value or has one too many: correct it", path, int(starts[odd.argmax()]))
    return numbers.reshape(len(counts), -1), starts


def check_count(found: int, expected: int, lines: Lines, path: Path) -> None:
    if found != expected or not found:
        fix = "it is cut short, so fetch it again" if found < expected else "correct the header"
        cause = f"the header announces {expected:,} values, but the file has {found:,}: {fix}"
        raise InputError(cause, path, int(lines[-1]) if len(lines) else None)
