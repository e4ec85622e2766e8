"""Removing the global model and the terrain from one gravity source."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quasigeoid.config.method import Terrain
from quasigeoid.config.sources import GravitySource
from quasigeoid.datums import Quantity, TideSystem
from quasigeoid.errors import InputError
from quasigeoid.gravity.screening import POTSDAM_HINT, potsdam_multiple
from quasigeoid.harmonics.synthesis import HIGHEST, LOWEST, ModelField
from quasigeoid.storage import Columns
from quasigeoid.terrain.dem import sea_floor_to_rock
from quasigeoid.units import MGAL, Array, plate_gradient


@dataclass(frozen=True)
class Reduction:
    """How one source is reduced. `sea` says that the DEM has sea floor."""

    options: GravitySource
    quantity: Quantity
    path: Path
    terrain: Terrain
    tide_system: TideSystem | None = None
    sea: bool = False

    def apply(self, stations: Columns, effects: Columns, field: ModelField) -> Columns:
        """Free-air anomalies and residuals, from the stations and the terrain effects at the points placed for them.

        The terrain was summed on the DEM's surface. A station lies on the real ground, so a plate makes up the
        difference in height. Beyond the DEM there is no terrain to remove.
        """
        options, count = self.options, len(stations["lat"])
        mean = {name: values.reshape(count, -1).mean(axis=1) for name, values in effects.items()}
        covered = mean["covered"] == 1
        height, depth = self._heights(stations, mean, field)
        placed = np.where(np.isnan(height), mean["dem_height"], height)
        at_points = np.repeat(placed, len(effects["lat"]) // count)
        model = field.zeta_and_anomaly(effects["lat"], effects["lon"], at_points)[1].reshape(count, -1).mean(axis=1)
        correction = np.zeros(count)
        if options.holds_terrain_correction(self.quantity):
            from_dem = mean.get("terrain_correction", np.nan) * options.density / self.terrain.density
            correction = np.where(np.isnan(stations["terrain_correction"]), from_dem, stations["terrain_correction"])
        # Only observed gravity and Bouguer anomalies are void without a height.
        plate_height = height + sea_floor_to_rock(-depth, options.density) * (self.quantity == "bouguer")
        needed_height = plate_height if self.quantity in ("gravity", "bouguer") else placed
        conventions = options.conventions(self.quantity)
        free_air = conventions.to_free_air(
            stations["value"], stations["lat"], np.nan_to_num(needed_height), correction, self.tide_system
        )
        free_air[np.isnan(needed_height)] = np.nan
        step = np.where(covered & (not options.airborne), placed - mean["dem_height"], 0)
        terrain = mean["terrain_anomaly"] + plate_gradient(self.terrain.density) * step
        kept = {name: stations[name] for name in ("id", "line", "lat", "lon", "gravity_sigma") if name in stations}
        return kept | {
            "height": placed,
            "dem_height": np.where(covered, _dem_height(stations, mean), np.nan),
            "relief": mean["relief"],
            "free_air": free_air,
            "model_anomaly": model,
            "terrain_anomaly": terrain,
            "anomaly": free_air - model - terrain,
        }

    def _heights(self, stations: Columns, mean: Columns, field: ModelField) -> tuple[Array, Array]:
        """Each station's normal height, NaN if nothing gives one; and the depth of water under it, if stated."""
        height = stations["height"].copy()
        if (gnss := np.isnan(height) & np.isfinite(stations["ellipsoidal_height"])).any():
            lat, lon, above = (stations[name][gnss] for name in ("lat", "lon", "ellipsoidal_height"))
            height[gnss] = (
                above
                - field.zeta_and_anomaly(lat, lon, above.clip(0, HIGHEST))[0]
                - mean["potential"][gnss] / 9.81 * (self.terrain.reduction == "residual")
            )
        at_sea = (height < 0) & (mean["dem_height"] == 0) & (self.sea | (mean["relief"] == 0))
        depth = np.where(at_sea, -height, 0)
        height = np.where(np.isnan(height) & (mean["covered"] == 1), _dem_height(stations, mean), height + depth)
        if (wrong := (height < LOWEST + 100) | (height > HIGHEST)).any():
            cause = f"the height {height[wrong][0]:g} m is out of range; it can be a depth only where the DEM has sea"
            raise InputError(cause, self.path, int(stations["line"][wrong][0]) or None)
        return height, depth

    def review(self, reduced: Columns) -> list[str]:
        """Refuse a source in another unit, and warn of one that the model and the terrain explain badly."""
        good = np.isfinite(reduced["anomaly"])
        height, dem = reduced["height"], reduced["dem_height"]
        high = good & (dem > 100)
        if high.sum() >= 20 and not self.options.airborne and abs(np.median(height[high] / dem[high]) - 3.28) < 0.3:
            raise InputError("the heights are 3.3 times the DEM's: for feet, state `units: {height: ft}`", self.path)
        if good.sum() < 30 or self.terrain.reduction == "topography":
            return []
        observed, predicted = reduced["free_air"][good], (reduced["free_air"] - reduced["anomaly"])[good]
        spreads = [
            np.subtract(*np.percentile(values, [90, 10])) for values in (observed, predicted, observed - predicted)
        ]
        if spreads[1] > 10 * MGAL and spreads[0] > 0 and np.corrcoef(observed, predicted)[0, 1] > 0.5:
            ratio = spreads[0] / spreads[1]
            if self.quantity != "gravity" and not 0.2 < ratio < 5:
                cause = f"the anomalies vary {ratio:.2g} times as much as the global model and the terrain predict"
                raise InputError(f"{cause}: state their unit, as in `units: {{{self.quantity}: um/s2}}`", self.path)
        warnings, offset = [], float(np.median(observed - predicted))
        if spreads[2] > max(1.2 * spreads[0], 15 * MGAL):
            warnings.append(
                f"the reductions make its anomalies rougher: check that they are {self.quantity}, and the heights"
            )
        if abs(offset) > 8 * MGAL:
            hint = POTSDAM_HINT if potsdam_multiple(offset) else "check `datum`, `normal_gravity` and `quantity`"
            warnings.append(f"it lies {offset / MGAL:+.1f} mGal from the global model: {hint}")
        step = np.median((height - dem)[good & np.isfinite(dem)]) if np.isfinite(dem[good]).any() else 0
        if abs(step) > max(20, np.median(reduced["relief"])) and not self.options.airborne:
            warnings.append(f"its heights lie {step:+.0f} m from the DEM's: is either of them ellipsoidal?")
        return warnings


def _dem_height(stations: Columns, mean: Columns) -> Array:
    """The DEM's height at a station, or its mean over a block."""
    return np.where(np.isnan(stations["block_height"]), mean["dem_height"], stations["block_height"])
