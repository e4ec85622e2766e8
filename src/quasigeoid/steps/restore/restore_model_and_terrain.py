"""What the global model and the terrain give at points: all that needs no gravity data."""

import numpy as np

from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.grid import Grid, Lattice
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.stokes.solution import h_squared_term
from quasigeoid.storage import Columns
from quasigeoid.units import Array


def terrain_zeta(effects: Columns, plate: float) -> Array:
    """V/γ, or for Faye anomalies the H² term."""
    lat, height = effects["lat"], effects["dem_height"]
    return effects["potential"] / normal_gravity(lat, height) + h_squared_term(lat, height, plate)


def point_heights(effects: Columns) -> Array:
    """Each point's own height, or the surface's if it has none."""
    return np.where(np.isnan(effects["height"]), effects["dem_height"], effects["height"])


def model_and_terrain_deflections(effects: Columns, field: ModelField) -> Array:
    """ξ and η of the model and the terrain together, at the points' own heights or on the surface."""
    height = point_heights(effects)
    return np.array(field.deflections(effects["lat"], effects["lon"], height)) + np.array(
        [effects["xi"], effects["eta"]]
    )


def model_and_terrain_parts(effects: Columns, field: ModelField, nodes: Lattice, plate: float) -> dict[str, Grid]:
    """All that needs no gravity data, on the terrain surface at the nodes."""
    effects = {name: values.reshape(nodes.shape) for name, values in effects.items()}
    effects |= {"lat": nodes.lat[:, None], "lon": nodes.lon}
    zeta, anomaly = field.zeta_and_anomaly(effects["lat"], effects["lon"], effects["dem_height"])
    parts = {"height": effects["dem_height"], "relief": effects["relief"], "zeta_model": zeta}
    parts |= {"zeta_terrain": terrain_zeta(effects, plate), "free_air": anomaly + effects["terrain_anomaly"]}
    parts |= {name: effects.get(name, np.zeros(nodes.shape)) for name in ("ice_thickness", "lake_thickness")}
    parts["xi"], parts["eta"] = model_and_terrain_deflections(effects, field)
    return {name: Grid(nodes, values) for name, values in parts.items()}
