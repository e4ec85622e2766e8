"""Whether a gravity source is flown, holds points or holds block means, and so where it needs the terrain."""

import math
from dataclasses import dataclass

import numpy as np

from quasigeoid.config.sources import GravitySource
from quasigeoid.steps.ingest.ingest_gravity import GravityData
from quasigeoid.storage import Columns, distinct_rows
from quasigeoid.terrain.dem import Dem, sea_floor_to_rock
from quasigeoid.units import FREE_AIR_GRADIENT, Array, plate_gradient

_MOST_SAMPLES = 4  # along one side of a block
_FLIGHT_SAMPLE = 60  # stations, each a read of the DEM; enough to tell nearly all from most
_LEAST_CLEARANCE = 200.0  # m above the DEM, for a source to be taken as flown unless it says so


@dataclass(frozen=True, eq=False)
class Placement:
    """Each station has the same number of `points`, one after another: one for a point value, more for a block mean.

    `block` is the size in degrees of the blocks, if the values are their means.
    """

    points: Columns
    airborne: bool
    block: tuple[float, float] | None

    @property
    def description(self) -> str:
        return "block means" if self.block else "airborne point values" if self.airborne else "point values"


def place(data: GravityData, options: GravitySource, mosaic: Dem) -> Placement:
    stations, offsets, block = data.stations, np.zeros((2, 1)), None
    # For the terrain, an ellipsoidal height is near enough to the normal one.
    height = np.where(np.isnan(stations["height"]), stations["ellipsoidal_height"], stations["height"])
    airborne = _looks_flown(stations, height, mosaic) if options.airborne is None else options.airborne
    if data.cell and options.values != "points" and not airborne and (options.values or _are_means(data, mosaic)):
        block, own = data.cell, (mosaic.lattice.dlat, mosaic.lattice.dlon)
        # Samples closer than a few kilometres add little, as the block's mean height is known exactly.
        counts = [
            min(_MOST_SAMPLES, math.ceil(side / cell - 0.5) or 1, math.ceil(side / 0.02))
            for side, cell in zip(block, own, strict=True)
        ]
        offsets = block_samples(block, counts)
    points = {
        "lat": (stations["lat"][:, None] + offsets[0]).ravel(),
        "lon": (stations["lon"][:, None] + offsets[1]).ravel(),
        "height": np.repeat(height if airborne else np.full(len(height), np.nan), offsets.shape[1]),
    }
    return Placement(points, airborne, block)


def block_samples(block: tuple[float, float], counts: list[int]) -> Array:
    """Offsets in latitude and longitude from a block's centre, of points that fill it evenly."""
    sides = [side * ((np.arange(count) + 0.5) / count - 0.5) for count, side in zip(counts, block, strict=True)]
    return np.reshape(np.meshgrid(*sides, indexing="ij"), (2, -1))


def _looks_flown(stations: Columns, height: Array, mosaic: Dem) -> bool:
    """Whether nearly all of a sample lies high above the DEM, and not just because its heights are in feet."""
    if not np.isfinite(height).all():
        return False
    sample = distinct_rows(stations["lat"], stations["lon"], np.round(height, 3))[:_FLIGHT_SAMPLE]
    ground = np.array([mosaic.at_point(stations["lat"][row], stations["lon"][row]) for row in sample])
    height, ground = height[sample][np.isfinite(ground)], np.maximum(ground[np.isfinite(ground)], 0)
    if len(height) < 10 or np.mean(np.abs(height - 3.28 * ground) < 0.2 * height) > 0.8:
        return False
    return bool(np.mean(height - ground > _LEAST_CLEARANCE) > 0.9)


def _are_means(data: GravityData, mosaic: Dem) -> bool:
    """Whether a grid follows the mean heights of its cells better than the heights at its nodes."""
    assert data.cell
    stations, bouguer = data.stations, data.quantity == "bouguer"
    lat, lon = stations["lat"], stations["lon"]
    means, at_nodes = (
        mosaic.cell_means(lat, lon, *box) for box in (data.cell, (mosaic.lattice.dlat, mosaic.lattice.dlon))
    )
    if bouguer and np.mean(means < 0) > 0.5:  # at sea they mirror the floor, whose pull the depth has smoothed away
        follows = np.where(means < 0, -stations["value"] / sea_floor_to_rock(np.array(plate_gradient())), np.nan)
    elif np.isfinite(stations["height"]).all():
        follows = stations["height"]
        if follows.min() >= 0:  # they are heights of the surface, also at sea
            means, at_nodes = np.maximum(means, 0), np.maximum(at_nodes, 0)
    elif bouguer:
        return True  # on land they do not follow the terrain, and either choice restores its own plate
    else:
        follows = stations["value"] / (plate_gradient() - FREE_AIR_GRADIENT * (data.quantity == "gravity"))
        means, at_nodes = np.maximum(means, 0), np.maximum(at_nodes, 0)
    distinct = distinct_rows(lat, lon, follows)
    order = distinct[np.lexsort((follows[distinct], lon[distinct], lat[distinct]))]
    usable = order[np.isfinite(means + at_nodes + follows)[order]]
    if len(usable) < 3:
        return True
    roughness = [np.mean(np.abs(np.diff((follows - height)[usable], 2))) for height in (means, at_nodes)]
    return bool(roughness[0] <= roughness[1])
