"""Reading astro-geodetic points."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj.exceptions import ProjError

from quasigeoid.config import limits
from quasigeoid.config.deflections import Deflections
from quasigeoid.config.sources import TableSource
from quasigeoid.deflections.frames import GLOBAL, Datum
from quasigeoid.deflections.reductions import coordinates_to_deflection
from quasigeoid.errors import InputError, listed
from quasigeoid.formats.positions import Frame
from quasigeoid.formats.tables.containers import read_sheet
from quasigeoid.formats.tables.reader import Reading
from quasigeoid.formats.tables.table import Table
from quasigeoid.grid import Bounds
from quasigeoid.storage import distinct_rows, select
from quasigeoid.units import ARCSEC, Array, Indices, Mask

_ROLES = ("id", "lat", "lon", "height", "xi", "eta", "astro_lat", "astro_lon", "sigma")
_MAX_DEFLECTION = 150 * ARCSEC
_ROUNDING = 0.1 * ARCSEC


@dataclass(frozen=True, eq=False)
class AstroPoints:
    """`lat` and `lon` are in the global frame. The observed `xi` and `eta` refer to `datum`, and NaN means none."""

    id: NDArray[Any]
    lat: Array
    lon: Array
    height: Array
    xi: Array
    eta: Array
    sigma: Array
    inside: Mask
    """Whether each point lies in the area, where gravimetric values exist."""
    crs: str | None
    datum: Datum
    description: str
    warnings: list[str]

    def rows(self, ids: list[str]) -> Indices:
        number = {name: row for row, name in enumerate(self.id.tolist())}
        return np.array([number[name] for name in ids], dtype=np.intp)


def open_datum(crs: str | None, area: Bounds, path: Path | None = None) -> Datum:
    try:
        return Datum(crs or GLOBAL, area)
    except (ProjError, ValueError) as error:
        cause = f"the coordinate system {str(crs)[:60]!r} cannot be used ({str(error)[:150]})"
        raise InputError(f"{cause}: give a code such as EPSG:4179 or EPSG:2180", path) from None


def read_astro_points(settings: Deflections, path: Path, area: Bounds) -> AstroPoints:
    """Read and check the points. `area` is the region with its margin."""
    options = settings.points or TableSource.model_validate({"path": str(path)})
    sheet = read_sheet(path, options)
    crs = options.crs or sheet.crs
    datum = open_datum(crs, area, path)
    as_written = not datum.is_tied and not datum.is_projected and not sheet.points
    if as_written:  # the readers refuse a system with no tie, but here the fitted trend stands in for one
        options = options.model_copy(update={"crs": None})
    table = Reading(sheet, options, _ROLES, "angle").table(("lat", "lon"), area)
    table = _without_repeats(table)
    lat, lon, warnings = table["lat"], table["lon"], list(table.warnings)
    if as_written:
        warnings.append(f"PROJ has no tie for {datum.crs.name}, so its shift is left to the trend of the differences")
    elif crs:  # the readers choose a transformation for each point; deflections need one for all
        lat, lon = datum.system_to_global(*Frame(crs, path).from_lat_lon(lat, lon))
    ids = np.where(
        table.optional("id", "") == "", np.char.add("line ", table.lines.astype(str)), table.optional("id", "")
    )
    xi, eta = _observed(table, ids, *datum.from_global(lat, lon), warnings)
    inside = area.contains(lat, lon)
    if not inside.all():
        warnings.append(f"these points lie outside the area and get no computed values: {listed(ids[~inside])}")
    height, sigma = table.optional("height"), table.optional("sigma")
    points = AstroPoints(
        ids, lat, area.wrap(lon), height, xi, eta, sigma, inside, crs, datum, table.description, warnings
    )
    _check_profiles(settings, points, path)
    return points


def _without_repeats(table: Table) -> Table:
    """An observation that comes again in every column counts once. Twice, it would pass for one with no noise."""
    numbers = [table.optional(role) for role in _ROLES if role != "id"]
    name = np.unique(table.optional("id", ""), return_inverse=True)[1]
    kept = np.all([np.isnan(table.optional(role)) for role in ("xi", "eta", "astro_lat", "astro_lon")], axis=0)
    kept[distinct_rows(name, *numbers)] = True
    if kept.all():
        return table
    warning = f"{(~kept).sum():,} rows repeat another in every column, and count once"
    return replace(
        table, columns=select(table.columns, kept), lines=table.lines[kept], warnings=[*table.warnings, warning]
    )


def _observed(table: Table, ids: NDArray[Any], lat: Array, lon: Array, warnings: list[str]) -> Array:
    """ξ and η as given, or else from the astronomical coordinates and the geodetic ones on their own datum."""
    derived = np.array(coordinates_to_deflection(table.optional("astro_lat"), table.optional("astro_lon"), lat, lon))
    if (absurd := (np.abs(derived) > _MAX_DEFLECTION).any(axis=0)).any():
        raise InputError(
            f'astronomical and geodetic coordinates are over {_MAX_DEFLECTION / ARCSEC:.0f}" apart at '
            f"{listed(ids[absurd])}: astro_lat and astro_lon are degrees, north and east of Greenwich",
            table.path,
            int(table.lines[absurd.argmax()]),
        )
    given = np.array([table.optional("xi"), table.optional("eta")])
    if (differ := (np.abs(given - derived) > _ROUNDING).any(axis=0)).any():
        warnings.append(f"xi and eta are used, but disagree with the coordinates at {listed(ids[differ])}")
    observed = np.where(np.isnan(given), derived, given)
    if (count := np.isfinite(observed).sum(axis=1).max()) > limits.MAX_ASTRO_POINTS:
        raise InputError(f"{count:,} observed points are past the limit of {limits.MAX_ASTRO_POINTS:,}", table.path)
    return observed


def _check_profiles(settings: Deflections, points: AstroPoints, path: Path) -> None:
    names, counts = np.unique(points.id, return_counts=True)
    usable = set(points.id[np.isfinite(points.xi + points.eta) & points.inside]) & set(names[counts == 1])
    for name, ids in settings.profiles.items():
        if wrong := [point for point in ids if point not in usable]:
            raise InputError(
                f"profile {name} needs points that occur once, lie in the area and have both xi and eta, "
                f"unlike {listed(wrong)}",
                path,
            )
