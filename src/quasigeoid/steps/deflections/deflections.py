"""From gravimetric deflections and astro-geodetic points to the `deflections/` folder.

Three kinds of deflection occur, all at the terrain surface:

- gravimetric: from the GRS80 normal plumb line (Molodensky's);
- global: from the GRS80 ellipsoid's normal (Helmert's), which is gravimetric plus the normal line's curvature;
- relative: from the normal of the points' own datum, which is global plus that datum's shift.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.config.deflections import Deflections
from quasigeoid.deflections.astrogravimetric import DifferenceField
from quasigeoid.deflections.isolines import isolines
from quasigeoid.deflections.reductions import laplace_correction, normal_curvature, total_deflection
from quasigeoid.deflections.template import template_deflections
from quasigeoid.errors import listed
from quasigeoid.files.atomic import replacing
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.formats.vectors import write_layers
from quasigeoid.grid import Grid
from quasigeoid.steps.deflections.astro_points import AstroPoints
from quasigeoid.steps.deflections.astro_profiles import SurfaceFields, profile_misfit
from quasigeoid.storage import Columns
from quasigeoid.units import ARCSEC, Array

COMPONENTS = ("xi", "eta")
_OPTIONAL_GRIDS = ("xi_relative.tif", "eta_relative.tif", "laplace_relative.tif")
_DECIMALS = {"lat": 8, "lon": 8, "height": 2, "azimuth": 2, "distance_km": 3, "inner_km": 1, "outer_km": 1}
_OUTLIER_SIGMAS = 4.0
_NOTABLE_BIAS = 1.0 * ARCSEC


@dataclass(frozen=True, eq=False)
class _Comparison:
    """Values at the points, with ξ and η along the first axis."""

    points: AstroPoints
    height: Array
    gravimetric: Array
    curvature: Array
    shift: Array

    @property
    def computed(self) -> Array:
        """The gravimetric deflections, turned into the kind that was observed."""
        return self.gravimetric + self.curvature + self.shift

    @property
    def difference(self) -> Array:
        return np.array([self.points.xi, self.points.eta]) - self.computed


def write_deflections(
    settings: Deflections,
    points: AstroPoints | None,
    xi_at_points: Array | None,
    eta_at_points: Array | None,
    xi: Grid,
    eta: Grid,
    zeta: Grid,
    residual: Grid,
    lines: list[tuple[str, Array]],
    folder: Path,
    *,
    height: Grid,
    free_air: Grid,
) -> dict[str, Any]:
    """Write grids, tables and isolines into `folder`, and return a summary.

    The deflections are gravimetric, in radians. Those at the points are for all of them, or for those `inside`.
    Each of `lines` has a name, and vertices as rows of latitude and longitude.
    """
    for name in (*_OPTIONAL_GRIDS, "points.csv", "zones.csv", "profiles.csv"):
        (folder / name).unlink(missing_ok=True)
    surface = SurfaceFields(xi, eta, zeta, height, free_air)
    summary: dict[str, Any] = {"kind": "at the terrain surface", "integrator": settings.integrator, "warnings": []}
    grids = _write_grids(folder, "", xi, eta, {"kind": "gravimetric"})
    profiles = [(name, surface.along_line(name, np.asarray(vertices, dtype=float))) for name, vertices in lines]
    if points is not None:
        compared = _compare(points, np.array([xi_at_points, eta_at_points], dtype=float), height)
        field = None
        if np.isfinite(compared.difference).any():
            field = DifferenceField.fit(points.lat, points.lon, compared.difference, xi.lattice.bounds, points.sigma)
        table = _point_table(compared, field)
        _write_table(folder / "points.csv", table)
        _summarise_points(summary, points, table, field)
        if field:
            north, east = _relative_grids(surface, points, field)
            grids |= _write_grids(folder, "_relative", north, east, {"kind": "relative", "datum": points.crs})
        if settings.integrator == "template":
            _write_table(folder / "zones.csv", _zone_table(points, residual, settings.template_radius_km * 1000))
        for name, ids in settings.profiles.items():
            rows = points.rows(ids)
            observed = (compared.gravimetric + compared.difference)[:, rows]
            along = points.id[rows], points.lat[rows], points.lon[rows], observed[0], observed[1], compared.height[rows]
            profiles.append((name, surface.profile(name, "observed", *along)))
    _write_profiles(folder / "profiles.csv", profiles, summary)
    _write_isolines(folder / "isolines.gpkg", grids, settings.isoline_interval_arcsec)
    return summary


def _compare(points: AstroPoints, given: Array, terrain: Grid) -> _Comparison:
    gravimetric = np.full((2, len(points.id)), np.nan)
    gravimetric[:, points.inside] = given[:, points.inside] if given.shape == gravimetric.shape else given
    height = np.where(np.isnan(points.height), terrain.sample(points.lat, points.lon, clamp=True), points.height)
    curvature = np.array([normal_curvature(points.lat, height), np.zeros(len(height))])
    shift = np.array(points.datum.deflection_shift(points.lat, points.lon))
    return _Comparison(points, height, gravimetric, curvature, shift)


def _relative_grids(surface: SurfaceFields, points: AstroPoints, field: DifferenceField) -> list[Grid]:
    lat, lon = surface.xi.lattice.mesh()
    values = np.array([surface.xi.values + normal_curvature(lat, surface.height.values), surface.eta.values])
    values += points.datum.deflection_shift(lat, lon)
    values += field.predict(lat, lon)
    return [Grid(surface.xi.lattice, component) for component in values]


def _point_table(compared: _Comparison, field: DifferenceField | None) -> Columns:
    points, difference = compared.points, compared.difference
    interpolated, sigma, left_out, left_out_sigma = np.full((4, *difference.shape), np.nan)
    if field:
        tied = (np.array(field.terms) > 0)[:, None] & points.inside
        interpolated = np.where(tied, compared.computed + field.predict(points.lat, points.lon), np.nan)
        sigma = np.where(tied, field.sigma(points.lat, points.lon), np.nan)
        left_out, left_out_sigma = field.leave_one_out()
    observed = np.array([points.xi, points.eta])
    candidates = [observed, interpolated, compared.computed]
    finite = [np.isfinite(values) for values in candidates]
    best = np.select(finite, candidates, np.nan)
    origin = np.select(finite, ["observed", "astro_gravimetric", "gravimetric"], "")
    angles = {
        "": best,
        "_gravimetric": compared.gravimetric,
        "_relative": interpolated,
        "_relative_sigma": sigma,
        "_difference": difference,
        "_loo_residual": left_out,
        "_loo_sigma": left_out_sigma,
        "_datum_shift": compared.shift,
    }
    total, azimuth = total_deflection(*best)
    return {
        "id": points.id,
        **{name + end: pair[k] / ARCSEC for end, pair in angles.items() for k, name in enumerate(COMPONENTS)},
        "xi_curvature": np.where(points.inside, compared.curvature[0], np.nan) / ARCSEC,
        "total": total / ARCSEC,
        "azimuth": np.degrees(azimuth),
        "lat": points.lat,
        "lon": points.lon,
        "height": np.where(points.inside, compared.height, points.height),
        "xi_origin": origin[0],
        "eta_origin": origin[1],
    }


def _summarise_points(
    summary: dict[str, Any], points: AstroPoints, table: Columns, field: DifferenceField | None
) -> None:
    warnings = summary["warnings"]
    warnings += points.warnings
    summary |= {"points": len(points.id), "datum": points.datum.crs.name if points.crs else "GRS80"}
    if field is None:
        return
    for name, terms in zip(COMPONENTS, field.terms, strict=True):
        if not terms:
            continue
        difference, left_out = table[f"{name}_difference"], table[f"{name}_loo_residual"]
        count, mean = int(np.isfinite(difference).sum()), float(np.nanmean(difference))
        summary[name] = {
            "observed": count,
            "mean_arcsec": mean,
            "sd_arcsec": float(np.nanstd(difference, ddof=1)) if count > 1 else None,
            "loo_rms_arcsec": float(np.sqrt(np.nanmean(left_out**2))) if np.isfinite(left_out).any() else None,
            "trend": "plane" if terms > 1 else "constant",
            "correlation_length_km": field.covariance.length / 1000,
        }
        if terms == 1:
            warnings.append(f"the {count} points with {name} are too few or too clustered for a plane as the trend")
        if abs(mean) > _NOTABLE_BIAS / ARCSEC:
            warnings.append(
                f'observed {name} is {mean:+.1f}" from the gravimetric on average, and the relative grids follow it: '
                "if the points are on a local datum, name it in deflections.points.crs"
            )
        if (odd := np.abs(left_out) > _OUTLIER_SIGMAS * table[f"{name}_loo_sigma"]).any():
            warnings.append(f"{name} disagrees with its neighbours, but is used, at {listed(points.id[odd])}")


def _zone_table(points: AstroPoints, residual: Grid, radius: float) -> Columns:
    found = template_deflections(residual, points.lat[points.inside], points.lon[points.inside], radius)
    count = int(points.inside.sum())
    return {
        "id": np.repeat(points.id[points.inside], len(found.zones)),
        "inner_km": np.tile([zone.radii[0] / 1000 for zone in found.zones], count),
        "outer_km": np.tile([zone.radii[-1] / 1000 for zone in found.zones], count),
        "xi": found.xi_by_zone.T.ravel() / ARCSEC,
        "eta": found.eta_by_zone.T.ravel() / ARCSEC,
    }


def _write_table(path: Path, table: Columns) -> None:
    with replacing(path) as temporary:
        write_csv(temporary, table, {key: _DECIMALS.get(key, 4) for key in table})


def _write_grids(folder: Path, suffix: str, xi: Grid, eta: Grid, record: dict[str, Any]) -> dict[str, Grid]:
    laplace = Grid(eta.lattice, laplace_correction(eta.values, eta.lattice.lat[:, None]))
    grids = {f"xi{suffix}": xi, f"eta{suffix}": eta, f"laplace{suffix}": laplace}
    for name, grid in grids.items():
        with replacing(folder / f"{name}.tif") as temporary:
            storage.write_grids(temporary, {name: grid}, record, unit="arcsec")
    return grids


def _write_profiles(path: Path, profiles: list[tuple[str, Columns]], summary: dict[str, Any]) -> None:
    summary["profiles"], kept = [], []
    for name, profile in profiles:
        if misfit := profile_misfit(profile):
            summary["profiles"].append(misfit)
            kept.append(profile)
        else:
            summary["warnings"].append(f"profile {name} has no length inside the region, and is left out")
    if kept:
        _write_table(path, storage.concatenate(kept))


def _write_isolines(path: Path, grids: dict[str, Grid], interval: float) -> None:
    from geopandas import GeoDataFrame, GeoSeries
    from shapely import LineString

    layers = {}
    for name, grid in grids.items():
        found = isolines(Grid(grid.lattice, grid.values / ARCSEC), interval)
        geometry = GeoSeries([LineString(line) for _, line in found], crs="EPSG:4326")
        layers[name] = GeoDataFrame({"arcsec": np.round([value for value, _ in found], 6)}, geometry=geometry)
    with replacing(path) as temporary:
        write_layers(temporary, layers)
