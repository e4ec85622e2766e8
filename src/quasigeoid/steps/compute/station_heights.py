"""What the stations' own heights say of the DEM: its error, and a bias such as a canopy."""

from typing import Any

import numpy as np

from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.gravity.dem_bias import MeasuredHeights, dem_bias
from quasigeoid.gravity.flags import Setting
from quasigeoid.storage import Columns
from quasigeoid.studies.dem_error import dem_error
from quasigeoid.units import Mask, plate_gradient


def measured_dem_error(stations: Columns) -> list[dict[str, Any]]:
    """Station height less DEM height by band, from the stations on land that have a height of their own."""
    measured = _measured(stations)
    return dem_error(stations["height"][measured], stations["dem_height"][measured])


def without_dem_bias(stations: Columns, counted: Mask, cell: float, density: float, threads: int) -> Columns:
    """Add the column `dem_bias`, and take its plate out of the `counted` residuals whose reduction put it in."""
    above, bias = stations["dem_height"] - stations["height"], np.zeros(len(stations["lat"]))
    rows = np.flatnonzero(_measured(stations) & counted & np.isfinite(above))
    rows = rows[order_by_place(stations["lat"][rows], stations["lon"][rows])]
    measured = MeasuredHeights(stations["lat"][rows], stations["lon"][rows], above[rows], stations["relief"][rows])
    bias[rows] = dem_bias(measured, cell, threads)
    return stations | {"dem_bias": bias, "anomaly": stations["anomaly"] - plate_gradient(density) * bias}


def _measured(stations: Columns) -> Mask:
    """The stations on land that have a height of their own."""
    return np.asarray((stations["setting"] == Setting.LAND) & (stations["own_height"] == 1))
