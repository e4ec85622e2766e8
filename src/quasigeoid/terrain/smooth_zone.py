"""Interpolating the field of the far rings, which changes little across some kilometres.

Space is cut into boxes: a block of the pyramid, by a band of heights. All points in a box have the same far rings.
Their field is summed at 15 nodes of the box, and interpolated by a polynomial of as many terms, which is quadratic in
each of the row, the column and the height. The boxes are fixed to the DEM, so no point's result depends on the others
that are asked for.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quasigeoid.grid import Lattice, metric_steps
from quasigeoid.units import Array

_SMALLEST_BOX = 10e3
"""Metres along its longer side. It then holds more points than nodes, even of a grid of 1'."""

_BAND = 3000.0
"""Metres of height, a tenth of the distance to the nearest far ring."""

_PLAN = list(itertools.product((-1, 0, 1), repeat=2))
_CROSS = [(y, x) for y, x in _PLAN if not (y and x)]
_NODES = math.sqrt(3) / 4 * np.array([*((*at, 0) for at in _PLAN), *((*at, 1) for at in _CROSS), (0, 0, -1)]).T
"""Chebyshev's, as shares of the box from its middle: nine at half its height, a cross of five above, and one below. The
rows are along the DEM's rows, its columns, and the height."""


def _terms(place: Array) -> Array:
    y, x, z = place
    return np.array([*(y**i * x**j for i in range(3) for j in range(3)), z, y * z, x * z, y * y * z, x * x * z, z * z])


_FROM_VALUES = np.linalg.inv(_terms(_NODES))


def level_of_boxes(cells: Lattice) -> int:
    """The first level of the pyramid whose blocks are large enough to serve as boxes."""
    return max(1, math.ceil(math.log2(_SMALLEST_BOX / metric_steps(cells).max())))


@dataclass(frozen=True)
class SmoothZone:
    """The levels from `first_level` up, whose field is interpolated within the blocks of `box_level`."""

    box_level: int
    first_level: int

    def interpolated(self, field: Callable[[Array], Array], points: Array) -> Array:
        """A `field`, which gives (point, field) for rows of row, column and height, at such `points`."""
        side = 2**self.box_level
        sizes, first_middle = np.array([[side], [side], [_BAND]]), np.array([[(side - 1) / 2], [(side - 1) / 2], [0]])
        place = (points - first_middle) / sizes
        box = np.floor(place + 0.5)
        numbers = (box - box.min(axis=1, keepdims=True)).astype(int)
        key = np.ravel_multi_index(tuple(numbers), numbers.max(axis=1) + 1)
        first, own = np.unique(key, return_index=True, return_inverse=True)[1:]
        nodes = (box[:, first, None] + _NODES[:, None]).reshape(3, -1) * sizes + first_middle
        at_nodes = field(nodes).reshape(len(first), _NODES.shape[1], -1)
        # Summed term by term, since a matrix product rounds differently for different counts of points.
        coefficients = sum(
            values[:, None] * row[:, None] for values, row in zip(at_nodes.swapaxes(0, 1), _FROM_VALUES, strict=True)
        )
        return np.asarray(
            sum(
                term[:, None] * each[own]
                for term, each in zip(_terms(place - box), np.swapaxes(coefficients, 0, 1), strict=True)
            )
        )
