"""Joining the screened sources into one adjusted set of stations, and listing those that are set aside."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.config.method import Gridding
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.covariance import ErrorModel
from quasigeoid.gravity.flags import REASONS, Flag, Setting
from quasigeoid.gravity.neighbours import Neighbourhoods
from quasigeoid.gravity.overlap import is_covered
from quasigeoid.gravity.relief import smoothed_ground
from quasigeoid.gravity.uncertainty import continuation_error
from quasigeoid.grid import Grid
from quasigeoid.steps.compute.adjust_gravity import Adjusted, Source, adjust
from quasigeoid.steps.compute.choose_gridding import describe_relief, reason_to_collocate, warnings_of_triangulation
from quasigeoid.steps.compute.count_once import describe_repeats, find_repeats
from quasigeoid.steps.compute.offset_report import describe_offsets
from quasigeoid.steps.compute.station_heights import DemReview, measured_dem_error, review_dem, without_dem_bias
from quasigeoid.steps.compute.survey_report import describe_surveys
from quasigeoid.steps.compute.unread_columns import warnings_of_unread_columns
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, Array, Indices, Mask

_USED = (
    *("lat", "lon", "setting", "height", "own_height", "dem_height", "relief", "block_side", "track", "density"),
    *("free_air", "model_anomaly", "anomaly", "gravity_sigma", "misfit", "scatter", "spacing"),
)


@dataclass(frozen=True, eq=False)
class Combined:
    """The stations to grid, what the summary says of them, and their adjustment if there are any."""

    stations: Columns
    record: dict[str, Any]
    adjusted: Adjusted | None


def combine(
    sources: list[Source],
    reference: Grid,
    settings: Gridding,
    dem_cell: float,
    density: float,
    threads: int = 1,
    dem: DemReview | None = None,
    ground: Grid | None = None,
) -> Combined:
    """Adjust all sources together, and choose how to grid them. `reference` is the terrain's reference surface.

    `ground` holds the mean heights of the working grid's cells. Without it the ground is taken to have no relief.

    A station that two sources hold is counted once. Triangulation takes each value as exact, so there a better source
    also supersedes a worse one. What is set aside for either reason is flagged in its source's table.
    """
    centre = reference.lattice.bounds.centre
    stations = _joined(sources, reference)
    stations["ground_relief"] = _ground_relief(stations, ground)
    repeats, counted = find_repeats(stations, centre)
    record: dict[str, Any] = {"gridding": "triangulation", "offsets": [], "surveys": []}
    record["repeats"], record["warnings"] = describe_repeats(repeats, stations, [each.name for each in sources], centre)
    may_show_bias, record["dem_shifts"], warnings = review_dem(stations, counted, dem or DemReview())
    record["warnings"] += warnings
    stations = without_dem_bias(stations, may_show_bias, dem_cell, threads)
    adjusted = None
    details: list[dict[str, Any]] = [{} for _ in sources]
    if len(stations["lat"]):
        adjusted = adjust(stations, sources, repeats, counted, centre)
        details, record["offsets"], warnings = describe_offsets(adjusted, sources, counted, centre)
        record["surveys"], of_surveys = describe_surveys(adjusted, sources, counted)
        record["warnings"] += warnings + of_surveys
        stations = adjusted.stations
        _set_aside(stations, ~counted, sources, Flag.REPEATED)
        record["warnings"] += warnings_of_unread_columns(adjusted, sources)
        record["relief"] = describe_relief(adjusted, density)
        record["gridding_reason"] = (
            reason_to_collocate(adjusted, record["relief"]) if settings.method == "auto" else None
        )
        if settings.method == "collocation" or record["gridding_reason"]:
            record["gridding"] = "collocation"
        else:
            superseded, warnings = _superseded(stations, sources, centre, settings.max_gap_km * 1000, threads)
            _set_aside(stations, superseded, sources, Flag.SUPERSEDED)
            record["warnings"] += warnings + warnings_of_triangulation(record["relief"])
            record["warnings"] += _triangulated_flights(stations, adjusted.model)
    record["sources"] = [
        _describe(source, stations, stations["source"] == number, record["warnings"]) | details[number]
        for number, source in enumerate(sources)
    ]
    return Combined(stations, record | {"dem_error": measured_dem_error(stations)}, adjusted)


def _joined(sources: list[Source], reference: Grid) -> Columns:
    """The stations in use, with their `source`, their `row` in it, and their `rise` above the reference surface.

    Each source's stations are put in the order of their places, so that nothing later depends on a file's order.
    """
    used = []
    for source in sources:
        rows = np.flatnonzero(source.stations["used"])
        lat, lon, *others = (source.stations[name][rows] for name in ("lat", "lon", "height", "anomaly"))
        used.append(rows[order_by_place(lat, lon, others)])
    stations = {
        name: _end_to_end([each.stations[name][rows] for each, rows in zip(sources, used, strict=True)])
        for name in _USED
    }
    stations["source"] = np.repeat(np.arange(len(sources), dtype=np.int16), [len(rows) for rows in used])
    surveys = [
        each.stations["survey"][rows] if each.surveys else np.full(len(rows), -1, np.int32)
        for each, rows in zip(sources, used, strict=True)
    ]
    stations["survey"] = _end_to_end(surveys).astype(np.int32)
    stations["row"] = _end_to_end(used).astype(np.int32)
    smooth = reference.sample(stations["lat"], stations["lon"], clamp=True)
    return stations | {"rise": stations["height"] - np.maximum(smooth, 0)}


def _ground_relief(stations: Columns, ground: Grid | None) -> Array:
    """The height above the smoothed ground of each station that stands on the DEM at a measured height, and else 0.

    An error in a height would enter both the relief and the residual, and pass for a density. So a height counts only
    as far as the DEM's cells round it allow.
    """
    if ground is None:
        return np.zeros(len(stations["lat"]))
    on_dem, leeway = stations["dem_height"], stations["relief"] / 2
    height = np.clip(stations["height"], on_dem - leeway, on_dem + leeway)
    relief = height - smoothed_ground(ground).sample(stations["lat"], stations["lon"], clamp=True)
    is_measured_point = (stations["own_height"] == 1) & (stations["block_side"] == 0)
    return np.where((stations["setting"] == Setting.LAND) & is_measured_point & np.isfinite(relief), relief, 0)


def _end_to_end(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """A project may have no source at all."""
    return np.concatenate(parts) if parts else np.empty(0)


def _set_aside(stations: Columns, unwanted: Mask, sources: list[Source], reason: Flag) -> None:
    """Take stations out of the joined table, and flag them in their sources'. One that is listed keeps its reason."""
    if not unwanted.any():
        return
    for number in np.unique(stations["source"][unwanted]):
        table, rows = sources[number].stations, stations["row"][unwanted & (stations["source"] == number)]
        flag, used = table["flag"].copy(), table["used"].copy()
        flag[rows[flag[rows] == Flag.NONE]], used[rows] = reason, 0
        table["flag"], table["used"] = flag, used
    for name in stations:
        stations[name] = stations[name][~unwanted]


