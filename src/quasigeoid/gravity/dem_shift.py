"""How far a DEM is out of register, from the stations' own heights and the DEM's slopes.

A DEM that must be moved by s to lie on the ground has the height of a station at x under x − s. So the model is

    station − DEM(x − s) = offset + a · curvature + b · aspect + scatter

The offset takes up a canopy or another height system. The curvature takes up the valleys and crests that the cells
smooth away, so stations may crowd in either. The aspect, the direction of the slope without its size, takes up woods
that prefer one side of the hills: unlike a shift, they do not grow with the slope.

A search over whole cells starts the solution. Gauss-Newton steps refine it, in which a change δs of the shift enters
as −∇DEM · δs. The scatter grows with the relief, and Cauchy's weights keep blunders out. Stations along one road
share their errors, so the shift's covariance is a sandwich estimate, with each square of the map as one observation.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from quasigeoid.collocation.tiles import thinned
from quasigeoid.gravity.tracks import square_numbers
from quasigeoid.grid import metric_steps
from quasigeoid.robust import robust_rms
from quasigeoid.terrain.dem import Dem
from quasigeoid.units import Array, Indices

_MOST_STATIONS = 4000
"""In hills they give the shift to a few hundredths of a cell, and more would only read more of the DEM."""

_FEWEST_STATIONS = 40
"""Seven for each unknown. With fewer, the weights could pick stations that agree by chance."""

_SEARCHED_CELLS = 4
"""Mistakes of registration move a DEM by half a cell or a few."""

_SEARCHED_METRES = 400.0
"""An old horizontal datum moves it by up to this much, however fine its cells are."""

_SEARCH_STATIONS = 300
"""Enough to find the cell from which the steps converge."""

_RIM = 2
"""Cells read beyond the search: one for the slopes, and one for the steps to move in."""

_WINDOW = 512
"""Cells a side of what is read at a time."""

_STEPS = 12
"""Each takes off over half of what is left, so they end within a thousandth of a cell."""

_CAUCHY = 2.385
"""Standard deviations at which a weight halves. It keeps 95 % of the efficiency where errors are normal."""

_FLAT = 0.02
"""The slope under which ground has no aspect to speak of."""

_HEIGHT_NOISE = 3.0
"""Metres by which DEMs and stations differ on flat ground."""

_SCATTER_PER_RISE = 0.2
"""What a cell hides of the ground, as a share of the rise from one cell to the next."""

_SQUARE = 5e3
"""Metres, about the length over which a road keeps to one side of a valley."""

_FEWEST_SQUARES = 12
"""Twice the unknowns. Fewer cannot tell the shift's error."""

_STANDARD_ERRORS = 5.0
"""By which a shift must differ from none. Chance alone gives that once in 270,000 times."""

_SMALLEST_IN_CELLS = 0.25
"""Halfway between no shift and the smallest mistake of registration, which takes a cell's corner for its centre."""

_SMALLEST_IN_METRES = 15.0
"""The positions of stations are often no better, and so small a shift moves the surface by under a millimetre."""


@dataclass(frozen=True)
class Shift:
    """The move that brings a DEM onto the stations. All lengths are in metres.

    Parameters
    ----------
    east, north
        The move, at the middle latitude of the DEM.
    sigma
        Its standard error in its own direction.
    misfit_before, misfit_after
        The robust scatter of the stations' heights about the DEM, where it lies and once moved.
    is_evident
        Whether the move is both beyond chance and large enough to matter.
    """

    east: float
    north: float
    sigma: float
    misfit_before: float
    misfit_after: float
    is_evident: bool


def dem_shift(dem: Dem, lat: Array, lon: Array, height: Array) -> Shift | None:
    """Estimate the shift, or give None if the stations are too few or the ground is too even to show one.

    Parameters
    ----------
    dem
        The terrain model.
    lat, lon, height
        Stations on land with heights of their own, in degrees and metres, in `order_by_place`.
    """
    if len(lat) < _FEWEST_STATIONS:
        return None
    cell, sample = metric_steps(dem.lattice), thinned(lat, lon, _MOST_STATIONS)
    reach = max(_SEARCHED_CELLS, math.ceil(_SEARCHED_METRES / cell.min()))
    ground, kept = _Surroundings.read(dem, lat[sample], lon[sample], reach + _RIM)
    lat, lon, height = (values[sample][kept] for values in (lat, lon, height))
    square = square_numbers(lat, lon, _SQUARE)
    if len(lat) < _FEWEST_STATIONS or square.max() + 1 < _FEWEST_SQUARES:
        return None

    move = _best_whole_cells(ground, height, reach)
    for _ in range(_STEPS):
        design, misfit = _weighted_equations(ground, height, move, cell)
        solution, _, rank, _ = np.linalg.lstsq(design, misfit)
        move = move + solution[:2]
        if rank < design.shape[1] or np.abs(move).max() > reach + 1:
            return None
    covariance = _covariance_by_squares(design, misfit - design @ solution, square)[:2, :2] * np.outer(cell, cell)

    metres = move * cell
    size = float(np.hypot(*metres))
    direction = metres / size if size else np.array([1.0, 0.0])
    sigma = math.sqrt(direction @ covariance @ direction)
    before, after = (_spread(height - ground.moved(by)) for by in (np.zeros(2), move))
    matters = size > _SMALLEST_IN_METRES and np.hypot(*move) > _SMALLEST_IN_CELLS
    is_evident = matters and size > _STANDARD_ERRORS * sigma and after < before
    return Shift(float(metres[1]), float(metres[0]), sigma, before, after, bool(is_evident))


