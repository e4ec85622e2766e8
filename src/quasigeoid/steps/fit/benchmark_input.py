"""Reading GNSS/levelling benchmarks, whose levelled heights may be normal or orthometric."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quasigeoid.config import limits
from quasigeoid.config.sources import BenchmarkSource, TableSource
from quasigeoid.errors import InputError, listed, located
from quasigeoid.formats.tables.reader import read_by_role
from quasigeoid.formats.tables.roles import ROLES
from quasigeoid.formats.tables.table import Table
from quasigeoid.grid import Bounds
from quasigeoid.references.reference import HeightKind
from quasigeoid.steps.fit.product_reference import refuse_other_kind

_NUMBERS = ("lat", "lon", "zeta", "geoid_height", "height", "orthometric_height", "ellipsoidal_height", "sigma")
_ROUNDING = 0.005  # m
_ROWS_OF_A_GROUP = 3  # on average; an unread column with more values than that allows holds measurements or ids


def read_benchmarks(path: Path, options: BenchmarkSource, region: Bounds, levelled: bool) -> Table:
    """Each row gets a `zeta`, or else a `geoid_height`. With `levelled`, a mark may give its height and place."""
    required = () if levelled else ("lat", "lon")
    roles = ("id", "height_datum", "epoch", *_NUMBERS)
    table = read_by_role(path, options, roles=roles, required=required, area=region, rows_of_a_group=_ROWS_OF_A_GROUP)
    if not {"zeta", "geoid_height", "ellipsoidal_height"} & set(table.columns):
        cause = "benchmarks need a column for zeta, for geoid_height or for ellipsoidal_height"
        raise InputError(f"{cause}: name it with `columns`", path)
    columns, ids = table.columns | {role: table.optional(role) for role in _NUMBERS}, table.optional("id", "")
    if (count := region.contains(columns["lat"], columns["lon"]).sum()) > limits.MAX_BENCHMARKS:
        raise InputError(f"{count:,} benchmarks in the region are past the limit of {limits.MAX_BENCHMARKS:,}", path)
    columns["id"] = np.where(ids == "", np.arange(1, len(table) + 1).astype(str), ids)
    for surface, height in (("zeta", "height"), ("geoid_height", "orthometric_height")):
        difference = columns["ellipsoidal_height"] - columns[height]
        if (clash := np.abs(difference - columns[surface]) > _ROUNDING).any():
            names = listed(columns["id"][clash])
            table.warnings.append(f"{surface} is used, but is not ellipsoidal_height less {height} at {names}")
        columns[surface] = np.where(np.isnan(columns[surface]), difference, columns[surface])
    given = np.where(np.isnan(columns["zeta"]), columns["geoid_height"], columns["zeta"])
    from_levelling = np.isfinite(columns["ellipsoidal_height"]) & (ids != "") & levelled
    table, empty = replace(table, columns=columns), np.isnan(given) & ~from_levelling
    if options.nodata is not None and empty.any() and not empty.all():
        table.warnings.append(f"these lack a height and are not used: {listed(columns['id'][empty])}")
        table, given = table.rows(~empty), given[~empty]
    elif empty.any():
        cause = "a benchmark needs zeta, geoid_height, or ellipsoidal_height with a levelled height or a mark's id"
        raise InputError(cause, path, int(table.lines[empty.argmax()]))
    if (impossible := np.abs(given) > ROLES["zeta"].high).any():
        worst = np.argsort(-np.abs(np.nan_to_num(given)), kind="stable")[: impossible.sum()]
        names = listed(f"{table['id'][row]} (line {table.lines[row]}, {given[row]:+,.0f} m)" for row in worst)
        cause = f"the two heights differ by more than any geoid lies from the ellipsoid at {names}"
        if impossible.mean() > 0.5:
            raise InputError(f"{cause}: check `columns` and `units`", path, int(table.lines[worst[0]]))
        advice = ". If 0 means missing, state `nodata: 0`" * (options.nodata is None)
        table.warnings.append(f"{cause}; these are not used{advice}")
    with located(path):
        refuse_other_kind(table.system, height_kinds(table))
    return table


def height_kinds(benchmarks: Table) -> list[HeightKind]:
    """The kinds of levelled height that the file holds, with the one that most rows are read by first."""
    normal = np.isfinite(benchmarks["zeta"]) | np.isnan(benchmarks["geoid_height"])
    present: dict[HeightKind, bool] = {
        "normal": normal.any(),
        "orthometric": np.isfinite(benchmarks["geoid_height"]).any(),
    }
    return [kind for kind, there in present.items() if there][:: 1 if normal.mean() >= 0.5 else -1]


def read_levelled(folder: Path) -> Table:
    """The marks that the levelling adjustment wrote."""
    columns = {"id": "id", "lat": "lat", "lon": "lon", "height": "normal_height"}
    return read_by_role(folder / "marks.csv", TableSource(path="marks.csv", columns=columns), roles=columns)


def with_levelling(benchmarks: Table, marks: Table | None, region: Bounds) -> Table:
    """Fill in heights and positions from the adjusted marks."""
    columns = {name: values.copy() for name, values in benchmarks.columns.items()}
    number = {name: row for row, name in enumerate(marks["id"].tolist())} if marks else {}
    no_height = np.isnan(columns["zeta"]) & np.isnan(columns["geoid_height"])
    no_place = np.isnan(columns["lat"] + columns["lon"])
    for row in np.flatnonzero(no_height | no_place):
        name = str(columns["id"][row])
        if marks is None or name not in number:
            cause = f"benchmark {name} lacks its height or position, and is no mark of the levelling network"
            raise InputError(cause, benchmarks.path, int(benchmarks.lines[row]))
        mark = number[name]
        if no_height[row]:
            columns["zeta"][row] = columns["ellipsoidal_height"][row] - marks["height"][mark]
        if no_place[row]:
            columns["lat"][row], columns["lon"][row] = marks["lat"][mark], region.wrap(marks["lon"][mark])
    return replace(benchmarks, columns=columns)
