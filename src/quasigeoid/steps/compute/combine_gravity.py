"""Joining the screened sources into one set of stations, and listing those that are set aside."""

from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.dem_bias import dem_bias
from quasigeoid.gravity.flags import REASONS, Flag, Setting
from quasigeoid.gravity.screening import POTSDAM_HINT, Neighbourhoods, potsdam_multiple
from quasigeoid.storage import Columns
from quasigeoid.studies.dem_error import dem_error
from quasigeoid.units import MGAL, Array, Mask, plate_gradient

_USED = (
    *("lat", "lon", "setting", "height", "own_height", "dem_height", "relief"),
    *("free_air", "model_anomaly", "anomaly", "scatter", "spacing"),
)


def combine(
    sources: dict[str, Columns], centre: tuple[float, float], longest_side: float, threads: int = 1
) -> tuple[Columns, dict[str, Any]]:
    """The stations to grid, and a record of each source and of the offsets between them.

    Sources come best first. Stations that a better one supersedes are flagged in place. A flight supersedes none.
    """
    record: dict[str, Any] = {"sources": [], "offsets": [], "warnings": []}
    better: dict[str, tuple[Neighbourhoods, Array]] = {}
    kept = []
    for number, (name, source) in enumerate(sources.items()):
        rows = np.flatnonzero(source["used"])
        own = storage.select({key: source[key] for key in _USED}, rows)
        xy, lost = geodetic_to_plane(own["lat"], own["lon"], centre), np.zeros(len(rows), bool)
        for other, (near, anomaly) in better.items() if len(rows) else ():
            covered = near.covers(xy, longest_side) & (sources[other]["setting"][0] != Setting.AIR)
            if covered.sum() > 2 * len(near.xy) + 100:
                record["warnings"].append(
                    f"{len(near.xy):,} stations of {other} supersede {covered.sum():,} of {name}: list the denser first"
                )
            lost |= covered
            if offset := near.offset_of(xy, own["anomaly"], own["spacing"], anomaly):
                _note_offset(record, name, other, *offset)
        source["flag"], source["used"] = source["flag"].copy(), source["used"].copy()
        source["flag"][rows[lost & (source["flag"][rows] == Flag.NONE)]], source["used"][rows[lost]] = (
            Flag.SUPERSEDED,
            0,
        )
        if len(rows) and number + 1 < len(sources):
            better[name] = Neighbourhoods(xy, threads), own["anomaly"]
        kept.append(storage.select(own, ~lost) | {"source": np.full((~lost).sum(), number, np.int16)})
        record["sources"].append(_describe(name, source, kept[-1]))
        for flag in (Flag.NEIGHBOURS, Flag.DEM, Flag.NO_VALUE):
            if (count := int((source["flag"] == flag).sum())) > max(0.02 * len(source["flag"]), 10):
                record["warnings"].append(f"{name}: screening.gpkg lists {count:,} stations as '{REASONS[flag]}'")
    empty = {key: np.empty(0) for key in (*_USED, "source")}
    return storage.concatenate(kept) if kept else empty, record


def _note_offset(record: dict[str, Any], name: str, other: str, offset: float, error: float, count: int) -> None:
    record["offsets"].append(
        {"source": name, "against": other, "mgal": offset / MGAL, "sigma_mgal": error / MGAL, "stations": count}
    )
    if abs(offset) > max(2 * MGAL, 3 * error):
        hint = POTSDAM_HINT if potsdam_multiple(offset) else "check `datum` and `normal_gravity`"
        record["warnings"].append(f"{name} lies {offset / MGAL:+.1f} ± {error / MGAL:.1f} mGal from {other}: {hint}")


def _describe(name: str, source: Columns, used: Columns) -> dict[str, Any]:
    stages = {
        "free_air": used["free_air"],
        "after_model": used["free_air"] - used["model_anomaly"],
        "after_terrain": used["anomaly"],
    }
    return {
        "name": name,
        "stations": len(source["flag"]),
        "used": len(used["lat"]),
        "flagged": {REASONS[flag]: count for flag in REASONS if (count := int((source["flag"] == flag).sum()))},
        **{
            f"{stage}_mgal": {"mean": np.mean(values) / MGAL, "sd": np.std(values) / MGAL}
            for stage, values in stages.items()
            if len(values)
        },
    }


def flagged(sources: dict[str, Columns]) -> Columns:
    """One row for each station with a flag, but for those that were only averaged along their tracks."""
    names = ("lat", "lon", "height", "dem_height", "free_air", "misfit", "used")
    parts = []
    for name, source in sources.items():
        rows = np.flatnonzero((source["flag"] != Flag.NONE) & (source["flag"] != Flag.THINNED))
        ids = source["id"][rows] if "id" in source else np.full(len(rows), "")
        reason = np.array([REASONS.get(flag, "") for flag in Flag], object)[source["flag"][rows]]
        text = {
            "source": np.full(len(rows), name, object),
            "id": ids.astype(object),
            "reason": reason,
            "line": source["file_line"][rows],
        }
        parts.append(text | {key: source[key][rows] for key in names})
    empty = dict.fromkeys(("source", "id", "reason"), np.empty(0, str)) | dict.fromkeys(("line", *names), np.empty(0))
    return storage.concatenate(parts) if parts else empty


def measured_dem_error(stations: Columns) -> list[dict[str, Any]]:
    """Station height less DEM height by band, from the stations on land that have a height of their own."""
    measured = _measured(stations)
    return dem_error(stations["height"][measured], stations["dem_height"][measured])


def without_dem_bias(
    stations: Columns, centre: tuple[float, float], cell: float, density: float, threads: int
) -> Columns:
    """Add the column `dem_bias`, and take its plate out of the residuals whose reduction put it in."""
    measured = _measured(stations)
    xy, above = geodetic_to_plane(stations["lat"], stations["lon"], centre), stations["dem_height"] - stations["height"]
    bias = dem_bias(xy, above, stations["relief"], measured, cell, threads) * measured
    return stations | {"dem_bias": bias, "anomaly": stations["anomaly"] - plate_gradient(density) * bias}


def _measured(stations: Columns) -> Mask:
    """The stations on land that have a height of their own."""
    return np.asarray((stations["setting"] == Setting.LAND) & (stations["own_height"] == 1))
