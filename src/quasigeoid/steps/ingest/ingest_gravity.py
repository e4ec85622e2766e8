"""Reading one gravity source."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.config.sources import GravitySource
from quasigeoid.datums import QUANTITIES, Quantity
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import is_grid, open_grid
from quasigeoid.formats.tables.plausibility import check_values
from quasigeoid.formats.tables.reader import read_by_role
from quasigeoid.formats.tables.roles import ROLES, unit_factor
from quasigeoid.formats.tables.table import Table
from quasigeoid.grid import Bounds
from quasigeoid.references.conversion import convert
from quasigeoid.references.reference import GEOCENTRIC
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, Array, Indices

_OPTIONAL = ("height", "ellipsoidal_height", "sigma", "terrain_correction")
_ROWS_OF_A_GROUP = 20  # on average; a column with more values than that allows holds measurements or ids


@dataclass(frozen=True, eq=False)
class GravityData:
    """The stations inside the area. `cell` is the step in degrees, if they are the nodes of a grid.

    The column `track` is a station's place in `tracks`, the names in the file's `line` column; it is −1 for none.
    `survey` and `surveys` are the same. `unread` holds the labels of the table's `groupings` by their columns' names.
    """

    stations: Columns
    quantity: Quantity
    cell: tuple[float, float] | None
    description: str
    warnings: list[str]
    tracks: list[str] = field(default_factory=list)
    surveys: list[str] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)


def read_gravity(path: Path, options: GravitySource, area: Bounds | None) -> GravityData:
    data = (_read_grid if is_grid(path, options) else _read_table)(path, options, area)
    if data.quantity != "gravity" and isinstance(options.datum, float) and abs(options.datum) > 1000:
        raise InputError(f"`datum: {options.datum:.0f}` is for observed gravity, and {data.quantity} is read", path)
    if options.values == "block_means" and data.cell is None:
        raise InputError("block means must lie on a regular grid of latitude and longitude, and these do not", path)
    heights = np.isfinite(data.stations["height"]) | np.isfinite(data.stations["ellipsoidal_height"])
    if options.airborne and not heights.all():
        raise InputError(
            "airborne gravity needs a height", path, int(data.stations["file_line"][heights.argmin()]) or None
        )
    if data.quantity == "gravity" and not heights.all():
        data.warnings.append(f"{(~heights).sum():,} observed values take the DEM's height; 1 m of error is 0.3 mGal")
    if data.quantity == "gravity" and options.normal_gravity != "grs80":
        data.warnings.append("`normal_gravity` describes anomalies, and has no effect on observed gravity")
    return data


def _stations(count: int, given: Columns) -> Columns:
    stations = {"file_line": np.zeros(count, np.int64), "track": np.full(count, -1)}
    stations["survey"] = np.full(count, -1, np.int32)
    stations |= dict.fromkeys(_OPTIONAL, np.full(count, np.nan)) | given
    stations["gravity_sigma"] = stations.pop("sigma")
    return stations


def _read_table(path: Path, options: GravitySource, area: Bounds | None) -> GravityData:
    wanted = (options.quantity,) if options.quantity else QUANTITIES
    roles = ("id", "line", "survey", *wanted, *_OPTIONAL, *["value"] * bool(options.quantity))
    table = read_by_role(
        path,
        options,
        roles=roles,
        required=("lat", "lon"),
        area=area,
        sigma_kind="gravity",
        rows_of_a_group=_ROWS_OF_A_GROUP,
    )
    has_height = "height" in table or "ellipsoidal_height" in table
    # Observed gravity rests on fewest conventions, but is worth little without its own heights.
    found = sorted((name for name in wanted if name in table), key=lambda name: name == "gravity" and not has_height)
    if found:
        quantity, values = found[0], table[found[0]]
    elif options.quantity and "value" in table:
        quantity = options.quantity
        values = _in_si(table["value"], quantity, options.units.get("value"), table.lines, path)
    else:
        fix = "name one with `columns`, as in `columns: {free_air: HEADER}`"
        raise InputError(f"the table has no column for {' or '.join(wanted)}: {fix}", path)
    if np.isnan(values).all():
        raise InputError(f"the column for {quantity} is empty", path)
    if quantity != "gravity" and table.headed_as.get(quantity) == "gravity" and not options.quantity:
        _refuse_gravity_less_a_constant(table, quantity)
    warnings = list(table.warnings)
    if len(found) > 1:
        warnings.append(f"{quantity} is used, and not {' or '.join(found[1:])}; choose with `quantity`")
    given = {name: table[name] for name in ("id", "lat", "lon", *_OPTIONAL) if name in table}
    if "ellipsoidal_height" in table:  # the global model's frame; NAD83 lies a metre from it, or 0.3 mGal
        geocentric = convert(table.heights("ellipsoidal_height"), GEOCENTRIC)
        given["ellipsoidal_height"] = geocentric.values
        warnings += geocentric.warnings
    names: dict[str, list[str]] = {"track": [], "survey": []}
    for role, column in (("line", "track"), ("survey", "survey")):
        if role in table:
            distinct, number = np.unique(table[role], return_inverse=True)
            given[column], names[column] = number - (distinct[0] == ""), distinct[distinct != ""].tolist()
    unread = {f"unread_{number}": label for number, label in enumerate(table.groupings)}
    given |= {column: table.groupings[label] for column, label in unread.items()}
    stations = _stations(len(table), given | {"file_line": np.asarray(table.lines, np.int64), "value": values})
    inside = area.contains(table["lat"], table["lon"]) if area else np.ones(len(table), bool)
    description = table.description + (f"; {(~inside).sum():,} rows lie outside the area" if not inside.all() else "")
    cell = _cell_of(table["lat"], table["lon"])
    stations = stations if inside.all() else storage.select(stations, inside)
    return GravityData(stations, quantity, cell, description, warnings, names["track"], names["survey"], unread)


def _refuse_gravity_less_a_constant(table: Table, quantity: Quantity) -> None:
    normal = normal_gravity(table["lat"], np.nan_to_num(table.optional("height")))
    lacking = float(np.nanmedian(normal - table[quantity])) / MGAL
    if abs(lacking - (constant := round(lacking, -3))) < 100:
        cause = (
            f"the column read as {quantity} is headed as gravity, and fits observed gravity less {constant:.0f} mGal"
        )
        fix = f"read it as gravity with `datum: {constant:.0f}`, or confirm it with `quantity: {quantity}`"
        raise InputError(f"{cause}: {fix}", table.path, int(table.lines[0]))


def _read_grid(path: Path, options: GravitySource, area: Bounds | None) -> GravityData:
    file = open_grid(path, options, area)
    lat, lon, values = file.points(area or file.bounds)
    if not len(lat):
        raise InputError(f"the grid covers {file.bounds}, and has no value in the area, {area}", path)
    named = [name for name in QUANTITIES if name in (options.columns or ())]
    says_disturbance = "disturbance" in file.holds.lower()
    quantity = options.quantity or next(iter(named), "disturbance" if says_disturbance else "free_air")
    warnings = list(file.warnings)
    if not (options.quantity or named or says_disturbance):
        warnings.append("the grid was taken as free-air anomalies; state `quantity`")
    elif says_disturbance and quantity != "disturbance":
        warnings.append(f"the file holds {file.holds}, but was read as {quantity}: state `quantity: disturbance`")
    unit = options.units.get(quantity) or options.units.get("value") or file.unit
    stations = _stations(len(lat), {"lat": lat, "lon": lon})
    stations["value"] = _in_si(values, quantity, unit, stations["file_line"], path)
    return GravityData(stations, quantity, file.step, f"{file.description}; {quantity}", warnings)


def _in_si(values: Array, quantity: Quantity, unit: str | None, lines: Indices, path: Path) -> Array:
    factor = unit_factor("gravity", unit or "mGal")
    if factor is None:
        raise InputError(f"{unit!r} is no unit of gravity: state one, as in `units: {{{quantity}: mGal}}`", path)
    try:
        check_values(quantity, ROLES[quantity], values, unit or "mGal", unit is not None, lines, path)
    except InputError as error:
        raise InputError(error.cause, path, error.line or None) from None
    return values * factor


def _cell_of(lat: Array, lon: Array) -> tuple[float, float] | None:
    """The steps of the lattice that points fill to a fair part, if there is one."""
    steps, nodes = [], 1.0
    for values in (lat, lon):
        distinct = np.unique(values.round(7))
        if not 3 <= len(distinct) <= len(values) / 2:
            return None
        counts = np.rint(np.diff(distinct) / np.median(np.diff(distinct)))
        step = (distinct[-1] - distinct[0]) / counts.sum()
        if counts.min() < 1 or np.abs(np.diff(distinct) / step - counts).max() > 0.1:
            return None
        steps.append(float(step))
        nodes *= counts.sum() + 1
    return (steps[0], steps[1]) if len(lat) >= nodes / 20 else None
