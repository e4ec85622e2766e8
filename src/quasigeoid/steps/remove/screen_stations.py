"""Screening one source's reduced stations, and averaging those that repeat. Each that is set aside gets a reason."""

import numpy as np

from quasigeoid.config.method import Screening
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.flags import Flag, Setting
from quasigeoid.gravity.screening import SAME_PLACE, Neighbourhoods
from quasigeoid.gravity.tracks import chained, track_pieces
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, Array, Indices

_DEM_TOLERANCE = 50.0  # m, beyond the range of heights round the station
_AVERAGED = ("anomaly", "free_air", "height")
_AVERAGED_ON_TRACKS = (*_AVERAGED, "lat", "lon", "dem_height", "model_anomaly", "terrain_anomaly")


def screen(reduced: Columns, centre: tuple[float, float], settings: Screening, threads: int = 1) -> Columns:
    """Add `used`, the `misfit` to the neighbours, the `scatter` of such misfits nearby and the `spacing`.

    A dense track is screened twice: for spikes as it was logged, and once averaged, against stations further off.
    """
    count = len(reduced["lat"])
    stations = reduced | {"flag": reduced["flag"].copy()}
    stations |= {name: np.full(count, np.nan) for name in ("misfit", "scatter", "spacing")}
    used, flag = stations["flag"] == Flag.NONE, stations["flag"]
    for thinned in (False, True) if used.any() else ():
        rows = np.flatnonzero(used)
        near = Neighbourhoods(geodetic_to_plane(stations["lat"][rows], stations["lon"][rows], centre), threads)
        limits = settings.threshold_mgal * MGAL, settings.sigmas
        blunder, stations["misfit"][rows], stations["scatter"][rows] = near.blunders(stations["anomaly"][rows], *limits)
        flag[rows[blunder]], stations["spacing"][rows] = Flag.NEIGHBOURS, near.spacing
        usable = used[rows] = ~(blunder & settings.exclude)
        if thinned:
            break
        on_land = usable & (stations["setting"][rows] == Setting.LAND)
        same_place = near.duplicates(on_land)
        on_track = usable & (~on_land | chained(near.xy, same_place, 2 * SAME_PLACE))
        piece = track_pieces(near.xy, stations["height"][rows], stations["track"][rows], on_track, on_land)
        own = np.arange(len(rows))
        for first, names, reason in (
            (np.where(on_track, own, same_place), _AVERAGED, Flag.DUPLICATE),
            (piece, _AVERAGED_ON_TRACKS, Flag.THINNED),
        ):
            merged = first != own
            for name in names if merged.any() else ():
                stations[name], values = stations[name].copy(), stations[name][rows]
                stations[name][rows] = np.where(merged, values, _group_means(values, first))
            used[rows[merged]], flag[rows[merged & ~blunder]] = False, reason
        if np.all(piece == own):
            break
    off_dem = np.abs(reduced["height"] - reduced["dem_height"]) > _DEM_TOLERANCE + reduced["relief"]
    flag[off_dem & (flag == Flag.NONE) & (stations["setting"] != Setting.AIR)] = Flag.DEM
    stated, scatter = stations["gravity_sigma"], stations["scatter"]
    return stations | {
        "used": used.astype(np.uint8),
        "scatter": np.where(stated > np.nan_to_num(scatter), stated, scatter),
    }


def _group_means(values: Array, first: Indices) -> Array:
    return np.asarray(np.bincount(first, values)[first] / np.bincount(first)[first])
