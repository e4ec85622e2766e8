"""How far a DEM lies above the ground over an area, as a forest's canopy does, from the stations' own heights.

A station below the DEM has the plate between them taken as missing from under it. That is right in a valley that the
cells are too coarse for, where the rock is really there. Under a canopy it is not, and the canopy comes back as rock
when the terrain is restored. Taking that plate out of the residual again mends it. So the model is

    DEM − station = bias(place) + valley trend × relief + scatter

The trend is one number. The bias is a local mean over the witnesses, the stations on ground that is too gentle to hide
a valley. It is believed where it stands clear of both the scatter and the valleys.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from quasigeoid.collocation.model import Sites
from quasigeoid.collocation.tiles import thinned
from quasigeoid.gravity.neighbours import in_chunks
from quasigeoid.gravity.tracks import squares
from quasigeoid.robust import robust_rms
from quasigeoid.units import Array

_COARSEST_CELL = 1000.0
"""Metres. A larger cell may hide a whole valley and still look flat, so it gives no witnesses."""

_GENTLE_RELIEF = 40.0
"""Metres of relief within one cell of a witness. A valley there is no deeper than a forest is tall."""

_CLOSE_FIT = 2.0
"""Metres. If stations on steep ground agree this well on the DEM's error, it resolves them, and they are witnesses too.
It is the error of a good DEM on level ground."""

_LARGEST_BIAS = 60.0
"""Metres. More is a blunder, as no forest is that tall."""

_SMALLEST_BIAS = 1.0
"""Metres, about what DEMs and stations' heights are good to."""

_VALLEY_MARGIN = 3.0
"""Valleys may explain this many times what the trend says, since they are deepest for their relief on the plains. It is
a margin of safety: a canopy that is missed costs no more than without this step."""

_WITNESSES_OF_A_BIAS = 64
"""Their mean tells whether there is a bias. With the scatter of 10 m that patchy woods give, it is good to about 1
m."""

_WITNESSES_OF_ITS_SIZE = 6
"""The first ring round a station gives the bias there, so that it follows the edge of a wood."""

_REACH = 25e3
"""Metres within which witnesses count. Further off, the land cover is another."""

_STANDARD_ERRORS = 2.0
"""By which a mean must differ from zero to count at all. It is believed in full at twice that."""

_MOST_JUDGED = 50_000
"""Stations at which the evidence is weighed. Those between take the nearest verdict, as they share its witnesses."""

_SCATTER_SAMPLE, _SCATTER_NEIGHBOURS = 5000, 8
"""Steep stations, and neighbours of each, whose differences give the scatter to about 1 %."""


@dataclass(frozen=True, eq=False)
class MeasuredHeights(Sites):
    """Stations on land with heights of their own, in `order_by_place`.

    Parameters
    ----------
    lat, lon
        In degrees.
    dem_above
        The DEM's height less the station's, in metres.
    relief
        The range of the DEM's heights within one cell of the station, in metres.
    """

    dem_above: Array
    relief: Array


def dem_bias(stations: MeasuredHeights, cell: float, threads: int = 1) -> Array:
    """The bias at every station in metres, and 0 where nothing shows one.

    Parameters
    ----------
    stations
        What the bias is found from, and where it is wanted.
    cell
        The side of the DEM's cells in metres.
    threads
        For the searches.
    """
    bias = np.zeros(len(stations))
    is_plausible, is_gentle = np.abs(stations.dem_above) < _LARGEST_BIAS, stations.relief <= _GENTLE_RELIEF
    if cell > _COARSEST_CELL or np.sum(is_plausible & is_gentle) < _WITNESSES_OF_A_BIAS:
        return bias
    resolves_steep_ground = _scatter(stations.take(~is_gentle)) < _CLOSE_FIT
    witnesses = stations.take(is_plausible & (is_gentle | resolves_steep_ground))
    of_valleys = _valley_trend(stations) * witnesses.relief
    unexplained, tree = witnesses.dem_above - of_valleys, KDTree(witnesses.position, balanced_tree=False)

    judged = stations.position[thinned(stations.lat, stations.lon, _MOST_JUDGED)]
    belief = np.concatenate([_belief(tree, points, unexplained, of_valleys, threads) for points in in_chunks(judged)])
    if not belief.any():
        return bias
    belief = belief[KDTree(judged, balanced_tree=False).query(stations.position, workers=threads)[1]]
    distance, nearest = tree.query(stations.position[belief > 0], _WITNESSES_OF_ITS_SIZE, workers=threads)
    # By inverse squares, softened within a quarter of the ring so that a witness does not only repeat its own error.
    weight = 1 / (distance**2 + np.maximum(distance[:, -1:] / 4, 1) ** 2)
    bias[belief > 0] = belief[belief > 0] * np.average(unexplained[nearest], axis=1, weights=weight)
    return bias


def _valley_trend(stations: MeasuredHeights) -> float:
    """How much deeper under the DEM stations lie for each metre of relief. A canopy does not grow with the relief.

    It is the slope between the medians of the flattest and the roughest third. Stations are compared within squares, so
    that a forested plain beside bare hills makes no trend.
    """
    row, column = squares(stations.lat, stations.lon, _REACH)
    square = np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]

    def less_mean_of_square(values: Array) -> Array:
        return np.asarray(values - (np.bincount(square, values) / np.bincount(square))[square])

    above, relief = less_mean_of_square(stations.dem_above), less_mean_of_square(stations.relief)
    flat, _, rough = np.array_split(np.argsort(relief, kind="stable"), 3)
    rise, run = (np.median(values[rough]) - np.median(values[flat]) for values in (above, relief))
    return max(float(rise / max(run, _GENTLE_RELIEF / 2)), 0.0)  # on a plain the run is too short to give a slope


def _scatter(stations: MeasuredHeights) -> float:
    """How well neighbouring stations agree on the DEM's error: a robust standard deviation, or infinity if unknown."""
    if len(stations) < _WITNESSES_OF_A_BIAS:
        return np.inf
    sample = thinned(stations.lat, stations.lon, _SCATTER_SAMPLE)
    tree = KDTree(stations.position, balanced_tree=False)
    distance, neighbours = tree.query(stations.position[sample], _SCATTER_NEIGHBOURS)
    apart = distance > _COARSEST_CELL  # stations in one cell share its error
    differences = (stations.dem_above[neighbours] - stations.dem_above[sample, None])[apart]
    return float(robust_rms(differences) / np.sqrt(2)) if len(differences) >= _WITNESSES_OF_A_BIAS else np.inf


def _belief(witnesses: KDTree, points: Array, unexplained: Array, of_valleys: Array, threads: int) -> Array:
    """In a bias at each point, from 0 to 1: how far the witnesses' mean exceeds what chance or valleys explain."""
    distance, nearest = witnesses.query(points, _WITNESSES_OF_A_BIAS, workers=threads)
    counts = distance < _REACH
    count = np.maximum(counts.sum(axis=1), 1)

    def mean(values: Array) -> Array:
        return np.asarray(np.sum(values, axis=1, where=counts) / count)

    bias = mean(unexplained[nearest])
    by_chance = _STANDARD_ERRORS * np.sqrt(mean((unexplained[nearest] - bias[:, None]) ** 2) / count)
    by_valleys = _SMALLEST_BIAS + _VALLEY_MARGIN * mean(of_valleys[nearest])
    belief = np.clip(np.abs(bias) / np.maximum(by_valleys, by_chance) - 1, 0, 1)
    return np.where(count >= _WITNESSES_OF_ITS_SIZE, belief, 0)
