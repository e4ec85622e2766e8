"""Geodetic datums and map projections, as far as they change deflections and azimuths.

The global frame is that of GRS80 and GNSS. Its realisations differ by a metre or two, which is 0.05″ at most.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.transformer import TransformerGroup

from quasigeoid.deflections.reductions import coordinates_to_deflection
from quasigeoid.ellipsoid import A
from quasigeoid.grid import Bounds
from quasigeoid.units import Array

GLOBAL = "EPSG:4326"
GEODESICS = Geod(ellps="GRS80")
_TANGENT = 100.0  # m each way, for a geodesic's direction at a point


class Datum:
    """The datum of a coordinate system, tied to the global frame by PROJ's best transformation for an area.

    One transformation serves the whole area, so the deflections have no steps. Coordinates on the datum are degrees
    from Greenwich, whatever the system's own unit and prime meridian.
    """

    def __init__(self, crs: Any, area: Bounds) -> None:
        whole: Any = CRS(crs).to_2d()
        self.system: Any = whole.source_crs if whole.is_bound else whole
        self.crs: Any = self.system.geodetic_crs
        if self.crs is None or not self.crs.is_geographic:
            raise ValueError(f"{whole.name} has no latitude and longitude")
        source = self.crs
        if whole.is_bound:  # it carries its own shift, as with +towgs84
            source = CRS.from_json_dict(whole.to_json_dict() | {"source_crs": self.crs.to_json_dict()})
        west, east = ((edge + 180) % 360 - 180 for edge in (area.west, area.east))
        interest: Any = AreaOfInterest(west, area.south, east, area.north)
        with warnings.catch_warnings(action="ignore"):  # a better one may need a grid file that is not installed
            found = TransformerGroup(source, GLOBAL, always_xy=True, area_of_interest=interest).transformers
        self._tie = found[0] if found else Transformer.from_crs(source, GLOBAL, always_xy=True)
        self._projection = Transformer.from_crs(self.crs, self.system, always_xy=True)

    @property
    def is_projected(self) -> bool:
        return bool(self.system.is_projected)

    @property
    def is_tied(self) -> bool:
        """False if PROJ knows no way from this datum to the global frame, and takes the two as one."""
        geocentric = abs(self.crs.ellipsoid.semi_major_metre - A) < 1
        return geocentric or "ballpark" not in self._tie.description.lower()

    @property
    def area_of_use(self) -> Bounds:
        west, south, east, north = self.system.area_of_use.bounds if self.system.area_of_use else (-180, -90, 180, 90)
        return Bounds(west, east + 360 * (east < west), south, north)

    def system_to_global(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Global latitude and longitude from the system's own coordinates, east first."""
        lon, lat = self._tie.transform(*self._projection.transform(x, y, direction="INVERSE"))
        return np.asarray(lat), np.asarray(lon)

    def global_to_system(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        x, y = self._projection.transform(*self._tie.transform(lon, lat, direction="INVERSE"))
        return np.asarray(x), np.asarray(y)

    def from_global(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """Latitude and longitude on this datum."""
        lon, lat = self._tie.transform(lon, lat, direction="INVERSE")
        unit, meridian = self.crs.axis_info[0].unit_conversion_factor, self.crs.prime_meridian
        origin = meridian.longitude * meridian.unit_conversion_factor
        return np.degrees(np.asarray(lat) * unit), np.degrees(np.asarray(lon) * unit + origin)

    def deflection_shift(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """What to add to global ξ and η, at points in the global frame, to refer them to this datum."""
        return coordinates_to_deflection(lat, lon, *self.from_global(lat, lon))


@dataclass(frozen=True, eq=False)
class Bearings:
    """Radians, with `grid` = `geodetic` − `convergence` − `arc_to_chord`."""

    geodetic: Array
    """The geodesic's azimuth on the projection's own ellipsoid."""
    convergence: Array
    arc_to_chord: Array
    grid: Array


def signed(angle: Array) -> Array:
    """An angle in radians, brought between −π and π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def grid_bearings(datum: Datum, lat: Array, lon: Array, azimuth: Array, distance: Array) -> Bearings:
    """The bearings, in the projection that `datum` was made from, of geodesics given in the global frame.

    Both ends are projected, so no series is cut short. Where `distance` is NaN the bearing is the tangent's, and
    the arc-to-chord correction is NaN.
    """
    if not datum.is_projected or {axis.direction for axis in datum.system.axis_info} != {"east", "north"}:
        raise ValueError(f"{datum.system.name} is not a projection with axes to the east and north")

    def along(length: Any) -> tuple[Array, Array]:
        far_lon, far_lat, _ = GEODESICS.fwd(lon, lat, np.degrees(azimuth), np.zeros_like(lat) + length)
        return far_lat, far_lon

    def chord(first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
        (x0, y0), (x1, y1) = (datum.global_to_system(*point) for point in (first, second))
        return np.arctan2(x1 - x0, y1 - y0)

    here, ahead = datum.from_global(lat, lon), datum.from_global(*along(_TANGENT))
    geodetic = np.radians(datum.crs.get_geod().inv(*here[::-1], *ahead[::-1])[0])
    tangent = chord(along(-_TANGENT), along(_TANGENT))
    has_length = np.isfinite(distance)
    grid = np.where(has_length, chord((lat, lon), along(np.where(has_length, distance, _TANGENT))), tangent)
    arc_to_chord = np.where(has_length, signed(tangent - grid), np.nan)
    return Bearings(geodetic % (2 * np.pi), signed(geodetic - tangent), arc_to_chord, grid % (2 * np.pi))
