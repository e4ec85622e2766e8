"""The Monte Carlo study: what errors of the DEM and of the anomalies do to each component."""

from dataclasses import replace
from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.analysis import BAND_NAMES, HEIGHT_BANDS, dem_error, influence
from quasigeoid.config.method import Terrain
from quasigeoid.config.schema import ErrorBudget
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid
from quasigeoid.steps import tiles
from quasigeoid.steps.profiles import Line, along, statistics
from quasigeoid.steps.terrain_effect import terrain_effect
from quasigeoid.storage import Columns
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import MGAL, Array, plate_gradient


def dem_errors(stations: Columns, settings: ErrorBudget) -> Array:
    """As stated, or from the stations. A band with too few of them takes the nearest band's."""
    if settings.dem_error_m:
        return np.array(settings.dem_error_m)
    table = dem_error(stations["height"], stations["dem_height"])
    known = [number for number, row in enumerate(table) if row["stations"] >= 5]
    if not known:
        raise InputError(
            "no station has a height of its own to tell the DEM's error: set analysis.error_budget.dem_error_m"
        )
    return np.interp(range(len(BAND_NAMES)), known, [table[number]["rms_m"] for number in known])


def effects_at(masses: Masses, points: Columns, terrain: Terrain, threads: int) -> Columns:
    """The terrain effect, one tile after another."""
    ordered, record = tiles.split(points, masses.dem.lattice, terrain.tile_cells)
    blocks = masses.shared_blocks()
    parts = (tiles.tile_points(ordered, tile) for tile in record["tiles"].values())
    return tiles.join(
        ordered, [terrain_effect(masses, blocks, part, terrain.reduction, False, threads) for part in parts]
    )


def reduced_again(stations: Columns, masses: Masses, changed: Masses, terrain: Terrain, threads: int) -> Columns:
    """The stations' residuals with another DEM. They keep their heights."""
    if not len(stations["lat"]):
        return stations
    points = {"lat": stations["lat"], "lon": stations["lon"], "height": np.full(len(stations["lat"]), np.nan)}
    before, after = (
        effects["terrain_anomaly"] - plate_gradient(terrain.density) * effects["dem_height"]
        for effects in (effects_at(each, points, terrain, threads) for each in (masses, changed))
    )
    return stations | {"anomaly": stations["anomaly"] - (after - before)}


def with_noise(gridded: dict[str, Grid], settings: ErrorBudget, seed: list[int]) -> dict[str, Grid]:
    """White noise on the gridded anomalies, as far as there are any."""
    low, high = settings.anomaly_error_mgal
    size = np.where(gridded["height"].values > HEIGHT_BANDS[0], high, low) * MGAL * gridded["coverage"].values
    values = gridded["anomaly"].values + size * np.random.default_rng(seed).standard_normal(size.shape)
    return gridded | {"anomaly": replace(gridded["anomaly"], values=values)}


def summarise(paths: list[Any], lines: list[Line]) -> tuple[dict[str, Grid], list[dict[str, Any]]]:
    """Maps of each change's RMS, and its statistics in millimetres over the region and along the profiles."""
    squares: dict[str, Array] = {}
    samples: dict[tuple[str, str], list[Array]] = {}
    for path in paths:
        changes = storage.read_grids(path)
        lattice = changes["zeta_terrain"].lattice
        changes["zeta"] = Grid(lattice, changes["zeta_terrain"].values + changes["zeta_residual"].values)
        for band, grid in changes.items():
            part = band.removeprefix("zeta_").replace("zeta", "sum")
            squares[band] = squares.get(band, 0) + grid.values**2 / len(paths)
            samples.setdefault(("whole region", part), []).append(grid.values.ravel().astype("f4"))
            for name, vertices in lines:
                lat, lon, distance = along(vertices)
                values = grid.sample(lat, lon, clamp=True)
                samples.setdefault((name, part), []).append(values)
                samples.setdefault((name, f"{part}_less_line"), []).append(influence(distance, values))
    rows = [
        {"profile": name, "quantity": part}
        | {f"{key}_mm": 1000 * value for key, value in statistics(np.concatenate(values)).items()}
        for (name, part), values in sorted(samples.items())
    ]
    return {band: Grid(lattice, np.sqrt(square)) for band, square in squares.items()}, rows
