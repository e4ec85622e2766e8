"""The project's gravity, for marks that have none: latitude, longitude, height and free-air anomaly."""

from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.config.sources import GravitySource
from quasigeoid.errors import InputError
from quasigeoid.gravity.flags import Setting
from quasigeoid.steps.ingest.ingest_gravity import read_gravity
from quasigeoid.units import Array


def reduced_stations(path: Path) -> tuple[Array, Array, Array, Array]:
    """The screened stations of a project with a quasi-geoid. A flight says too little of gravity on the ground."""
    setting, lat, lon, height, free_air = storage.read_table(
        path, "setting", "lat", "lon", "height", "free_air"
    ).values()
    ground = setting != Setting.AIR
    return lat[ground], lon[ground], height[ground], free_air[ground]


def stations_as_given(sources: list[tuple[Path, GravitySource]]) -> tuple[Array, Array, Array, Array]:
    """The sources of a project with no DEM. Simple Bouguer anomalies need no height, as their plate comes off again."""
    parts = [np.empty((4, 0))]
    for path, options in sources:
        if options.airborne:
            continue
        data = read_gravity(path, options, None)
        stations = storage.select(data.stations, np.isfinite(data.stations["value"]))
        height = np.nan_to_num(stations["height"]) if data.quantity == "bouguer" else stations["height"]
        correction = stations["terrain_correction"] if options.holds_terrain_correction(data.quantity) else 0 * height
        if (lacking := np.isnan(height + correction)).any():
            cause = (
                "with no DEM in the project, a station needs its own height, and its terrain_correction if it holds one"
            )
            raise InputError(cause, path, int(stations["file_line"][lacking][0]) or None)
        free_air = options.conventions(data.quantity).to_free_air(
            stations["value"], stations["lat"], height, correction
        )
        parts.append(np.array([stations["lat"], stations["lon"], height, free_air]))
    given = np.hstack(parts)
    lat, lon, height, free_air = given[:, storage.distinct_rows(*given)]
    return lat, lon, height, free_air
