"""Finding the stations or the benchmarks that each edit names. One that names none, or too many, is refused."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.ellipsoid import geodetic_to_cartesian
from quasigeoid.errors import InputError, listed
from quasigeoid.formats.edits import Edit, read_edits
from quasigeoid.storage import Columns
from quasigeoid.units import DEGREE, Array, Indices, Mask

NAMED_PLACE = 1.0
"""Metres between an edit's place and its station. Five decimals of a degree are within it."""

_ONE_MARK = 5.0
"""Metres within which rows with one id are readings of one mark, and one edit may name them all."""


@dataclass(frozen=True, eq=False)
class SourceEdits:
    """The `edits` of one source, from the table at `path`."""

    edits: list[Edit]
    path: Path

    @classmethod
    def from_settings(cls, settings: dict[str, Any] | None) -> "SourceEdits | None":
        """From `Plan.edits_of`. That holds no line or reason, which would rerun the job, so the table is read again."""
        if not settings:
            return None
        path = Path(settings["path"])
        return cls([each for each in read_edits(path, settings["encoding"]) if each.source == settings["source"]], path)

    def decide(self, rows: Columns, surveys: list[str] | None = None, lines: list[str] | None = None) -> "Decisions":
        """`rows` has `lat`, `lon`, `file_line` and any `id`. Its `survey` and `track` count in `surveys` and `lines`.

        An edit of one station goes before that of its survey.
        """
        index = _Index(rows, surveys or [], lines or [], {edit.id for edit in self.edits if edit.id})
        chosen, matched = np.full(len(rows["lat"]), -1, np.int32), [0] * len(self.edits)
        for number, edit in sorted(enumerate(self.edits), key=lambda each: (not each[1].is_of_a_survey, each[1].line)):
            try:
                named = index.named_by(edit)
            except InputError as error:
                raise InputError(error.cause, self.path, edit.line) from None
            for other in (self.edits[earlier] for earlier in np.unique(chosen[named]) if earlier >= 0):
                if other.is_of_a_survey == edit.is_of_a_survey and other.action != edit.action:
                    cause = (
                        f"this edit says {edit.action}, and that on line {other.line} says {other.action} of the same"
                    )
                    raise InputError(f"{cause}: remove one", self.path, edit.line)
            chosen[named], matched[number] = number, len(named)
        return Decisions(self, chosen, matched)


@dataclass(frozen=True, eq=False)
class Decisions:
    """For each row, the number of the `edit` that holds for it, or −1; and how many rows each edit `matched`."""

    made_by: SourceEdits
    edit: NDArray[np.int32]
    matched: list[int]

    def _where(self, holds: list[bool]) -> Mask:
        return np.array([*holds, False])[self.edit]

    @property
    def excluded(self) -> Mask:
        return self._where([edit.action == "exclude" for edit in self.made_by.edits])

    @property
    def kept(self) -> Mask:
        return self._where([edit.action == "keep" for edit in self.made_by.edits])

    def refuse_keeping(self, unusable: Mask, cause: str) -> None:
        """Keeping overrules a test, and cannot make up for what is not there. A whole survey may hold such rows."""
        singly = self._where([not edit.is_of_a_survey for edit in self.made_by.edits])
        if (wrong := unusable & self.kept & singly).any():
            edit = self.made_by.edits[self.edit[wrong.argmax()]]
            raise InputError(f"the row with {edit.subject} cannot be kept: {cause}", self.made_by.path, edit.line)


@dataclass(frozen=True, eq=False)
class _Index:
    """Finds rows without a pass over them all for each edit. `wanted` are the ids that will be asked for."""

    rows: Columns
    surveys: list[str]
    lines: list[str]
    wanted: set[str]

    def named_by(self, edit: Edit) -> Indices:
        found = [self._in_survey(edit.survey)] if edit.survey else []
        if edit.id:
            found.append(np.array(self._by_id[edit.id], int))
        if edit.lat is not None and edit.lon is not None:
            found.append(self._at(edit.lat, edit.lon))
        named = min(found, key=len)
        for others in found:
            named = named[np.isin(named, others)]
        if edit.file_line is not None:
            named = named[self.rows["file_line"][named] == edit.file_line]
        if not len(named):
            cause = f"nothing of {edit.source} in the area has {edit.subject}"
            raise InputError(f"{cause}{self._hint(edit)}: correct the edit, or remove it")
        if not edit.is_of_a_survey:
            self._refuse_several(edit, named)
        return named

    def _refuse_several(self, edit: Edit, named: Indices) -> None:
        first = self.rows["lat"][named[0]], self.rows["lon"][named[0]]
        is_spread = self._distances(named, *first).max() > _ONE_MARK
        if is_spread or ("id" in self.rows and len(set(self.rows["id"][named].tolist())) > 1):
            lines = listed(self.rows["file_line"][named])
            cause = f"{len(named):,} rows of {edit.source} have {edit.subject}, on lines {lines}"
            raise InputError(f"{cause}: give {'lat and lon' if is_spread else 'the id'} too, or the file_line")

    @cached_property
    def _by_id(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, name in enumerate(self.rows["id"].tolist() if "id" in self.rows else ()):
            if name in self.wanted:
                rows[name].append(row)
        return rows

    @cached_property
    def _by_latitude(self) -> tuple[Indices, Array]:
        order = np.argsort(self.rows["lat"])
        return order, self.rows["lat"][order]

    def _at(self, lat: float, lon: float) -> Indices:
        order, sorted_lat = self._by_latitude
        reach = 2 * NAMED_PLACE / DEGREE
        near = np.sort(order[slice(*np.searchsorted(sorted_lat, [lat - reach, lat + reach]))])
        return np.asarray(near[self._distances(near, lat, lon) <= NAMED_PLACE])

    def _distances(self, rows: Indices | slice, lat: float, lon: float) -> Array:
        places = geodetic_to_cartesian(self.rows["lat"][rows], self.rows["lon"][rows])
        return np.asarray(np.linalg.norm(places - geodetic_to_cartesian(np.array([lat]), np.array([lon])), axis=1))

    def _in_survey(self, name: str) -> Indices:
        """A flown line or a cruise may be named as a survey is."""
        for column, names in (("survey", self.surveys), ("track", self.lines)):
            if name in names:
                return np.flatnonzero(self.rows[column] == names.index(name))
        return np.empty(0, int)

    def _hint(self, edit: Edit) -> str:
        if edit.survey and edit.survey not in (*self.surveys, *self.lines):
            return f" (it has {listed(self.surveys or self.lines) or 'no surveys'})"
        if edit.id and "id" not in self.rows:
            return " (it has no ids, so give lat and lon alone)"
        if edit.lat is None or edit.lon is None or not len(self.rows["lat"]):
            return ""
        distances = self._distances(slice(None), edit.lat, edit.lon)
        row = distances.argmin()
        return f" (the nearest lies {distances[row]:,.0f} m away, on line {self.rows['file_line'][row]})"


def described(edits: list[dict[str, Any]], sources: NDArray[Any], numbers: NDArray[Any]) -> Columns:
    """The `edit_line` and the `edit_reason` of some rows, from their sources and the numbers that `Decisions` gave."""
    lines, reasons = np.zeros(len(numbers), int), np.full(len(numbers), "", object)
    for source in {edit["source"] for edit in edits}:
        own, edited = [edit for edit in edits if edit["source"] == source], (sources == source) & (numbers >= 0)
        for column, key in ((lines, "line"), (reasons, "reason")):
            column[edited] = [own[int(number)][key] for number in numbers[edited]]
    return {"edit_line": lines, "edit_reason": reasons}
