"""Bringing benchmarks to the gravimetric surface's terms: height anomalies, in its tide system."""

import numpy as np

from quasigeoid.datums import TideSystem
from quasigeoid.grid import Grid
from quasigeoid.levelling.separation import geoid_separation
from quasigeoid.storage import Columns
from quasigeoid.tides import HeightTides


def as_height_anomalies(
    benchmarks: Columns, components: dict[str, Grid], tides: HeightTides | None, system: TideSystem
) -> Columns:
    """`id`, `lat`, `lon`, `sigma`, and `zeta` in `system`. `tides` are those of the benchmarks' heights, if stated.

    A geoid height loses N − ζ at the benchmark's own height, since that changes fast with height and Δg_B does not.
    """
    lat, lon, geoid = benchmarks["lat"], benchmarks["lon"], benchmarks["geoid_height"]
    height = benchmarks["orthometric_height"]
    for stand_in in (
        benchmarks["ellipsoidal_height"] - geoid,
        benchmarks["height"],
        components["height"].sample(lat, lon, clamp=True),
    ):
        height = np.where(np.isnan(height), stand_in, height)
    separation = geoid_separation(lat, height, components["bouguer"].sample(lat, lon, clamp=True))
    zeta = np.where(np.isnan(benchmarks["zeta"]), geoid - separation, benchmarks["zeta"])
    if tides:
        zeta = zeta - tides.shift_from(lat, system)
    return {"id": benchmarks["id"], "lat": lat, "lon": lon, "zeta": zeta, "sigma": benchmarks["sigma"]}
