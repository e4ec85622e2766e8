"""Joining the screened sources into one adjusted set of stations, and listing those that are set aside."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.config.method import Gridding
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.covariance import DEPTHS, ErrorModel
from quasigeoid.gravity.flags import REASONS, Flag, Setting
from quasigeoid.gravity.screening import Neighbourhoods
from quasigeoid.gravity.uncertainty import continuation_error
from quasigeoid.grid import Grid
from quasigeoid.steps.compute.adjust_gravity import Adjusted, Source, adjust
from quasigeoid.steps.compute.offset_report import describe_offsets
from quasigeoid.steps.compute.station_heights import measured_dem_error, without_dem_bias
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, Indices, Mask

_USED = (
    *("lat", "lon", "setting", "height", "own_height", "dem_height", "relief", "block_side", "track"),
    *("free_air", "model_anomaly", "anomaly", "gravity_sigma", "misfit", "scatter", "spacing"),
)


@dataclass(frozen=True, eq=False)
class Combined:
    """The stations to grid, what the summary says of them, and their adjustment if there are any."""

    stations: Columns
    record: dict[str, Any]
    adjusted: Adjusted | None


def combine(
    sources: list[Source], reference: Grid, settings: Gridding, dem_cell: float, density: float, threads: int = 1
) -> Combined:
    """Adjust all sources together, and choose how to grid them. `reference` is the terrain's reference surface.

    Triangulation takes each value as exact, so there a better source supersedes a worse one, which is flagged in place.
    """
    centre = reference.lattice.bounds.centre
    stations = without_dem_bias(_joined(sources, reference), centre, dem_cell, density, threads)
    record: dict[str, Any] = {"gridding": "triangulation", "offsets": [], "warnings": []}
    adjusted = None
    details: list[dict[str, Any]] = [{} for _ in sources]
    if len(stations["lat"]):
        adjusted = adjust(stations, sources, centre)
        details, record["offsets"], record["warnings"] = describe_offsets(adjusted, sources, centre)
        stations = adjusted.stations
        patchwork = len(np.unique(stations["source"])) > 1 or (stations["track"] >= 0).any()
        if settings.method == "collocation" or (settings.method == "auto" and patchwork):
            record["gridding"] = "collocation"
        else:
            _keep_the_best(stations, sources, centre, settings.max_gap_km * 1000, record["warnings"], threads)
            record["warnings"] += _triangulated_flights(stations, adjusted.model)
    record["sources"] = [
        _describe(source, stations, stations["source"] == number, record["warnings"]) | details[number]
        for number, source in enumerate(sources)
    ]
    return Combined(stations, record | {"dem_error": measured_dem_error(stations)}, adjusted)


def _joined(sources: list[Source], reference: Grid) -> Columns:
    """The stations in use, with their source's number and their `rise` above the reference surface."""
    used = [source.stations["used"] == 1 for source in sources]
    stations = {
        name: np.concatenate([each.stations[name][own] for each, own in zip(sources, used, strict=True)] or [[]])
        for name in _USED
    }
    stations["source"] = np.repeat(np.arange(len(sources), dtype=np.int16), [own.sum() for own in used])
    smooth = reference.sample(stations["lat"], stations["lon"], clamp=True)
    return stations | {"rise": stations["height"] - np.maximum(smooth, 0)}


def _keep_the_best(
    stations: Columns,
    sources: list[Source],
    centre: tuple[float, float],
    longest_side: float,
    warnings: list[str],
    threads: int,
) -> None:
    """Take out the stations that an earlier source covers. A flight covers none."""
    better: dict[str, Neighbourhoods] = {}
    kept = np.ones(len(stations["lat"]), bool)
    for number, source in enumerate(sources):
        if not (own := stations["source"] == number).any():
            continue
        xy, lost = geodetic_to_plane(stations["lat"][own], stations["lon"][own], centre), np.zeros(own.sum(), bool)
        for other, near in better.items():
            lost |= (covered := near.covers(xy, longest_side))
            if covered.sum() > 2 * len(near.xy) + 100:
                counts = f"{len(near.xy):,} stations of {other} supersede {covered.sum():,} of {source.name}"
                warnings.append(f"{counts}: list the denser first")
        kept[own], table = ~lost, source.stations
        rows = np.flatnonzero(table["used"])[lost]
        table["flag"], table["used"] = table["flag"].copy(), table["used"].copy()
        table["flag"][rows[table["flag"][rows] == Flag.NONE]], table["used"][rows] = Flag.SUPERSEDED, 0
        if number + 1 < len(sources) and stations["setting"][own][0] != Setting.AIR:
            better[source.name] = Neighbourhoods(xy, threads)
    for name in () if kept.all() else stations:
        stations[name] = stations[name][kept]


def _triangulated_flights(stations: Columns, model: ErrorModel) -> list[str]:
    clearance = (stations["height"] - stations["dem_height"])[stations["setting"] == Setting.AIR]
    if not np.isfinite(clearance).any():
        return []
    error = continuation_error(model.bands, DEPTHS, float(np.nanmedian(clearance)))
    return [
        f"triangulation continues a flight downward to first order only, which costs about {100 * error:.1f} cm where "
        "it is the only gravity: set `gridding.method: auto`"
    ]


def _describe(source: Source, stations: Columns, own: Mask, warnings: list[str]) -> dict[str, Any]:
    counts = np.bincount(source.stations["flag"], minlength=len(Flag))
    for flag in (Flag.NEIGHBOURS, Flag.DEM, Flag.NO_VALUE):
        if counts[flag] > max(0.02 * counts.sum(), 10):
            warnings.append(f"{source.name}: screening.gpkg lists {counts[flag]:,} stations as '{REASONS[flag]}'")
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
    names = ("lat", "lon", "height", "dem_height", "free_air", "misfit", "used")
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
