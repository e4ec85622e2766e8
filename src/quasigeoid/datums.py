"""Conventions of gravity data, and the way from each to IGSN71 free-air anomalies on GRS80."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import InputError, check_choice
from quasigeoid.units import MGAL, ROCK_DENSITY, Array, plate_gradient

Quantity = Literal["gravity", "free_air", "bouguer", "faye", "disturbance"]
Formula = Literal["grs80", "wgs84", "grs67", "cassinis1930", "helmert1901"]
TideSystem = Literal["tide_free", "zero_tide", "mean_tide"]

QUANTITIES: tuple[Quantity, ...] = ("gravity", "free_air", "bouguer", "faye", "disturbance")
OLD_FORMULAS = ("helmert1901", "cassinis1930")  # their anomalies were made before the air was corrected for
DATUM_SHIFTS = {"igsn71": 0.0, "potsdam": -14 * MGAL}

# Somigliana's γe, k and e²; or a series' γe and its factors of sin²φ and sin²2φ.
_CLOSED = {
    "wgs84": (9.780_325_335_9, 0.001_931_852_652_41, 0.006_694_379_990_13),
    "grs67": (9.780_318_455_8, 0.001_931_663_383, 0.006_694_605_328_56),
}
_SERIES = {"cassinis1930": (9.780_49, 0.005_288_4, 0.000_005_9), "helmert1901": (9.780_30, 0.005_302, 0.000_007)}

# What each system holds of the permanent tide, in units of the direct tide: for gravity (δ = 1.16), and for the
# potential (k = 0.3). Ekman 1989.
_TIDE_IN_GRAVITY = {"tide_free": 0.0, "zero_tide": 0.16, "mean_tide": 1.16}
_TIDE_IN_POTENTIAL = {"tide_free": 0.0, "zero_tide": 0.3, "mean_tide": 1.3}


def formula_gravity(lat: ArrayLike, formula: Formula) -> Array:
    """Normal gravity on the ellipsoid by a named formula."""
    phi = np.radians(lat)
    if formula in _SERIES:
        equator, first, second = _SERIES[formula]
        return equator * (1 + first * np.sin(phi) ** 2 - second * np.sin(2 * phi) ** 2)
    if formula in _CLOSED:
        equator, k, e2 = _CLOSED[formula]
        return equator * (1 + k * np.sin(phi) ** 2) / np.sqrt(1 - e2 * np.sin(phi) ** 2)
    return normal_gravity(lat)


def atmospheric_correction(height: ArrayLike) -> Array:
    """Attraction of the air above a station, which GRS80 counts as part of the Earth."""
    height = np.asarray(height, dtype=float)
    return (0.874 - 9.9e-5 * height + 3.56e-9 * height**2) * MGAL


def linear_gradient_error(lat: ArrayLike, height: ArrayLike, gradient: float) -> Array:
    """γ₀ − gradient · H − γ(H): what to add to an anomaly that was made with a constant gradient."""
    return normal_gravity(lat) - gradient * np.asarray(height) - normal_gravity(lat, height)


def gravity_tide_shift(lat: ArrayLike, old: TideSystem, new: TideSystem) -> Array:
    """What to add to gravity to change its tide system."""
    direct = (-0.0304 + 0.0912 * np.sin(np.radians(lat)) ** 2) * MGAL
    return (_TIDE_IN_GRAVITY[new] - _TIDE_IN_GRAVITY[old]) * direct


def c20_tide_shift(old: TideSystem, new: TideSystem) -> float:
    """What to add to a model's fully normalised C20 to change its tide system (IERS Conventions 2010, 6.2.2)."""
    return (_TIDE_IN_POTENTIAL[new] - _TIDE_IN_POTENTIAL[old]) * 4.4228e-8 * -0.31460


