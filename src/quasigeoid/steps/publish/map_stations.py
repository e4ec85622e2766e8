"""Choosing the stations for the map: all that are doubtful, and an even sample of the rest."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.collocation.tiles import thinned
from quasigeoid.gravity.flags import Flag
from quasigeoid.steps.compute.combine_gravity import read_ids
from quasigeoid.storage import Columns
from quasigeoid.units import Indices, Mask

_MOST_SOUND = 120_000
"""Stations of the sample. They take some 3 MB of the page."""

_LARGEST_MISFITS = 2000
"""Stations that passed the screening, and still deserve a look."""

_MOST_DOUBTFUL = 250_000
"""With more, the page would pass 25 MB. Only the exclusion of whole surveys, or a wrong setting, flags so many."""

_DOUBTS = (Flag.NEIGHBOURS, Flag.DEM, Flag.NO_VALUE, Flag.NO_DEPTH, Flag.EXCLUDED, Flag.KEPT)
_SCREENED = ("file_line", "survey", "flag", "edit", "height", "dem_height", "free_air", "anomaly", "misfit")


@dataclass(frozen=True, eq=False)
class MapStations:
    """The chosen `stations`, and the counts of all that are `used` and of the doubtful ones that were `left_off`."""

    stations: Columns
    used: int
    left_off: int


def choose_stations(as_read: list[Path], screened: list[Path], in_use: Columns) -> MapStations:
    """From each source's two tables. `in_use` has the gridded stations' `lat`, `lon`, `source`, `row` and `misfit`."""
    is_chosen = np.zeros(len(in_use["lat"]), bool)
    is_chosen[thinned(in_use["lat"], in_use["lon"], _MOST_SOUND, in_use["source"].astype(int))] = True
    is_chosen[np.argsort(-np.nan_to_num(np.abs(in_use["misfit"])))[:_LARGEST_MISFITS]] = True
    doubtful = [np.flatnonzero(np.isin(storage.read_table(path, "flag")["flag"], _DOUBTS)) for path in screened]
    count = sum(map(len, doubtful))
    stride, parts = max(1, -(-count // _MOST_DOUBTFUL)), []
    for number, paths in enumerate(zip(as_read, screened, strict=True)):
        own = storage.select(in_use, in_source := in_use["source"] == number)
        rows = np.union1d(doubtful[number][::stride], own["row"][is_chosen[in_source]]).astype(int)
        parts.append(_of_source(*paths, rows, own) | {"source": np.full(len(rows), number)})
    left_off = count - sum(len(rows[::stride]) for rows in doubtful)
    return MapStations(storage.concatenate(parts), len(is_chosen), left_off)


def _of_source(as_read: Path, screened: Path, rows: Indices, in_use: Columns) -> Columns:
    """A station lies where its file has it, so that an edit finds it there. The screening may have merged it."""
    places, stations = storage.read_table(as_read, "lat", "lon"), storage.read_rows(screened, rows, *_SCREENED)
    stations |= storage.select(places, rows) | {"id": read_ids(as_read, rows).astype(object)}
    stations["shares_place"] = shares_place(places)[rows]
    stations["used"] = used = np.isin(rows, in_use["row"])
    order = np.argsort(in_use["row"])
    gridded = in_use["misfit"][order[np.searchsorted(in_use["row"], rows[used], sorter=order)]]
    stations["misfit"][used] = np.where(np.isnan(gridded), stations["misfit"][used], gridded)
    return stations


def shares_place(rows: Columns) -> Mask:
    """Which rows have the coordinates of another to a metre or so. An edit needs their line to tell them apart."""
    key = np.rint(rows["lat"] * 1e5).astype(np.int64) * 10**9 + np.rint(rows["lon"] * 1e5).astype(np.int64)
    _, group, counts = np.unique(key, return_inverse=True, return_counts=True)
    return np.asarray(counts[group] > 1)
