"""Gravity at a network's marks and intermediate points, from whichever source each has."""

from collections.abc import Callable

import numpy as np

from quasigeoid.config.levelling import Levelling
from quasigeoid.datums import Conventions, atmospheric_correction
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import InputError, listed
from quasigeoid.levelling.gravity import interpolate_anomalies, station_to_mark, values_to_gravity
from quasigeoid.steps.levelling.network import GRAVITY_ROLES, Network
from quasigeoid.units import FREE_AIR_GRADIENT, MGAL, Array, plate_gradient

Stations = Callable[[], tuple[Array, Array, Array, Array]]

_INTERPOLATION_ERROR = 0.5 * MGAL / 1000  # for each metre to the nearest station
_MAX_ANOMALY = 1000 * MGAL
_NOTABLE = 0.2e-3  # m


class PointGravity:
    """Gravity and its standard error at each row of `network.points`."""

    def __init__(self, settings: Levelling, network: Network, stations: Stations) -> None:
        self._settings, self._network = settings, network
        self.warnings: list[str] = []
        self._bouguer = np.zeros(len(network.origin))  # of the interpolated points
        distance = np.zeros(len(network.origin))
        self._check_given()
        if network.needs_gravity:
            distance[network.origin == "interpolated"] = self._interpolate(stations)
        if (assumed := network.origin == "normal").any():
            climb = np.ptp(self.heights(network.rough_height))
            self.warnings.append(
                f"normal gravity is taken at {listed(network.points['id'][assumed])}, so the heights are "
                f"normal-orthometric: an anomaly of 50 mGal would change them by {climb * 50 * MGAL / 9.8 * 100:.1f} cm"
            )
        usual = np.where(network.origin == "gravity", settings.gravity_sigma_mgal, settings.anomaly_sigma_mgal) * MGAL
        stated = network.points["sigma"]
        self.sigma = np.hypot(np.where(np.isnan(stated), usual, stated), _INTERPOLATION_ERROR * distance)

    def heights(self, mark_height: Array) -> Array:
        """The marks' heights, followed by those given for the intermediate points."""
        return np.r_[mark_height, self._network.points["height"][self._network.size :]]

    def at(self, mark_height: Array) -> Array:
        """Gravity, if the marks have these normal heights."""
        points, origin, source = self._network.points, self._network.origin, self._settings.marks
        lat, height = points["lat"], self.heights(mark_height)
        gravity = values_to_gravity(self._bouguer, lat, height, Conventions("bouguer"))
        gravity = np.where(origin == "normal", normal_gravity(lat, height), gravity)
        for role in GRAVITY_ROLES:
            own = origin == role
            gravity[own] = values_to_gravity(
                points[role][own],
                lat[own],
                height[own],
                source.conventions(role),
                holds_atmosphere=source.atmosphere == "included",
            )
        below_ground = self._settings.underground_gradient_mgal_per_m * MGAL
        gradient = np.where(points["underground"] > 0, below_ground, FREE_AIR_GRADIENT)
        offset = np.where(origin == "gravity", np.nan_to_num(points["station_height"] - height), 0)
        return station_to_mark(gravity, offset, gradient)

    def _free_air(self) -> tuple[Array, Array]:
        height = self.heights(self._network.rough_height)
        return height, self.at(self._network.rough_height) - normal_gravity(self._network.points["lat"], height)

    def _check_given(self) -> None:
        network, (height, anomaly) = self._network, self._free_air()
        if (absurd := (np.abs(anomaly) > _MAX_ANOMALY) & (network.origin != "interpolated")).any():
            raise InputError(
                f"gravity at {listed(network.points['id'][absurd])} is over {_MAX_ANOMALY / MGAL:.0f} mGal from "
                "normal gravity: check its unit, the latitude and the fixed heights",
                network.marks_path,
                int(network.points["file_line"][np.argmax(absurd)]),
            )
        from_map = np.isin(network.origin, ["free_air", "bouguer"])
        if self._settings.marks.atmosphere is None and from_map.any():
            levels = height[from_map]
            effect = np.ptp(levels) * atmospheric_correction(levels.mean()) / 9.8
            if effect > _NOTABLE:
                self.warnings.append(
                    "the marks' anomalies are taken to lack the atmospheric correction, which is worth "
                    f"{effect * 1000:.1f} mm here: set levelling.marks.atmosphere to `included` if they hold it, "
                    "or to `add` if they do not"
                )

    def _interpolate(self, stations: Stations) -> Array:
        """Fill the Bouguer anomalies of points with no gravity; give the distances to their nearest stations."""
        network, points = self._network, self._network.points
        wanted = network.origin == "interpolated"
        names, surface = points["id"][wanted], ~wanted & ~(points["underground"] > 0)
        lat, lon, height, free_air = (np.asarray(values, dtype=float) for values in stations())
        if not len(lat) and not surface.any():
            raise InputError(
                f"no gravity for {listed(names)}: give the marks a gravity, free_air or bouguer column, "
                "or the project a gravity source, or say `assume_normal_gravity: true`",
                network.marks_path,
            )
        if not len(lat):
            self.warnings.append(f"with no gravity source, gravity at {listed(names)} comes from the other marks")
        own_height, own_free_air = (values[surface] for values in self._free_air())
        free_air = np.r_[free_air - atmospheric_correction(height), own_free_air]
        self._bouguer[wanted], distance = interpolate_anomalies(
            points["lat"][wanted],
            points["lon"][wanted],
            np.r_[lat, points["lat"][surface]],
            np.r_[lon, points["lon"][surface]],
            free_air - plate_gradient() * np.r_[height, own_height],
        )
        if (far := distance > self._settings.max_station_distance_km * 1000).any():
            self.warnings.append(
                f"gravity at {listed(names[far])} is extrapolated, up to {distance.max() / 1000:.0f} km from the "
                "nearest station; each 10 mGal of error is 1 mm in 100 m of climb"
            )
        return distance
