"""What a method removes and restores for the terrain, at one tile's points."""

import numpy as np
from numpy.typing import NDArray

from quasigeoid.storage import Columns
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import plate_gradient


def terrain_effect(
    masses: Masses, blocks: NDArray[np.float32], points: Columns, reduction: str, corrections: bool, threads: int
) -> Columns:
    """Effects on the DEM's surface, or at a point's own height if it has one and that is above the surface.

    For Faye anomalies the "effect" is the plate above the reference surface less the terrain correction. Taking the
    plate out makes them smooth enough to interpolate; it goes back in on the grid.
    """
    pyramid = masses.around(points["lat"], points["lon"], blocks)
    surface, reference = pyramid.heights
    columns = {"dem_height": surface, "reference_height": reference, "relief": pyramid.relief}
    columns["covered"] = pyramid.covered.astype(np.uint8)
    if corrections or reduction == "faye":
        columns["terrain_correction"] = pyramid.terrain_correction(threads)
    if reduction != "faye":
        return columns | pyramid.effects(np.fmax(points["height"], surface), threads)
    anomaly = plate_gradient(masses.density) * (surface - reference) - columns["terrain_correction"]
    return columns | dict.fromkeys(("potential", "xi", "eta"), np.zeros(len(surface))) | {"terrain_anomaly": anomaly}
