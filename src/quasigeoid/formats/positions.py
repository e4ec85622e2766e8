"""Coordinates to latitude and longitude, and whether they lie where they should."""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.grid import Bounds, bounds_around
from quasigeoid.units import Array

_HARMLESS_SHIFT = 5.0  # m. GNSS frames lie within it of each other, and it moves a quasi-geoid by under a millimetre.


class Frame:
    """A coordinate system, with x east and y north whatever its own order of axes."""

    def __init__(self, definition: Any, path: Path) -> None:
        import pyproj

        try:
            crs = pyproj.CRS.from_user_input(definition)
            self.crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
            if not (self.crs.is_geographic or self.crs.is_projected):
                raise pyproj.exceptions.CRSError("it is neither geographic nor projected")
            own = self.crs.geodetic_crs
            assert own is not None and own.ellipsoid is not None and own.prime_meridian is not None
            self.modern = (
                abs(own.ellipsoid.semi_major_metre - 6_378_137) < 1.5
                and own.prime_meridian.longitude == 0
                and own.axis_info[0].unit_name.lower().startswith("degree")
                and _shift_to_wgs84(self.crs, own) < _HARMLESS_SHIFT
            )
            self._transformer = pyproj.Transformer.from_crs(
                self.crs, own if self.modern else "EPSG:4326", always_xy=True, allow_ballpark=self.modern
            )
        except pyproj.exceptions.ProjError as error:
            cause = (
                f"the coordinate system {str(definition)[:60]!r} is unknown or has no tie to WGS84 ({str(error)[:150]})"
            )
            raise InputError(f"{cause}: set `crs` to a code such as EPSG:2180", path) from None

    def __str__(self) -> str:
        return system_name(self.crs)

    @property
    def is_lat_lon(self) -> bool:
        """Whether x and y are longitude and latitude as they stand."""
        return bool(self.modern and self.crs.is_geographic and not self.crs.is_derived)

    @property
    def northing_first(self) -> bool:
        return bool(self.crs.is_projected and self.crs.axis_info[0].direction in ("north", "south"))

    @property
    def calls_northing_x(self) -> bool:
        """As Poland's systems do, and also Switzerland's LV03, whose first axis is an easting named Y."""
        return self.northing_first or bool(self.crs.is_projected and self.crs.axis_info[0].abbrev == "Y")

    @property
    def area_of_use(self) -> Bounds | None:
        if (area := self.crs.area_of_use) is None:
            return None
        return Bounds(area.west - 1, area.east + 1 + 360 * (area.east < area.west), area.south - 1, area.north + 1)

    def to_lat_lon(self, x: Array, y: Array) -> tuple[Array, Array]:
        lon, lat = (x, y) if self.is_lat_lon else self._transformer.transform(x, y)
        return np.asarray(lat), np.asarray(lon)

    def from_lat_lon(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        x, y = self._transformer.transform(lon, lat, direction="INVERSE")
        return np.asarray(x), np.asarray(y)


@cache  # PROJ's search takes up to seconds
def _shift_to_wgs84(crs: Any, own: Any) -> float:
    """In metres, by PROJ's best transformation in the middle of its area; 0 if it has none."""
    import pyproj
    from pyproj.transformer import TransformerGroup

    if crs.is_bound:
        shift = crs.coordinate_operation.towgs84 or [np.inf]
        return float(np.linalg.norm(shift[:3]) + 31 * np.linalg.norm(shift[3:6]))  # an arcsecond is 31 m
    if own.name.startswith(("WGS 84", "ETRS89")):
        return 0.0
    with warnings.catch_warnings(action="ignore"):  # of better ones that need a grid which is not installed
        try:
            found = TransformerGroup(own, "EPSG:4326", always_xy=True, allow_ballpark=False).transformers
        except IndexError:  # pyproj's fault at a tie for one epoch alone, which only GNSS frames have
            return 0.0
    if not found or (area := found[0].area_of_use) is None:
        return 0.0
    lon, lat = (area.west + area.east + 360 * (area.east < area.west)) / 2, (area.south + area.north) / 2
    return float(np.nan_to_num(pyproj.Geod(ellps="GRS80").inv(lon, lat, *found[0].transform(lon, lat))[2]))


def system_name(definition: Any) -> str:
    """A coordinate system's code, or else its name."""
    import pyproj

    crs = pyproj.CRS.from_user_input(definition)
    code = crs.to_authority(min_confidence=90)
    return ":".join(code) if code else str(crs.name)


def count_inside(area: Bounds, lat: Array, lon: Array) -> int:
    with np.errstate(invalid="ignore"):
        return int((area.contains(lat, lon) & (np.abs(lon) <= 360)).sum())


def far_more(these: int, those: int) -> bool:
    return these > 5 * those


def check_area(
    path: Path,
    area: Bounds,
    given: tuple[Array, Array],
    swapped: tuple[Array, Array],
    *,
    must_overlap: bool = True,
    axes: str = "latitude and longitude",
) -> None:
    """Refuse points that fit the area far better `swapped`, or that miss it."""
    lat, lon = given
    inside, otherwise = count_inside(area, lat, lon), count_inside(area, *swapped)
    if far_more(otherwise, inside):
        counts = f"{inside} of {len(lat)} points lie in the area ({area}), and {otherwise} would if they were exchanged"
        raise InputError(f"{axes} look swapped: {counts}; correct `columns` or the headers", path)
    if not inside and must_overlap and np.isfinite(lat + lon).any():
        extent = bounds_around(lat, lon)
        signs = count_inside(area, lat, -lon) + count_inside(area, -lat, lon)
        fix = "south and west must be negative" if signs else "check the region, `columns` and `crs`"
        raise InputError(f"no point lies in the area ({area}); the file covers {extent}: {fix}", path)
