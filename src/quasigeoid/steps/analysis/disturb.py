"""One realisation of the error budget: the DEM and the anomalies with errors put in."""

from dataclasses import replace

import numpy as np

from quasigeoid.config.method import Terrain
from quasigeoid.config.schema import ErrorBudget
from quasigeoid.gravity.flags import Setting
from quasigeoid.grid import Grid
from quasigeoid.steps.compute.grid_residuals import Gridder
from quasigeoid.steps.remove.terrain_tile import terrain_effect
from quasigeoid.storage import Columns
from quasigeoid.studies.dem_error import HEIGHT_BANDS
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import MGAL, plate_gradient


def effects_at(masses: Masses, points: Columns, terrain: Terrain, threads: int) -> Columns:
    """The points with the terrain's effect."""
    return points | terrain_effect(masses, masses.shared_blocks(), points, terrain.reduction, False, threads)


def reduced_again(stations: Columns, masses: Masses, changed: Masses, terrain: Terrain, threads: int) -> Columns:
    """The stations' residuals with another DEM. They keep their heights."""
    if not len(stations["lat"]):
        return stations
    flown = stations["setting"] == Setting.AIR
    points = {"lat": stations["lat"], "lon": stations["lon"], "height": np.where(flown, stations["height"], np.nan)}
    before, after = (
        effects["terrain_anomaly"] - plate_gradient(terrain.density) * effects["dem_height"] * ~flown
        for effects in (effects_at(each, points, terrain, threads) for each in (masses, changed))
    )
    return stations | {"anomaly": stations["anomaly"] - (after - before)}


def with_noise(gridded: dict[str, Grid], settings: ErrorBudget, seed: list[int]) -> dict[str, Grid]:
    """White noise on the gridded anomalies, as far as there are any."""
    low, high = settings.anomaly_error_mgal
    size = np.where(gridded["height"].values > HEIGHT_BANDS[0], high, low) * MGAL * gridded["coverage"].values
    values = gridded["anomaly"].values + size * np.random.default_rng(seed).standard_normal(size.shape)
    return gridded | {"anomaly": replace(gridded["anomaly"], values=values)}


def moved_as_triangles(collocated: dict[str, Grid], gridder: Gridder, before: Columns) -> dict[str, Grid]:
    """Collocated grids plus the triangulated change of the stations' residuals, which saves collocating again."""
    change = replace(gridder, stations=before | {"anomaly": gridder.stations["anomaly"] - before["anomaly"]})
    anomaly = collocated["anomaly"]
    return collocated | {"anomaly": replace(anomaly, values=anomaly.values + change.anomaly(anomaly.lattice))}
