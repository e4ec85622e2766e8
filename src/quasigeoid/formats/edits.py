"""The table of edits: each row excludes or keeps a station, a survey or a benchmark, and says why."""

import csv
import difflib
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from quasigeoid.errors import InputError, listed
from quasigeoid.formats.numbers import parse_angle
from quasigeoid.formats.tables.csv_writer import GUARDED
from quasigeoid.formats.tables.roles import parse_heading, words
from quasigeoid.formats.text import decode, is_binary

BENCHMARKS = "benchmarks"
COLUMNS = ("source", "id", "lat", "lon", "survey", "file_line", "action", "reason")
_NEEDED = ("source", "action", "reason")
_ACTIONS = ("exclude", "keep")
_DELIMITERS = ",;\t"
_ACTION_CELL = re.compile(r"(?im)(^|[,;\t]) *(exclude|keep) *([,;\t]|$)")
_MEANT_BY_ROLE = {"id": "id", "lat": "lat", "lon": "lon"}
_SPELLINGS = {name.replace("_", ""): name for name in COLUMNS} | {"latitude": "lat", "longitude": "lon"}
_EXAMPLE = "source,id,lat,lon,survey,action,reason"


@dataclass(frozen=True)
class Edit:
    """One row, from this `line` of the table. It applies to what fits all that it gives of the five fields after that.

    `file_line` is a line in the source's own file, which tells two readings of one mark apart.
    """

    source: str
    action: str
    reason: str
    line: int
    id: str | None = None
    lat: float | None = None
    lon: float | None = None
    survey: str | None = None
    file_line: int | None = None

    @property
    def is_of_a_survey(self) -> bool:
        return self.id is None and self.lat is None and self.file_line is None

    @property
    def effect(self) -> dict[str, Any]:
        """All that decides a result. A new reason, or a new row above it, need rerun nothing."""
        return {name: value for name, value in asdict(self).items() if name not in ("reason", "line")}

    @property
    def subject(self) -> str:
        """What it names, in words."""
        parts = {
            f"the id {self.id!r}": self.id,
            f"the place {self.lat}, {self.lon}": self.lat,
            f"the survey {self.survey!r}": self.survey,
            f"line {self.file_line}": self.file_line,
        }
        return " and ".join(text for text, value in parts.items() if value is not None)


def read_edits(path: Path, encoding: str | None = None) -> list[Edit]:
    """In the order of their effects, which the order of the rows does not change."""
    try:
        text = decode(path.read_bytes(), path, encoding).text
    except OSError as error:
        raise InputError(f"the edits cannot be read ({error.strerror}): check `edits.path`", path) from None
    if is_binary(text):
        raise InputError("the edits must be text, so that version control can show them: save them as CSV", path)
    edits = [_edit(cells, path, line) for line, cells in _rows(text, path)]
    return sorted(edits, key=lambda edit: repr(edit.effect))


def refuse_unknown_sources(edits: list[Edit], sources: Collection[str], path: Path) -> None:
    for edit in sorted(edits, key=lambda edit: edit.line):
        if edit.source not in sources:
            close = difflib.get_close_matches(edit.source, sources, 1)
            fix = f"did you mean {close[0]!r}?" if close else f"it has {listed(sources) or 'none'}"
            raise InputError(f"the config has no source {edit.source!r}: {fix}", path, edit.line)


