"""Gravity in the layouts of its makers: Geosoft XYZ, MGD77 and MGD77T, BGI's EOL, and ICGEM's values at points."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.config.sources import TableSource
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import parse_numbers
from quasigeoid.formats.tables.delimited import read_delimited
from quasigeoid.formats.tables.geosoft import read_geosoft
from quasigeoid.formats.tables.roles import words
from quasigeoid.formats.tables.selection import with_rows
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.text import Text, matches, split_lines
from quasigeoid.units import MGAL, Array

_MGD77 = r"^5.{8}[-+ \d]{18}[-+ \d]{17}.{76}$"
_EOL = r"^[ \d]{7}\d[- +\d]{7}\d[- +\d]{8}\d[- +\d]{54}.{30,47}$"
_MGD77_HEADER = "the {} header is not read: `normal_gravity` and `datum` must say what it does"
_MGD77T_BAD = (4, 5, 6)  # bad; suspected by the contributor; suspected by the data centre. 1 to 3 are good to poor
_END_OF_HEAD = re.compile(r"^[ \t]*end_of_head.*", re.MULTILINE)


def lists_icgem_points(head: str) -> bool:
    return bool(
        re.search(r"^\s*number_of_points\s", head, re.MULTILINE) and not re.search(r"gridstep|grid_format", head)
    )


def read_survey(path: Path, text: Text, options: TableSource) -> Sheet | None:
    """The table, if the text has one of these layouts."""
    head = text.text[:65_536]
    rows = head.split("\n")[:200]
    if lists_icgem_points(head) and (end := _END_OF_HEAD.search(head)):
        body = "\n" * head.count("\n", 0, end.end()) + text.text[end.end() :]
        return _described(read_delimited(path, replace(text, text=body), options), "ICGEM points")
    if geosoft := read_geosoft(path, text, options):
        return geosoft
    if not options.columns and any(re.match(_MGD77, row) for row in rows[:26]) and "\t" not in head:
        return _mgd77(path, split_lines(text.text))
    if not options.columns and re.match(_EOL, rows[0]) and re.match(r".{52}9[78]\d{7}", rows[0]):
        return _eol(path, split_lines(text.text))
    return None


def _described(sheet: Sheet, layout: str) -> Sheet:
    return replace(sheet, description=f"{layout}, {sheet.description}")


class _Records:
    """Rows of fixed columns. Every row past `header_rows` must match the pattern."""

    def __init__(self, path: Path, rows: pa.Array, pattern: str, layout: str, is_header: np.ndarray | bool) -> None:
        fits = matches(rows, pattern)
        if (odd := ~fits & matches(rows, r"\S") & ~np.asarray(is_header)).any():
            raise InputError(f"this is no {layout} record: correct or remove it", path, int(odd.argmax()) + 1)
        self.path, self.rows, self.lines = path, rows.filter(fits), np.flatnonzero(fits) + 1

    def text(self, first: int, last: int) -> pa.Array:
        """Columns count from 1, as the layouts' descriptions do."""
        return pc.utf8_trim_whitespace(pc.utf8_slice_codeunits(self.rows, first - 1, last))

    def number(self, first: int, last: int, per_unit: float) -> Array:
        """A field that is blank or full of nines is a void."""
        cells = self.text(first, last)
        values = parse_numbers(cells, self.lines, self.path, f"the field in columns {first} to {last}")
        return np.where(matches(cells, rf"^[-+9]9{{{last - first}}}$"), np.nan, values / per_unit)

    def sheet(self, columns: dict[str, Array | pa.Array], keep: np.ndarray, layout: str) -> Sheet:
        cells = [pa.array(values, from_pandas=True).filter(keep) for values in columns.values()]
        return Sheet(self.path, list(columns), cells, self.lines[keep], layout)


def _mgd77(path: Path, rows: pa.Array) -> Sheet:
    """Each cruise is one line. The free-air anomaly holds the Eötvös correction."""
    records = _Records(path, rows, _MGD77, "MGD77", matches(rows, r"^.{78}\d\d$"))
    columns = {
        "line": records.text(2, 9),
        "lat": records.number(28, 35, 1e5),
        "lon": records.number(36, 44, 1e5),
        "free_air [mGal]": records.number(104, 108, 10),
    }
    sheet = records.sheet(columns, np.isfinite(columns["free_air [mGal]"]), "MGD77 records with gravity")
    sheet.warnings.append(_MGD77_HEADER.format("MGD77"))
    return sheet


def as_mgd77t(sheet: Sheet, options: TableSource) -> Sheet:
    """A table with MGD77T's fields, in any container: each cruise is one line, and bad gravity is left out.

    Any other table comes back as it is. A `where` on the quality code takes the place of the choice made here.
    """
    places = {"_".join(words(name)): place for place, name in enumerate(sheet.header or [])}
    if "survey_id" not in places or not ("gra_qualco" in places or {"freeair", "eotvos"} <= set(places)):
        return sheet
    sheet = replace(_described(sheet, "MGD77T"), implied={"line": [places["survey_id"]]})
    sheet.warnings.append(_MGD77_HEADER.format("MGD77T"))
    if "gra_qualco" not in places or ["gra", "qualco"] in map(words, options.where):
        return sheet
    sheet.applied = [places["gra_qualco"]]
    codes = parse_numbers(sheet.columns[places["gra_qualco"]], sheet.lines, sheet.path, "GRA_QUALCO")
    if not (is_bad := np.isin(codes, _MGD77T_BAD)).any():
        return sheet
    marked, first = "GRA_QUALCO marks as bad or suspect (4 to 6)", int(sheet.lines[is_bad.argmax()])
    if is_bad.all():
        fix = "leave the file out, or choose codes with `where: {GRA_QUALCO: [5, 6]}`"
        raise InputError(f"there are only rows that {marked}: {fix}", sheet.path, first)
    sheet.warnings.append(f"{is_bad.sum():,} rows that {marked} were dropped, the first on line {first}")
    return with_rows(sheet, ~is_bad)


def _eol(path: Path, rows: pa.Array) -> Sheet:
    """The observed gravity of stations on the land's surface. Each record's own anomaly checks how it was read."""
    records = _Records(path, rows, _EOL, "EOL", False)
    lat, height, gravity = records.number(9, 16, 1e5), records.number(31, 38, 100), records.number(53, 61, 1e3)
    on_land = records.number(39, 40, 1) == 1
    misfit = gravity - normal_gravity(lat, height) / MGAL - records.number(62, 67, 100)
    checked = misfit[on_land & np.isfinite(misfit)]
    if not len(checked) or np.median(np.abs(checked)) > 3:
        cause = "it looks like BGI's EOL, but no land stations agree with their own free-air anomalies"
        raise InputError(f"{cause}: export the data as CSV", path, int(records.lines[0]))
    columns = {"lat": lat, "lon": records.number(17, 25, 1e5), "height [m]": height, "gravity [mGal]": gravity}
    sheet = records.sheet(columns, on_land, "BGI's EOL")
    if not on_land.all():
        sheet.warnings.append(f"{(~on_land).sum():,} stations under ground, on lakes or on ice were skipped")
    return sheet
