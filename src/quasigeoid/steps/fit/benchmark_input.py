"""Reading GNSS/levelling benchmarks."""

from pathlib import Path

import numpy as np

from quasigeoid.config import limits
from quasigeoid.config.sources import BenchmarkSource, TableSource
from quasigeoid.errors import InputError, listed
from quasigeoid.formats.tables.reader import Table, read_by_role
from quasigeoid.grid import Bounds
from quasigeoid.storage import Columns

_ROLES = ("id", "zeta", "height", "ellipsoidal_height", "sigma")


def read_benchmarks(path: Path, options: BenchmarkSource, region: Bounds, levelled: bool) -> Table:
    """With `levelled`, a benchmark may leave its height and position to the levelling network."""
    table = read_by_role(
        path, options, roles=(*_ROLES, "lat", "lon"), required=() if levelled else ("lat", "lon"), area=region
    )
    count, given = len(table), set(table.columns)
    if count > limits.MAX_BENCHMARKS:
        raise InputError(f"{count:,} benchmarks are past the limit of {limits.MAX_BENCHMARKS:,}", path)
    if "zeta" not in given and "ellipsoidal_height" not in given:
        raise InputError("benchmarks need a column for zeta or for ellipsoidal_height: name it with `columns`", path)
    columns = {role: table.columns.get(role, np.full(count, np.nan)) for role in (*_ROLES[1:], "lat", "lon")}
    ids = table.columns.get("id", np.full(count, ""))
    columns["id"] = np.where(ids == "", np.arange(1, count + 1).astype(str), ids)
    difference = columns["ellipsoidal_height"] - columns["height"]
    if (clash := np.abs(difference - columns["zeta"]) > 0.005).any():
        table.warnings.append(
            f"zeta is used, but is not ellipsoidal_height less height at {listed(columns['id'][clash])}"
        )
    columns["zeta"] = np.where(np.isnan(columns["zeta"]), difference, columns["zeta"])
    from_levelling = np.isfinite(columns["ellipsoidal_height"]) & (ids != "") & levelled
    if (empty := np.isnan(columns["zeta"]) & ~from_levelling).any():
        cause = "a benchmark needs zeta, or ellipsoidal_height with height or with the id of a levelled mark"
        raise InputError(cause, path, int(table.lines[empty.argmax()]))
    return Table(path, columns, table.lines, table.description, table.warnings)


def read_levelled(folder: Path) -> Table:
    """The marks that the levelling adjustment wrote."""
    columns = {"id": "id", "lat": "lat", "lon": "lon", "height": "normal_height"}
    return read_by_role(folder / "marks.csv", TableSource(path="marks.csv", columns=columns), roles=columns)


def with_levelling(benchmarks: Table, marks: Table | None, region: Bounds) -> Columns:
    """Fill in heights and positions from the adjusted marks."""
    columns = {name: values.copy() for name, values in benchmarks.columns.items()}
    number = {name: row for row, name in enumerate(marks["id"].tolist())} if marks else {}
    for row in np.flatnonzero(np.isnan(columns["zeta"] + columns["lat"] + columns["lon"])):
        name = str(columns["id"][row])
        if marks is None or name not in number:
            cause = f"benchmark {name} lacks its height or position, and is no mark of the levelling network"
            raise InputError(cause, benchmarks.path, int(benchmarks.lines[row]))
        if np.isnan(columns["zeta"][row]):
            columns["zeta"][row] = columns["ellipsoidal_height"][row] - marks["height"][number[name]]
        if np.isnan(columns["lat"][row] + columns["lon"][row]):
            columns["lat"][row], columns["lon"][row] = (
                marks["lat"][number[name]],
                region.wrap(marks["lon"][number[name]]),
            )
    return {name: columns[name] for name in ("id", "lat", "lon", "zeta", "sigma")}
