"""What the stations' own heights say of the DEM: its error, a shift, and a bias such as a canopy."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.gravity.dem_bias import MeasuredHeights, dem_bias
from quasigeoid.gravity.dem_shift import Shift, dem_shift
from quasigeoid.gravity.flags import Setting
from quasigeoid.grid import Bounds
from quasigeoid.steps.ingest.stored_dem import open_mosaic
from quasigeoid.storage import Columns
from quasigeoid.studies.dem_error import dem_error
from quasigeoid.units import Array, Indices, Mask, plate_gradient


@dataclass(frozen=True)
class DemReview:
    """The `mosaic` whose register is to be tested, if any, and whether to estimate its bias."""

    mosaic: Path | None = None
    estimate_bias: bool = True


def review_dem(stations: Columns, counted: Mask, review: DemReview) -> tuple[Mask, list[dict[str, Any]], list[str]]:
    """Which stations may show a bias; each DEM source's shift; and warnings of those that are evident.

    Those on a source that is out of register may not: there a hillside's misfit would pass for a canopy.
    """
    may_show_bias = counted & review.estimate_bias
    if review.mosaic is None:
        return may_show_bias, [], []
    shifts, warnings = [], []
    dem, about = open_mosaic(review.mosaic), storage.read_record(review.mosaic)
    rows = np.flatnonzero(_measured(stations) & counted)
    rows = rows[order_by_place(stations["lat"][rows], stations["lon"][rows])]
    source_under = _source_under(stations["lat"][rows], stations["lon"][rows], about["sources"])
    # A shift is in metres at the middle of the area, which need not be the middle of the DEM.
    east_scale = math.cos(math.radians(about["shift_lat"])) / math.cos(math.radians(dem.lattice.bounds.centre[0]))
    for number, source in enumerate(about["sources"]):
        own = rows[source_under == number]
        if not (shift := dem_shift(dem, *(stations[name][own] for name in ("lat", "lon", "height")))):
            continue
        east, north = shift.east * east_scale, shift.north
        found = {"east_m": east, "north_m": north, "sigma_m": shift.sigma, "evident": shift.is_evident}
        shifts.append({"dem": number} | found)
        if shift.is_evident:
            may_show_bias[own] = False
            warnings.append(_describe_shift(number, east, north, shift, source["shift_m"]))
    return may_show_bias, shifts, warnings


def _source_under(lat: Array, lon: Array, sources: list[dict[str, Any]]) -> Indices:
    """The first DEM source whose files reach each point, or −1. Those of the sea floor come last, as this is land."""
    under, by_latitude = np.full(len(lat), -1), np.argsort(lat)
    rising = lat[by_latitude]
    for number, source in sorted(enumerate(sources), key=lambda each: each[1]["bathymetry"]):
        for box in (Bounds(**sides) for sides in source["boxes"]):
            in_belt = by_latitude[slice(*np.searchsorted(rising, [box.south - 1e-6, box.north + 1e-6]))]
            unplaced = in_belt[under[in_belt] < 0]
            under[unplaced[box.contains(lat[unplaced], lon[unplaced])]] = number
    return under


def _describe_shift(number: int, east: float, north: float, shift: Shift, applied: list[float]) -> str:
    across, along = "east" if east >= 0 else "west", "north" if north >= 0 else "south"
    way = f"{abs(east):.0f} m {across} and {abs(north):.0f} m {along}"
    setting = f"`dem.{number}.shift_m: [{round(applied[0] + east)}, {round(applied[1] + north)}]`"
    return (
        f"the DEM is out of register with the stations: a {'further ' if any(applied) else ''}shift of "
        f"{math.hypot(east, north):.0f} ± {math.ceil(shift.sigma)} m, {way}, takes the scatter of their heights "
        f"about it from {shift.misfit_before:.1f} m to {shift.misfit_after:.1f}. Set {setting}, unless the stations' "
        "own `crs` is wrong"
    )


def measured_dem_error(stations: Columns) -> list[dict[str, Any]]:
    """Station height less DEM height by band, from the stations on land that have a height of their own."""
    measured = _measured(stations)
    return dem_error(stations["height"][measured], stations["dem_height"][measured])


def without_dem_bias(stations: Columns, counted: Mask, cell: float, threads: int) -> Columns:
    """Add the column `dem_bias`, and take its plate out of the `counted` residuals whose reduction put it in.

    The plate has the `density` of the ground under each station, so on a glacier that has thinned it is ice.
    """
    above, bias = stations["dem_height"] - stations["height"], np.zeros(len(stations["lat"]))
    rows = np.flatnonzero(_measured(stations) & counted & np.isfinite(above))
    rows = rows[order_by_place(stations["lat"][rows], stations["lon"][rows])]
    measured = MeasuredHeights(stations["lat"][rows], stations["lon"][rows], above[rows], stations["relief"][rows])
    bias[rows] = dem_bias(measured, cell, threads)
    return stations | {
        "dem_bias": bias,
        "anomaly": stations["anomaly"] - plate_gradient(1) * stations["density"] * bias,
    }


def _measured(stations: Columns) -> Mask:
    """The stations on land that have a height of their own."""
    return np.asarray((stations["setting"] == Setting.LAND) & (stations["own_height"] == 1))
