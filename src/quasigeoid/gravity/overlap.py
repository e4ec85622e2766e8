"""Where two sources meet: which stations the better one makes needless, and how far their values lie apart.

Triangulation needs the first, since it would zigzag between two sources that differ. The second is reported for sources
that the user holds, whose offset is therefore not estimated. Coordinates are metres in a plane.
"""

import math
from dataclasses import dataclass

import numpy as np

from quasigeoid.gravity.neighbours import SAME_PLACE, Neighbourhoods, in_chunks
from quasigeoid.robust import robust_rms
from quasigeoid.units import MGAL, Array, Mask

POTSDAM_HINT = "this looks like Potsdam's 14 mGal, forgotten or applied twice; check `datum`"

_POTSDAM = 14 * MGAL
_NEAR_POTSDAM = 4 * MGAL
"""National networks on Potsdam lie 13 to 15 mGal high, and an old normal gravity may add a few more."""

_TRACK_WIDTH = 1000.0
"""Metres to either side that a track covers: half the length of the pieces that it is averaged in."""

_GAP_IN_SPACINGS = 3.0
"""A point this many spacings from a source's nearest station lies in a gap of it. By chance that is one in 10¹²."""

_STRAIGHT_EDGE = math.pi + 0.02
"""A point is surrounded if no wider angle is empty. The 1° to spare keeps in a point on the edge of a regular grid."""

_MEETING_IN_SPACINGS = 1.5
"""Two sources meet where their stations lie this close, in the sparser one's spacing: a cell's diagonal."""

_FARTHEST_MEETING = 30e3
"""Metres. Residual anomalies further apart have too little in common to be compared."""

_FEWEST_MEETINGS = 5
"""With fewer, a median has no scatter to be judged by."""

_SHARING = 4
"""Neighbouring differences share stations, so about one in this many is independent."""


@dataclass(frozen=True)
class Difference:
    """One source less another in m/s², as a `median` with its standard error `sigma`, from `count` stations."""

    median: float
    sigma: float
    count: int


def is_covered(xy: Array, better: Neighbourhoods, longest_side: float) -> Mask:
    """Whether points lie at one of a better source's stations, or are surrounded by them. A track covers only itself.

    Parameters
    ----------
    xy
        The points.
    better
        The source.
    longest_side
        Of a triangle, in metres. Stations further off do not count.
    """
    if better.runs_in_tracks:
        return np.isfinite(better.tree.query(xy, distance_upper_bound=_TRACK_WIDTH)[0])
    covered: Mask = np.isfinite(better.tree.query(xy, distance_upper_bound=longest_side)[0])
    for rows in in_chunks(np.flatnonzero(covered)):
        covered[rows] = _is_surrounded(xy[rows], better, longest_side)
    return covered


def _is_surrounded(xy: Array, better: Neighbourhoods, longest_side: float) -> Mask:
    distance, rows = better.nearest_to(xy)
    towards = better.xy[rows] - xy[:, None]
    azimuth = np.arctan2(towards[..., 0], towards[..., 1])
    azimuth = np.sort(np.where(distance <= longest_side, azimuth, azimuth[:, :1]), axis=1)
    widest_empty_angle = np.diff(azimuth, axis=1, append=azimuth[:, :1] + 2 * math.pi).max(axis=1)
    is_close = distance[:, 0] <= np.minimum(_GAP_IN_SPACINGS * better.spacing_of(rows[:, 0]), longest_side / 2)
    return np.asarray((distance[:, 0] <= SAME_PLACE) | (is_close & (widest_empty_angle <= _STRAIGHT_EDGE)))


def difference_where_they_meet(
    xy: Array, values: Array, spacing: Array, other: Neighbourhoods, other_values: Array
) -> Difference | None:
    """Compare one source's stations with planes through another's. None if they hardly meet.

    Parameters
    ----------
    xy, values, spacing
        The first source's stations, their anomalies in m/s², and their spacing in metres.
    other, other_values
        The other source's stations and anomalies.
    """
    distance, rows = other.nearest_to(xy)
    sparser = np.fmax(spacing, other.spacing_of(rows[:, 0]))
    meets = distance[:, 0] <= np.minimum(_MEETING_IN_SPACINGS * sparser, _FARTHEST_MEETING)
    if meets.sum() < _FEWEST_MEETINGS:
        return None
    differences = values[meets] - other.plane(xy[meets], rows[meets], other_values)
    median, independent = float(np.median(differences)), max(meets.sum() / _SHARING, 1)
    # A median's variance is π/2 times a mean's.
    sigma = robust_rms(differences - median) * math.sqrt(math.pi / 2 / independent)
    return Difference(median, float(sigma), int(meets.sum()))


def looks_like_potsdam(offset: float) -> bool:
    """Whether an offset in m/s² is that of the Potsdam datum, of either sign, or twice that."""
    return min(abs(abs(offset) - times * _POTSDAM) for times in (1, 2)) <= _NEAR_POTSDAM
