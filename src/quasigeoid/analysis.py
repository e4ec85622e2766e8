"""How much a surface departs from plain interpolation, and how large the DEM's errors are (Trojanowicz 2008)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.grid import Grid
from quasigeoid.terrain.dem import Dem
from quasigeoid.units import DEGREE, Array

HEIGHT_BANDS = (200.0, 700.0)
BAND_NAMES = ("below 200 m", "200 to 700 m", "above 700 m")
_PATCH = 256  # cells along the side of a patch that has its own random stream


def influence(distance: Array, values: Array) -> Array:
    """Values along a profile, less the straight line through its ends."""
    return values - np.interp(distance, distance[[0, -1]], values[[0, -1]])


def interpolation_error(zeta: Grid, distance: float) -> Grid:
    """RMS over eight directions of ζ less the mean of two points `distance` metres apart, with the node midway.

    Directions that leave the grid do not count.
    """
    lat, lon = zeta.lattice.mesh()
    total, count = np.zeros((2, *lat.shape))
    for azimuth in np.arange(8) * np.pi / 8:
        north = distance / 2 / DEGREE * np.cos(azimuth)
        east = distance / 2 / DEGREE * np.sin(azimuth) / np.cos(np.radians(lat))
        error = zeta.values - (zeta.sample(lat + north, lon + east) + zeta.sample(lat - north, lon - east)) / 2
        total, count = total + np.nan_to_num(error) ** 2, count + np.isfinite(error)
    return Grid(zeta.lattice, np.sqrt(np.divide(total, count, out=np.full(lat.shape, np.nan), where=count > 0)))


def dem_error(height: Array, dem_height: Array) -> list[dict[str, Any]]:
    """Count, mean and RMS of station height less DEM height by band, of stations with heights of their own."""
    own = np.isfinite(dem_height) & (height != dem_height)
    band, difference = np.digitize(height[own], HEIGHT_BANDS), (height - dem_height)[own]
    parts = {name: difference[band == number] for number, name in enumerate(BAND_NAMES)}
    return [
        {"band": name, "stations": len(part), "mean_m": np.nan, "rms_m": np.nan}
        | ({"mean_m": part.mean(), "rms_m": np.sqrt(np.mean(part**2))} if len(part) else {})
        for name, part in parts.items()
    ]


def disturbed(dem: Dem, errors: Array, seed: list[int]) -> Dem:
    """The DEM with white noise whose size depends on the band. A cell gets the same noise in every window."""

    def read(row: int, col: int, rows: int, cols: int) -> NDArray[Any]:
        heights = dem.read(row, col, rows, cols)
        patches = [
            [
                np.random.default_rng([*seed, i, j]).standard_normal((_PATCH, _PATCH), np.float32)
                for j in range(col // _PATCH, (col + cols - 1) // _PATCH + 1)
            ]
            for i in range(row // _PATCH, (row + rows - 1) // _PATCH + 1)
        ]
        noise = np.block(patches)[row % _PATCH :, col % _PATCH :][:rows, :cols]
        return np.where(heights > 0, heights + noise * errors[np.digitize(heights, HEIGHT_BANDS)], heights)

    return replace(dem, read=read)
