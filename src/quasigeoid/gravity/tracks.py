"""Cutting dense tracks into pieces that are each averaged to one station.

A piece is the part of a track within one square. Squares need no order of rows and no name for the track, so any log is
thinned the same way. They are fixed to the globe, so they do not move with the region.
"""

import numpy as np

from quasigeoid.gravity.neighbours import SAME_PLACE
from quasigeoid.units import DEGREE, Array, Indices, Mask

_PIECE_ON_LAND = 500.0
"""Metres. It is a sixth of the shortest wave that the field's model holds, so the mean loses nothing of that."""

_PIECE_AFLOAT = 2000.0
"""Metres, also in the air. A moving gravimeter is filtered over at least this way."""

_LAYER = 100.0
"""Metres of height. Flights further apart see a wave of 10 km differently by over 6 %, and are not averaged
together."""


def squares(lat: Array, lon: Array, side: Array | float) -> tuple[Indices, Indices]:
    """The row and the column of each point's square, whose `side` is in metres.

    Rows count from the south pole, and columns along their own parallel from Greenwich. Neither is a round number of
    squares from the round coordinates that a track may follow.
    """
    row = np.floor((lat + 90) * DEGREE / side)
    width = side / DEGREE / np.cos(np.radians((row + 0.5) * side / DEGREE - 90))
    return row.astype(int), np.floor((lon + 0.5) % 360 / width).astype(int)


def first_of_piece(lat: Array, lon: Array, height: Array, track: Indices, on_land: Mask) -> Indices:
    """Group the stations of tracks into pieces.

    Parameters
    ----------
    lat, lon, height
        In degrees and metres.
    track
        The number of each station's line, or −1 for none.
    on_land
        Which stations are on land. Their pieces are shorter, and follow the ground up and down.

    Returns
    -------
    array
        For each station, the first row of its piece.
    """
    row, column = squares(lat, lon, np.where(on_land, _PIECE_ON_LAND, _PIECE_AFLOAT))
    layer = np.where(on_land, 0, np.rint(height / _LAYER))
    keys = np.array([row, column, on_land, layer, track])
    order = np.lexsort(keys)  # it is stable, so each piece starts with its first row
    starts_piece = np.diff(keys[:, order], prepend=np.inf).any(axis=0)
    first = np.empty(len(lat), int)
    first[order] = order[starts_piece][np.cumsum(starts_piece) - 1]
    return first


def is_chained(xy: Array, first: Indices) -> Mask:
    """Which stations belong to a group "at one place" that runs on, each close to the next, and so is a track.

    Parameters
    ----------
    xy
        The stations in a plane, in metres.
    first
        For each, the first row of its group.
    """
    is_far = np.linalg.norm(xy - xy[first], axis=1) > 2 * SAME_PLACE  # further than any two readings of one mark
    return np.asarray(np.bincount(first, is_far, len(first))[first] > 0)
