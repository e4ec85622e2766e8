"""What the residual anomalies give at points on or above the terrain. It is smooth enough for the working grid."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline

from quasigeoid.grid import Bounds, Grid
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.solution import Anomalies
from quasigeoid.terrain.dem import low_pass
from quasigeoid.units import MEAN_RADIUS, Array

_LOW = 300.0  # m above the gridded terrain, up to which the gradients suffice
_LEVELS = 5


def residual_field(anomalies: Anomalies, kernel: Kernel, lat: Array, lon: Array, height: Array) -> Array:
    """ζ, Δg, ξ and η at normal heights, as (field, point). High above the terrain they are continued upward."""
    lattice = anomalies.grid.lattice
    clearance = height - Grid(lattice, anomalies.height).sample_smooth(lat, lon)
    values = _near_terrain(anomalies, kernel, lat, lon, clearance)
    if (high := clearance > _LOW).any():
        levels = clearance.max() * (1 - np.cos(np.pi * np.arange(_LEVELS) / (_LEVELS - 1))) / 2
        weights = make_interp_spline(levels, np.eye(_LEVELS), _LEVELS - 1)(clearance[high])
        values[:, high] = 0
        for level, weight in zip(levels, weights.T, strict=True):
            lifted = low_pass(anomalies.grid, partial(_fading, height=level))
            at_level = _near_terrain(
                replace(anomalies, grid=lifted), kernel, lat[high], lon[high], np.zeros(high.sum())
            )
            values[:, high] += weight * at_level
    return values


def _near_terrain(anomalies: Anomalies, kernel: Kernel, lat: Array, lon: Array, clearance: Array) -> Array:
    lattice = anomalies.grid.lattice
    box = Bounds(lon.min(), lon.max(), lat.min(), lat.max()).widened(4 * lattice.dlat)
    nodes = lattice.covering(lattice.bounds.intersection(box) or box)
    surface = Grid(lattice, anomalies.height).on(nodes)
    grids = anomalies.deflections(kernel, nodes) | {"zeta": anomalies.zeta(surface, kernel), "height": surface}
    grids |= {"anomaly": anomalies.grid.on(nodes), "gradient": Grid(lattice, anomalies.gradient).on(nodes)}
    at = {name: grid.sample_smooth(lat, lon) for name, grid in grids.items()}
    xi, eta = (at[name] + (at["height"] + clearance) * at[f"{name}_per_metre"] for name in ("xi", "eta"))
    return np.array(
        [at["zeta"] - at["anomaly"] * clearance / 9.81, at["anomaly"] + at["gradient"] * clearance, xi, eta]
    )


def _fading(degree: Array, height: float) -> Array:
    return np.exp(-degree * height / MEAN_RADIUS)
