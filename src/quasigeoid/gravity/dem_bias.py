"""How far a DEM lies above the ground over an area, as a forest's canopy does, from the stations' own heights.

A station below the DEM has the plate between them taken as missing from under it. That is right in a valley that the
cells are too coarse for, where the rock is really there. Under a canopy it is not, and the canopy comes back as rock
when the terrain is restored. Taking that plate out of the residual again mends it. Coordinates are metres in a plane.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from quasigeoid.units import Array, Mask

_COARSEST_CELL = 1000.0  # m; a larger cell may hide a whole valley and look flat
_GENTLE_RELIEF = 40.0  # m, the range of heights within one cell of a station
_CLOSE_FIT = 2.0  # m of scatter, below which the DEM evidently resolves steeper ground too
_LARGEST_BIAS = 60.0  # m; more is a blunder, as no forest is that tall
_SMALLEST_BIAS = 1.0  # m, about what DEMs and station heights are good to
_VALLEY_MARGIN = 3.0  # valleys may explain this many times their trend with the relief, which is steepest on plains
_WIDE, _NEAR = 64, 6  # stations that tell whether there is a bias, and that give its size at one place
_REACH = 25e3  # m
_GROUP, _HINT = 12, 0.6  # neighbouring squares of which one is tried first, and the evidence that has the rest tried
_CHUNK = 10_000


def dem_bias(xy: Array, above: Array, relief: Array, measured: Mask, cell: float, threads: int = 1) -> Array:
    """The bias at every station in metres, and 0 where nothing shows one.

    `above` is the DEM's height less the station's, `measured` marks the stations on land with heights of their own,
    and `cell` is the side of the DEM's cells.
    """
    bias = np.zeros(len(xy))
    witness = measured & (np.abs(above) < _LARGEST_BIAS) & (relief <= _GENTLE_RELIEF) & (cell <= _COARSEST_CELL)
    if witness.sum() < _WIDE:
        return bias
    usable = measured & np.isfinite(above)
    valleys = _valley_trend(xy[usable], above[usable], relief[usable]) * relief
    if _scatter(xy[usable], above[usable], relief[usable] > _GENTLE_RELIEF) < _CLOSE_FIT:
        witness = measured & (np.abs(above) < _LARGEST_BIAS)
    tree, above, valleys = KDTree(xy[witness], balanced_tree=False), (above - valleys)[witness], valleys[witness]
    # Dense stations are judged in squares of a kilometre, for which one answer serves.
    _, first, square = np.unique(np.floor(xy / 1000) @ [1, 1e5], return_index=True, return_inverse=True)
    # Neighbouring squares share most witnesses, so only those near a hint of a bias are each judged.
    group = np.argsort(KDTree(xy[first], balanced_tree=False).indices) // _GROUP
    leader = np.empty(group.max() + 1, int)
    leader[group] = first
    hinted = maximum_filter1d(_evidence(tree, xy[leader], above, valleys, threads), 5)[group] > _HINT
    belief = np.zeros(len(first))
    belief[hinted] = np.clip(_evidence(tree, xy[first[hinted]], above, valleys, threads) - 1, 0, 1)
    belief = belief[square]
    if (biased := belief > 0).any():
        distance, nearest = tree.query(xy[biased], _NEAR, workers=threads)
        weight = 1 / (distance**2 + (distance[:, -1:] / 4) ** 2 + 1)
        bias[biased] = belief[biased] * np.average(above[nearest], axis=1, weights=weight)
    return bias


def _valley_trend(xy: Array, above: Array, relief: Array) -> float:
    """How much deeper under the DEM stations lie for each metre of relief. A canopy does not grow with the relief.

    Stations are compared within squares, so that a forested plain beside bare hills makes no trend.
    """
    square = np.unique(np.floor(xy / _REACH) @ [1, 1e5], return_inverse=True)[1]
    above, relief = (part - (np.bincount(square, part) / np.bincount(square))[square] for part in (above, relief))
    flat, _, rough = np.array_split(np.argsort(relief, kind="stable"), 3)
    rise, run = (np.median(part[rough]) - np.median(part[flat]) for part in (above, relief))
    return max(float(rise / max(run, _GENTLE_RELIEF / 2)), 0.0)


def _scatter(xy: Array, above: Array, steep: Mask) -> float:
    """How well neighbouring stations on steep ground agree on the DEM's error: a robust standard deviation."""
    if steep.sum() < _WIDE:
        return np.inf
    xy, above = xy[steep], above[steep]
    sample = slice(None, None, len(xy) // 5000 + 1)
    distance, neighbours = KDTree(xy).query(xy[sample], 8)
    apart = distance > _COARSEST_CELL  # stations in one cell share its error
    differences = (above[neighbours] - above[sample, None])[apart]
    return float(1.4826 * np.median(np.abs(differences)) / np.sqrt(2)) if apart.sum() >= _WIDE else np.inf


def _evidence(tree: KDTree, xy: Array, above: Array, valleys: Array, threads: int) -> Array:
    """The mean bias of the witnesses round each place, over what chance or valleys explain. From 2 it is believed."""
    evidence = np.zeros(len(xy))
    for start in range(0, len(xy), _CHUNK):
        distance, nearest = tree.query(xy[start : start + _CHUNK], _WIDE, workers=threads)
        weight = (distance < _REACH) + 1e-9
        count, mean = weight.sum(axis=1), np.average(above[nearest], axis=1, weights=weight)
        error = np.sqrt(np.average((above[nearest] - mean[:, None]) ** 2, axis=1, weights=weight) / count)
        in_valleys = _SMALLEST_BIAS + _VALLEY_MARGIN * np.average(valleys[nearest], axis=1, weights=weight)
        evidence[start : start + _CHUNK] = np.abs(mean) / np.maximum(in_valleys, 2 * error) * (count >= _NEAR)
    return evidence
