"""Whether a grid can be what the config says: the depth of lakes, the thickness of ice, or the density of rock."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from quasigeoid.config.sources import DENSITY_RANGE, GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import GridFile
from quasigeoid.formats.tables.roles import unit_factor, words
from quasigeoid.grid import Bounds, Grid, metric_steps
from quasigeoid.terrain.lakes import cost_of_water
from quasigeoid.units import SEA_DENSITY, WORTH_A_WARNING, Mask

_DEEPEST = {"lake_depth": 1700.0, "ice_thickness": 5000.0}
"""Metres, just over Baikal's depth and East Antarctica's thickest ice."""

_SLACK = 1.0
"""Metres below 0 that count as 0, since gridding overshoots at a shore."""

_FEWEST_CELLS = 30
"""From fewer, no shape can be judged."""

_ROUGHEST_LAKE = 10.0
"""Metres between the quartiles of the DEM's heights on a lake. The noise of a raw radar DEM over water is less."""

_DENSITY_UNITS = {"kgm3": 1.0, "gcm3": 1000.0, "gcc": 1000.0, "tm3": 1000.0, "mgm3": 1000.0, "kgdm3": 1000.0}


def check_depth(key: str, path: Path, depth: Grid) -> None:
    """Refuse a depth that is negative, or greater than any on Earth."""
    wanted = f"`{key}` takes metres below the DEM's surface"
    if (negative := depth.values < -_SLACK).any():
        advice = "change the sign, subtract a floor's elevation from the DEM, or set `nodata` if the value marks voids"
        raise InputError(f"it holds the negative depth {_worst(depth, negative)}. {wanted}: {advice}", path)
    if (too_deep := depth.values > _DEEPEST[key]).any():
        advice = "convert the values, or set `nodata` if this one marks voids"
        raise InputError(f"the depth {_worst(depth, too_deep)} is more than any on Earth. {wanted}: {advice}", path)


def too_small(key: str, greatest: float, area: Bounds) -> list[str]:
    """Warn if the `greatest` value in all of a key's files is 0, or would still be a depth on Earth in kilometres."""
    if not greatest:
        return [f"`{key}` has no value but 0 over the DEM, {area}, and changes nothing"]
    if 1000 * greatest <= _DEEPEST.get(key, 0):
        return [f"`{key}` is nowhere over {greatest:.2g} m. If it is a mask or in kilometres, give depths in metres"]
    return []


def review_depth(key: str, file: GridFile, options: GridSource, depth: Grid, dem: NDArray[Any]) -> list[str]:
    """Refuse a file that is no depth below this DEM, and warn of what looks wrong. `depth` is void where it is 0."""
    warnings = _review_unit(file, options)
    present = (depth.values > 0) & np.isfinite(dem)
    inside = ndimage.binary_erosion(present)  # a cell on the shore is a mean of both sides
    is_large = inside.sum() >= _FEWEST_CELLS
    if is_large and _is_elevation(depth.values, dem, inside):
        cause = f"its values meet the DEM's heights, so they are a floor's elevation, and `{key}` takes a depth"
        raise InputError(f"{cause}: give the DEM less these values", file.path)
    check_depth(key, file.path, depth)
    if not is_large:
        return warnings
    if _dem_shows_floor(depth.values, dem, inside):
        cause = "the DEM falls where this depth grows, so the DEM already shows the floor"
        raise InputError(f"{cause}: give a DEM of the surface, which is the floor plus this depth", file.path)
    if key == "ice_thickness":
        return warnings + _filled_voids(depth, inside)
    # A coarse file's own cells reach up the shore.
    shore_cells = math.ceil(max(file.step[0] / depth.lattice.dlat, file.step[1] / depth.lattice.dlon) - 0.01)
    return warnings + _lakes_on_slopes(depth, dem, ndimage.binary_erosion(present, iterations=max(shore_cells, 1)))


def _review_unit(file: GridFile, options: GridSource) -> list[str]:
    """Feet are metres by now. What a file offers as its unit may be a mere remark, but the config's is meant."""
    stated = next((unit for role, unit in options.units.items() if role not in ("lat", "lon", "x", "y")), None)
    unknown = stated if stated and not unit_factor("length", stated) else None
    factor = unit_factor("length", file.unit or "m")
    if unknown or factor not in (1, None):
        cause = f"depths in {unknown or file.unit} are not supported"
        raise InputError(f"{cause}: convert them to metres or feet", file.path)
    return [] if factor else [f"its unit, {file.unit}, is unknown, so its values were read as metres: set `units`"]


def _filled_voids(thickness: Grid, inside: Mask) -> list[str]:
    """Real ice varies. If most of it has one thickness, such as 255 or 999, that value is a mask's or a void's."""
    values = thickness.values[inside]
    usual = float(np.median(values))
    if (same := np.isclose(values, usual)).mean() <= 0.5:
        return []
    area = same.sum() * float(np.prod(metric_steps(thickness.lattice)))
    return [
        f"{area / 1e6:,.0f} km² of its ice are exactly {usual:g} m thick. If that value marks voids, the surface may "
        f"be off by {100 * cost_of_water(usual, area):.0f} cm: set `nodata`"
    ]


