"""Between the three-dimensional frames of GNSS coordinates. They differ by up to two metres, also in height.

PROJ knows ties between pairs of frames, and seldom joins more than two of them. A national frame is often tied to its
parent alone, so the best chain of precise ties is searched for here.
"""

import heapq
import os
import sqlite3
import warnings
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyproj
from pyproj.transformer import AreaOfInterest, TransformerGroup

from quasigeoid.grid import Bounds
from quasigeoid.references.reference import GnssFrame
from quasigeoid.units import Array

Ties = dict[frozenset[str], float]
"""By the names of two frames, the error in metres of the best transformation between them."""

_POOREST_TIE = 0.1
"""Metres. PROJ's poorer ties merely declare two frames equal to a metre or so."""

_ERROR_OF_A_STEP = 0.001
"""Metres, added to each tie's stated error. Many are exact by definition, and of such chains the shortest is taken."""

_SAME_FRAMES = {frozenset({"ETRS89", "ETRF2000"})}
"""ETRS89 names a family of frames. EUREF recommends ETRF2000 for the national ones, which PROJ ties to the family."""

_ITRF2014 = GnssFrame("ITRF2014", "EPSG:7912")
"""The frame from which PROJ's models of the land's motion start."""

_TIES = """
    SELECT source.name, target.name, tie.accuracy FROM helmert_transformation AS tie
    JOIN geodetic_crs AS source ON (source.auth_name, source.code) = (tie.source_crs_auth_name, tie.source_crs_code)
    JOIN geodetic_crs AS target ON (target.auth_name, target.code) = (tie.target_crs_auth_name, tie.target_crs_code)
    WHERE tie.auth_name = 'EPSG' AND NOT tie.deprecated AND tie.accuracy <= ? ORDER BY tie.accuracy DESC
"""
_FRAMES = """
    SELECT name, code FROM geodetic_crs
    WHERE auth_name = 'EPSG' AND type = 'geographic 3D' AND NOT deprecated AND name != 'WGS 84'
"""


@dataclass(frozen=True, eq=False)
class FrameChange:
    """The `frames` that are passed from first to last, and PROJ's `steps` between them."""

    frames: tuple[GnssFrame, ...]
    steps: tuple[Any, ...]

    def __str__(self) -> str:
        first, *between, last = self.frames
        return f"{first} to {last}" + (f" through {', '.join(map(str, between))}" if between else "")

    @property
    def accuracy(self) -> float:
        """In metres, as PROJ states it for the steps."""
        return float(np.linalg.norm([step.accuracy for step in self.steps]))

    @property
    def follows_the_land(self) -> bool:
        """Whether a step has a model of the land's motion, and so takes heights to the new frame's own epoch."""
        return any(_moves_points(step.definition) for step in self.steps)

    def apply(self, lat: Array, lon: Array, epoch: float | Array) -> tuple[Array, Array, Array]:
        """Where points lie in the new frame at a decimal year, and how many metres higher they are in it.

        The points are taken on the ellipsoid. A few kilometres of height change the rise by 0.01 mm.
        """
        moved, years = (lon, lat, np.zeros(len(lat))), np.broadcast_to(epoch, lat.shape).astype(float)
        for step in self.steps:
            moved = step.transform(*moved, years)[:3]
        new_lon, new_lat, rise = np.where(np.isfinite(moved), moved, np.nan)
        return new_lat, lon + (new_lon - lon + 180) % 360 - 180, rise


def find_change(old: GnssFrame, new: GnssFrame, area: Bounds) -> FrameChange | None:
    """PROJ's own precise transformation over an area, or a chain of them that is better; None if there is neither.

    PROJ's own may merely declare the frames equal to 10 cm, as it does ETRF2014 and ETRS89, whose heights differ.
    """
    step = _best_step(old, new, area)
    direct = FrameChange((old, new), (step,)) if step else None
    if direct and (direct.accuracy < _POOREST_TIE or direct.follows_the_land):
        return direct
    chained = _chained_change(old, new, area)
    return chained if chained and (direct is None or chained.accuracy < direct.accuracy) else direct


