"""Gravity at levelling marks: what a gravimeter would read there, in IGSN71."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from quasigeoid.datums import Conventions, atmospheric_correction
from quasigeoid.ellipsoid import geodetic_to_plane, normal_gravity
from quasigeoid.units import FREE_AIR_GRADIENT, Array

_NEIGHBOURS = 48  # stations about each mark that enter the triangulation


def station_to_mark(
    gravity: ArrayLike, station_above_mark: ArrayLike, gradient: ArrayLike = FREE_AIR_GRADIENT
) -> Array:
    """g + K (H_station − H_mark), for a station beside the mark (Bokun)."""
    return np.asarray(gravity) + np.asarray(gradient) * np.asarray(station_above_mark)


def values_to_gravity(
    values: ArrayLike, lat: ArrayLike, height: ArrayLike, conventions: Conventions, *, holds_atmosphere: bool = False
) -> Array:
    """Gravity from a source's observed values or anomalies: g = Δg + γ(H), with Δg free-air on GRS80.

    Levelling follows the real field. So the atmospheric correction is never added, it is taken out of values that
    hold it, and a stated tide system is changed to the mean tide.
    """
    anomaly = replace(conventions, add_atmosphere=False).to_free_air(values, lat, height, tide_system="mean_tide")
    return anomaly + normal_gravity(lat, height) - holds_atmosphere * atmospheric_correction(height)


def interpolate_anomalies(
    lat: Array, lon: Array, station_lat: Array, station_lon: Array, anomalies: Array
) -> tuple[Array, Array]:
    """Anomalies at marks, and the distance in metres from each to its nearest station.

    They are linear in Delaunay triangles. Outside the triangles the nearest station's value holds. Stations at one
    place give their mean.
    """
    southernmost = np.lexsort((lon, lat))[0]
    centre = float(lat[southernmost]), float(lon[southernmost])
    marks, stations = geodetic_to_plane(lat, lon, centre), geodetic_to_plane(station_lat, station_lon, centre)
    used = np.unique(KDTree(stations).query(marks, k=min(_NEIGHBOURS, len(stations)))[1])
    # Sorted and rounded to a millimetre, the four corners of a grid's cell are split alike however they were written.
    places, place = np.unique(stations[used].round(3), axis=0, return_inverse=True)
    means = np.bincount(place, anomalies[used]) / np.bincount(place)
    distance, nearest = KDTree(places).query(marks)
    try:
        linear = LinearNDInterpolator(places, means)(marks)
    except QhullError:  # under three stations, or all in a row
        linear = np.full(len(marks), np.nan)
    return np.where(np.isnan(linear), means[nearest], linear), distance