def _rows(text: str, path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's first line and its cells. Rows that are pasted from the map bring their own header and delimiter."""
    lines = enumerate(io.StringIO(text), 1)
    header: list[str] = []
    delimiter = ","
    for line, typed in lines:
        if typed.lstrip('" ').startswith("#"):  # a comment ends with its line, whatever quotes it holds
            _refuse_doubtful_comment(dict(zip(header, _split(typed, delimiter), strict=False)), path, line)
            if not _is_open_cell(typed):
                continue
        if not typed.strip(_DELIMITERS + ' "\n') or re.match(r'"?sep=', typed):
            continue
        own = max(_DELIMITERS, key=typed.count)
        names = [cell.lower() for cell in _split(typed, own)]
        if is_header := set(_NEEDED) <= set(names):
            delimiter = own
        cells = _whole_row(chain([typed], (more for _, more in lines)), delimiter if header else own, path, line)
        if cells[0].startswith("#") or not any(cells):
            continue
        if is_header or not header:
            header = _header([cell.lower() for cell in cells], path, line)
        elif any(cells[len(header) :]):
            cause = f"the row has {len(cells)} cells, and the header {len(header)}"
            fix = "put a reason that holds the delimiter in quotes, and a pasted header on a line of its own"
            raise InputError(f"{cause}: {fix}", path, line)
        else:
            yield line, dict(zip(header, cells, strict=False))


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, however it is quoted."""
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _is_open_cell(line: str) -> bool:
    """Whether a line starts a quoted cell that goes on in the next, as a spreadsheet saves a comment of two lines."""
    return line.startswith('"') and line.count('"') % 2 == 1


def _whole_row(lines: Iterator[str], delimiter: str, path: Path, line: int) -> list[str]:
    """Takes one of the `lines`, or more if a quoted cell goes on. Such a cell must not swallow the edits below it."""
    with suppress(csv.Error):
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        if not any(_ACTION_CELL.search(cell.partition("\n")[2]) for cell in cells):
            return [cell.strip() for cell in cells]
    raise InputError("a quote is not closed, or text follows it: write one in a reason as two", path, line)


def _refuse_doubtful_comment(cells: dict[str, str], path: Path, line: int) -> None:
    """An id such as #12 in the first column cannot be told from an edit that is commented out."""
    first = next(iter(cells), "source")
    if first != "source" and cells.get("action", "").lower() in _ACTIONS:
        cause = f"{cells[first]!r} may start a comment, or be this edit's {first or 'first cell'}"
        raise InputError(f"{cause}: make source the first column, or remove the row", path, line)


def _header(names: list[str], path: Path, line: int) -> list[str]:
    """Further columns, such as a date or an author, are the user's own."""
    if lacking := [name for name in _NEEDED if name not in names]:
        raise InputError(f"the header lacks {' and '.join(lacking)}: start the table with {_EXAMPLE}", path, line)
    names = [_SPELLINGS.get("".join(words(name)), name) for name in names]
    for name in names:
        if name in COLUMNS and names.count(name) > 1:
            raise InputError(f"the header has {name} twice: remove one", path, line)
    return names


def _edit(cells: dict[str, str], path: Path, line: int) -> Edit:
    given = {name: re.sub(f"^'({GUARDED})", r"\1", cells[name]) for name in COLUMNS if cells.get(name)}
    if lacking := [name for name in _NEEDED if name not in given]:
        raise InputError(f"an edit needs its {' and its '.join(lacking)}", path, line)
    if (action := given["action"].lower()) not in _ACTIONS:
        raise InputError(f"the action is {given['action']!r}: write exclude or keep", path, line)
    if not {"id", "lat", "lon", "survey"} & set(given) or ("lat" in given) != ("lon" in given):
        raise InputError("an edit needs an id, or both lat and lon, or a survey", path, line)
    place = {}
    for name, sides, limit in (("lat", "NS", 90), ("lon", "EW", 360)):
        if name in given:
            if (degrees := parse_angle(given[name].replace("−", "-"), sides)) is None or abs(degrees) > limit:
                raise InputError(f"{name} is {given[name]!r}: write degrees, such as 51.107885", path, line)
            place[name] = degrees
    if not given.get("file_line", "1").isdecimal():
        raise InputError(f"file_line is {given['file_line']!r}: write the number of a line", path, line)
    file_line = int(given["file_line"]) if "file_line" in given else None
    lat, lon = place.get("lat"), place.get("lon")
    edit = Edit(
        given["source"], action, given["reason"], line, given.get("id"), lat, lon, given.get("survey"), file_line
    )
    if edit.is_of_a_survey:
        _refuse_unread_station(cells, path, line)
    return edit


def _refuse_unread_station(cells: dict[str, str], path: Path, line: int) -> None:
    """With its station under a header that is not read, an edit would take the station's whole survey."""
    for name, cell in cells.items():
        meant = _MEANT_BY_ROLE.get(parse_heading(name).role or "")
        if cell and meant and meant not in cells:
            cause = f"the column {name!r} is not read, so this edit would apply to the whole survey"
            raise InputError(f"{cause}: call it {meant}, or add an empty column {meant} if all is meant", path, line)
