"""How large a DEM's errors are by height band, and a DEM disturbed by them (Trojanowicz 2008)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.terrain.dem import Dem
from quasigeoid.units import Array

HEIGHT_BANDS = (200.0, 700.0)
BAND_NAMES = ("below 200 m", "200 to 700 m", "above 700 m")
_PATCH = 256  # cells along the side of a patch that has its own random stream


def dem_error(height: Array, dem_height: Array) -> list[dict[str, Any]]:
    """Count, mean and RMS of station height less DEM height by band of height."""
    own = np.isfinite(dem_height)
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
