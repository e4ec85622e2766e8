"""Finding the stations that disagree with their neighbours in the same source.

A station's misfit is its residual less a plane through its neighbours. It is judged against the misfits round it, so
rough ground and a noisy survey each set their own scale.
"""

from dataclasses import dataclass

import numpy as np

from quasigeoid.gravity.neighbours import Neighbourhoods
from quasigeoid.robust import robust_rms_of_rows
from quasigeoid.units import Array, Mask

FEWEST_NEIGHBOURS = 8
"""With fewer, a plane's three parameters leave too little to tell the scatter from a blunder."""

_MOST_ROUNDS = 12
"""Each finds one blunder in a neighbourhood of 17 stations. More than this many there are no longer the exception."""


@dataclass(frozen=True, eq=False)
class Verdicts:
    """For each station: whether it `is_blunder`, its `misfit`, and the `scatter` of the misfits round it, in m/s²."""

    is_blunder: Mask
    misfit: Array
    scatter: Array


def find_blunders(near: Neighbourhoods, values: Array, threshold: float, sigmas: float) -> Verdicts:
    """Test each station against its neighbours.

    A blunder spoils its neighbours' misfits. So only the worst in each neighbourhood is flagged at a time, and those
    that pass once the rest are out are taken back.

    Parameters
    ----------
    near
        The stations of one source.
    values
        Their residual anomalies in m/s².
    threshold
        A smaller misfit is never a blunder.
    sigmas
        Nor is one below this multiple of the scatter. A station that lies apart from the rest is allowed more.
    """
    flagged = np.zeros(len(values), bool)
    if near.count < FEWEST_NEIGHBOURS:
        return Verdicts(flagged, np.full(len(values), np.nan), np.full(len(values), np.nan))
    misfit = near.misfits(values)
    scatter = near.over_neighbours(np.mean, near.over_neighbours(robust_rms_of_rows, misfit))
    limit = np.maximum(threshold, sigmas * scatter * np.maximum(near.isolation, 1))
    for _ in range(_MOST_ROUNDS):
        score = np.where(flagged, 0, np.abs(misfit) / limit)
        suspects = np.flatnonzero(score > 1)
        worst_nearby = suspects[score[suspects] >= score[near.rows[suspects]].max(axis=1)]
        changed = flagged & (np.abs(misfit) <= limit)
        changed[worst_nearby] = True
        if not changed.any():
            break
        flagged ^= changed
        affected = np.flatnonzero(near.over_neighbours(np.any, changed))
        misfit[affected] = values[affected] - near.plane(near.xy[affected], near.rows[affected], values, ~flagged)
    return Verdicts(flagged, misfit, scatter)
