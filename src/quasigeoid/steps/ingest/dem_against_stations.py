"""Whether a DEM can be the ground under a source's stations, from a few of them."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.storage import Columns
from quasigeoid.units import Array

_SAMPLE = 25  # stations
_FAR = 200.0  # m


def dem_against_stations(dem_at: Callable[[Array, Array], float], stations: Columns, path: Path) -> Iterator[str]:
    """Warnings; or a refusal, if the DEM holds something other than heights in metres. `dem_at` takes one point."""
    own = np.flatnonzero(stations["height"] > 0)
    rows = own[:: len(own) // _SAMPLE + 1]
    height = stations["height"][rows]
    dem = np.array([dem_at(stations["lat"][[row]], stations["lon"][[row]]) for row in rows])
    height, dem = height[np.isfinite(dem)], dem[np.isfinite(dem)]
    if not len(dem) or abs(offset := np.median(height - dem)) < _FAR:
        return
    cause = f"the stations lie {abs(offset):.0f} m {'above' if offset > 0 else 'below'} the DEM"
    if dem.min() >= 0 and 0 < dem.max() < 10:
        cause += f", which holds only {dem.min():.3g} to {dem.max():.3g} under them"
        raise InputError(f"{cause}: give a DEM of heights in metres, or say `airborne: true`", path)
    fix = "they will be taken as a flight, unless `airborne: false`" if offset > 0 else "check the units of both"
    yield f"warning: {cause}: {fix}"
