"""CSV that is safe to open in a spreadsheet."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

GUARDED = r"'*[=+\-@\t\r]"  # text that starts so is written after an apostrophe, which the readers take off
_FORMULA = re.compile(GUARDED)
_SIGNED_NUMBER = re.compile(r"""[-+][\d.,][\d.,°'"′″: ]*([eE][-+]?\d+)?""")
_NEEDS_QUOTES = re.compile(r'[",;|\t\n\r]|^\s*(#|//|%|!)')

Column = Sequence[Any] | NDArray[Any]


def write_csv(path: Path, columns: Mapping[str, Column], decimals: Mapping[str, int]) -> None:
    """Write UTF-8. NaN and None are empty; numbers in a column without `decimals` keep every digit."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(csv_lines(list(columns), [format_cells(columns[name], decimals.get(name)) for name in columns]))


def csv_lines(header: Sequence[str], columns: Iterable[Sequence[str]]) -> Iterator[str]:
    """The lines of a table whose cells come from `format_cells`."""
    yield ",".join(format_cells(header)) + "\n"
    for row in zip(*columns, strict=True):
        yield ",".join(row) + "\n"


def format_cells(values: Column, decimals: int | None = None) -> list[str]:
    return [_cell(value, decimals) for value in (values.tolist() if isinstance(values, np.ndarray) else values)]


def _cell(value: Any, decimals: int | None) -> str:
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value) if decimals is None else f"{value:z.{decimals}f}"
    text = str(value)
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
