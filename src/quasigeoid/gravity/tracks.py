"""Cutting dense tracks into pieces that are each averaged to one station.

A piece is the part of a track within one square. Squares need no order of rows and no name for the track, so any log is
thinned the same way. They are fixed to the globe, so they do not move with the region.

The nodes of a grid are no track: each is a value of its own. A grid is told by its geometry, so that a raster, a table
and a projected grid are all known: two steps a and b, not in line, each repeat, and a + b is a node too.
"""

import numpy as np
from scipy.spatial import KDTree

from quasigeoid.gravity.neighbours import SAME_PLACE
from quasigeoid.units import DEGREE, Array, Indices, Mask

_PIECE_ON_LAND = 500.0
"""Metres. It is a sixth of the shortest wave that the field's model holds, so the mean loses nothing of that."""

_PIECE_AFLOAT = 2000.0
"""Metres, also in the air. A moving gravimeter is filtered over at least this way."""

_LAYER = 100.0
"""Metres of height. Flights further apart see a wave of 10 km differently by over 6 %, and are not averaged
together."""

_LATTICE_SAMPLE = 200
"""Stations that are asked whether they are nodes. Their majority is then right to within 4 % of all."""

_LATTICE_NEIGHBOURS = 16
"""They reach the next row of cells up to seven times as long as wide, as 1' by 1' is at 82° of latitude."""

_OFF_NODE = 0.1
"""In steps, how far rounded coordinates may put a station from its node. Scattered points almost never pass."""

_LEAST_SINE = 0.5
"""Of the angle between a lattice's two steps. The shortest two are at least 60° apart, and a track bends by less."""


def squares(lat: Array, lon: Array, side: Array | float) -> tuple[Indices, Indices]:
    """The row and the column of each point's square, whose `side` is in metres.

    Rows count from the south pole, and columns along their own parallel from Greenwich. Neither is a round number of
    squares from the round coordinates that a track may follow.
    """
    row = np.floor((lat + 90) * DEGREE / side)
    width = side / DEGREE / np.cos(np.radians((row + 0.5) * side / DEGREE - 90))
    return row.astype(int), np.floor((lon + 0.5) % 360 / width).astype(int)


def square_numbers(lat: Array, lon: Array, side: float) -> Indices:
    """For each point, the number of its square among those of `squares` that hold any, counted from 0."""
    row, column = squares(lat, lon, side)
    return np.unique(row * (column.max(initial=0) + 1) + column, return_inverse=True)[1]


def first_of_piece(lat: Array, lon: Array, height: Array, track: Indices, survey: Indices, on_land: Mask) -> Indices:
    """Group the stations of tracks into pieces.

    Parameters
    ----------
    lat, lon, height
        In degrees and metres.
    track, survey
        The number of each station's line and of its survey, or −1 for none. A piece holds one of each.
    on_land
        Which stations are on land. Their pieces are shorter, and follow the ground up and down.

    Returns
    -------
    array
        For each station, the first row of its piece.
    """
    row, column = squares(lat, lon, np.where(on_land, _PIECE_ON_LAND, _PIECE_AFLOAT))
    layer = np.where(on_land, 0, np.rint(height / _LAYER))
    keys = np.array([row, column, on_land, layer, track, survey])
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


def is_lattice(xy: Array) -> bool:
    """Whether most stations are the nodes of a grid, in any projection.

    Parameters
    ----------
    xy
        The stations in a plane, in metres, and in `order_by_place`.
    """
    if len(xy) <= _LATTICE_NEIGHBOURS:
        return False
    tree, nodes = KDTree(xy, balanced_tree=False), xy[:: len(xy) // _LATTICE_SAMPLE + 1]
    steps = xy[tree.query(nodes, _LATTICE_NEIGHBOURS + 1)[1]] - nodes[:, None]
    length, each = np.linalg.norm(steps, axis=2), np.arange(len(nodes))
    is_apart = length > SAME_PLACE
    first = steps[each, is_apart.argmax(axis=1)]
    spacing = np.linalg.norm(first, axis=1)
    area = np.abs(first[:, :1] * steps[..., 1] - first[:, 1:] * steps[..., 0])
    is_across = is_apart & (area > _LEAST_SINE * spacing[:, None] * length)
    second = steps[each, is_across.argmax(axis=1)]

    def is_station(step: Array) -> Mask:
        return np.asarray(tree.query(nodes + step)[0] < _OFF_NODE * spacing)

    def repeats(step: Array) -> Mask:
        """One way is enough, since a grid has edges and coasts."""
        return np.asarray(is_station(-step) | is_station(2 * step))

    is_node = is_across.any(axis=1) & repeats(first) & repeats(second) & is_station(first + second)
    return bool(is_node.mean() > 0.5)
