"""Dates and decimal years, as decimal years."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from quasigeoid.units import Array

_EARLIEST, _LATEST = 1900, 2200  # a number outside these is a code or a count, and no year

_TIME = r"(?:[ T]\d.*)?"
_DECIMAL_YEAR = re.compile(r"\d{4}(?:[.,]\d*)?")
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}})\.?{_TIME}")
_MONTH = r"(?:\d\d?|[^\W\d]+)"
_SHAPE_OF_A_DATE = re.compile(
    rf"(?:\d{{1,4}}\W+{_MONTH}\W+\d{{2,4}}|[^\W\d]+\W+\d\d?\W+\d{{4}}|\d\d?\W\d{{4}}|\d{{4}}[-/]\d\d)\.?{_TIME}"
)


def decimal_years(cells: Sequence[str]) -> Array:
    """Of cells such as 2024.5, 2024-07-01 and 1.7.2024. NaN for one that is neither a year nor a date.

    With the year last, the day comes first, unless some cell can only have its month first.
    """
    cells = [cell.strip() for cell in cells]
    month_first = any(int(match[2]) > 12 for match in map(_YEAR_LAST.fullmatch, cells) if match)
    years = np.array([_decimal_year(cell, month_first) for cell in cells], float)
    return np.where((years >= _EARLIEST) & (years <= _LATEST), years, np.nan)


def is_date(cell: str) -> bool:
    """Whether a cell has a day and a month. A bare year may as well be a name, as of a height datum."""
    return not _DECIMAL_YEAR.fullmatch(cell.strip()) and bool(np.isfinite(decimal_years([cell])[0]))


def looks_like_date(cell: str) -> bool:
    """Whether a cell has a date's shape, even one that is not read, such as 27.05.19, 05/2019 or 27. Mai 2019."""
    return is_date(cell) or bool(_SHAPE_OF_A_DATE.fullmatch(cell.strip()))


def order_is_open(cells: Sequence[str]) -> bool:
    """Whether the dates would also do with day and month exchanged, as 01/02/2024. Dots mean that the day is first."""
    matches = [match for cell in cells if "." not in cell[:6] and (match := _YEAR_LAST.fullmatch(cell.strip()))]
    return bool(matches) and all(max(int(match[1]), int(match[2])) <= 12 for match in matches)


def _decimal_year(cell: str, month_first: bool) -> float:
    if _DECIMAL_YEAR.fullmatch(cell):
        return float(cell.replace(",", "."))
    if match := _YEAR_FIRST.fullmatch(cell):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(cell):
        day, month, year = map(int, match.groups())
        if month_first:
            day, month = month, day
    else:
        return np.nan
    try:
        days = date(year, month, day).timetuple().tm_yday - 0.5
    except ValueError:
        return np.nan
    return year + days / date(year, 12, 31).timetuple().tm_yday
