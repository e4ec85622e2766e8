"""What a method removes and restores for the terrain, at one tile's points."""

import numpy as np

from quasigeoid import storage
from quasigeoid.progress import report
from quasigeoid.steps.remove.build_masses import LongWaves
from quasigeoid.storage import Columns
from quasigeoid.terrain.masses import Masses, Pyramid
from quasigeoid.terrain.rings import Blocks, Levels
from quasigeoid.units import Array, plate_gradient

_WINDOW = 1280  # cells a side


def terrain_effect(
    masses: Masses,
    blocks: Blocks | list[Levels],
    points: Columns,
    reduction: str,
    corrections: bool,
    threads: int,
    long_waves: LongWaves | None = None,
) -> Columns:
    """Effects on the DEM's surface, or at a point's own height if it has one and that is above the surface.

    The DEM is read a window at a time, so the tile's size does not decide the memory. `long_waves` is a field to
    leave out; a caller that only compares two sets of masses needs none.
    """
    coarse, cells, done = blocks if isinstance(blocks, list) else masses.coarse_levels(blocks), masses.dem.lattice, 0
    row, col = cells.index(points["lat"], points["lon"])
    window = row.clip(0, cells.rows - 1) // _WINDOW * cells.cols + col.clip(0, cells.cols - 1) // _WINDOW
    order, parts = np.lexsort((row, window)), []  # by rows, as the cells lie in memory
    for rows in np.split(order, np.flatnonzero(np.diff(window[order])) + 1):
        pyramid = masses.around(points["lat"][rows], points["lon"][rows], coarse)
        parts.append(_in_window(pyramid, points["height"][rows], reduction, corrections, threads))
        report("terrain sums", (done := done + len(rows)) / len(order))
    effects = storage.select(storage.concatenate(parts), np.argsort(order))
    if long_waves:
        clearance = np.fmax(points["height"] - effects["dem_height"], 0)
        for part in long_waves.effects(points["lat"], points["lon"], effects["dem_height"], clearance):
            effects |= {name: effects[name] - values for name, values in part.items()}
    return effects


def _in_window(pyramid: Pyramid, height: Array, reduction: str, corrections: bool, threads: int) -> Columns:
    """For Faye anomalies the "effect" is the plate above the reference surface less the terrain correction.

    Taking the plate out makes them smooth enough to interpolate; it goes back in on the grid.
    """
    surface, reference = pyramid.heights
    columns = {"dem_height": surface, "reference_height": reference, "relief": pyramid.relief}
    columns |= {"covered": pyramid.covered.astype(np.uint8), "rock_density": pyramid.rock_density.astype(np.float32)}
    columns |= {f"{name}_thickness": values for name, values in pyramid.thicknesses.items()}
    if corrections or reduction == "faye":
        columns["terrain_correction"] = pyramid.terrain_correction(threads)
        columns |= {f"{name}_attraction": values for name, values in pyramid.cover_attractions(threads).items()}
    if reduction != "faye":
        return columns | pyramid.effects(np.fmax(height, surface), threads)
    anomaly = plate_gradient(pyramid.masses.density) * (surface - reference) - columns["terrain_correction"]
    return columns | dict.fromkeys(("potential", "xi", "eta"), np.zeros(len(surface))) | {"terrain_anomaly": anomaly}
