"""Voids that a surface does not declare. Interpolated with their neighbours, they would pass as heights."""

import numpy as np
from numpy.typing import NDArray

from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import GridFile
from quasigeoid.formats.tables.roles import ROLES, unit_factor
from quasigeoid.units import Array

_USUAL_MARKS = (0.0, 88.8888, 99.0, 99.9, 99.99, 99.999, 99.9999, 100.0)
_MOST_NODES = 20_000_000  # a larger grid is searched only round the points


def refuse_undeclared_voids(grid: GridFile, lat: Array, lon: Array) -> None:
    """Refuse a grid of height anomalies if interpolating it at one of the points would use such a node."""
    near = grid.bounds.contains(lat, lon)
    if not near.any():
        return
    values = grid.own_values(lat[near], lon[near], _MOST_NODES)
    for mark in _marks(values, unit_factor("length", grid.unit or "m") or 1):
        if (touched := np.isnan(grid.without(mark).sample(lat, lon)) & np.isfinite(grid.sample(lat, lon))).any():
            place = f"{lat[touched][0]:.4f}, {lon[touched][0]:.4f}"
            cause = f"the grid holds {mark:.7g} beside {place}, which no quasi-geoid does there"
            fix = f"if it marks a void, say `nodata: {mark:.7g}`; else check that this is the right file, and its unit"
            raise InputError(f"{cause}: {fix}", grid.path)


def _marks(values: NDArray[np.floating], metres: float) -> list[float]:
    """Values that no surface has, and usual marks that stand at the foot of a cliff."""
    wild = np.abs(values) * metres > ROLES["zeta"].high
    distinct, counts = np.unique(values[wild], return_counts=True)
    marks = distinct[np.argsort(-counts)[:3]].tolist()
    for mark in {sign * mark for mark in _USUAL_MARKS for sign in (1, -1)}:
        if (marked := np.abs(values - mark) < 2e-5).any():
            steps = np.concatenate([np.abs(np.diff(values, axis=axis)).ravel() for axis in (0, 1)]) * metres
            ends = np.concatenate(
                [(each[1:] * 1 + each[:-1]).swapaxes(0, axis).ravel() for axis, each in enumerate((marked, marked.T))]
            )
            rim, elsewhere = (steps[(ends == count) & np.isfinite(steps)] for count in (1, 0))
            if len(rim) and np.median(rim) > 0.2 + 10 * (np.percentile(elsewhere, 90) if len(elsewhere) else 0):
                marks.append(float(values[marked][0]))
    return marks
