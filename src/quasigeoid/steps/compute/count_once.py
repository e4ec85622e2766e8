"""Finding the stations that one source repeats from another, so that each is counted once."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.flags import Setting
from quasigeoid.gravity.repeats import Readings, find_originals, later_is_better
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, Indices, Mask


@dataclass(frozen=True, eq=False)
class Repeats:
    """The stations that two sources share. `later` and `earlier` are the rows of each pair in the joined table."""

    later_source: int
    earlier_source: int
    later: Indices
    earlier: Indices


def find_repeats(stations: Columns, centre: tuple[float, float]) -> tuple[list[Repeats], Mask]:
    """The pairs for every two sources that have any, and within each on land; and which stations are counted.

    Only like is compared with like: land with land, sea with sea, flights with flights, and block means with those.
    """
    counted, found = np.ones(len(stations["lat"]), bool), []
    kind = stations["setting"] + len(Setting) * (stations["block_side"] > 0)
    for each_kind in np.unique(kind):
        alike = kind == each_kind
        for earlier_source, later_source in combinations_with_replacement(
            np.unique(stations["source"][alike]).tolist(), 2
        ):
            earlier = np.flatnonzero(alike & counted & (stations["source"] == earlier_source))
            later = np.flatnonzero(alike & counted & (stations["source"] == later_source))
            is_one_source = earlier_source == later_source
            if not (len(earlier) and len(later)) or (is_one_source and each_kind != Setting.LAND):
                continue  # a track's own neighbours are as close as any copy
            readings = _readings(stations, earlier)
            original = find_originals(readings if is_one_source else _readings(stations, later), readings)
            later, earlier = later[original >= 0], earlier[original[original >= 0]]
            if len(later):
                xy = geodetic_to_plane(stations["lat"][earlier], stations["lon"][earlier], centre)
                keep_later = later_is_better(_readings(stations, later), _readings(stations, earlier), xy)
                counted[np.where(keep_later & (not is_one_source), earlier, later)] = False
                found.append(Repeats(later_source, earlier_source, later, earlier))
    return found, counted


def _readings(stations: Columns, rows: Indices) -> Readings:
    return Readings(
        *(stations[name][rows] for name in ("lat", "lon", "height", "free_air", "anomaly", "gravity_sigma"))
    )


def describe_repeats(
    found: list[Repeats], stations: Columns, names: list[str], centre: tuple[float, float]
) -> tuple[list[dict[str, Any]], list[str]]:
    """A row of the summary for every two sources that share stations, and warnings. Offsets are still in `stations`."""
    rows, warnings = [], []
    for repeats in found:
        later, earlier = (
            geodetic_to_plane(stations["lat"][own], stations["lon"][own], centre)
            for own in (repeats.later, repeats.earlier)
        )
        east, north = np.median(later - earlier, axis=0)
        difference = np.median(stations["free_air"][repeats.later] - stations["free_air"][repeats.earlier]) / MGAL
        name, other, count = names[repeats.later_source], names[repeats.earlier_source], len(repeats.later)
        rows.append({"source": name, "repeats": other, "stations": count, "mgal": difference, "shift_m": [east, north]})
        warnings.append(
            f"{name} repeats {count:,} stations of {other}, and each is counted once. Its copies lie "
            f"{east:+.0f} m east, {north:+.0f} m north and {difference:+.2f} mGal from the originals"
        )
    return rows, warnings
