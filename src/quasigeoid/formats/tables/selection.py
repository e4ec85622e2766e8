"""Which rows of a table count, and the heights that another table gives them."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from quasigeoid.errors import InputError, listed
from quasigeoid.formats.tables.assignment import place_of
from quasigeoid.formats.tables.roles import words
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.units import Array, Mask

_SAME_HEIGHT = 0.1  # m between two rows of one id


def rows_where(sheet: Sheet, where: dict[str, str | list[str]]) -> Sheet:
    """Text is compared without regard to case, and numbers by their value."""
    keep = np.ones(len(sheet.lines), bool)
    for header, wanted in where.items():
        cells = pc.dictionary_encode(sheet.text(place_of(sheet, header, "where")))
        values = cells.dictionary.to_pylist()
        accepted = {comparable(value) for value in ([wanted] if isinstance(wanted, str) else wanted)}
        keep &= np.array([comparable(value) in accepted for value in values])[cells.indices.to_numpy()]
        if not keep.any():
            raise InputError(f"`where` leaves no row: {header} holds {listed(sorted(values))}", sheet.path)
    description = f"{sheet.description}, {len(keep) - keep.sum():,} rows left out by `where`"
    return replace(with_rows(sheet, keep), description=description)


def with_rows(sheet: Sheet, keep: Mask) -> Sheet:
    points = sheet.points and (sheet.points[0][keep], sheet.points[1][keep])
    z = None if sheet.z is None else sheet.z[keep]
    columns = [cells.filter(keep) for cells in sheet.columns]
    return replace(sheet, columns=columns, lines=sheet.lines[keep], points=points, z=z)


def comparable(cell: str) -> str | float:
    """A cell as it is compared with others: a number by its value, and text without regard to case."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return cell.strip().casefold()


def name_key(cell: str) -> float | tuple[str, ...]:
    """What the spellings of one name share: "NAVD 88" and "navd88.", or 1 and 1.0. Empty if the cell names nothing."""
    if isinstance(value := comparable(cell), float):
        return value if np.isfinite(value) else ()
    return tuple(re.findall(r"\d+|[^\d ]+", " ".join(words(cell))))


def doubt_of_datums(cells: np.ndarray) -> list[str]:
    """A warning if a column `height_datum` names several, for a use that takes all levelled heights to be on one."""
    names = {name_key(cell): cell for cell in sorted(set(cells.tolist()))}
    names.pop((), None)
    if len(names) < 2:
        return []
    return [
        f"the levelled heights are on several datums ({listed(names.values())}), and all were taken to be on the "
        "surface's: take the offset of each other datum off its heights first"
    ]


def by_id(ids: np.ndarray, other_ids: np.ndarray, heights: Array) -> tuple[Array, list[str]]:
    """The height of each id, NaN if it has none; and the ids that get none because they have several."""
    known = np.isfinite(heights) & (other_ids != "")
    names, group = np.unique(other_ids[known], return_inverse=True)
    if not len(names):
        return np.full(len(ids), np.nan), []
    low, high = np.full(len(names), np.inf), np.full(len(names), -np.inf)
    np.minimum.at(low, group, heights[known])
    np.maximum.at(high, group, heights[known])
    at = np.searchsorted(names, ids).clip(max=len(names) - 1)
    there, agreed = names[at] == ids, (high - low <= _SAME_HEIGHT)[at]
    return np.where(there & agreed, (low + high)[at] / 2, np.nan), sorted(set(ids[there & ~agreed].tolist()))
