"""Screening one source's reduced stations, and averaging those that repeat. Each that is set aside gets a reason."""

import numpy as np
from scipy import ndimage

from quasigeoid.collocation.places import Merger, first_at_same_place, is_repeated_row
from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.config.method import Screening
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.blunders import FEWEST_NEIGHBOURS, find_blunders
from quasigeoid.gravity.flags import REASONS, Flag, Setting
from quasigeoid.gravity.neighbours import SAME_PLACE, Neighbourhoods
from quasigeoid.gravity.offsets import FEWEST_IN_A_GROUP
from quasigeoid.gravity.tracks import first_of_piece, is_chained, is_lattice
from quasigeoid.steps.edits import Decisions
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, Array, Indices, Mask

_DEM_TOLERANCE = 50.0  # m, beyond the range of heights round the station
_COPIED = 0.1 * MGAL  # two values this close are one reading, but for rounding
_OF_A_READING = ("free_air", "height", "gravity_sigma", "track")  # with its place, all that a file says of a station
_AVERAGED = ("lat", "lon", "height", "dem_height", "free_air", "model_anomaly", "terrain_anomaly", "anomaly")


def screen(
    reduced: Columns,
    centre: tuple[float, float],
    settings: Screening,
    threads: int = 1,
    decisions: Decisions | None = None,
) -> Columns:
    """Add `used`, the `misfit` to the neighbours, the `scatter` of such misfits nearby, the `spacing` and the `edit`.

    The rows stay where they are, but are worked on in the order of their places, so the file's order changes nothing.
    A dense track is screened twice: for spikes as it was logged, and once averaged, against stations further off.
    What the `decisions` exclude has no part in any test, and what they keep passes every one.
    """
    stations = reduced | {"flag": reduced["flag"].copy(), "used": (reduced["flag"] == Flag.NONE).astype(np.uint8)}
    stations |= {name: np.full(len(reduced["lat"]), np.nan) for name in ("misfit", "scatter", "spacing")}
    stations["edit"] = np.full(len(reduced["lat"]), -1, np.int32)
    if decisions:
        for flag in (Flag.NO_VALUE, Flag.NO_DEPTH, Flag.OUTSIDE):
            decisions.refuse_keeping(reduced["flag"] == flag, REASONS[flag])
        stations["edit"], excluded = decisions.edit.copy(), decisions.excluded
        stations["used"][excluded], stations["flag"][excluded] = 0, Flag.EXCLUDED
    order = order_by_place(reduced["lat"], reduced["lon"], [reduced[name] for name in (*_OF_A_READING, "survey")])

    def in_use() -> Indices:
        return np.asarray(order[stations["used"][order] == 1])

    rows = in_use()
    is_copy = is_repeated_row([stations[name][rows] for name in ("lat", "lon", *_OF_A_READING)])
    _hand_on_keeping(stations, rows, np.flatnonzero(~is_copy)[np.cumsum(~is_copy) - 1])
    _set_aside(stations, rows[is_copy], Flag.DUPLICATE)
    if len(rows):
        _test_against_neighbours(stations, in_use(), centre, settings, threads)
        _merge_places_and_tracks(stations, in_use(), centre)
    if (stations["flag"] == Flag.THINNED).any():
        _test_against_neighbours(stations, in_use(), centre, settings, threads)

    off_dem = np.abs(reduced["height"] - reduced["dem_height"]) > _DEM_TOLERANCE + reduced["relief"]
    stations["flag"][off_dem & (stations["flag"] == Flag.NONE) & (stations["setting"] != Setting.AIR)] = Flag.DEM
    stations["flag"][_is_kept(stations)] = Flag.KEPT
    stated, scatter = stations["gravity_sigma"], stations["scatter"]
    return stations | {"scatter": np.where(stated > np.nan_to_num(scatter), stated, scatter)}


def _is_kept(stations: Columns) -> Mask:
    """An edit that excludes leaves its station unused, so that of a station in use keeps it."""
    return np.asarray((stations["edit"] >= 0) & (stations["used"] == 1))


def _hand_on_keeping(stations: Columns, rows: Indices, first: Indices) -> None:
    """The `first` of each group among `rows` stands for the group from here on, so it is kept if any member is."""
    edit = stations["edit"][rows]
    hands_on = (edit >= 0) & (edit[first] < 0)
    stations["edit"][rows[first[hands_on]]] = edit[hands_on]


