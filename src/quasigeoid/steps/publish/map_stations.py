"""Choosing the stations for the map: all that are doubtful, and an even sample of the rest."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from quasigeoid import storage
from quasigeoid.collocation.tiles import thinned
from quasigeoid.ellipsoid import geodetic_to_cartesian
from quasigeoid.gravity.flags import Flag
from quasigeoid.steps.compute.combine_gravity import read_ids
from quasigeoid.steps.edits import NAMED_PLACE
from quasigeoid.storage import Columns
from quasigeoid.units import Array, Indices, Mask

_MOST_SOUND = 120_000
"""Stations of the sample. They take some 3 MB of the page."""

_LARGEST_MISFITS = 2000
"""Stations that passed the screening, and still deserve a look."""

_MOST_DOUBTFUL = 250_000
"""With more, the page would pass 25 MB. Only the exclusion of whole surveys, or a wrong setting, flags so many."""

_ROUNDING = 0.1
"""Metres by which the map's six decimals of a degree may move a point."""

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
    is_merged = storage.read_table(screened, "flag")["flag"] == Flag.DUPLICATE
    stations["shares_place"] = shares_place(places, rows, is_merged)
    if "id" in storage.column_names(as_read) and (has_no_id := stations["id"] == "").any():
        # An edit of such a row would also name a merged one that has an id, and be refused.
        stations["shares_place"][has_no_id] = shares_place(places, rows[has_no_id])
    stations["used"] = used = np.isin(rows, in_use["row"])
    order = np.argsort(in_use["row"])
    gridded = in_use["misfit"][order[np.searchsorted(in_use["row"], rows[used], sorter=order)]]
    stations["misfit"][used] = np.where(np.isnan(gridded), stations["misfit"][used], gridded)
    return stations


def shares_place(places: Columns, rows: Indices | slice = slice(None), is_merged: Mask | None = None) -> Mask:
    """Which of `rows` lie so near another of the `places` that an edit needs their line to tell them apart.

    A row that `is_merged` at the very same coordinates does not count. It is not on the map, and if the edit left it
    out, it would take the place of the row that is excluded.
    """
    position = geodetic_to_cartesian(places["lat"], places["lon"])

    def count(among: Array, reach: float) -> Indices:
        tree = KDTree(among, leafsize=64, balanced_tree=False, compact_nodes=False)  # quick to build, and little used
        return np.asarray(tree.query_ball_point(position[rows], reach, return_length=True))

    near = count(position, NAMED_PLACE + _ROUNDING)
    if is_merged is not None:
        near -= count(position[is_merged], 0)
    return np.asarray(near > 1)
