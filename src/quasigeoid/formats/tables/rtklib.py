"""RTKLIB's solution files (.pos).

Comments start with `%`. One of them, the legend, names the datum and the kind of height, and the last one heads the
columns. A heading may stand for several values: the time is always two, and an angle in `d'"` is three.
"""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import parse_numbers
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.text import Lines, Text, column_of, matches, split_lines, widths

_LEGEND = r"lat/lon/height=(\w+)/(\w+)"
_HEADINGS = r"(?i)^\W*%\W*(GPST|UTC|JST)(\W+)(latitude|x-ecef|e-baseline)\s*\("
_GPS_WEEK_ZERO = datetime(1980, 1, 6)
_ZONES = {"GPST": "", "UTC": "Z", "JST": "+09:00"}  # ISO 8601 has no mark for GPS time, which is seconds ahead of UTC
# `ns` would be taken for the hemisphere. Without the legend nothing says what the height is, so it will be asked.
_NAMES = {"latitude": "lat", "longitude": "lon", "height": "elevation", "ns": "satellites"}


def read_rtklib(path: Path, text: Text, options: TableSource) -> Sheet | None:
    """The table, if the text is such a file. With a list of `columns` it is checked, and left to be read as text."""
    head = text.text[:65_536]
    if not (re.search(rf"(?m)^\W*%.*{_LEGEND}", head) or re.search(_HEADINGS, head, re.MULTILINE)):
        return None
    lines = split_lines(text.text)
    is_ellipsoidal = _check_legends(path, lines)
    headed = np.flatnonzero(matches(lines, _HEADINGS))
    layouts = [_layout(line) for line in lines.take(headed).to_pylist()]
    for place, layout in zip(headed.tolist(), layouts, strict=True):
        if layout[2][0].lower().startswith("e-baseline"):
            cause = "this RTKLIB solution holds baselines east, north and up from the base station, not positions"
            raise InputError(f"{cause}: write it again with `out-solformat=llh`", path, place + 1)
        if layout != layouts[0]:
            raise InputError("a solution with other columns starts here: give it a file of its own", path, place + 1)
    if isinstance(options.columns, list):
        return None
    if not layouts:
        cause = "this RTKLIB solution lacks the line that heads its columns, such as `%  GPST  latitude(deg) …`"
        raise InputError(f"{cause}: put it back, or list the roles in `columns`", path)

    scale, separator, headings = layouts[0]
    is_row = matches(lines, r"\d") & ~matches(lines, r'^[\s"]*[%#]') & (np.arange(len(lines)) > headed[0])
    numbers = np.flatnonzero(is_row) + 1
    times, *columns = _columns(path, lines.filter(is_row), numbers, separator, headings)
    names = _NAMES | ({"height": "ellipsoidal_height"} if is_ellipsoidal else {})
    header = [_name(heading, names, options) for heading in headings]
    if headings[0].lower().startswith("x-ecef"):
        header, columns = ["lat", "lon", "ellipsoidal_height", *header], _geodetic(path, columns, numbers) + columns
    times = pa.array([_iso_time(time, _ZONES[scale]) for time in times.to_pylist()], pa.string())
    description = f"RTKLIB solution, time in {scale}"
    return Sheet(path, ["time", *header], [times, *columns], numbers, description, header_line=int(headed[0]) + 1)


def _check_legends(path: Path, lines: pa.Array) -> bool:
    """Refuse heights that are not above the ellipsoid, also in a file that joins several. False if none is stated."""
    places = np.flatnonzero(matches(lines, _LEGEND)).tolist()
    for place in places:
        datum, height = re.findall(_LEGEND, lines[place].as_py())[0]
        if height.lower() != "ellipsoidal":
            cause = f"'{datum}/{height}' says that RTKLIB has already taken a geoid of its own off these heights"
            fix = "write the solution again with `out-height=ellipsoidal`"
            raise InputError(f"{cause}, so they are neither ellipsoidal nor levelled: {fix}", path, place + 1)
        if datum.lower() == "tokyo":
            cause = "the positions are said to be on the Tokyo datum, whose ellipsoid is not that of GNSS"
            raise InputError(f"{cause}: write the solution again in WGS84", path, place + 1)
    return bool(places)


def _layout(line: str) -> tuple[str, str, list[str]]:
    """From the line of headings: the time scale, the separator, and the headings after that of the time."""
    found = re.match(_HEADINGS, line)
    assert found is not None
    separator = re.sub(r'[\s"]', "", found[2])[:1] or " "
    headings = re.findall(r"[\w-]+(?: ?\([^)]*\))?", line[found.start(3) :])
    return found[1].upper(), separator, headings


def _columns(path: Path, rows: pa.Array, numbers: Lines, separator: str, headings: list[str]) -> list[pa.Array]:
    """The time, and one column of text for each heading."""
    if not len(rows):
        raise InputError("this RTKLIB file holds no solution: check the processing", path)
    spans = [2] + [3 if "d'" in heading else 1 for heading in headings]
    spaced = pc.replace_substring_regex(pc.replace_substring(rows, separator, " "), r'"|T', " ")
    values = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(spaced))
    if (odd := widths(values) != sum(spans)).any():
        cause = f"this row has {widths(values)[odd.argmax()]} values, and RTKLIB's headings call for {sum(spans)}"
        raise InputError(f"{cause}: remove it if it was cut short", path, int(numbers[odd.argmax()]))
    cells = (column_of(values, place).cast(pa.string()) for place in range(sum(spans)))
    return [pc.binary_join_element_wise(*[next(cells) for _ in range(span)], " ") for span in spans]


def _name(heading: str, names: dict[str, str], options: TableSource) -> str:
    """The header of a column in the table. One that `columns` or `where` names stays as it is."""
    word, _, unit = (part.strip(" )") for part in heading.partition("("))
    named = [*options.where, *(options.columns.values() if isinstance(options.columns, dict) else ())]
    if word.lower() not in names or {heading, word} & set(named):
        return heading
    return names[word.lower()] + (f" [{unit}]" if word.lower() == "height" and unit != "m" else "")


def _geodetic(path: Path, columns: list[pa.Array], numbers: Lines) -> list[pa.Array]:
    """Latitude, longitude and ellipsoidal height, to 0.1 mm, from the first three columns: geocentric X, Y and Z."""
    import pyproj

    xyz = [parse_numbers(cells, numbers, path, f"{axis}-ecef") for cells, axis in zip(columns, "xyz", strict=False)]
    lat, lon, height = pyproj.Transformer.from_crs("EPSG:4978", "EPSG:4979").transform(xyz[0], xyz[1], xyz[2])
    return [pa.array(np.round(values, decimals)) for values, decimals in ((lat, 9), (lon, 9), (height, 4))]


def _iso_time(written: str, zone: str) -> str:
    """From `2024/05/01 10:00:00.000`, or from a GPS week and its seconds. Any other form stays as it is."""
    if found := re.fullmatch(r"(\d{4})[/-](\d\d)[/-](\d\d) (\d\d:\d\d:\d\d(\.\d+)?)", written):
        return f"{found[1]}-{found[2]}-{found[3]}T{found[4]}{zone}"
    if found := re.fullmatch(r"(\d{1,4}) (\d{1,6})(\.\d+)?", written):
        time = _GPS_WEEK_ZERO + timedelta(weeks=int(found[1]), seconds=int(found[2]))
        return f"{time.isoformat()}{found[3] or ''}{zone}"
    return written
