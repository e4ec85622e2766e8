"""Screening one source's reduced stations. Each station that is set aside gets a reason."""

import numpy as np

from quasigeoid.config.method import Screening
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.flags import Flag
from quasigeoid.gravity.screening import Neighbourhoods
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, Array, Indices

_DEM_TOLERANCE = 50.0  # m, beyond the range of heights round the station


def screen(
    reduced: Columns, centre: tuple[float, float], settings: Screening, on_ground: bool, threads: int = 1
) -> Columns:
    """Add `flag`, `used`, the `misfit` to the neighbours, the `scatter` of such misfits nearby and the `spacing`."""
    count, good = len(reduced["lat"]), np.flatnonzero(np.isfinite(reduced["anomaly"]))
    flag, used = np.full(count, Flag.NO_VALUE, np.uint8), np.zeros(count, bool)
    misfit, scatter, spacing = np.full((3, count), np.nan)
    merged = {name: reduced[name].copy() for name in ("anomaly", "free_air", "height")}
    if len(good):
        near = Neighbourhoods(geodetic_to_plane(reduced["lat"][good], reduced["lon"][good], centre), threads)
        limits = settings.threshold_mgal * MGAL, settings.sigmas
        blunder, misfit[good], scatter[good] = near.blunders(reduced["anomaly"][good], *limits)
        spacing[good], usable = near.spacing, ~(blunder & settings.exclude)
        first = near.duplicates(usable)
        repeated = first != np.arange(len(good))
        for values in merged.values():
            values[good] = np.where(repeated, values[good], _group_means(values[good], first))
        off_dem = np.abs(reduced["height"] - reduced["dem_height"])[good] > _DEM_TOLERANCE + reduced["relief"][good]
        flag[good] = np.select([blunder, repeated, off_dem & on_ground], [Flag.NEIGHBOURS, Flag.DUPLICATE, Flag.DEM])
        used[good] = usable & ~repeated
    scatter = np.where(reduced["gravity_sigma"] > np.nan_to_num(scatter), reduced["gravity_sigma"], scatter)
    found = {"flag": flag, "used": used.astype(np.uint8), "misfit": misfit, "scatter": scatter, "spacing": spacing}
    return reduced | merged | found


def _group_means(values: Array, first: Indices) -> Array:
    return np.asarray(np.bincount(first, values)[first] / np.bincount(first)[first])
