"""Between the three-dimensional frames of GNSS coordinates. They differ by up to two metres, also in height."""

import warnings
from typing import Any

import numpy as np
import pyproj
from pyproj.transformer import AreaOfInterest, TransformerGroup

from quasigeoid.errors import InputError
from quasigeoid.grid import Bounds
from quasigeoid.units import Array

_POOREST_TIE = 0.1  # m. PROJ's poorer ones merely declare two frames equal to a metre or so.


def gnss_frame(definition: Any) -> pyproj.CRS | None:
    """The frame under a coordinate system. None for a classical datum, and for "WGS 84", which names no one frame."""
    try:
        crs = pyproj.CRS.from_user_input(definition)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the frame {str(definition)[:60]!r} is unknown: give a code such as EPSG:7912") from None
    own = (crs.sub_crs_list or [crs])[0].geodetic_crs
    if own is None or own.ellipsoid is None or abs(own.ellipsoid.semi_major_metre - 6_378_137) > 1.5:
        return None
    if own.is_geocentric:
        own = pyproj.crs.GeographicCRS(own.name, own.datum)
    unnamed = own.name == "WGS 84" or own.name.lower().startswith(("unknown", "undefined"))
    return None if unnamed else own.to_3d()


class FrameChange:
    """PROJ's best transformation between two frames over an area. One that moves with time needs an `epoch`."""

    def __init__(self, old: pyproj.CRS, new: pyproj.CRS, area: Bounds) -> None:
        west, east = (float((lon + 180) % 360 - 180) for lon in (area.west, area.east))
        box = (
            AreaOfInterest(west, max(area.south, -90), east, min(area.north, 90))
            if area.east - area.west < 180
            else None
        )
        with warnings.catch_warnings(action="ignore"):  # of better ones that need a grid which is not installed
            group = TransformerGroup(old, new, always_xy=True, area_of_interest=box, allow_ballpark=False)
        self.name = f"{old.name} to {new.name}"
        self._best = next((each for each in group.transformers if 0 <= each.accuracy <= _POOREST_TIE), None)
        self.is_known = self._best is not None
        self.needs_epoch = bool(self._best and "t_epoch" in self._best.definition)
        self.accuracy = self._best.accuracy if self._best else np.nan

    def apply(self, lat: Array, lon: Array, height: Array, epoch: float | None) -> tuple[Array, Array, Array]:
        """Latitudes and longitudes in degrees and ellipsoidal heights in metres, at a decimal year."""
        assert self._best and (epoch or not self.needs_epoch)
        moved = np.array(self._best.transform(lon, lat, height, np.full(len(lat), epoch or 2000.0))[:3])
        new_lon, new_lat, new_height = np.where(np.isfinite(moved), moved, np.nan)
        return new_lat, lon + (new_lon - lon + 180) % 360 - 180, new_height


def refuse_other_frame(of_benchmarks: Any, of_product: Any, area: Bounds) -> None:
    """A fitted surface takes on its benchmarks' frame, so it must not be labelled with another."""
    old, new = gnss_frame(of_benchmarks), gnss_frame(of_product)
    if old and new and old.name != new.name:
        change, (lat, lon) = FrameChange(old, new, area), np.array([area.centre]).T
        if not change.is_known or change.needs_epoch or abs(change.apply(lat, lon, 0 * lat, None)[2][0]) > 0.01:
            cause = (
                f"the benchmarks are in {old.name}, and so is a surface fitted to them, but product.crs is {new.name}"
            )
            raise InputError(f"{cause}: make the two agree, if need be by transforming the benchmarks")