@dataclass(frozen=True)
class Conventions:
    """What the numbers of one gravity source mean. A choice that is not spelt as below raises `InputError`.

    Parameters
    ----------
    quantity
        "gravity" for observed values, "disturbance" for g − γ(h), or the kind of anomaly: "free_air", "bouguer" or
        "faye".
    shift
        What to add to reach IGSN71, in m/s². For Potsdam it is −14 mGal.
    formula
        The normal gravity that anomalies refer to: "grs80", "wgs84", "grs67", "cassinis1930" or "helmert1901".
    density
        The density of the Bouguer plate and the terrain corrections, in kg/m³.
    add_atmosphere
        Whether the atmospheric correction is still missing.
    tide_system
        "tide_free", "zero_tide" or "mean_tide", if it is known.
    free_air_gradient
        The constant gradient in 1/s² that anomalies were made with, such as 0.3086 mGal/m. By default they used γ(H).

    Examples
    --------
    >>> import quasigeoid as qg
    >>> potsdam = qg.Conventions("free_air", shift=-14 * qg.MGAL)
    >>> print(f"{potsdam.to_free_air(20 * qg.MGAL, lat=52, height=100) / qg.MGAL:.1f} mGal")
    6.0 mGal
    """

    quantity: Quantity
    shift: float = 0.0
    formula: Formula = "grs80"
    density: float = ROCK_DENSITY
    add_atmosphere: bool = False
    tide_system: TideSystem | None = None
    free_air_gradient: float | None = None

    def __post_init__(self) -> None:
        check_choice("quantity", self.quantity, Quantity)
        check_choice("formula", self.formula, Formula)
        if self.tide_system is not None:
            check_choice("tide_system", self.tide_system, TideSystem)

    def to_free_air(
        self,
        values: ArrayLike,
        lat: ArrayLike,
        height: ArrayLike,
        terrain_correction: ArrayLike = 0.0,
        tide_system: TideSystem | None = None,
        zeta: ArrayLike | None = None,
    ) -> Array:
        """Turn the values into IGSN71 free-air anomalies on GRS80 (Heiskanen and Moritz 1967, chapters 3 and 8).

        Observed gravity gives Δg = g + δg_atm − γ(H). An anomaly gains γ_old − γ_GRS80, and a Bouguer anomaly gets its
        plate 2πGρH back. A disturbance has normal gravity taken ζ higher, so Δg = δg + γ(H + ζ) − γ(H).

        Parameters
        ----------
        values
            Gravity or anomalies, in m/s².
        lat
            Geodetic latitude in degrees.
        height
            Normal height in metres.
        terrain_correction
            The correction that the values hold, as Faye and complete Bouguer anomalies do, in m/s².
        tide_system
            The wanted tide system. It changes the values only if the source's is known too.
        zeta
            The height anomaly in metres, which only disturbances need. An error of 1 m is 0.3 mGal.

        Returns
        -------
        array
            Free-air anomalies at the stations, in m/s².

        Examples
        --------
        >>> import quasigeoid as qg
        >>> print(f"{qg.Conventions('bouguer').to_free_air(0.0, lat=52, height=1000) / qg.MGAL:.2f} mGal")
        111.97 mGal
        """
        if tide_system is not None:
            check_choice("tide_system", tide_system, TideSystem)
        anomaly = np.asarray(values, dtype=float) + self.shift - np.asarray(terrain_correction)
        if self.quantity == "gravity":
            anomaly = anomaly - normal_gravity(lat, height)
        elif self.formula != "grs80":
            anomaly = anomaly + formula_gravity(lat, self.formula) - normal_gravity(lat)
        if self.quantity != "gravity" and self.free_air_gradient:
            anomaly = anomaly + linear_gradient_error(lat, height, self.free_air_gradient)
        if self.quantity == "disturbance":
            if zeta is None:
                raise InputError("a disturbance becomes an anomaly only with the height anomaly: give `zeta`")
            anomaly = anomaly + normal_gravity(lat, np.add(height, zeta)) - normal_gravity(lat, height)
        if self.quantity == "bouguer":
            anomaly = anomaly + plate_gradient(self.density) * np.asarray(height)
        if self.add_atmosphere:
            anomaly = anomaly + atmospheric_correction(height)
        if self.tide_system and tide_system:
            anomaly = anomaly + gravity_tide_shift(lat, self.tide_system, tide_system)
        return anomaly
