"""The coast and the border, as lines for every map."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from quasigeoid import storage
from quasigeoid.deflections.isolines import isolines
from quasigeoid.grid import Bounds, Grid
from quasigeoid.units import Array


@dataclass(frozen=True)
class Outlines:
    """Each line is rows of longitude and latitude."""

    coast: list[Array] = field(default_factory=list)
    border: list[Array] = field(default_factory=list)

    @classmethod
    def read(cls, working_heights: Path | None, border: Path | None) -> "Outlines":
        coast, rings = [], []
        if working_heights and np.nansum((sea := storage.read_grids(working_heights, "sea")["sea"]).values):
            # The share of sea runs from 0 to 1, so its only isoline at this interval is that of one half.
            coast = [line for _, line in isolines(Grid(sea.lattice, sea.values - 0.5), 1.0)]
        if border:
            from quasigeoid.formats.vectors import read_polygons

            rings = [
                np.array(ring.coords) for shape in read_polygons(border) for ring in (shape.exterior, *shape.interiors)
            ]
        return cls(coast, rings)

    def draw(self, axes: Any, box: Bounds) -> None:
        """Each line has a pale edge, so that it shows on dark colours too."""
        for lines, colour, style in ((self.coast, "#00304e", "solid"), (self.border, "#b0006d", (0, (4, 1.5)))):
            placed = [line + np.array([box.wrap(line[:, 0].mean()) - line[:, 0].mean(), 0]) for line in lines]
            for look in (
                {"colors": "w", "linewidths": 1.8},
                {"colors": colour, "linewidths": 0.9, "linestyles": [style]},
            ):
                axes.add_collection(LineCollection(placed, zorder=2.5, **look), autolim=False)
