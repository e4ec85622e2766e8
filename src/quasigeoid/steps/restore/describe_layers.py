"""What each layer adds to the surface, and what the lakes of unknown depth may cost it."""

from typing import Any

import numpy as np

from quasigeoid.config.method import Terrain
from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Ground
from quasigeoid.terrain.lakes import Lake, cost_of_water, find_lakes
from quasigeoid.terrain.layers import COVERS
from quasigeoid.terrain.long_waves import short_wave_zeta
from quasigeoid.units import DEGREE, FRESH_WATER_DENSITY, WORTH_A_WARNING, Array

_SAMPLE_SPACING = 500.0  # m, which shows a lake 1.5 km wide
_MOST_NAMED = 12  # lakes in the warning; the summary has them all
_KERNEL_DEGREE = 85  # the middle of the default kernel's taper: the surface takes longer waves from the global model


def describe_layers(
    ground: Ground, terrain: Terrain, degree: int, stations: tuple[Array, Array], working: Lattice, nodes: Lattice
) -> tuple[dict[str, Grid], dict[str, Any]]:
    """Grids at the product's `nodes`, and the record. `stations` are the places of those that are not flown.

    The grids are each layer's thickness or density; its part of ζ, beyond the global model's `degree`, against rock in
    its place; and `lake_sigma`, the error from the lakes of unknown depth.
    """
    ground = ground.thinned(_SAMPLE_SPACING)
    whole, grids, used = (0, 0, *ground.lattice.shape), {}, []

    def means(values: Array) -> Grid:
        return Dem.from_grid(Grid(ground.lattice, values)).lattice_means(working)

    is_bare = ground.sea.read(*whole) == 0
    for name in ground.covers if terrain.reduction != "faye" else ():
        thickness = ground.thickness(name).read(*whole)
        is_bare &= thickness == 0
        if thickness.any():
            grids[name] = means(thickness)
            used.append((name, Grid(working, grids[name].values * (COVERS[name] - terrain.density))))
    if "rock_density" in ground.grids:
        density = ground.grids["rock_density"](*whole)
        grids["rock"] = means(np.where(np.isnan(density), terrain.density, density))
        used.append(("rock", means(np.nan_to_num((density - terrain.density) * ground.floor.read(*whole).clip(0)))))
    grids |= {f"zeta_{name}": short_wave_zeta(mass, degree) for name, mass in used}

    lakes = find_lakes(Grid(ground.lattice, ground.surface.read(*whole)), is_bare, *stations)
    grids["lake_sigma"] = Grid(working, np.zeros(working.shape))
    if lakes:
        missing = np.zeros(ground.lattice.shape)
        for lake in lakes:
            missing[lake.cells] = lake.depth * (terrain.density - FRESH_WATER_DENSITY)
        error = short_wave_zeta(means(missing), min(degree, _KERNEL_DEGREE))
        grids["lake_sigma"] = Grid(working, np.abs(error.values))

    grids = {name: grid.on(nodes) for name, grid in grids.items()}
    listed = sorted(
        (_described(lake, ground.lattice, grids["lake_sigma"]) for lake in lakes), key=lambda row: -row["cost_m"]
    )
    listed = [row for row in listed if row["cost_m"] > WORTH_A_WARNING]
    effects = {name: grids[f"zeta_{name}"].values for name, _ in used}
    layers = [
        {"layer": name, "rms_m": np.sqrt(np.mean(zeta**2)), "largest_m": zeta.flat[np.abs(zeta).argmax()]}
        for name, zeta in effects.items()
    ]
    record = {"effects": layers, "lakes_without_depth": listed}
    return grids, {"layers": record, "warnings": [_warning(listed)] if listed else []}


def _described(lake: Lake, cells: Lattice, error: Grid) -> dict[str, Any]:
    """Its cost is the error of all lakes at the nodes on it or nearest to it, but no more than it can cause alone."""
    at_nodes = error.sample(cells.lat[lake.cells[0]], cells.lon[lake.cells[1]], clamp=True)
    box, lat, lon = error.lattice.bounds, cells.lat[lake.cells[0]], error.lattice.bounds.wrap(cells.lon[lake.cells[1]])
    beyond = lat - lat.clip(box.south, box.north), (lon - lon.clip(box.west, box.east)) * np.cos(np.radians(lat))
    # A disc's potential at a distance d is r/2d of that at its middle.
    radius, distance = np.sqrt(lake.area / np.pi), DEGREE * np.hypot(*beyond).min()
    alone = cost_of_water(lake.depth, lake.area) * radius / (radius + 2 * distance)
    return {
        "lat": lake.lat,
        "lon": lake.lon,
        "area_km2": lake.area / 1e6,
        "level_m": lake.level,
        "likely_depth_m": lake.depth,
        "cost_m": min(float(at_nodes.max()), alone),
    }


def _warning(lakes: list[dict[str, Any]]) -> str:
    named = "; ".join(
        f"{lake['area_km2']:,.0f} km² at latitude {lake['lat']:.2f}, longitude {lake['lon']:.2f}, which would cost "
        f"{100 * lake['cost_m']:.1f} cm if it is {lake['likely_depth_m']:.0f} m deep on average, as its shores suggest"
        for lake in lakes[:_MOST_NAMED]
    )
    more = f"; and {len(lakes) - _MOST_NAMED} more" if len(lakes) > _MOST_NAMED else ""
    return (
        f"level ground with no stations looks like a lake, and its water was counted as rock: {named}{more}. The "
        "stated error is wider there. Give `lake_depth`"
    )
