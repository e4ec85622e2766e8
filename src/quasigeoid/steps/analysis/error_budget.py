"""The Monte Carlo study of errors in the DEM and the anomalies: their sizes, and what they do to each component."""

from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.config.schema import ErrorBudget
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid
from quasigeoid.steps.analysis.profiles import Line, along, statistics
from quasigeoid.steps.compute.station_heights import measured_dem_error
from quasigeoid.storage import Columns
from quasigeoid.studies.dem_error import BAND_NAMES
from quasigeoid.studies.interpolation import influence
from quasigeoid.units import Array


def dem_errors(stations: Columns, settings: ErrorBudget) -> Array:
    """As stated, or from the stations. A band with too few of them takes the nearest band's."""
    if settings.dem_error_m:
        return np.array(settings.dem_error_m)
    table = measured_dem_error(stations)
    sampled_bands = [number for number, row in enumerate(table) if row["stations"] >= 5]
    if not sampled_bands:
        raise InputError(
            "no station has a height of its own to tell the DEM's error: set analysis.error_budget.dem_error_m"
        )
    return np.interp(range(len(BAND_NAMES)), sampled_bands, [table[number]["rms_m"] for number in sampled_bands])


def tabulate_changes(paths: list[Any], lines: list[Line]) -> tuple[dict[str, Grid], list[dict[str, Any]]]:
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