def _chained_change(old: GnssFrame, new: GnssFrame, area: Bounds) -> FrameChange | None:
    for national in (old, new):
        if (model := _best_step(_ITRF2014, national, area)) and _moves_points(model.definition):
            both = _best_step(old, _ITRF2014, area), _best_step(_ITRF2014, new, area)
            if all(both):
                return FrameChange((old, _ITRF2014, new), both)
    # The database says which frames are tied somewhere. Only PROJ can say if a tie holds here, and that is slow.
    frames, ties = _ties()
    frames, ties = frames | {old.name: old, new.name: new}, dict(ties)
    while names := _best_chain(ties, old.name, new.name):
        steps = []
        for pair in pairwise(names):
            if frozenset(pair) in _SAME_FRAMES:
                continue
            if (step := _best_step(frames[pair[0]], frames[pair[1]], area)) is None:
                del ties[frozenset(pair)]
                break
            steps.append(step)
        else:
            return FrameChange(tuple(frames[name] for name in names), tuple(steps))
    return None


def _best_chain(ties: Ties, first: str, last: str) -> list[str]:
    """The names of the frames from first to last whose ties have the least sum of errors, by Dijkstra's method."""
    chains, reached = [(0.0, [first])], set()
    while chains:
        error, chain = heapq.heappop(chains)
        if chain[-1] == last:
            return chain
        if chain[-1] not in reached:
            reached.add(chain[-1])
            for pair, accuracy in ties.items():
                if chain[-1] in pair:
                    heapq.heappush(chains, (error + accuracy + _ERROR_OF_A_STEP, [*chain, *(pair - {chain[-1]})]))
    return []


def frame_named(word: str) -> GnssFrame | None:
    """The frame of this name in PROJ's database, in any letter case."""
    return next((frame for name, frame in _ties()[0].items() if name.casefold() == word.casefold()), None)


def is_dynamic(frame: GnssFrame) -> bool:
    """Whether coordinates in it change with time, as in ITRF, or are held still, as in a national frame."""
    datum = pyproj.CRS(frame.definition).datum
    return datum is not None and "dynamic" in datum.type_name.lower()


def lacking_motion_model(frame: GnssFrame, area: Bounds) -> str | None:
    """The grid of the land's motion that PROJ needs for a frame and has not installed, as in the Nordic countries."""
    group = _group(_ITRF2014, frame, area)
    for operation in group.unavailable_operations if group else ():
        if _moves_points(operation.to_proj4() or ""):
            return next(str(grid.short_name) for grid in operation.grids if not grid.available)
    return None


def _moves_points(pipeline: str) -> bool:
    return "proj=deformation" in pipeline or "proj=defmodel" in pipeline


def _best_step(old: GnssFrame, new: GnssFrame, area: Bounds) -> Any:
    group = _group(old, new, area) if old.name != new.name else None
    return next((each for each in group.transformers if 0 <= each.accuracy <= _POOREST_TIE), None) if group else None


@cache
def _group(old: GnssFrame, new: GnssFrame, area: Bounds) -> TransformerGroup | None:
    """All of PROJ's transformations between two frames that reach into an area."""
    west, east = (float((lon + 180) % 360 - 180) for lon in (area.west, area.east))
    box = AreaOfInterest(west, max(area.south, -90), east, min(area.north, 90)) if area.east - area.west < 180 else None
    try:
        with warnings.catch_warnings(action="ignore"):  # of better ones that need a grid which is not installed
            return TransformerGroup(
                old.definition, new.definition, always_xy=True, area_of_interest=box, allow_ballpark=False
            )
    except IndexError:  # pyproj's fault at a tie that holds for one epoch alone, which PROJ cannot apply
        return None


@cache
def _ties() -> tuple[dict[str, GnssFrame], Ties]:
    """The frames in PROJ's database by their names, and the precise ties between them."""
    folder = pyproj.datadir.get_data_dir().split(os.pathsep)[0]  # pyproj takes its database from the first
    with closing(sqlite3.connect(f"{folder}/proj.db")) as database:
        frames = {name: GnssFrame(name, f"EPSG:{code}") for name, code in database.execute(_FRAMES)}
        ties = {frozenset(pair): accuracy for *pair, accuracy in database.execute(_TIES, [_POOREST_TIE])}
    ties |= dict.fromkeys(_SAME_FRAMES, 0.0)
    return frames, {pair: accuracy for pair, accuracy in ties.items() if len(pair) == 2 and pair <= set(frames)}
