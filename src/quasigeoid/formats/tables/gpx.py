"""The waypoints, route points and track points of a GPX file.

By custom `ele` is above sea level, and `geoidheight` is the height of that sea level above the ellipsoid. Many phones
write an ellipsoidal `ele` all the same, so alone it is headed `elevation`, which leaves its kind open.

The file is parsed as plain XML rather than by GDAL, so that a faulty value is refused with its line.
"""

import re
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import parse_numbers
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.text import Text

_LAYERS = {"wpt": "waypoints", "rtept": "route_points", "trkpt": "track_points"}  # as GIS software names them
_ROOT = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>\[]*(?:\[.*?\])?>\s*)*+<(?:\w+:)?gpx[\s>]", re.DOTALL)


def read_gpx(path: Path, text: Text, layer: str | None) -> Sheet | None:
    """The table, if the text is GPX. It has the points of all kinds, unless `layer` names one."""
    if not _ROOT.match(text.text[:65_536]):
        return None
    found = _Points(path, text.text).found
    points = [(line, point) for line, point in found if layer is None or layer.lower() == point["layer"]]
    if not points:
        held = ", ".join(sorted({point["layer"] for _, point in found}))
        cause = f"the file holds {held}: name one with `layer`" if held else "this GPX file holds no points"
        raise InputError(cause, path)
    lines, warnings = np.array([line for line, _ in points]), []

    def cells(name: str) -> pa.Array:
        return pa.array([point.get(name, "").strip() for _, point in points])

    columns = {name: cells(name) for name in ("name", "time", "lat", "lon")}
    elevation, geoid = (parse_numbers(cells(name), lines, path, name) for name in ("ele", "geoidheight"))
    if np.nan_to_num(geoid).any():  # zeros alone are what a program writes that knows no geoid
        columns["ellipsoidal_height"] = pa.array(np.round(elevation + geoid, 6), from_pandas=True)
        columns |= {"receiver_alt": cells("ele"), "receiver_sep": cells("geoidheight")}
        if (lacking := np.isfinite(elevation) & np.isnan(geoid)).any():
            count = f"{lacking.sum():,} points, the first on line {lines[lacking.argmax()]},"
            warnings.append(f"{count} have no `geoidheight`, and so no ellipsoidal height")
    else:
        columns["elevation"] = cells("ele")
    columns["layer"] = cells("layer")
    guessed = text.encoding if text.guessed else None
    return Sheet(path, list(columns), list(columns.values()), lines, "GPX", warnings, guessed_encoding=guessed)


class _Points:
    """`found` has each point's line, and the text of its attributes and its own children, but not of extensions."""

    def __init__(self, path: Path, text: str) -> None:
        self.found: list[tuple[int, dict[str, str]]] = []
        self._path, self._open_elements = path, ["", ""]
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        parser.EndElementHandler = lambda name: self._open_elements.pop()
        parser.EntityDeclHandler = self._refuse_entity
        self._blank_lines = text.count("\n", 0, text.index("<"))
        try:
            parser.Parse(text.lstrip(), True)
        except expat.ExpatError as error:
            cause = f"the GPX is damaged or cut short ({expat.ErrorString(error.code)}): export it again"
            raise InputError(cause, path, error.lineno + self._blank_lines) from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = "" if "extensions" in self._open_elements else name.rpartition(":")[2]
        self._open_elements.append(name)
        if name in _LAYERS:
            position = {key: attributes.get(key, "") for key in ("lat", "lon")}
            self.found.append((self._line, {"layer": _LAYERS[name], **position}))

    def _text(self, text: str) -> None:
        parent, name = self._open_elements[-2:]
        if parent in _LAYERS and name in ("name", "time", "ele", "geoidheight"):
            point = self.found[-1][1]
            point[name] = point.get(name, "") + text

    def _refuse_entity(self, *declaration: object) -> None:
        raise InputError("GPX has no use for XML entities: export the file again", self._path, self._line)