def _set_aside(stations: Columns, rows: Indices, reason: Flag) -> None:
    """A station that is already listed keeps its first reason."""
    stations["used"][rows] = 0
    stations["flag"][rows[stations["flag"][rows] == Flag.NONE]] = reason


def _test_against_neighbours(
    stations: Columns, rows: Indices, centre: tuple[float, float], settings: Screening, threads: int
) -> None:
    near = Neighbourhoods(geodetic_to_plane(stations["lat"][rows], stations["lon"][rows], centre), threads)
    values = _without_survey_offsets(near, stations["anomaly"][rows], stations["survey"][rows])
    found = find_blunders(near, values, settings.threshold_mgal * MGAL, settings.sigmas)
    stations["misfit"][rows], stations["scatter"][rows] = found.misfit, found.scatter
    stations["spacing"][rows] = near.spacing
    blunders = rows[found.is_blunder & ~_is_kept(stations)[rows]]
    stations["flag"][blunders] = Flag.NEIGHBOURS
    if settings.exclude:
        stations["used"][blunders] = 0


def _without_survey_offsets(near: Neighbourhoods, values: Array, survey: Indices) -> Array:
    """Each survey less its median misfit, or one on another datum that is scattered among the rest would be lost."""
    surveys = np.flatnonzero(np.bincount(survey[survey >= 0]) >= FEWEST_IN_A_GROUP)
    if not len(surveys) or near.count < FEWEST_NEIGHBOURS:
        return values
    offsets = np.zeros(survey.max() + 2)  # the last is for the stations of no survey
    offsets[surveys] = ndimage.median(near.misfits(values), survey, surveys)
    return np.asarray(values - offsets[survey])


def _merge_places_and_tracks(stations: Columns, rows: Indices, centre: tuple[float, float]) -> None:
    """Readings of one mark on land or of one node become one station, and so does each piece of a track."""
    on_land = stations["setting"][rows] == Setting.LAND
    is_fixed = on_land if on_land.all() else on_land | _are_nodes(stations, rows, centre)
    fixed = rows[is_fixed]
    xy = geodetic_to_plane(stations["lat"][fixed], stations["lon"][fixed], centre)
    survey, anomaly = stations["survey"][fixed], stations["free_air"][fixed]

    def may_join(one: Indices, other: Indices) -> Mask:
        """Two surveys' readings of a mark differ by their offsets, and tie them. Only a copy is merged."""
        return np.asarray((survey[one] == survey[other]) | (np.abs(anomaly[one] - anomaly[other]) < _COPIED))

    first = first_at_same_place(xy, SAME_PLACE, may_join)
    on_track = ~is_fixed
    on_track[is_fixed] = chained = is_chained(xy, first)
    _merge(stations, fixed, np.where(chained, np.arange(len(fixed)), first), Flag.DUPLICATE)

    logged = rows[on_track]
    lat, lon, height, track, cruise = (stations[name][logged] for name in ("lat", "lon", "height", "track", "survey"))
    _merge(stations, logged, first_of_piece(lat, lon, height, track, cruise, on_land[on_track]), Flag.THINNED)


def _are_nodes(stations: Columns, rows: Indices, centre: tuple[float, float]) -> Mask:
    """Which of `rows` are the nodes of a grid. A station on a named line never is."""
    has_no_line = stations["track"][rows] < 0
    lat, lon = (stations[name][rows[has_no_line]] for name in ("lat", "lon"))
    return np.asarray(has_no_line & is_lattice(geodetic_to_plane(lat, lon, centre)))


def _merge(stations: Columns, rows: Indices, first: Indices, reason: Flag) -> None:
    """The first station of each group among `rows` gets the group's weighted mean, and the others are set aside."""
    is_merged = first != np.arange(len(rows))
    if not is_merged.any():
        return
    merger = Merger(first, stations["gravity_sigma"][rows])
    for name in (*_AVERAGED, "gravity_sigma"):
        merged = merger.sigma() if name == "gravity_sigma" else merger.mean(stations[name][rows])
        stations[name] = stations[name].copy()
        stations[name][rows[merger.first_rows]] = merged
    _hand_on_keeping(stations, rows, first)
    _set_aside(stations, rows[is_merged], reason)
