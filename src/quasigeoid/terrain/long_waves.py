"""The long waves that the DEM's edge gives the residual terrain, and which must not be counted.

Residual terrain stands for the waves that the global model lacks. Inside the DEM it holds no others. But where the DEM
ends, a wave is cut off halfway, and leaves a strip of net mass. Its potential reaches across the region, and moves with
the edge. Stokes's kernel leaves the longest waves to the model, so gravity does not take them back: 2 cm in mountains.

So the residual terrain, with nothing beyond the DEM, is taken as a thin layer and filtered to the degrees that the
model holds. With t the thickness of that, its field on a plane is taken out of the terrain's:

    V = Gρ ∫∫ t/l dx dy,    A = 2πGρ t,    ∂A/∂h = −kA for the wavenumber k
"""

import math

import numpy as np

from quasigeoid.grid import Grid, Lattice, metric_steps
from quasigeoid.units import MEAN_GRAVITY, MEAN_RADIUS, Array, G, plate_gradient

_WHOLE_BELOW, _NONE_ABOVE = 0.7, 0.9
"""The filter falls between these shares of the model's degree: as steeply as the reference surface's does, and ending
where that begins."""

_REACH = 8
"""Of the filter beyond the DEM, in the model's shortest wavelengths. There it has fallen below 1 %."""


def long_wave_field(thickness: Grid, degree: int, density: float) -> dict[str, Grid]:
    """The module's field on the ground, over the DEM and some way beyond.

    Parameters
    ----------
    thickness
        The DEM less its reference surface in metres, as block means. NaN where the DEM has no height.
    degree
        The highest degree of the global model.
    density
        In kg/m³.

    Returns
    -------
    dict
        "potential", "terrain_anomaly", "xi" and "eta" as `Pyramid.effects` names them, and the anomaly's "gradient".
    """
    from scipy.fft import fftfreq, irfft2, next_fast_len, rfft2, rfftfreq

    inner = thickness.lattice
    north_step, east_step = metric_steps(inner)
    rows, cols = (math.ceil(_REACH * 2 * math.pi * MEAN_RADIUS / degree / step) for step in (north_step, east_step))
    lattice = inner.part(-rows, -cols, inner.rows + 2 * rows, inner.cols + 2 * cols)
    # The plane has the scale of the middle latitude, so a block's thickness makes up for its true width.
    widths = np.cos(np.radians(inner.lat)) / math.cos(math.radians(inner.bounds.centre[0]))
    layer = np.pad(np.nan_to_num(thickness.values) * widths[:, None], ((rows, rows), (cols, cols)))

    # Twice the size keeps the transform from wrapping one side of the lattice onto the other.
    size = [next_fast_len(2 * count, real=True) for count in lattice.shape]
    wavenumber = 2 * np.pi * np.hypot(fftfreq(size[0], north_step)[:, None], rfftfreq(size[1], east_step))
    fallen = np.clip((wavenumber * MEAN_RADIUS / degree - _WHOLE_BELOW) / (_NONE_ABOVE - _WHOLE_BELOW), 0, 1)
    spectrum = rfft2(layer, size) * (1 + np.cos(np.pi * fallen)) / 2

    def filtered(response: Array | float) -> Array:
        return np.asarray(irfft2(spectrum * response, size)[: lattice.rows, : lattice.cols])

    potential = G * density * filtered(rfft2(_inverse_distance(size, north_step, east_step)))
    northward, eastward = np.gradient(potential, north_step, east_step)
    fields = {
        "potential": potential,
        "terrain_anomaly": plate_gradient(density) * filtered(1.0) - 2 * potential / MEAN_RADIUS,
        "gradient": -plate_gradient(density) * filtered(wavenumber),
        "xi": -northward / MEAN_GRAVITY,
        "eta": -eastward / MEAN_GRAVITY,
    }
    return {name: Grid(lattice, np.asarray(values)) for name, values in fields.items()}


def no_long_waves(lattice: Lattice) -> dict[str, Grid]:
    """Such a field that is zero everywhere."""
    zero = Grid(lattice.part(0, 0, 1, 1), np.zeros((1, 1)))
    return dict.fromkeys(("potential", "terrain_anomaly", "gradient", "xi", "eta"), zero)


def _inverse_distance(size: list[int], north_step: float, east_step: float) -> Array:
    """∫∫ 1/l dx dy over each cell of a lattice that wraps round, as seen from the middle of its first cell."""
    north, east = (np.fft.fftfreq(count, 1 / count) for count in size)

    def from_origin(y: Array, x: Array) -> Array:
        return np.asarray(x * np.arcsinh(y / np.abs(x)) + y * np.arcsinh(x / np.abs(y)))

    corners = [(up, right) for up in (-0.5, 0.5) for right in (-0.5, 0.5)]
    terms = (
        np.sign(up * right) * from_origin((north[:, None] + up) * north_step, (east + right) * east_step)
        for up, right in corners
    )
    return np.asarray(sum(terms))


def long_wave_effects(field: dict[str, Grid], lat: Array, lon: Array, clearance: Array) -> dict[str, Array]:
    """That field at points, which lie a `clearance` in metres above the ground."""
    from scipy.ndimage import map_coordinates

    # One cubic spline of the whole lattice, so that no point's value depends on the others that are asked for.
    index = field["potential"].lattice.index(lat, lon)
    at = {name: map_coordinates(grid.values, index, order=3, mode="nearest") for name, grid in field.items()}
    at["potential"] -= clearance * at["terrain_anomaly"]
    at["terrain_anomaly"] += clearance * at.pop("gradient")
    return at
