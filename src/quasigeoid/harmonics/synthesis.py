"""Synthesis of a global model's disturbing potential T, exactly at points or fast through grids.

The fast path synthesises T on a lattice at a few ellipsoidal heights. A quintic spline across and a Chebyshev series
upward then give T and its gradient anywhere between.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from quasigeoid import ellipsoid
from quasigeoid.grid import Bounds, Lattice
from quasigeoid.harmonics.model import GlobalModel
from quasigeoid.progress import reported
from quasigeoid.units import Array

LOWEST, HIGHEST = -600.0, 9000.0  # m, the ellipsoidal heights that the levels span
_MIDDLE, _HALF = (HIGHEST + LOWEST) / 2, (HIGHEST - LOWEST) / 2


def _coefficients(model: GlobalModel) -> Any:
    import pyharm

    s = np.ascontiguousarray(model.s)
    return pyharm.shc.Shc.from_arrays(model.degree, model.disturbing_c(), s, np.float64(model.gm), model.radius)


def exact_potential(model: GlobalModel, lat: Array, lon: Array, height: Array) -> Array:
    """T = W − U at ellipsoidal heights, summed point by point. It holds the term (GM − GM₀)/r."""
    import pyharm

    return np.asarray(pyharm.shs.point(_scattered(lat, lon, height), _coefficients(model), model.degree))


def exact_gradient(model: GlobalModel, lat: Array, lon: Array, height: Array) -> tuple[Array, Array, Array]:
    """∂T towards north, east and up along the ellipsoid's normal, summed point by point."""
    import pyharm

    north, west, radial = pyharm.shs.point_grad1(_scattered(lat, lon, height), _coefficients(model), model.degree)
    tilt = np.radians(lat - ellipsoid.geodetic_to_geocentric(lat, height)[0])
    return north * np.cos(tilt) - radial * np.sin(tilt), -west, radial * np.cos(tilt) + north * np.sin(tilt)


def _scattered(lat: Array, lon: Array, height: Array) -> Any:
    import pyharm

    geocentric, radius = ellipsoid.geodetic_to_geocentric(lat, height)
    return pyharm.crd.PointSctr.from_arrays(np.radians(geocentric), np.radians(lon), radius)


def synthesis_lattice(bounds: Bounds, degree: int) -> Lattice:
    """Six nodes to the shortest wavelength, with a rim that keeps the spline's edge outside the box."""
    dlat = min(60 / degree, 0.1)
    equatorward = 0.0 if bounds.south < 0 < bounds.north else min(abs(bounds.south), abs(bounds.north))
    inner = Lattice.spanning(bounds, dlat, dlat / math.cos(math.radians(equatorward)))
    return inner.part(-5, -5, inner.rows + 10, inner.cols + 10)


def level_heights(degree: int) -> Array:
    """Chebyshev nodes, enough of them to differentiate exp(−nh/R) to 1 part in 10,000."""
    decay, count = degree * _HALF / ellipsoid.A, 4
    while decay ** (count - 1) * count**2 * math.exp(-decay) / (2 ** (count - 1) * math.factorial(count)) > 1e-4:
        count += 1
    return _MIDDLE + _HALF * chebyshev.chebpts1(count)


def synthesise_levels(model: GlobalModel, lat: Array, lon: Array) -> Array:
    """T on the crossings of parallels and evenly spaced meridians, as (level, row, column)."""
    import pyharm

    coefficients, levels = _coefficients(model), []
    for height in reported("synthesis", level_heights(model.degree).tolist()):
        geocentric, radius = ellipsoid.geodetic_to_geocentric(lat, height)
        nodes = pyharm.crd.PointGrid.from_arrays(np.radians(geocentric), np.radians(lon), radius)
        levels.append(pyharm.shs.point(nodes, coefficients, model.degree))
    return np.array(levels)