@dataclass(frozen=True, eq=False)
class _Surroundings:
    """The `heights` of the cells round each station, as (station, row, column), and its own `place` among them."""

    heights: Array
    place: Array

    @classmethod
    def read(cls, dem: Dem, lat: Array, lon: Array, radius: int) -> tuple["_Surroundings", Indices]:
        """For the stations that have no void and no edge within `radius` cells; and which those are."""
        place = np.array(dem.lattice.index(lat, lon)).T
        corner, side = np.rint(place).astype(int) - radius, 2 * radius + 1
        inside = np.flatnonzero(((corner >= 0) & (corner + side <= dem.lattice.shape)).all(axis=1))
        heights = np.full((len(lat), side, side), np.nan)
        window = corner[inside] // _WINDOW @ [dem.lattice.cols, 1]
        for number in np.unique(window):
            members = inside[window == number]
            first, last = corner[members].min(axis=0), corner[members].max(axis=0)
            cells = dem.read(*first.tolist(), *(last - first + side).tolist())
            row, col = (corner[members] - first).T
            heights[members] = np.lib.stride_tricks.sliding_window_view(cells, (side, side))[row, col]
        kept = np.flatnonzero(np.isfinite(heights).all(axis=(1, 2)))
        return cls(heights[kept], (place - corner)[kept]), kept

    def moved(self, by: Array) -> Array:
        """The height at each station of the DEM moved north and east `by` so many cells."""
        at = [np.arange(len(self.place)), *(self.place - by).T]
        return np.asarray(map_coordinates(self.heights, at, float, order=1, mode="nearest"))


def _spread(misfit: Array) -> float:
    return float(robust_rms(misfit - np.median(misfit)))


def _best_whole_cells(ground: _Surroundings, height: Array, reach: int) -> Array:
    """The move that leaves the least scatter. Of equally good ones it is the shortest."""
    some = slice(None, None, len(height) // _SEARCH_STATIONS + 1)
    few = _Surroundings(ground.heights[some], ground.place[some])
    moves = sorted(itertools.product(range(-reach, reach + 1), repeat=2), key=lambda move: math.hypot(*move))
    return min(np.array(moves, float), key=lambda move: _spread(height[some] - few.moved(move)))


def _weighted_equations(ground: _Surroundings, height: Array, move: Array, cell: Array) -> tuple[Array, Array]:
    """The design and the misfits about a `move`, times the roots of their weights. The move's change comes first."""
    here = ground.moved(move)
    ahead, behind = (np.array([ground.moved(move - sign * step) for step in np.eye(2)]).T for sign in (1, -1))
    rise, curvature = (ahead - behind) / 2, np.sum(ahead + behind, axis=1) - 4 * here
    slope = rise / cell
    aspect = slope / np.hypot(np.linalg.norm(slope, axis=1, keepdims=True), _FLAT)
    design, misfit = np.column_stack([-rise, np.ones(len(here)), curvature, aspect]), height - here

    roughness = np.hypot(np.linalg.norm(rise, axis=1), curvature)
    scatter = np.hypot(_HEIGHT_NOISE, _SCATTER_PER_RISE * roughness)
    standardised = (misfit - np.median(misfit)) / scatter
    # Heights that were read off this very DEM have no scatter but their rounding.
    scale = max(float(robust_rms(standardised)), 1 / _HEIGHT_NOISE)
    root_weight = 1 / (scatter * np.hypot(1, standardised / (_CAUCHY * scale)))
    return design * root_weight[:, None], misfit * root_weight


def _covariance_by_squares(design: Array, residual: Array, square: Indices) -> Array:
    """Of the unknowns, if errors are independent between squares and anything within them."""
    pulls = np.array([np.bincount(square, column * residual) for column in design.T])
    influence, (unknowns, count) = np.linalg.pinv(design.T @ design) @ pulls, pulls.shape
    return np.asarray(influence @ influence.T * count / (count - unknowns))
