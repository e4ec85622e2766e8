"""Removing the global model and the terrain from one gravity source."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quasigeoid.config.method import FAYE_NEEDS_GROUND, Terrain
from quasigeoid.config.sources import GravitySource
from quasigeoid.datums import Quantity, TideSystem
from quasigeoid.errors import InputError
from quasigeoid.gravity.flags import Flag, Setting
from quasigeoid.gravity.neighbours import in_chunks
from quasigeoid.harmonics.synthesis import HIGHEST, LOWEST, ModelField
from quasigeoid.steps.ingest.terrain_points import block_samples
from quasigeoid.steps.remove.station_setting import Situation, situate
from quasigeoid.storage import Columns
from quasigeoid.terrain.ground import Ground
from quasigeoid.terrain.layers import COVERS, top_density
from quasigeoid.units import DEGREE, MEAN_GRAVITY, Array, plate_gradient


def _model_at_points(field: ModelField, lat: Array, lon: Array, height: Array) -> Array:
    """Its ζ and its anomaly as two rows. From south to north, the part of the field in use stays in the cache."""
    found = np.empty((2, len(lat)))
    for rows in in_chunks(np.argsort(lat)):
        found[:, rows] = field.zeta_and_anomaly(lat[rows], lon[rows], height[rows])
    return found


@dataclass(frozen=True)
class Reduction:
    """How one source is reduced. `block` is the size in degrees of its blocks, if its values are their means."""

    options: GravitySource
    quantity: Quantity
    path: Path
    terrain: Terrain
    airborne: bool = False
    block: tuple[float, float] | None = None
    tide_system: TideSystem | None = None

    def __post_init__(self) -> None:
        if self.airborne and self.terrain.reduction == "faye":
            raise InputError(f"these heights are a flight's. {FAYE_NEEDS_GROUND}", self.path)

    def apply(self, stations: Columns, effects: Columns, field: ModelField, ground: Ground) -> Columns:
        """Free-air anomalies and residuals, from the stations and the terrain effects at the points placed for them.

        The terrain was summed on the DEM's surface. A station lies on the real ground, so a plate makes up the
        difference in height. Beyond the DEM there is no terrain to remove.
        """
        count = len(stations["lat"])
        terrain = effects
        if len(effects["covered"]) > count:
            terrain = {name: values.reshape(count, -1).mean(axis=1) for name, values in effects.items()}
        covered, gnss_height = terrain["covered"] == 1, self._gnss_height(stations, terrain, field)
        where = situate(stations, gnss_height, terrain, ground, self.block, self.airborne)
        if (wrong := (where.height < LOWEST + 100) | (where.height > HIGHEST)).any():
            cause = (
                f"the height {where.height[wrong][0]:g} m is out of range; it can be a depth only where the DEM has sea"
            )
            raise InputError(cause, self.path, int(stations["file_line"][wrong][0]) or None)
        height = np.where(np.isnan(where.height), terrain["dem_height"], where.height)
        model = self._model_anomaly(stations, height, field)
        zeta = self._zeta(stations, height, terrain, field) if self.quantity == "disturbance" else None
        free_air = self._free_air(stations, where, height, terrain, ground, zeta)
        no_depth = where.floor_unknown & (self.quantity == "bouguer")
        free_air[no_depth] = np.nan
        step = np.where(covered & (not self.airborne), height - terrain["dem_height"], 0)
        density = top_density(terrain, afloat=where.setting == Setting.SEA)
        terrain_anomaly = terrain["terrain_anomaly"] + plate_gradient(1) * density * step
        reasons = {Flag.NO_DEPTH: no_depth, Flag.OUTSIDE: np.isnan(model), Flag.NO_VALUE: np.isnan(free_air)}
        names = ("file_line", "track", "survey", "lat", "lon", "gravity_sigma")
        return {name: stations[name] for name in names} | {
            "setting": where.setting.astype(np.uint8),
            "flag": np.select(list(reasons.values()), list(reasons)).astype(np.uint8),
            "height": height,
            "own_height": where.own_height.astype(np.uint8),
            "stated_depth": where.stated_depth,
            "dem_height": np.where(covered, where.surface, np.nan),
            "relief": terrain["relief"],
            "density": density.astype(np.float32),
            "block_side": self._block_side(stations["lat"]),
            "free_air": free_air,
            "model_anomaly": model,
            "terrain_anomaly": terrain_anomaly,
            "anomaly": free_air - model - terrain_anomaly,
        }

    def _block_side(self, lat: Array) -> Array:
        """In metres, of a square as large as each station's block; 0 for point values."""
        return DEGREE * np.sqrt(math.prod(self.block or [0]) * np.cos(np.radians(lat)))

    def _gnss_height(self, stations: Columns, terrain: Columns, field: ModelField) -> Array:
        """h − ζ for the stations that have an ellipsoidal height alone, and NaN for the others."""
        height = np.full(len(stations["lat"]), np.nan)
        if (gnss := np.isnan(stations["height"]) & np.isfinite(stations["ellipsoidal_height"])).any():
            lat, lon, above = (stations[name][gnss] for name in ("lat", "lon", "ellipsoidal_height"))
            zeta_terrain = self._zeta_of_terrain(terrain)[gnss]
            height[gnss] = above - field.zeta_and_anomaly(lat, lon, above.clip(0, HIGHEST))[0] - zeta_terrain
        return height

    def _zeta(self, stations: Columns, height: Array, terrain: Columns, field: ModelField) -> Array:
        """The height anomaly of the model and the terrain. What gravity adds to it is worth 0.03 mGal a decimetre."""
        of_model = _model_at_points(field, stations["lat"], stations["lon"], height)[0]
        return np.asarray(of_model + self._zeta_of_terrain(terrain))

    def _zeta_of_terrain(self, terrain: Columns) -> Array:
        """Only the residual terrain adds to the model: the whole topography is already in it."""
        return np.asarray(terrain["potential"] / MEAN_GRAVITY * (self.terrain.reduction == "residual"))

    def _model_anomaly(self, stations: Columns, height: Array, field: ModelField) -> Array:
        """At each station, or over its block. NaN for a block that reaches beyond the synthesised area."""
        lat, lon, nodes = stations["lat"], stations["lon"], field.lattice
        if self.block is None:
            return _model_at_points(field, lat, lon, height)[1]
        # The field has six nodes to its shortest wave, and a sample at every second one averages that wave out.
        counts = [math.ceil(side / (2 * step)) for side, step in zip(self.block, (nodes.dlat, nodes.dlon), strict=True)]
        offsets, box = block_samples(self.block, counts), nodes.bounds.widened(-1e-6)
        inside = np.logical_and(*(box.contains(lat + north, lon + east) for north, east in offsets.T[[0, -1]]))
        mean = np.where(inside, 0.0, np.nan)
        for north, east in offsets.T if inside.any() else ():
            mean[inside] += field.zeta_and_anomaly(lat[inside] + north, lon[inside] + east, height[inside])[1]
        return mean / offsets.shape[1]

    def _free_air(
        self, stations: Columns, where: Situation, height: Array, terrain: Columns, ground: Ground, zeta: Array | None
    ) -> Array:
        """Undo the source's own reductions. A Bouguer anomaly has had all water and ice filled up with rock."""
        options, correction, is_filled = self.options, np.zeros(len(height)), np.zeros(len(height), bool)
        if options.holds_terrain_correction(self.quantity):
            lacking = np.isnan(stations["terrain_correction"])
            correction = np.where(lacking, self._correction_from_dem(terrain, where), stations["terrain_correction"])
            is_filled = lacking & (self.terrain.reduction != "faye")  # the DEM's correction holds that whole filling
        conventions = options.conventions(self.quantity)
        free_air = conventions.to_free_air(
            stations["value"], stations["lat"], height, correction, self.tide_system, zeta
        )
        if self.quantity == "bouguer":
            missing_rock = self._rock_that_fills_covers(stations, where, ground) * ~is_filled
            missing_rock += (height - where.surface) * self.airborne  # the plate ends at the ground
            free_air -= plate_gradient(options.density) * missing_rock
        # Only observed gravity and Bouguer anomalies are void without a height.
        return np.where(np.isnan(where.height) & (self.quantity in ("gravity", "bouguer")), np.nan, free_air)

    def _correction_from_dem(self, terrain: Columns, where: Situation) -> Array:
        """The terrain correction at the source's density. It fills the hollows, and those that hold water or ice too.

        A Faye anomaly has no plate that such filling would complete. So it has no correction on water, and on ice
        that of the surface alone.
        """
        density, is_faye = self.options.density, self.quantity == "faye"
        as_rock = is_faye & (terrain.get("ice_thickness", 0) > 0)
        correction = terrain.get("terrain_correction", np.nan) * density / self.terrain.density
        for name, own_density in COVERS.items():
            correction = correction - terrain.get(f"{name}_attraction", 0) * np.where(as_rock, density / own_density, 1)
        return np.where((where.setting == Setting.SEA) & (is_faye or self.terrain.reduction == "faye"), 0, correction)

    def _rock_that_fills_covers(self, stations: Columns, where: Situation, ground: Ground) -> Array:
        """In metres under each station. A block has its mean, and a station on the shore has no water under it."""
        box = self.block or (ground.lattice.dlat, ground.lattice.dlon)
        over_water = (where.setting != Setting.LAND) | (~where.own_height & (self.block is not None))
        depths = {"sea": np.zeros(len(over_water))}
        for name in ground.covers:
            means = np.nan_to_num(ground.thickness(name).cell_means(stations["lat"], stations["lon"], *box))
            depths[name] = means if name == "ice" else means * over_water
        depths["sea"] = np.where(np.isnan(where.stated_depth), depths["sea"], where.stated_depth)
        return np.asarray(sum(depth * (1 - COVERS[name] / self.options.density) for name, depth in depths.items()))
