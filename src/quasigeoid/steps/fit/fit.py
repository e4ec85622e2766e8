"""Fitting the gravimetric surface to the benchmarks, and scoring the fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from quasigeoid.config.method import Fit
from quasigeoid.errors import InputError, listed
from quasigeoid.fit.outliers import find_outliers
from quasigeoid.fit.places import AGREEMENT, by_place
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.fit.trend import deviation_after
from quasigeoid.fit.validation import leave_neighbourhood_out
from quasigeoid.formats.tables.roles import ROLES
from quasigeoid.gravity.flags import REASONS, Flag
from quasigeoid.grid import Grid
from quasigeoid.steps.edits import Decisions
from quasigeoid.storage import Columns
from quasigeoid.units import Array, Indices, Mask

_FEWEST_TO_JUDGE = 8  # benchmarks
_LARGEST_OFFSET = 5.0  # m; no height datum lies further from the global one
_WORSE_BY_FACTOR = 1.05  # less is what chance does to the sd of a few hundred benchmarks
_WORSE_BY_METRES = 0.001  # less is below what any levelling can tell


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
    table |= dict.fromkeys(("file_line", "edit"), np.empty(0, int))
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


def usable_benchmarks(benchmarks: Columns, components: dict[str, Grid], path: Path) -> Mask:
    """Those in the region whose heights a geoid could join. Refuses a file of which none is right."""
    lat, lon, zeta = benchmarks["lat"], benchmarks["lon"], benchmarks["zeta"]
    usable = np.isfinite(components["zeta"].sample(lat, lon)) & (np.abs(zeta) <= ROLES["zeta"].high)
    if not usable.any():
        raise InputError(f"no benchmark lies in the region, {components['zeta'].lattice.bounds}", path)
    offset = np.median((zeta - components["zeta_model"].sample(lat, lon))[usable])
    if abs(offset) > _LARGEST_OFFSET:
        cause = f"the benchmarks lie {offset:+.2f} m from the global model"
        raise InputError(f"{cause}: zeta is ellipsoidal less normal height, in metres; check its sign and unit", path)
    return usable


def fit_benchmarks(
    benchmarks: Columns, components: dict[str, Grid], settings: Fit, path: Path, decisions: Decisions | None = None
) -> Fitted:
    """Find the blunders, fit the rest with each place counted once, and score the fit on all of them.

    What the `decisions` exclude has no part in the search or the fit, and what they keep is used whatever it finds.
    """
    every = prepare_fit(benchmarks, components["zeta"], components["sigma"], settings)
    inside, possible = np.isfinite(every.residual), np.abs(benchmarks["zeta"]) <= ROLES["zeta"].high
    usable = usable_benchmarks(benchmarks, components, path)
    excluded, kept = (decisions.excluded, decisions.kept) if decisions else np.zeros((2, len(usable)), bool)
    if decisions:
        decisions.refuse_keeping(~usable, "it lies outside the region, or its two heights cannot both be right")
    candidates, outlier = usable & ~excluded, np.zeros(len(usable), bool)
    tested, tested_as = by_place(every.subset(candidates), AGREEMENT)
    outlier[candidates] = find_outliers(tested)[tested_as] & ~kept[candidates]
    used = candidates & ~(outlier & settings.exclude_outliers)
    fit, place = by_place(every.subset(used))
    loo, loo_sigma = np.full((2, len(used)), np.nan)
    of_places, sigma_of_places = fit.leave_one_out()
    loo[used], loo_sigma[used] = every.residual[used] - (fit.residual - of_places)[place], sigma_of_places[place]
    if (left := usable & ~used).any():
        predicted, loo_sigma[left] = fit.predict(every.lat[left], every.lon[left])
        loo[left] = every.residual[left] - predicted
    reasons = {
        REASONS[Flag.EXCLUDED]: excluded,
        REASONS[Flag.KEPT]: kept,
        "disagrees with the other benchmarks": outlier,
        "outside the region": ~inside,
        "its two heights cannot both be right": ~possible,
    }
    table = benchmarks | {"residual": every.residual, "loo_residual": loo, "loo_sigma": loo_sigma, "used": used}
    table["reason"] = np.select(list(reasons.values()), list(reasons), "")
    table["edit"] = decisions.edit if decisions else np.full(len(used), -1)
    record = scores(fit, of_places, sigma_of_places) | {
        "used": int(used.sum()),
        "count": len(used),
        "scored": int(usable.sum()),
        "edits_matched": decisions.matched if decisions else [],
        "loo_rms_all_m": rms(loo),
        "sd_all_m": np.std(every.residual[usable], ddof=1) if usable.sum() > 1 else np.nan,
        "neighbourhood": _away_from_the_lines(fit, components["height"]),
        "ingredients": _ingredients(fit, components, rms(of_places)),
    }
    conflicts = _conflicts(table["id"][used], every.residual[used], place)
    record["warnings"] = [*_warnings(table, outlier, ~inside, record, settings), *conflicts]
    return Fitted(*fit.grids(), table, record)


def _warnings(table: Columns, outlier: Mask, outside: Mask, record: dict[str, Any], settings: Fit) -> Iterator[str]:
    if outlier.any():
        worst = np.flatnonzero(outlier)[np.argsort(-np.abs(table["loo_residual"][outlier]), kind="stable")]
        named = listed(f"{table['id'][row]} ({_length(table['loo_residual'][row])})" for row in worst)
        fate = "left out" if settings.exclude_outliers else "used all the same"
        yield f"benchmarks that disagree with the rest, {fate}: {named}"
    if outside.any():
        yield f"benchmarks outside the region are not used: {listed(table['id'][outside])}"
    if record["trend"] != settings.trend:
        cause = f"the benchmarks ({record['places']}) are too few or clustered"
        yield f"{cause} for the trend {settings.trend}; it is {record['trend']}"
    if record["loo_rms_m"] > 0.1:
        yield f"the product predicts benchmarks poorly: its leave-one-out RMS is {record['loo_rms_m'] * 100:.0f} cm"
    if record["places"] >= _FEWEST_TO_JUDGE:
        yield from _harm_of_gravity(*record["ingredients"][1:3])


def _harm_of_gravity(without: dict[str, Any], with_gravity: dict[str, Any]) -> Iterator[str]:
    """A plane hides a tilt that bad gravity has made, and a tilted datum hides all else until a plane is taken off."""
    stages = {"sd_m": "before a plane", "sd_after_plane_m": "after a plane"}
    is_worse = {key: with_gravity[key] > _WORSE_BY_FACTOR * without[key] + _WORSE_BY_METRES for key in stages}
    if not any(is_worse.values()):
        return
    figures = "; ".join(
        f"{100 * with_gravity[key]:.1f} cm sd {stage}, against {100 * without[key]:.1f} without it"
        for key, stage in stages.items()
    )
    tilt = "" if is_worse["sd_after_plane_m"] else " The harm is a tilt, which may also be the height datum's own."
    yield (
        f"gravity makes the surface worse at the benchmarks: {figures}.{tilt} The likely causes, in order: "
        "(1) stations in valleys under triangulation: set `gridding.method: collocation`; "
        "(2) surveys with offsets of their own: name their column with `columns: {survey: HEADER}`; "
        "(3) a DEM out of register: see `dem.N.shift_m`; "
        "(4) a source's conventions: check `quantity`, `datum` and `normal_gravity`"
    )


def _conflicts(ids: NDArray[Any], residual: Array, place: Indices) -> list[str]:
    """Of places whose benchmarks disagree, though none could be told to be the blunder. Their mean is a guess."""
    highest, lowest = np.full(place.max() + 1, -np.inf), np.full(place.max() + 1, np.inf)
    np.maximum.at(highest, place, residual)
    np.minimum.at(lowest, place, residual)
    spread, first = highest - lowest, np.unique(place, return_index=True)[1]
    worst = np.argsort(-spread, kind="stable")[: np.sum(spread > AGREEMENT)]
    if not len(worst):
        return []
    named = listed(f"{ids[first[each]]} ({_length(spread[each]).lstrip('+')})" for each in worst)
    places = "one place" if len(worst) == 1 else f"{len(worst):,} places"
    return [
        f"at {places} the benchmarks disagree with one another, and their mean is used. The product "
        f"may be off there by half of the difference: {named}"
    ]


def _length(metres: float) -> str:
    return f"{metres * 100:+.1f} cm" if abs(metres) < 2 else f"{metres:+.1f} m"


def _away_from_the_lines(fit: BenchmarkFit, height: Grid) -> dict[str, float] | None:
    """Where benchmarks crowd, the error of predicting one from as far off as a node on land usually is from any."""
    xy, land = fit.xy, (height.values != 0) | ~height.values.any()
    if len(xy) < 3 * _FEWEST_TO_JUDGE:
        return None
    tree, step = KDTree(xy), land.sum() // 20_000 + 1
    radius = float(np.median(tree.query(fit.plane(*(part[land][::step] for part in height.lattice.mesh())))[0]))
    if radius < 2 * np.median(tree.query(xy, [2])[0]):
        return None
    return {"radius_km": radius / 1000, "rms_m": rms(leave_neighbourhood_out(fit, radius))}


def _ingredients(fit: BenchmarkFit, components: dict[str, Grid], loo_rms: float) -> list[dict[str, Any]]:
    """The misfit at the same benchmarks as each ingredient is added. That of the fit is its leave-one-out RMS."""
    rows, misfit = [], fit.residual + components["zeta"].sample(fit.lat, fit.lon)
    for name, band in (
        ("global model", "zeta_model"),
        ("with terrain", "zeta_terrain"),
        ("with gravity", "zeta_residual"),
    ):
        misfit = misfit - components[band].sample(fit.lat, fit.lon)
        sd, tilted = (deviation_after(fit.xy, misfit, trend) for trend in ("bias", "plane"))
        rows.append({"surface": name, "sd_m": sd, "sd_after_plane_m": tilted})
    return [*rows, {"surface": "with the fit", "sd_m": loo_rms, "sd_after_plane_m": loo_rms}]


def rms(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(finite**2))) if len(finite) else float("nan")


def scores(fit: BenchmarkFit, loo: Array, loo_sigma: Array) -> dict[str, Any]:
    xy, covariance = fit.xy, fit.solution.covariance
    return {
        "places": len(xy),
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
