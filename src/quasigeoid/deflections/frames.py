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
        system = CRS(crs).to_2d()
        self.crs: Any = system.geodetic_crs
        if self.crs is None or not self.crs.is_geographic:
            raise ValueError(f"{system.name} has no latitude and longitude")
        west, east = ((edge + 180) % 360 - 180 for edge in (area.west, area.east))
        interest = AreaOfInterest(west, area.south, east, area.north)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a better one may need a grid file that is not installed
            source = system if system.is_bound and system.is_geographic else self.crs
            found = TransformerGroup(source, GLOBAL, always_xy=True, area_of_interest=interest).transformers
            if system.is_bound and not system.is_geographic:
                found = [Transformer.from_crs(_bound_geographic(system), GLOBAL, always_xy=True)]
        self._transformer = found[0] if found else Transformer.from_crs(source, GLOBAL, always_xy=True)
        self._unit = float(np.degrees(self.crs.axis_info[0].unit_conversion_factor))
        meridian = self.crs.prime_meridian
        self._meridian = float(np.degrees(meridian.longitude * meridian.unit_conversion_factor))

    @property
    def is_tied(self) -> bool:
        """False if PROJ knows no way from this datum to the global frame, and takes the two as one."""
        geocentric = abs(self.crs.ellipsoid.semi_major_metre - A) < 1
        return geocentric or "ballpark" not in self._transformer.description.lower()

    def to_global(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        lon, lat = self._transformer.transform((lon - self._meridian) / self._unit, lat / self._unit)
        return np.asarray(lat), np.asarray(lon)

    def own_coordinates(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """Longitude and latitude as the system itself counts them, of points in the global frame."""
        lon, lat = self._transformer.transform(lon, lat, direction="INVERSE")
        return np.asarray(lon), np.asarray(lat)

    def from_global(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        lon, lat = self.own_coordinates(lat, lon)
        return lat * self._unit, lon * self._unit + self._meridian

    def deflection_shift(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """What to add to global ξ and η, at points in the global frame, to refer them to this datum."""
        return coordinates_to_deflection(lat, lon, *self.from_global(lat, lon))


def _bound_geographic(system: Any) -> Any:
    """The latitude and longitude under a projection that carries its own datum shift (`+towgs84`)."""
    return CRS.from_json_dict(system.to_json_dict() | {"source_crs": system.geodetic_crs.to_json_dict()})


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


def grid_bearings(projection: Any, datum: Datum, lat: Array, lon: Array, azimuth: Array, distance: Array) -> Bearings:
    """The bearings in a projection of geodesics that are given in the global frame. `datum` is the projection's.

    Both ends are projected, so no series is cut short. Where `distance` is NaN the bearing is the tangent's, and
    the arc-to-chord correction is NaN.
    """
    system = CRS(projection).to_2d()
    if not system.is_projected or {axis.direction for axis in system.axis_info} != {"east", "north"}:
        raise ValueError(f"{system.name} is not a projection with axes to the east and north")
    project = Transformer.from_crs(datum.crs, system.source_crs if system.is_bound else system, always_xy=True)

    def along(length: Any) -> tuple[Array, Array]:
        far_lon, far_lat, _ = GEODESICS.fwd(lon, lat, np.degrees(azimuth), np.zeros_like(lat) + length)
        return far_lat, far_lon

    def chord(first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
        (x0, y0), (x1, y1) = (project.transform(*datum.own_coordinates(*point)) for point in (first, second))
        return np.arctan2(x1 - x0, y1 - y0)

    here, ahead = datum.from_global(lat, lon), datum.from_global(*along(_TANGENT))
    geodetic = np.radians(datum.crs.get_geod().inv(*here[::-1], *ahead[::-1])[0])
    tangent = chord(along(-_TANGENT), along(_TANGENT))
    known = np.isfinite(distance)
    grid = np.where(known, chord((lat, lon), along(np.where(known, distance, _TANGENT))), tangent)
    arc_to_chord = np.where(known, signed(tangent - grid), np.nan)
    return Bearings(geodetic % (2 * np.pi), signed(geodetic - tangent), arc_to_chord, grid % (2 * np.pi))
