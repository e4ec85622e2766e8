"""Putting the global model and the terrain back at the product's nodes."""

from typing import Any

import numpy as np

from quasigeoid import uncertainty
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.grid import Grid, Lattice
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.stokes.solution import geoid_separation, h_squared_term
from quasigeoid.storage import Columns
from quasigeoid.terrain.dem import Dem
from quasigeoid.units import Array, plate_gradient


def terrain_zeta(effects: Columns, plate: float) -> Array:
    """V/γ, or for Faye anomalies the H² term."""
    lat, height = effects["lat"], effects["dem_height"]
    return effects["potential"] / normal_gravity(lat, height) + h_squared_term(lat, height, plate)


def point_heights(effects: Columns) -> Array:
    """Each point's own height, or the surface's if it has none."""
    return np.where(np.isnan(effects["height"]), effects["dem_height"], effects["height"])


def known_deflections(effects: Columns, field: ModelField) -> Array:
    """ξ and η of the model and the terrain together, at the points' own heights or on the surface."""
    height = point_heights(effects)
    return np.array(field.deflections(effects["lat"], effects["lon"], height)) + np.array(
        [effects["xi"], effects["eta"]]
    )


def known_parts(effects: Columns, field: ModelField, nodes: Lattice, plate: float) -> dict[str, Grid]:
    """All that needs no gravity data, on the terrain surface at the nodes."""
    zeta, anomaly = field.zeta_and_anomaly(effects["lat"], effects["lon"], effects["dem_height"])
    parts = {"height": effects["dem_height"], "relief": effects["relief"], "zeta_model": zeta}
    parts |= {"zeta_terrain": terrain_zeta(effects, plate), "free_air": anomaly + effects["terrain_anomaly"]}
    parts["xi"], parts["eta"] = known_deflections(effects, field)
    return {name: Grid(nodes, values.reshape(nodes.shape)) for name, values in parts.items()}


def restore(
    known: dict[str, Grid], zeta_residual: Grid, gridded: dict[str, Grid], dem_cell: float, density: float
) -> dict[str, Grid]:
    """The gravimetric surface first, then its components, its short-range error and N − ζ."""
    nodes, height = zeta_residual.lattice, known["height"].values
    parts = {name: known[name].values for name in ("zeta_model", "zeta_terrain")} | {
        "zeta_residual": zeta_residual.values
    }
    anomaly, coverage, gravity_error = (gridded[name].on(nodes).values for name in ("anomaly", "coverage", "sigma"))
    terrain_error = uncertainty.terrain_error(known["relief"], dem_cell, parts["zeta_terrain"], coverage)
    free_air = known["free_air"].values + anomaly
    fields = {"zeta": sum(parts.values()), **parts, "height": height, "free_air": free_air, "coverage": coverage}
    fields["sigma"] = np.hypot(gravity_error, terrain_error.values)
    fields["separation"] = geoid_separation(nodes.lat[:, None], height, free_air - plate_gradient(density) * height)
    if not all(np.isfinite(values).all() for values in fields.values()):
        raise ArithmeticError("the gravimetric surface has nodes with no finite value")
    return {name: Grid(nodes, np.asarray(values)) for name, values in fields.items()}


def review(coverage: Grid, nodes: Lattice, cap: float, reduction: str) -> dict[str, Any]:
    """The share of the region, and of its integration margin, that gravity covers; and what to warn of."""
    covered, (lat, lon) = coverage.values > 0.5, coverage.lattice.mesh()
    inner = nodes.bounds.contains(lat, lon)
    region, margin = covered[inner].mean(), covered[nodes.bounds.widened(cap).contains(lat, lon) & ~inner].mean()
    warnings = []
    if not covered.any():
        warnings.append("there is no gravity: the surface is the global model and the terrain alone")
    elif region < 0.99 or margin < 0.9:
        shares = f"{region:.0%} of the region and {margin:.0%} of the integration margin"
        warnings.append(f"gravity covers {shares}; elsewhere the residual is taken as zero")
    if reduction == "topography":
        warnings.append("removing all topography counts its long waves twice: this suits short profiles, not a country")
    return {"coverage": {"region": region, "margin": margin}, "warnings": warnings}


def working_heights(dem: Dem, reference: Grid, working: Lattice) -> dict[str, Grid]:
    """Mean heights of the working cells, and the reference surface, which stands in where the DEM has none."""
    smooth = reference.resampled(working)
    lat, lon = working.mesh()
    means = dem.cell_means(lat.ravel(), lon.ravel(), working.dlat, working.dlon).reshape(working.shape)
    return {"height": Grid(working, np.where(np.isnan(means), smooth.values, means)), "reference_height": smooth}
