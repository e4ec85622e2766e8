"""What the residual anomalies give at points on or above the terrain. It is smooth enough for the working grid.

Near the gridded terrain, at a clearance c above it, each field follows its gradient: f(c) = f(0) + c ∂f/∂h. Higher
up, degree n of the anomalies has faded by exp(−n c/R) (Heiskanen and Moritz 1967, section 6-6). The faded fields are
computed on a fixed ladder of clearances and interpolated, so a point's values owe nothing to the other points.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline

from quasigeoid.grid import Grid
from quasigeoid.harmonics.synthesis import HIGHEST, LOWEST
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.solution import Anomalies
from quasigeoid.terrain.dem import low_pass
from quasigeoid.units import MEAN_GRAVITY, MEAN_RADIUS, Array

# The gradient alone serves up to this clearance in metres, where it is 2 % off for a wave of 10 km. The ladder alone
# serves from twice that, and between them one fades into the other.
_GRADIENT_REACH = 300.0
# Short waves die first, so the field is smoother in ln(1 + c/scale) than in c. With this scale in metres, six rungs
# follow every wave of 3 km or more within 0.3 % of its size on the ground.
_LADDER_SCALE = 2000.0
_RUNGS = 6


def residual_field(anomalies: Anomalies, kernel: Kernel, lat: Array, lon: Array, height: Array) -> Array:
    """ζ, Δg, ξ and η at normal heights, as (field, point). High above the terrain they are continued upward."""
    clearance = height - Grid(anomalies.grid.lattice, anomalies.height).sample_smooth(lat, lon)
    on_terrain, per_metre = _on_terrain(anomalies, kernel, lat, lon)
    values = on_terrain + clearance * per_metre
    if (high := clearance > _GRADIENT_REACH).any():
        continued = _from_ladder(anomalies, kernel, lat[high], lon[high], clearance[high], on_terrain[:, high])
        share = np.minimum(clearance[high] / _GRADIENT_REACH - 1, 1)
        values[:, high] += share * (continued - values[:, high])
    return values


def _from_ladder(
    anomalies: Anomalies, kernel: Kernel, lat: Array, lon: Array, clearance: Array, on_terrain: Array
) -> Array:
    """The polynomial through the rungs, which are Chebyshev's extrema. The lowest rung is `on_terrain`."""
    top = np.log1p((HIGHEST - LOWEST) / _LADDER_SCALE)
    rungs = top * (1 - np.cos(np.linspace(0, np.pi, _RUNGS))) / 2
    weights = make_interp_spline(rungs, np.eye(_RUNGS), _RUNGS - 1)(np.log1p(clearance / _LADDER_SCALE)).T
    values = weights[0] * on_terrain
    for rung, weight in zip(rungs[1:], weights[1:], strict=True):
        faded = low_pass(anomalies.grid, partial(_fading, height=_LADDER_SCALE * np.expm1(rung)))
        values += weight * _on_terrain(replace(anomalies, grid=faded), kernel, lat, lon)[0]
    return np.asarray(values)


def _on_terrain(anomalies: Anomalies, kernel: Kernel, lat: Array, lon: Array) -> tuple[Array, Array]:
    """The four fields on the gridded terrain, and their change for each metre above it."""
    lattice = anomalies.grid.lattice
    nodes = lattice.around(lat, lon)
    surface = Grid(lattice, anomalies.height).on(nodes)
    grids = anomalies.deflections(kernel, nodes) | {"zeta": anomalies.zeta(surface, kernel), "height": surface}
    grids |= {"anomaly": anomalies.grid.on(nodes), "gradient": Grid(lattice, anomalies.gradient).on(nodes)}
    at = {name: grid.sample_smooth(lat, lon) for name, grid in grids.items()}
    xi, eta = (at[name] + at["height"] * at[f"{name}_per_metre"] for name in ("xi", "eta"))
    per_metre = [-at["anomaly"] / MEAN_GRAVITY, at["gradient"], at["xi_per_metre"], at["eta_per_metre"]]
    return np.array([at["zeta"], at["anomaly"], xi, eta]), np.array(per_metre)


def _fading(degree: Array, height: float) -> Array:
    return np.exp(-degree * height / MEAN_RADIUS)
