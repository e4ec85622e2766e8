"""Converting heights with a published quasi-geoid, by h = H + ζ."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import GridFile, open_grid
from quasigeoid.formats.grids.stated_surface import surface_reference
from quasigeoid.formats.grids.voids import refuse_undeclared_voids
from quasigeoid.formats.tables.roles import ROLES, unit_factor
from quasigeoid.grid import Grid
from quasigeoid.units import Array


def ellipsoidal_to_normal(
    quasigeoid: Grid | str | PathLike[str], lat: ArrayLike, lon: ArrayLike, height: ArrayLike
) -> Array:
    """Turn GNSS heights into normal heights: H = h − ζ (Heiskanen and Moritz 1967, chapter 8).

    ζ is interpolated bilinearly, as PROJ and `quasigeoid heights` do it.

    Parameters
    ----------
    quasigeoid
        Height anomalies in metres: a `Grid`, or a grid file such as quasigeoid.tif.
    lat, lon
        Geodetic coordinates in degrees, in the frame of the grid and at its epoch.
    height
        Ellipsoidal heights in metres.

    Returns
    -------
    array
        Normal heights in metres. NaN outside the grid and beside a void in it.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> zeta = qg.Grid(qg.Lattice(50, 16, 1, 1, 2, 2), np.array([[44.0, 43.0], [42.0, 41.0]]))
    >>> qg.ellipsoidal_to_normal(zeta, [50.5, 60], [16.5, 16.5], 500)
    array([457.5,   nan])
    """
    return np.asarray(height, dtype=float) - _height_anomaly(quasigeoid, lat, lon)


def normal_to_ellipsoidal(
    quasigeoid: Grid | str | PathLike[str], lat: ArrayLike, lon: ArrayLike, height: ArrayLike
) -> Array:
    """Turn normal heights into ellipsoidal ones: h = H + ζ (Heiskanen and Moritz 1967, chapter 8).

    Parameters
    ----------
    quasigeoid
        Height anomalies in metres: a `Grid`, or a grid file such as quasigeoid.tif.
    lat, lon
        Geodetic coordinates in degrees, in the frame of the grid and at its epoch.
    height
        Normal heights in metres.

    Returns
    -------
    array
        Ellipsoidal heights in metres. NaN outside the grid and beside a void in it.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> zeta = qg.Grid(qg.Lattice(50, 16, 1, 1, 2, 2), np.array([[44.0, 43.0], [42.0, 41.0]]))
    >>> float(qg.normal_to_ellipsoidal(zeta, 50.5, 16.5, 457.5))
    500.0
    """
    return np.asarray(height, dtype=float) + _height_anomaly(quasigeoid, lat, lon)


def _height_anomaly(quasigeoid: Grid | str | PathLike[str], lat: ArrayLike, lon: ArrayLike) -> Array:
    lat, lon = np.broadcast_arrays(np.asarray(lat, dtype=float), np.asarray(lon, dtype=float))
    if isinstance(quasigeoid, Grid):
        return _plausible(quasigeoid.sample(lat, lon), None)
    file = open_surface(Path(quasigeoid))
    if surface_reference(file).height_kind == "orthometric":
        raise InputError("this is a geoid, for orthometric heights: give the quasi-geoid", file.path)
    for warning in file.warnings:
        warnings.warn(f"{file.path}: {warning}", stacklevel=3)
    return sample_metres(file, lat.ravel(), lon.ravel()).reshape(lat.shape)


def open_surface(path: Path, **options: Any) -> GridFile:
    """Open a grid of height anomalies, or of their errors, in any format. `options` are those of a `GridSource`."""
    return open_grid(path, GridSource.model_validate({"path": str(path), **options}))


def sample_metres(grid: GridFile, lat: Array, lon: Array) -> Array:
    """The grid's values at points, in metres whatever its own unit of length."""
    if (factor := unit_factor("length", grid.unit or "m")) is None:
        raise InputError(f"the grid is in {grid.unit}, so it is no quasi-geoid: give one in metres", grid.path)
    refuse_undeclared_voids(grid, lat, lon)
    return _plausible(grid.sample(lat, lon) * factor, grid.path)


def _plausible(values: Array, path: Path | None) -> Array:
    if (wrong := abs(values) > ROLES["zeta"].high).any():
        cause = f"the grid holds {values[wrong][0]:.6g} m, which no quasi-geoid does"
        raise InputError(f"{cause}: check that it is the right file, and declares its unit and voids", path)
    return values
