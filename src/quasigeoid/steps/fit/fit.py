"""Fitting the gravimetric surface to the benchmarks, and scoring the fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid.config.method import Fit
from quasigeoid.errors import InputError, listed
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.fit.trend import deviation_after
from quasigeoid.grid import Grid
from quasigeoid.storage import Columns
from quasigeoid.units import Array

_FEWEST_TO_JUDGE = 8  # benchmarks
_LARGEST_OFFSET = 5.0  # m; no height datum lies further from the global one


@dataclass(frozen=True, eq=False)
class Fitted:
    correction: Grid
    sigma: Grid
    benchmarks: Columns
    record: dict[str, Any]


def unfitted(short_range_error: Grid, long_range_error: Grid) -> Fitted:
    names = ("lat", "lon", "zeta", "sigma", "residual", "loo_residual", "loo_sigma")
    table: Columns = {"id": np.empty(0, str)} | dict.fromkeys(names, np.empty(0))
    table |= {"used": np.empty(0, bool), "reason": np.empty(0, str)}
    warning = "there are no benchmarks: the product is the gravimetric surface, on no national height datum"
    sigma = Grid(short_range_error.lattice, np.hypot(short_range_error.values, long_range_error.values))
    return Fitted(
        Grid(short_range_error.lattice, 0 * short_range_error.values),
        sigma,
        table,
        {"count": 0, "used": 0, "warnings": [warning]},
    )


def prepare_fit(benchmarks: Columns, gravimetric: Grid, short_range_error: Grid, settings: Fit) -> BenchmarkFit:
    """The surface is read bilinearly, as its users will read it. Outside it the residual is NaN."""
    lat, lon = benchmarks["lat"], benchmarks["lon"]
    residual = benchmarks["zeta"] - gravimetric.sample(lat, lon)
    return BenchmarkFit(
        lat, lon, residual, benchmarks["sigma"], short_range_error, settings.trend, settings.interpolation
    )


def fit_benchmarks(benchmarks: Columns, components: dict[str, Grid], settings: Fit, path: Path) -> Fitted:
    gravimetric, short_range_error = components["zeta"], components["sigma"]
    every = prepare_fit(benchmarks, gravimetric, short_range_error, settings)
    inside = np.isfinite(every.residual)
    if not inside.any():
        raise InputError(f"no benchmark lies in the region, {gravimetric.lattice.bounds}", path)
    offset = np.median((benchmarks["zeta"] - components["zeta_model"].sample(every.lat, every.lon))[inside])
    if abs(offset) > _LARGEST_OFFSET:
        cause = f"the benchmarks lie {offset:+.2f} m from the global model"
        raise InputError(f"{cause}: zeta is ellipsoidal less normal height, in metres; check its sign and unit", path)
    fit, outlier = every.subset(inside), np.zeros(len(inside), bool)
    outlier[inside] = fit.outliers()
    used = inside & ~(outlier & settings.exclude_outliers)
    fit = fit if used.sum() == inside.sum() else every.subset(used)
    loo, loo_sigma = np.full((2, len(used)), np.nan)
    loo[used], loo_sigma[used] = fit.leave_one_out()
    if (left := inside & ~used).any():
        predicted, loo_sigma[left] = fit.predict(every.lat[left], every.lon[left])
        loo[left] = every.residual[left] - predicted
    reason = np.select([outlier, ~inside], ["disagrees with the other benchmarks", "outside the region"], "")
    table = benchmarks | {
        "residual": every.residual,
        "loo_residual": loo,
        "loo_sigma": loo_sigma,
        "used": used,
        "reason": reason,
    }
    record = scores(fit, loo[used], loo_sigma[used]) | {"count": len(used), "loo_rms_all_m": rms(loo)}
    record["sd_all_m"] = np.std(every.residual[inside], ddof=1) if inside.sum() > 1 else np.nan
    warnings = record["warnings"] = []
    if outlier.any():
        action = "left out" if settings.exclude_outliers else "used all the same"
        named = listed(
            f"{name} ({size * 100:+.1f} cm)" for name, size in zip(table["id"][outlier], loo[outlier], strict=True)
        )
        warnings.append(f"benchmarks that disagree with the rest, {action}: {named}")
    if not inside.all():
        warnings.append(f"benchmarks outside the region are not used: {listed(table['id'][~inside])}")
    if fit.trend != settings.trend:
        warnings.append(
            f"the benchmarks ({used.sum()}) are too few or clustered for the trend {settings.trend}; it is {fit.trend}"
        )
    if record["loo_rms_m"] > 0.1:
        warnings.append(f"the product misses left-out benchmarks by {record['loo_rms_m'] * 100:.0f} cm RMS")
    ingredients = record["ingredients"] = _ingredients(fit, benchmarks["zeta"][used], components, rms(loo[used]))
    before, after = (row["sd_after_plane_m"] for row in ingredients[1:3])
    if used.sum() >= _FEWEST_TO_JUDGE and after > 1.05 * before + 0.001:
        warnings.append(
            f"gravity makes the surface worse at the benchmarks: {100 * after:.1f} cm sd after a plane, against "
            f"{100 * before:.1f} without it. Check the sources' conventions and the DEM"
        )
    return Fitted(*fit.grids(), table, record)


def _ingredients(fit: BenchmarkFit, zeta: Array, components: dict[str, Grid], loo_rms: float) -> list[dict[str, Any]]:
    """The misfit at the same benchmarks as each ingredient is added. That of the fit is its leave-one-out RMS."""
    rows = []
    for name, band in (
        ("global model", "zeta_model"),
        ("with terrain", "zeta_terrain"),
        ("with gravity", "zeta_residual"),
    ):
        zeta = zeta - components[band].sample(fit.lat, fit.lon)
        sd, tilted = (deviation_after(fit.collocation.xy, zeta, trend) for trend in ("bias", "plane"))
        rows.append({"surface": name, "sd_m": sd, "sd_after_plane_m": tilted})
    return [*rows, {"surface": "with the fit", "sd_m": loo_rms, "sd_after_plane_m": loo_rms}]


def rms(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(finite**2))) if len(finite) else float("nan")


def scores(fit: BenchmarkFit, loo: Array, loo_sigma: Array) -> dict[str, Any]:
    xy, covariance = fit.collocation.xy, fit.collocation.covariance
    return {
        "used": len(xy),
        "mean_m": fit.residual.mean(),
        "sd_m": deviation_after(xy, fit.residual, "bias"),
        "sd_after_four_parameters_m": deviation_after(xy, fit.residual, "four_parameter"),
        "loo_rms_m": rms(loo),
        "loo_over_sigma_rms": rms(loo / loo_sigma),
        "trend": fit.trend,
        "interpolation": fit.interpolation,
        "covariance": {
            "signal_m": covariance.signal,
            "length_km": covariance.length / 1000,
            "noise_m": covariance.noise,
        },
    }
