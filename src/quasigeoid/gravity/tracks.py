"""Cutting dense tracks into pieces that are each averaged to one station. Coordinates are metres in a plane."""

import numpy as np

from quasigeoid.units import Array, Indices, Mask

_PIECE_ON_LAND = 500.0  # m
_PIECE_AFLOAT = 2000.0  # m, also in the air. A moving gravimeter is filtered over at least this way.
_LAYER = 100.0  # m of height; flights further apart than this are not averaged together


def track_pieces(xy: Array, height: Array, track: Indices, on_track: Mask, on_land: Mask) -> Indices:
    """For each station, the first of its piece: the part of its track within one square. Others stand alone.

    Squares need no order of rows and no name for the track, so any log is thinned the same way.
    """
    first, rows = np.arange(len(xy)), np.flatnonzero(on_track)
    squares = np.floor(xy[rows].T / np.where(on_land[rows], _PIECE_ON_LAND, _PIECE_AFLOAT))
    keys = np.array([*squares, np.where(on_land[rows], -1e6, np.rint(height[rows] / _LAYER)), track[rows]])
    order = np.lexsort(keys)  # it is stable, so each piece starts with its first row
    starts = np.r_[True, np.diff(keys[:, order]).any(axis=0)][: len(rows)]
    first[rows[order]] = rows[order][starts][np.cumsum(starts) - 1]
    return first


def chained(xy: Array, first: Indices, reach: float) -> Mask:
    """Which stations belong to a group of duplicates that runs on for more than `reach`, and so is a track."""
    far = np.linalg.norm(xy - xy[first], axis=1) > reach
    return np.asarray(np.bincount(first, far, len(first))[first] > 0)
