"""The profile tables: each component's influence on interpolation between the ends of a line."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.deflections.profile import densify
from quasigeoid.ellipsoid import geodetic_to_cartesian, normal_gravity
from quasigeoid.errors import InputError
from quasigeoid.grid import Bounds, Grid
from quasigeoid.storage import Columns
from quasigeoid.studies.interpolation import influence
from quasigeoid.units import Array

Line = tuple[str, Array]
_STEP = 500.0  # m
# The paper's tables 2 and 3.
_PAIRS = (("polar_planar", "polar"), ("pizzetti", "polar"), ("pizzetti", "planar"))


def profile_lines(given: Any, path: Path | None, region: Bounds) -> list[Line]:
    """Named lines from the config or from a vector file."""
    if path:
        from quasigeoid.formats.vectors import read_lines

        lines = read_lines(path)
    else:
        lines = [(line["name"], np.array([line["start"], line["end"]], float)) for line in given]
    for name, vertices in lines:
        if not region.contains(*vertices.T).all():
            raise InputError(f"profile {name} leaves the region, {region}; its ends are [latitude, longitude]", path)
        if not np.ptp(vertices, axis=0).any():
            raise InputError(f"profile {name} has no length", path)
    return [(name, np.column_stack([vertices[:, 0], region.wrap(vertices[:, 1])])) for name, vertices in lines]


def along(vertices: Array) -> tuple[Array, Array, Array]:
    """Latitude, longitude and distance of points along a line."""
    lat, lon = densify(vertices[:, 0], vertices[:, 1], _STEP)
    steps = np.linalg.norm(np.diff(geodetic_to_cartesian(lat, lon), axis=0), axis=1)
    return lat, lon, np.r_[0, np.cumsum(steps)]


def statistics(values: Array) -> dict[str, float]:
    return {"max": values.max(), "min": values.min(), "sd": values.std(ddof=1), "rms": np.sqrt(np.mean(values**2))}


def tabulate(
    lines: list[Line],
    components: Mapping[str, Grid],
    anomaly: Grid,
    official: Grid | None,
    integrators: Mapping[str, Grid],
) -> tuple[Columns, list[dict[str, Any]]]:
    """The curves in centimetres, and the statistics of each."""
    curves, rows = [], []
    for name, vertices in lines:
        lat, lon, distance = along(vertices)
        values = {part: _on_profile(components[f"zeta_{part}"], lat, lon) for part in ("model", "terrain", "residual")}
        values["sum"] = np.sum(list(values.values()), axis=0)
        if official:
            values["official"] = official.sample(lat, lon)
            values["sum_less_official"] = values["sum"] - values["official"]
        for one, other in _PAIRS if integrators else ():
            first, second = (_on_profile(integrators[each], lat, lon) for each in (one, other))
            values[f"{one}_less_{other}"] = first - second
        values = {key: 100 * influence(distance, curve) for key, curve in values.items()}
        height = components["height"].sample(lat, lon, clamp=True)
        # The paper's table 4: the term that carries ζ up from sea level, as it is and not less the line.
        values["height_term"] = -100 * anomaly.sample(lat, lon) * height / normal_gravity(lat, height)
        rows += [
            {"profile": name, "quantity": key} | {f"{k}_cm": v for k, v in statistics(curve).items()}
            for key, curve in values.items()
        ]
        place = {
            "profile": np.full(len(lat), name),
            "distance_km": distance / 1000,
            "lat": lat,
            "lon": lon,
            "height": height,
        }
        curves.append(place | {f"{key}_cm": curve for key, curve in values.items()})
    return storage.concatenate(curves), rows


def _on_profile(grid: Grid, lat: Array, lon: Array) -> Array:
    """A spline through the nodes round the profile alone gives the same, and far sooner."""
    return grid.on(grid.lattice.around(lat, lon)).sample_smooth(lat, lon)