@dataclass(frozen=True, eq=False)
class ModelField:
    """A global model over one area, ready to be evaluated at any number of points. Make one with `synthesise`.

    Heights given to its methods are normal heights; it adds its own height anomaly to place the points. The formulas
    are those of Heiskanen and Moritz (1967, chapters 2 and 8), with no spherical approximation.

    Parameters
    ----------
    lattice
        The nodes at which the disturbing potential T was synthesised.
    levels
        T in m²/s² at a few ellipsoidal heights, as (level, row, column).
    w0
        The potential of the height datum, in m²/s².

    Examples
    --------
    A model that ends at degree 2:

    >>> import quasigeoid as qg
    >>> from pathlib import Path
    >>> _ = Path("tiny.gfc").write_text("0 0 1 0\\n2 0 -4.84165e-4 0\\n2 1 0 0\\n2 2 2.439e-6 -1.4e-6\\n")
    >>> source = qg.ModelSource(path="tiny.gfc", gm=3.986005e14, radius=6378137, tide_system="tide_free")
    >>> field = qg.ModelField.synthesise(qg.read_model("tiny.gfc", source), qg.Bounds(16, 17, 50, 51))
    >>> field.levels.shape[1:] == field.lattice.shape
    True
    """

    lattice: Lattice
    levels: Array
    w0: float = ellipsoid.U0

    @classmethod
    def synthesise(cls, model: GlobalModel, bounds: Bounds, w0: float = ellipsoid.U0) -> "ModelField":
        """Sum a model's series once, on a lattice over an area.

        Parameters
        ----------
        model
            Coefficients, as `read_model` gives them.
        bounds
            The area in which the field will be evaluated.
        w0
            The potential of the height datum in m²/s²; by default GRS80's U₀.

        Returns
        -------
        ModelField
            The field, for heights from −600 to 9,000 m.

        Examples
        --------
        A model that ends at degree 2:

        >>> import quasigeoid as qg
        >>> from pathlib import Path
        >>> _ = Path("tiny.gfc").write_text("0 0 1 0\\n2 0 -4.84165e-4 0\\n2 1 0 0\\n2 2 2.439e-6 -1.4e-6\\n")
        >>> source = qg.ModelSource(path="tiny.gfc", gm=3.986005e14, radius=6378137, tide_system="tide_free")
        >>> field = qg.ModelField.synthesise(qg.read_model("tiny.gfc", source), qg.Bounds(16, 17, 50, 51))
        >>> field.w0
        62636860.85
        """
        lattice = synthesis_lattice(bounds, model.degree)
        return cls(lattice, synthesise_levels(model, lattice.lat, lattice.lon), w0)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline

        count = len(self.levels)
        to_series = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))
        along = make_interp_spline(np.arange(self.lattice.cols), self.levels.T @ to_series.T, k=5)
        across = make_interp_spline(np.arange(self.lattice.rows), along.c.swapaxes(0, 1), k=5)
        return NdBSpline((across.t, along.t), np.ascontiguousarray(across.c), 5, extrapolate=False)

    def _series(self, lat: Array, lon: Array, derivative: tuple[int, int] = (0, 0)) -> Array:
        """The Chebyshev series in height at points. A column of latitudes by a row of longitudes is far faster."""
        from scipy.interpolate import BSpline

        (row, col), spline = self.lattice.index(lat, lon), self._spline
        if row.shape[1:] == (1,) and col.ndim == 1:
            on_parallels = BSpline(spline.t[0], spline.c, 5, extrapolate=False)(row[:, 0], derivative[0])
            series = BSpline(spline.t[1], on_parallels, 5, extrapolate=False, axis=1)(col, derivative[1])
        else:
            series = spline(np.stack([row, col], axis=-1), nu=derivative)
        if np.isnan(series).any():
            raise ValueError(f"a point lies outside the synthesised area, {self.lattice.bounds}")
        return np.ascontiguousarray(np.moveaxis(series, -1, 0))

    def _place(self, series: Array, gravity: Array, height: Array) -> tuple[Array, Array]:
        """ζ = (T − (W₀ − U₀))/γ with T taken at h = H + ζ, and the series' argument there."""
        zeta = np.zeros_like(gravity)
        for _ in range(3):
            level = (height + zeta - _MIDDLE) / _HALF
            zeta = (chebyshev.chebval(level, series, tensor=False) - (self.w0 - ellipsoid.U0)) / gravity
        if np.any(np.abs(level) > 1.05):
            raise ValueError(f"heights must lie between {LOWEST:g} and {HIGHEST:g} m")
        return zeta, level

    def zeta_and_anomaly(self, lat: Array, lon: Array, height: Array) -> tuple[Array, Array]:
        """The height anomaly ζ = (T − (W₀ − U₀))/γ, and the gravity anomaly Δg = −∂T/∂h + ζ ∂γ/∂h.

        Parameters
        ----------
        lat, lon
            Geodetic coordinates in degrees, inside the synthesised area.
        height
            Normal heights in metres.

        Returns
        -------
        zeta
            In metres.
        anomaly
            In m/s².

        Examples
        --------
        A model that ends at degree 2:

        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> from pathlib import Path
        >>> _ = Path("tiny.gfc").write_text("0 0 1 0\\n2 0 -4.84165e-4 0\\n2 1 0 0\\n2 2 2.439e-6 -1.4e-6\\n")
        >>> source = qg.ModelSource(path="tiny.gfc", gm=3.986005e14, radius=6378137, tide_system="tide_free")
        >>> field = qg.ModelField.synthesise(qg.read_model("tiny.gfc", source), qg.Bounds(16, 17, 50, 51))
        >>> zeta, anomaly = field.zeta_and_anomaly(np.array([50.5]), np.array([16.5]), np.array([300.0]))
        >>> print(f"{zeta[0]:.1f} m, {anomaly[0] / qg.MGAL:.1f} mGal")
        6.5 m, 1.0 mGal
        """
        series, gravity = self._series(lat, lon), ellipsoid.normal_gravity(lat, height)
        zeta, level = self._place(series, gravity, height)
        upward = chebyshev.chebval(level, chebyshev.chebder(series), tensor=False) / _HALF
        return zeta, -upward + zeta * gravity * ellipsoid.relative_gradient(lat, height)

    def deflections(self, lat: Array, lon: Array, height: Array) -> tuple[Array, Array]:
        """The deflections from the normal plumb line: ξ = −∂T/∂north/γ and η = −∂T/∂east/γ.

        Parameters
        ----------
        lat, lon
            Geodetic coordinates in degrees, inside the synthesised area.
        height
            Normal heights in metres.

        Returns
        -------
        xi, eta
            In radians, positive where the zenith leans north and east.

        Examples
        --------
        A model that ends at degree 2:

        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> from pathlib import Path
        >>> _ = Path("tiny.gfc").write_text("0 0 1 0\\n2 0 -4.84165e-4 0\\n2 1 0 0\\n2 2 2.439e-6 -1.4e-6\\n")
        >>> source = qg.ModelSource(path="tiny.gfc", gm=3.986005e14, radius=6378137, tide_system="tide_free")
        >>> field = qg.ModelField.synthesise(qg.read_model("tiny.gfc", source), qg.Bounds(16, 17, 50, 51))
        >>> xi, eta = field.deflections(np.array([50.5]), np.array([16.5]), np.array([300.0]))
        >>> print(f"{xi[0] / qg.ARCSEC:.2f} {eta[0] / qg.ARCSEC:.2f}")
        0.50 1.29
        """
        gravity = ellipsoid.normal_gravity(lat, height)
        level = self._place(self._series(lat, lon), gravity, height)[1]
        meridian, prime = ellipsoid.curvature_radii(lat)
        row_step = (meridian + height) * math.radians(self.lattice.dlat)
        col_step = (prime + height) * np.cos(np.radians(lat)) * math.radians(self.lattice.dlon)
        north, east = (chebyshev.chebval(level, self._series(lat, lon, nu), tensor=False) for nu in ((1, 0), (0, 1)))
        return -north / (row_step * gravity), -east / (col_step * gravity)
