"""Tables of points, read by role, checked, and in the library's units."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from quasigeoid.config import limits
from quasigeoid.config.sources import TableSource
from quasigeoid.datums import QUANTITIES
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import InputError, listed, located
from quasigeoid.formats.dates import decimal_years, order_is_open
from quasigeoid.formats.numbers import parse_numbers
from quasigeoid.formats.positions import Frame, check_area, count_inside, far_more, system_name
from quasigeoid.formats.tables.angles import Angles
from quasigeoid.formats.tables.assignment import HEMISPHERES, assign, doubts, headings
from quasigeoid.formats.tables.containers import read_sheet
from quasigeoid.formats.tables.plausibility import check_observed_gravity, check_values
from quasigeoid.formats.tables.roles import LARGEST_SIGMA, ROLES, UNITS, Role, unit_factor
from quasigeoid.formats.tables.selection import by_id, comparable
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.tables.stated_heights import HEIGHT_ROLES, reference_of_column, stated_system, with_z_column
from quasigeoid.formats.tables.stated_units import unit_of, unit_of_height
from quasigeoid.formats.tables.table import Table
from quasigeoid.formats.text import matches
from quasigeoid.grid import Bounds, bounds_around
from quasigeoid.references.reference import Fact, Reference
from quasigeoid.units import MGAL, Array, Indices

SigmaKind = Literal["length", "gravity", "angle"]
_POSITION = {"lat", "lon", "x", "y"}
# 0.1 mm. A place then reads as the same two numbers whether it was written from 0 to 360 or projected, so that it falls
# on the same side of a cell's edge, and ties among points on a lattice are broken alike.
_DEGREE_DECIMALS = 9
_MOST_DATES = 20_000  # in a column that is grouped by year; more are the times of a logger, and slow to read


def read_by_role(
    path: Path,
    options: TableSource,
    *,
    roles: Collection[str],
    required: Collection[str] = (),
    area: Bounds | None = None,
    sigma_kind: SigmaKind = "length",
    rows_of_a_group: int | None = None,
) -> Table:
    """Read those of `roles` that the file has. A `required` role must be there, with no empty cell.

    Values are in SI, but for degrees and `length_km`. Coordinates x and y come back as `lat` and `lon`.
    With `area`, some point must lie in it, and longitudes follow it. With `rows_of_a_group`, the table's `groupings`
    are the unread columns that have each value in so many rows, on average.
    """
    reading = Reading(read_sheet(path, options), options, {*roles, *required}, sigma_kind)
    table = reading.table(required, area)
    return replace(table, groupings=reading.groupings(table, rows_of_a_group)) if rows_of_a_group else table


class Reading:
    """A sheet whose columns have been given their roles."""

    def __init__(
        self, sheet: Sheet, options: TableSource, roles: Collection[str], sigma_kind: SigmaKind = "length"
    ) -> None:
        sheet, self.options, self.path = with_z_column(sheet), options, sheet.path
        self.wanted = set(roles) | ({*_POSITION, *HEMISPHERES} if _POSITION & set(roles) else set())
        self.roles = ROLES | {"sigma": Role(sigma_kind, low=0, high=LARGEST_SIGMA[sigma_kind])}
        with located(self.path):
            self.found = assign(sheet, options, self.wanted)
        self.references: dict[str, Reference] = {}
        self.headings = headings(sheet)
        self.notes: dict[str, str] = {}
        self.sheet = sheet = replace(sheet, warnings=sheet.warnings + doubts(sheet, self.found, self.wanted))
        self.warnings = sheet.warnings
        of_numbers = [places for role, places in self.found.items() if ROLES[role].kind not in ("text", "year")]
        numeric = [place for places in of_numbers for place in places]
        self.notation = sheet.notation(numeric, options.decimal)
        self.warnings += sheet.encoding_warnings([at[0] for at in self.found.values() if at[0] not in numeric])
        self._angles = Angles(sheet, options, self.found, self.notation)

    def keep_from_angles(self) -> None:
        """For a grid: its last column is a value, even if that is under 60 and follows whole degrees."""
        self._angles.used.add(len(self.sheet.columns) - 1)

    def require(self, roles: Collection[str]) -> None:
        """Refuse a table that has no column for one of these roles."""
        placed = self.sheet.points or {"x", "y"} <= set(self.found)
        for role in sorted(set(roles) - set(self.found) - (_POSITION if placed else set())):
            fix = f"its headers are {', '.join(self.sheet.header or [])}; name it with `columns: {{{role}: HEADER}}`"
            fix = "add it to `columns`" if isinstance(self.options.columns, list) else fix
            raise InputError(f"the table has no column for {role}: {fix}", self.path, self.sheet.header_line)

    def table(self, required: Collection[str], area: Bounds | None, *, must_overlap: bool = True) -> Table:
        required = {{"x": "lon", "y": "lat"}.get(role, role) for role in required}
        self.require(required)
        columns = self.position(area, must_overlap=must_overlap) if "lat" in self.wanted else {}
        columns |= {role: self.column(role) for role in self.found if role not in {*_POSITION, *HEMISPHERES, "gravity"}}
        if self.options.heights_from:
            self._take_heights(columns, TableSource(**dict(self.options.heights_from)))
        if "gravity" in self.found:
            height = np.nan_to_num(columns.get("height", columns.get("ellipsoidal_height", 0.0)))
            normal = normal_gravity(columns["lat"], height) / MGAL if "lat" in columns else None
            columns["gravity"] = self.column("gravity", normal)
        lines = self.sheet.lines
        if "lat" in required and (placeless := np.isnan(columns["lat"]) & np.isnan(columns["lon"])).any():
            if placeless.all():
                raise InputError("no row has a position: check `columns`", self.path, int(lines[0]))
            first = lines[placeless.argmax()]
            self.warnings.append(f"{placeless.sum():,} rows with no position were skipped, the first on line {first}")
            columns, lines = {role: values[~placeless] for role, values in columns.items()}, lines[~placeless]
        for role in sorted(required):
            values = columns[role]
            if (empty := values == "" if values.dtype.kind == "U" else np.isnan(values)).any():
                raise InputError(
                    f"{role} is empty: fill it in or remove the row", self.path, int(lines[empty.argmax()])
                )
        headed = {role: self.headings[places[0]].role for role, places in self.found.items()}
        table = Table(self.path, columns, lines, self.description, self.warnings, headed, references=self.references)
        if not set(HEIGHT_ROLES) & self.wanted:
            return table
        return replace(table, system=replace(stated_system(self.sheet, self.options), epoch=self._epoch(table)))

    @property
    def is_dated_by_receiver(self) -> bool:
        """Whether the epoch is merely the time in a receiver's log. A base station's coordinates may be of another."""
        return "epoch" in self.sheet.implied and self.found.get("epoch") == self.sheet.implied["epoch"]

    def _epoch(self, table: Table) -> Fact[float | Array] | None:
        """The setting `epoch` holds for the rows that have none of their own, and overrules a receiver's time."""
        usual = getattr(self.options, "epoch", None)
        if "epoch" not in table or (usual and self.is_dated_by_receiver):
            return Fact(usual, "`epoch`") if usual else None
        years, label = table["epoch"], self.sheet.label(self.found["epoch"][0])
        if (lacking := np.isnan(years) & np.isfinite(table.optional("lat", 0))).any() and not usual:
            cause = f"{label} has no year or date on line {table.lines[lacking.argmax()]}, so the column was not used"
            self.warnings.append(f"{cause}: fill it in, or give the year of such rows in `epoch`")
            return None
        return Fact(np.where(np.isnan(years), usual or np.nanmean(years), years), f"the column {label}")

    def _take_heights(self, columns: dict[str, NDArray[Any]], source: TableSource) -> None:
        """Fill in the heights that rows lack from another table, by their ids."""
        from quasigeoid.downloads.resolve import resolve

        if "id" not in columns:
            raise InputError("`heights_from` needs a column for id: name it with `columns: {id: HEADER}`", self.path)
        roles, path = [role for role in HEIGHT_ROLES if role in self.wanted], resolve(source, None).files[0].path
        other, filled = (
            read_by_role(path, source, roles=("id", *roles), required=()),
            np.zeros(len(columns["id"]), bool),
        )
        if "id" not in other or not set(roles) & set(other.columns):
            raise InputError("`heights_from` needs columns for id and a height: name them with its `columns`", path)
        self.warnings += [f"{path.name}: {warning}" for warning in other.warnings]
        for role in (role for role in roles if role in other):
            heights, disputed = by_id(columns["id"], other["id"], other[role])
            own = columns.get(role, heights * np.nan)
            self.references.setdefault(role, other.references[role])
            columns[role], filled = np.where(np.isnan(own), heights, own), filled | np.isfinite(heights)
            if disputed:
                self.warnings.append(f"{path.name} gives several heights, so none is taken, for {listed(disputed)}")
        if not filled.any():
            raise InputError(f"`heights_from`: {path.name} has a height for none of the ids", self.path)
        self.notes["heights_from"] = f"heights of {filled.sum():,} rows from {path.name}"

    @property
    def description(self) -> str:
        unused = list(map(self.sheet.label, self._spare))
        parts = [self.sheet.description, f"{len(self.sheet.lines):,} rows", ", ".join(self.notes.values())]
        return "; ".join(parts + [f"not used: {', '.join(unused)}"] * bool(unused))

    def column(self, name: str, normal_gravity: Array | None = None) -> NDArray[Any]:
        """`normal_gravity` in mGal lets a refusal name the constant that observed gravity lacks."""
        sheet, role, place = self.sheet, self.roles[name], self.found[name][0]
        self.notes[name] = f"{sheet.label(place)} → {name}"
        if role.kind == "text":
            return np.array(sheet.unguarded(place).to_pylist(), dtype=str)
        if role.kind == "year":
            return self._with_range(name, self._years(place))
        if role.kind == "flag":
            return self._flags(name, place)
        if role.kind == "degrees":
            values, unit = self._angles.degrees(name)
            self.notes[name] = f"{' '.join(map(sheet.label, self.found[name]))} → {name} [{unit}]"
            values_meant = np.where(values == self.options.nodata, np.nan, values)
            check_values(name, role, values_meant, "deg", True, sheet.lines, self.path)
            self._with_range(name, values_meant)
            return values
        what = name if sheet.label(place) == repr(name) else f"{name} ({sheet.label(place)})"
        written = parse_numbers(sheet.columns[place], sheet.lines, self.path, what, self.notation)
        if self.options.nodata is not None and name not in _POSITION:
            written = np.where(written == self.options.nodata, np.nan, written)
        if role.kind not in UNITS:
            return self._with_range(name, written)
        if name in HEIGHT_ROLES:
            return self._heights(name, place, written)
        unit, stated = unit_of(sheet, self.options, name, role.kind, place, self._spare)
        self.notes[name] += f" [{unit}]"
        self._with_range(name, written)
        if name == "gravity":
            check_observed_gravity(written, unit, self.options, normal_gravity, sheet.lines, self.path)
        else:
            check_values(name, role, written, unit, stated, sheet.lines, self.path)
        return written * (unit_factor(role.kind, unit) or 1)

    def _heights(self, name: str, place: int, written: Array) -> Array:
        """In metres. What they were is kept in `references`."""
        sheet, for_gravity = self.sheet, bool(set(QUANTITIES) & self.wanted)
        with located(self.path, sheet.header_line):
            system = stated_system(sheet, self.options)
            reference = reference_of_column(sheet, system, name, place, any_levelled=for_gravity)
            stated = unit_of_height(sheet, self.options, name, place, self._spare, reference, system)
        self.references[name], unit = replace(reference, unit=stated), stated.value
        self.notes[name] += f" [{unit}]"
        upwards = self._with_range(name, written) * np.sign(unit.metres)
        check_values(name, self.roles[name], upwards, unit.name, not stated.assumed, sheet.lines, self.path)
        return written * unit.metres

    def _years(self, place: int) -> Array:
        encoded = self.sheet.text(place).dictionary_encode()
        cells = encoded.dictionary.to_pylist()
        if order_is_open(cells):
            self.warnings.append(
                f"{self.sheet.label(place)} was read as day, month and year; 2024-02-01 leaves no doubt"
            )
        years, rows = decimal_years(cells), encoded.indices.to_numpy()
        if getattr(self.options, "epoch", None) and not self.is_dated_by_receiver:
            # The setting is for rows that have no epoch, and must not stand in for one that is not understood.
            is_written = [any(map(str.isdigit, cell)) and comparable(cell) != self.options.nodata for cell in cells]
            if (unread := (np.isnan(years) & is_written)[rows]).any():
                cause = f"{self.sheet.label(place)} is {cells[rows[unread.argmax()]]!r}, which is no year or date"
                fix = "write it as 2024.5 or 2024-07-01, or empty the cell"
                raise InputError(f"{cause}: {fix}", self.path, int(self.sheet.lines[unread.argmax()]))
        return years[rows]

    def _with_range(self, name: str, values: Array) -> Array:
        """Add the least and the greatest value to a role's note, so that a wrong column shows at a glance."""
        if np.isfinite(values).any():
            self.notes[name] += f" {np.nanmin(values):.8g} to {np.nanmax(values):.8g}"
        return values

    @property
    def _spare(self) -> list[int]:
        used = {place for places in self.found.values() for place in places} | set(self.sheet.applied)
        return [place for place in range(len(self.sheet.columns)) if place not in used]

    def groupings(self, table: Table, rows_of_a_group: int) -> dict[str, Indices]:
        """`Table.groupings`, for the rows that `table` has kept. Codes follow the values' order, and not the rows'."""
        found, kept = {}, np.isin(self.sheet.lines, table.lines) if len(table) < len(self.sheet.lines) else slice(None)
        most = min(len(table) / rows_of_a_group, limits.MAX_LINE_OFFSETS)
        for place in self._spare:
            encoded = self.sheet.text(place).dictionary_encode()
            if len(encoded.dictionary) <= most:
                names = np.array(encoded.dictionary.to_pylist())
            elif len(encoded.dictionary) <= _MOST_DATES and _are_years(encoded.dictionary[:20].to_pylist()):
                names = np.floor(decimal_years(encoded.dictionary.to_pylist()))  # too many days, but maybe few years
            else:
                continue
            distinct, rank = np.unique(names, return_inverse=True)
            if 1 < len(distinct) <= most:
                found[self.sheet.label(place)] = rank[np.from_dlpack(encoded.indices).astype(int)][kept]
        return found

    def _flags(self, name: str, place: int) -> Array:
        cells = self.sheet.text(place)
        yes, no = (
            matches(cells, r"(?i)^(1([.,]0*)?|y|yes|t|true|tak)$"),
            matches(cells, r"(?i)^(0([.,]0*)?|n|no|f|false|nie)$"),
        )
        if (wrong := ~yes & ~no & matches(cells, ".")).any():
            cause = f"{name} is {cells[wrong.argmax()].as_py()!r}: write yes or no, or 1 or 0"
            raise InputError(cause, self.path, int(self.sheet.lines[wrong.argmax()]))
        return np.where(yes | no, yes, np.nan)

    def position(self, area: Bounds | None, *, must_overlap: bool) -> dict[str, NDArray[Any]]:
        """`lat` and `lon`, or nothing if the table places no points."""
        definition = self.options.crs or self.sheet.crs
        frame = Frame(definition, self.path) if definition else None
        if self.options.crs and self.sheet.crs and (own := system_name(self.sheet.crs)) != str(frame):
            self.warnings.append(f"read in {frame}, as `crs` says, though the file states {own}")
        if self.sheet.points and not _POSITION & set(self.options.columns or ()):
            self.found = {role: places for role, places in self.found.items() if role not in _POSITION}
            self.notes["x"] = "geometry → lat and lon"
            (x, y), frame = self.sheet.points, self._needed(frame)
        elif {"lat", "lon"} <= set(self.found):
            if area:  # a swap explains more than a latitude over 90 does
                y, x = (self._angles.degrees(name)[0] for name in ("lat", "lon"))
                if np.abs(np.nan_to_num(y)).max() > 90:
                    check_area(self.path, area, (y, x), (x, y), must_overlap=False)
            y, x = self.column("lat"), self.column("lon")
            if frame and frame.crs.is_projected:
                frame = Frame(frame.crs.geodetic_crs, self.path)
        elif {"x", "y"} <= set(self.found):
            frame = self._needed(frame)
            x, y = self.easting_northing(frame, area)
        else:
            if lone := _POSITION & set(self.found):
                cause = f"the table has a column for {min(lone)} but not for the other coordinate"
                raise InputError(f"{cause}: name both with `columns`", self.path, self.sheet.header_line)
            return {}
        if self.options.nodata is not None:  # both, since 0 alone is a real latitude or longitude
            x, y = np.where((x == self.options.nodata) & (y == self.options.nodata), np.nan, [x, y])
        lat, lon = frame.to_lat_lon(x, y) if frame else (y, x)
        lat, lon = np.where(np.isnan(x) & np.isnan(y), np.nan, [lat, lon])
        if area:
            swapped = frame.to_lat_lon(y, x) if frame else (x, y)
            axes = "easting and northing" if frame and frame.crs.is_projected else "latitude and longitude"
            check_area(self.path, area, (lat, lon), swapped, must_overlap=must_overlap, axes=axes)
        if frame:
            self.notes["crs"] = f"from {frame}" + _extent(lat, lon)
            if (lost := np.isfinite(x + y) & ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))).any():
                cause = f"{x[lost][0]:.10g}, {y[lost][0]:.10g} is no place in {frame}: check the row and `crs`"
                raise InputError(cause, self.path, int(self.sheet.lines[lost.argmax()]))
        lon = area.wrap(lon) if area else lon
        return {"lat": np.round(lat, _DEGREE_DECIMALS), "lon": np.round(lon, _DEGREE_DECIMALS)}

    def _needed(self, frame: Frame | None) -> Frame:
        if frame is None:
            fix = "set `crs`, such as EPSG:2180, or EPSG:4326 if x is longitude and y latitude"
            raise InputError(f"the file does not state the system of its x and y: {fix}", self.path)
        return frame

    def easting_northing(self, frame: Frame, area: Bounds | None) -> tuple[Array, Array]:
        """Columns x and y in the frame's unit. Where the system calls its northing X, a header X may be either."""
        x, y = self.column("x"), self.column("y")
        for name, values in (("x", x), ("y", y)):
            unit = self.options.units.get(name) or self.headings[self.found[name][0]].unit
            if unit and frame.crs.is_projected and (factor := unit_factor("length", unit)):
                ratio = factor / frame.crs.axis_info[0].unit_conversion_factor
                values *= 1 if abs(ratio - 1) < 1e-5 else ratio  # the frame knows which foot it means
        lettered = [self.headings[self.found[name][0]].name for name in "xy"] == ["x", "y"]
        if not (frame.calls_northing_x and lettered) or {"x", "y"} & set(self.options.columns or ()):
            return x, y
        header = self.sheet.header or []
        first, second = (header[self.found[name][0]] for name in "xy")
        for box, enough in ((frame.area_of_use, 1), (area, 5)):
            counts = [count_inside(box, *frame.to_lat_lon(*pair)) if box else 0 for pair in ((x, y), (y, x))]
            if max(counts) >= enough and far_more(max(counts), min(counts)):
                if counts[0] > counts[1]:
                    return x, y
                self.warnings.append(
                    f"{first!r} was read as the northing and {second!r} as the easting, as only that fits"
                )
                self.notes |= {"x": f"{second!r} → x", "y": f"{first!r} → y"}
                return y, x
        if all(header[places[0]] == role for role, places in self.found.items()):
            self.warnings.append(
                f"x was read as the easting; if it is the northing, as {frame} has it, say so in `columns`"
            )
            return x, y
        cause = f"ambiguous table: in {frame} surveyors call the northing X and GIS software the easting, and both fit"
        northing, easting = f"`columns: {{x: {second}, y: {first}}}`", f"`columns: {{x: {first}, y: {second}}}`"
        fix = f"{northing} if {first} is the northing, else {easting}"
        raise InputError(f"{cause}; say {fix}", self.path, self.sheet.header_line)


def _extent(lat: Array, lon: Array) -> str:
    placed = np.isfinite(lat + lon)
    return f", at {bounds_around(lat[placed], lon[placed])}" if placed.any() else ""


def _are_years(cells: list[str]) -> bool:
    return bool(np.isfinite(decimal_years([cell for cell in cells if cell])).all())
