"""From a table of astronomical azimuths to geodetic azimuths and grid bearings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.config.sources import TableSource
from quasigeoid.deflections import reductions
from quasigeoid.deflections.frames import grid_bearings
from quasigeoid.errors import InputError, listed
from quasigeoid.formats.tables.reader import read_by_role
from quasigeoid.grid import Grid
from quasigeoid.steps.deflections.astro_points import open_datum
from quasigeoid.units import ARCSEC, Array

_ROLES = ("id", "to", "lat", "lon", "height", "azimuth", "zenith", "length_km")
_STEEPEST = 1.0  # degrees from the vertical, within which a sight has no usable azimuth


@dataclass(frozen=True, eq=False)
class DeflectionGrids:
    """The grids of a `deflections/` folder. Relative ones refer to the datum of `crs`, or else to GRS80."""

    xi: Grid
    eta: Grid
    relative: bool
    crs: str | None

    @classmethod
    def read(cls, folder: Path, *, gravimetric: bool = False) -> "DeflectionGrids":
        """The astro-gravimetric grids if there are any, unless the gravimetric ones are asked for."""
        relative = not gravimetric and (folder / "eta_relative.tif").exists()
        paths = [folder / f"{name}{'_relative' * relative}.tif" for name in ("xi", "eta")]
        for path in paths:
            if not path.is_file():
                raise InputError(f"there is no {path.name} here: give the `deflections` folder of a run", folder)
        try:
            xi, eta = map(storage.read_grid, paths)
            return cls(xi, eta, relative, storage.read_record(paths[0]).get("datum"))
        except OSError as error:
            raise InputError(f"the grids cannot be read ({error}): run the project again", folder) from None

    def at(self, lat: Array, lon: Array, height: Array) -> Array:
        """ξ and η from the GRS80 ellipsoid's normal. NaN outside the grids."""
        values = np.array([self.xi.sample(lat, lon), self.eta.sample(lat, lon)])
        if self.relative:
            return values - open_datum(self.crs, self.xi.lattice.bounds).deflection_shift(lat, lon)
        values[0] += reductions.normal_curvature(lat, np.nan_to_num(height))
        return values


def reduce_azimuths(
    grids: DeflectionGrids, path: Path, options: TableSource, projection: str | None
) -> tuple[storage.Columns, list[str]]:
    """The reduced table and its warnings. Angles are degrees, and corrections arcseconds."""
    area = grids.xi.lattice.bounds
    table = read_by_role(path, options, roles=_ROLES, required=("lat", "lon", "azimuth"))
    lat, lon, warnings = table["lat"], table["lon"], list(table.warnings)
    zenith, distance = table.optional("zenith"), table.optional("length_km") * 1000
    for bad, cause in (
        (
            np.abs(zenith - 90) > 90 - _STEEPEST,
            f"zenith must lie between {_STEEPEST:g} and {180 - _STEEPEST:g} degrees",
        ),
        (distance < 1, "a sight must be at least 1 m long; leave length_km empty if it is unknown"),
    ):
        if bad.any():
            raise InputError(cause, path, int(table.lines[bad.argmax()]))
    xi, eta = grids.at(lat, lon, table.optional("height"))
    inside, observed = np.isfinite(xi + eta), np.radians(table["azimuth"])
    laplace = reductions.laplace_correction(eta, lat)
    tilt = reductions.direction_correction(xi, eta, observed, np.radians(zenith))
    azimuth = (observed + laplace + np.nan_to_num(tilt)) % (2 * np.pi)
    result = {role: table[role] for role in ("id", "to") if role in table} | {
        "lat": lat,
        "lon": lon,
        "astronomical_azimuth": table["azimuth"],
        "xi_arcsec": xi / ARCSEC,
        "eta_arcsec": eta / ARCSEC,
        "laplace_arcsec": laplace / ARCSEC,
        "geodetic_azimuth": np.degrees(azimuth),
    }
    if "zenith" in table:
        result["direction_correction_arcsec"] = tilt / ARCSEC
        result["geodetic_zenith"] = zenith + np.degrees(reductions.zenith_correction(xi, eta, azimuth))
    if projection:
        datum = open_datum(projection, area)
        if not datum.is_tied:
            raise InputError(f"PROJ has no tie from {datum.crs.name} to GRS80: add +towgs84 to the projection")
        try:
            bearings = grid_bearings(datum, lat, lon, azimuth, distance)
        except ValueError as error:
            raise InputError(f"{error}: give one such as EPSG:2180") from None
        result |= {
            "datum_azimuth": np.degrees(bearings.geodetic),
            "convergence": np.degrees(bearings.convergence),
            "arc_to_chord_arcsec": bearings.arc_to_chord / ARCSEC,
            "grid_bearing": np.degrees(bearings.grid),
        }
        if np.isnan(distance[inside]).any():
            warnings.append("where a sight has no length_km, grid_bearing lacks the arc-to-chord correction")
        if not datum.area_of_use.widened(0.5).contains(lat[inside], lon[inside]).all():
            warnings.append(f"some points lie outside the area that {projection} is meant for")
    if not inside.all():
        warnings.append(f"the points on lines {listed(table.lines[~inside])} lie outside the grids ({area})")
    return result | {"status": np.where(inside, "ok", "outside")}, warnings