def _superseded(
    stations: Columns, sources: list[Source], centre: tuple[float, float], longest_side: float, threads: int
) -> tuple[Mask, list[str]]:
    """Which stations an earlier source covers, and warnings. A flight covers none, and one that an edit keeps stays."""
    better: dict[str, Neighbourhoods] = {}
    superseded, warnings = np.zeros(len(stations["lat"]), bool), []
    for number in np.unique(stations["source"]):
        name, own = sources[number].name, stations["source"] == number
        xy = geodetic_to_plane(stations["lat"][own], stations["lon"][own], centre)
        for other, near in better.items():
            covered = is_covered(xy, near, longest_side)
            superseded[own] |= covered & (sources[number].stations["flag"][stations["row"][own]] != Flag.KEPT)
            if covered.sum() > 2 * len(near.xy) + 100:
                counts = f"{len(near.xy):,} stations of {other} supersede {covered.sum():,} of {name}"
                warnings.append(f"{counts}: list the denser first")
        if number + 1 < len(sources) and stations["setting"][own][0] != Setting.AIR:
            better[name] = Neighbourhoods(xy, threads)
    return superseded, warnings


def _triangulated_flights(stations: Columns, model: ErrorModel) -> list[str]:
    clearance = (stations["height"] - stations["dem_height"])[stations["setting"] == Setting.AIR]
    if not np.isfinite(clearance).any():
        return []
    error = continuation_error(model.bands, float(np.nanmedian(clearance)))
    return [
        f"triangulation continues a flight downward to first order only, which costs about {100 * error:.1f} cm where "
        "it is the only gravity: set `gridding.method: auto`"
    ]


def _describe(source: Source, stations: Columns, own: Mask, warnings: list[str]) -> dict[str, Any]:
    counts = np.bincount(source.stations["flag"], minlength=len(Flag))
    for flag in (Flag.NEIGHBOURS, Flag.DEM, Flag.NO_VALUE):
        if counts[flag] > max(0.02 * counts.sum(), 10):
            warnings.append(f"{source.name}: screening.gpkg lists {counts[flag]:,} stations as '{REASONS[flag]}'")
            if flag == Flag.DEM and counts[flag] > 0.2 * counts.sum():  # far more than blunders explain
                warnings[-1] += ". So many point to a shift of kilometres between them and the DEM: check both `crs`"
    used = {name: stations[name][own] for name in ("free_air", "model_anomaly", "anomaly")}
    stages = {
        "free_air": used["free_air"],
        "after_model": used["free_air"] - used["model_anomaly"],
        "after_terrain": used["anomaly"],
    }
    return {
        "name": source.name,
        "stations": int(counts.sum()),
        "used": int(own.sum()),
        "flagged": {reason: int(counts[flag]) for flag, reason in REASONS.items() if counts[flag]},
        **{
            f"{stage}_mgal": {"mean": np.mean(values) / MGAL, "sd": np.std(values) / MGAL}
            for stage, values in stages.items()
            if len(values)
        },
    }


def flagged(sources: dict[str, Columns], ids_of: Callable[[str, Indices], NDArray[Any]]) -> Columns:
    """One row for each station with a flag, but for those that were only averaged along their tracks.

    `ids_of` gives the ids of some rows of a named source.
    """
    names = ("lat", "lon", "height", "dem_height", "free_air", "misfit", "used", "edit")
    parts = []
    for name, source in sources.items():
        rows = np.flatnonzero((source["flag"] != Flag.NONE) & (source["flag"] != Flag.THINNED))
        reason = np.array([REASONS.get(flag, "") for flag in Flag], object)[source["flag"][rows]]
        text = {
            "source": np.full(len(rows), name, object),
            "id": ids_of(name, rows).astype(object),
            "reason": reason,
            "line": source["file_line"][rows],
        }
        parts.append(text | {key: source[key][rows] for key in names})
    empty = dict.fromkeys(("source", "id", "reason"), np.empty(0, str)) | dict.fromkeys(("line", *names), np.empty(0))
    return storage.concatenate(parts) if parts else empty


def read_ids(stations: Path, rows: Indices) -> NDArray[Any]:
    """Of some rows of a source as it was read. The steps between carry no ids, to save memory."""
    return (
        storage.read_rows(stations, rows, "id")["id"]
        if "id" in storage.column_names(stations)
        else np.full(len(rows), "")
    )
