"""Heights from geopotential numbers, and the normal correction (Heiskanen and Moritz 1967, chapter 4).

A geopotential number is C = W₀ − W, in m²/s². Each height is C over some value of gravity.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import check_choice
from quasigeoid.units import MGAL, ROCK_DENSITY, Array, plate_gradient

HeightSystem = Literal["normal", "orthometric", "dynamic"]
CorrectionForm = Literal["free_air", "bouguer"]

GAMMA_45 = 9.806_199_203  # m/s², GRS80 at latitude 45°
_HALF_PREY_GRADIENT = 0.0424 * MGAL  # 1/s²


def mean_normal_gravity(lat: ArrayLike, height: ArrayLike) -> Array:
    """Normal gravity averaged from the ellipsoid up to a height, by Gauss's two-point rule on the closed form.

    The usual series γ₀ [1 − (1 + f + m − 2f sin²φ) H/a + H²/a²] is up to 0.16 mm off at 6 km.
    """
    middle = np.asarray(height, dtype=float) / 2
    return (normal_gravity(lat, middle * (1 - 3**-0.5)) + normal_gravity(lat, middle * (1 + 3**-0.5))) / 2


def _divisor(system: HeightSystem, height: Array, lat: ArrayLike, gravity: ArrayLike | None) -> Array:
    check_choice("the height system", system, HeightSystem)
    if system == "normal":
        return mean_normal_gravity(lat, height)
    if system == "dynamic":
        return np.full_like(height, GAMMA_45)
    if gravity is None:
        raise ValueError("orthometric heights need gravity at the marks")
    return np.asarray(gravity) + _HALF_PREY_GRADIENT * height


def height_to_number(
    height: ArrayLike, system: HeightSystem, lat: ArrayLike, gravity: ArrayLike | None = None
) -> Array:
    """The geopotential number of a height (Heiskanen and Moritz 1967, chapter 4).

    C = H γ̄ for a normal height, H (g + 0.0424 mGal/m · H) for an orthometric one and H γ₄₅ for a dynamic one.

    Parameters
    ----------
    height
        In metres.
    system
        "normal", "orthometric" (Helmert's) or "dynamic".
    lat
        Geodetic latitude in degrees.
    gravity
        Gravity at the mark in m/s². Only orthometric heights need it.

    Returns
    -------
    array
        C = W₀ − W in m²/s². Divide by `GPU` for geopotential units.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> print(f"{qg.height_to_number(1000, 'dynamic', lat=52) / qg.GPU:.4f} g.p.u.")
    980.6199 g.p.u.
    """
    height = np.asarray(height, dtype=float)
    return height * _divisor(system, height, lat, gravity)


def number_to_height(
    number: ArrayLike, system: HeightSystem, lat: ArrayLike, gravity: ArrayLike | None = None
) -> Array:
    """The height of a geopotential number: the inverse of `height_to_number` (Heiskanen and Moritz 1967, chapter 4).

    Parameters
    ----------
    number
        C in m²/s².
    system
        "normal", "orthometric" (Helmert's) or "dynamic".
    lat
        Geodetic latitude in degrees.
    gravity
        Gravity at the mark in m/s². Only orthometric heights need it.

    Returns
    -------
    array
        The height in metres.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> print(f"{qg.number_to_height(980.6199 * qg.GPU, 'normal', lat=45):.3f} m")
    1000.157 m
    """
    number = np.asarray(number, dtype=float)
    height = number / GAMMA_45
    for _ in range(4):  # each pass shrinks the error by H/a
        height = number / _divisor(system, height, lat, gravity)
    return height


def convert_height(
    height: ArrayLike, old: HeightSystem, new: HeightSystem, lat: ArrayLike, gravity: ArrayLike | None = None
) -> Array:
    """A height in another system, by way of its geopotential number (Heiskanen and Moritz 1967, chapter 4).

    Parameters
    ----------
    height
        In metres.
    old, new
        "normal", "orthometric" (Helmert's) or "dynamic".
    lat
        Geodetic latitude in degrees.
    gravity
        Gravity at the mark in m/s². Only orthometric heights need it.

    Returns
    -------
    array
        The height in the new system, in metres.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> print(f"{qg.convert_height(1000, 'normal', 'orthometric', lat=45, gravity=9.8030):.3f} m")
    1000.126 m
    """
    return number_to_height(height_to_number(height, old, lat, gravity), new, lat, gravity)


def normal_correction(
    dh: ArrayLike,
    lat: ArrayLike,
    height: ArrayLike,
    anomaly: ArrayLike,
    form: CorrectionForm = "free_air",
    *,
    height_squared: bool = True,
    density: float = ROCK_DENSITY,
) -> Array:
    """What to add to a levelled difference to get that of normal heights (Heiskanen and Moritz 1967, chapter 8).

    A section runs from A to B, and bars are the means of its ends:

        free-air form:  [Δḡ Δh + (γ₀ᴬ − γ₀ᴮ) H̄] / γ
        Bouguer form:   [Δḡ_B Δh + πGρ Δ(H²) + (γ₀ᴬ − γ₀ᴮ) H̄] / γ

    Parameters
    ----------
    dh
        The levelled differences from A to B, in metres.
    lat, height, anomaly
        In degrees, metres and m/s², with A and B along the first axis.
    form
        The kind of anomaly: "free_air" or "bouguer".
    height_squared
        If false, either form lacks πGρ Δ(H²)/γ. That term cancels against the height anomaly's −πGρH²/γ, so the
        result then serves ellipsoidal heights only, and only with a ζ that lacks it too.
    density
        That of the Bouguer plate, in kg/m³.

    Returns
    -------
    array
        The correction in metres.

    Examples
    --------
    A climb of 100 m along a parallel, under 50 mGal:

    >>> import quasigeoid as qg
    >>> correction = qg.normal_correction(100, [50, 50], [400, 500], [50 * qg.MGAL, 50 * qg.MGAL])
    >>> print(f"{correction * 1000:.1f} mm")
    5.1 mm
    """
    check_choice("form", form, CorrectionForm)
    lat, height = np.asarray(lat, dtype=float), np.asarray(height, dtype=float)
    start, end = normal_gravity(lat)
    work = np.asarray(anomaly).mean(axis=0) * np.asarray(dh) + (start - end) * height.mean(axis=0)
    plate = plate_gradient(density) / 2 * (height[1] ** 2 - height[0] ** 2)
    work = work + plate * (int(height_squared) - int(form == "free_air"))
    return np.asarray(work / normal_gravity(lat.mean(axis=0), height.mean(axis=0)))