def _is_elevation(values: NDArray[Any], dem: NDArray[Any], inside: Mask) -> bool:
    """A depth tapers to nothing at its rim. If the DEM less the values does so instead, they are the floor.

    A floor that runs on over the land has no rim, and there the values simply follow the DEM. On a synthetic lake and
    ice cap, in cells of up to 2 km, a depth's rim has under 0.8 of its core's mean, and a floor's has more than 1.
    """
    below = np.abs(dem - values)
    if np.median(below[inside]) <= 0.1 * np.std(dem[inside]):
        return True
    core = ndimage.binary_erosion(inside)
    rim = inside & ~core
    rim[:3] = rim[-3:] = rim[:, :3] = rim[:, -3:] = False  # a tile's edge cuts through the water, and is no shore
    if core.sum() < _FEWEST_CELLS or not rim.any():
        return False
    values_taper = values[rim].mean() / values[core].mean()
    return bool(values_taper > 0.8 and below[rim].mean() < 0.75 * values_taper * below[core].mean())


def _dem_shows_floor(depth: NDArray[Any], dem: NDArray[Any], inside: Mask) -> bool:
    """From one cell to the next, a surface takes no notice of the depth, and a floor falls by all of it."""
    pairs = inside[:, 1:] & inside[:, :-1]
    deeper, higher = np.diff(depth)[pairs].astype(float), np.diff(dem)[pairs].astype(float)
    return bool(np.sum((higher + deeper) ** 2) < 0.5 * np.sum(higher**2))


def _lakes_on_slopes(depth: Grid, dem: NDArray[Any], inside: Mask) -> list[str]:
    labels = ndimage.label(inside)[0]
    cell_area, (lat, lon) = float(np.prod(metric_steps(depth.lattice))), depth.lattice.mesh()
    found = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        own = labels[box] == number
        cost = cost_of_water(float(depth.values[box][own].mean()), own.sum() * cell_area)
        if cost > WORTH_A_WARNING and (spread := np.ptp(np.percentile(dem[box][own], [25, 75]))) > _ROUGHEST_LAKE:
            found.append((cost, spread, lat[box][own].mean(), lon[box][own].mean()))
    if not found:
        return []
    cost, spread, at_lat, at_lon = max(found)
    others = f" So do those under {len(found) - 1:,} more lakes." if len(found) > 1 else ""
    return [
        f"the lake at latitude {at_lat:.2f}, longitude {at_lon:.2f} is not level in the DEM, whose heights there vary "
        f"by {spread:.0f} m and more.{others} If it is misplaced, the surface may be off by {100 * cost:.0f} cm: check "
        "`crs`"
    ]


def density_factor(file: GridFile, options: GridSource, on_land: NDArray[Any]) -> float:
    """To kg/m³, from the unit that the config or the file states, or else from the size of the values."""
    stated = next((unit for role, unit in options.units.items() if role in ("density", "value")), None)
    unit = "".join(words(stated or file.unit or ""))
    if stated and unit not in _DENSITY_UNITS:
        raise InputError(f"a density in {stated} is not supported: convert it to kg/m3 or g/cm3", file.path)
    values = on_land[np.isfinite(on_land)]
    if unit in _DENSITY_UNITS or not len(values):
        return _DENSITY_UNITS.get(unit, 1.0)
    if values.max() < 10 and np.mean(values == np.round(values)) > 0.5:
        raise InputError("its values are small whole numbers, like classes of rock: give their densities", file.path)
    return 1000.0 if np.median(values) < 10 else 1.0


def check_density(path: Path, density: Grid, dem: NDArray[Any]) -> None:
    """Refuse a density that no rock has. At and below sea level it is not used."""
    low, high = DENSITY_RANGE
    if (wrong := ((density.values < low - 0.01) | (density.values > high + 0.01)) & (dem > 0)).any():
        cause = f"the density {_worst(density, wrong, (low + high) / 2)} lies outside {low:,} to {high:,} kg/m³"
        raise InputError(f"{cause}: give kg/m³ or g/cm³, or set `nodata` if the value marks voids", path)


def water_as_rock(density: Grid, dem: NDArray[Any]) -> list[str]:
    """Warn of a map that shows its lakes. Their density would hold from the floor down to sea level."""
    labels = ndimage.label((density.values <= SEA_DENSITY + 0.01) & (dem > 0))[0]
    cell_area, costs = float(np.prod(metric_steps(density.lattice))), [0.0]
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        heights = dem[box][labels[box] == number]
        costs.append(cost_of_water(float(heights.mean()), len(heights) * cell_area))
    if max(costs) <= WORTH_A_WARNING:
        return []
    return [
        f"the density {_worst(density, labels == np.argmax(costs))} is that of water, but was used for the rock down "
        f"to sea level. The surface may be off by {100 * max(costs):.0f} cm: set `nodata` to it, and give `lake_depth`"
    ]


def _worst(grid: Grid, wrong: Mask, usual: float = 0.0) -> str:
    """The wrong value that lies furthest from the usual one, and its place."""
    i, j = np.unravel_index(np.where(wrong, np.abs(grid.values - usual), -1).argmax(), wrong.shape)
    return f"{grid.values[i, j]:g} at latitude {grid.lattice.lat[i]:.4f}, longitude {grid.lattice.lon[j]:.4f}"
