"""Maps and plots in one style: perceptual colours, units on every scale, true aspect."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from quasigeoid.grid import Bounds, Grid
from quasigeoid.report.outlines import Outlines
from quasigeoid.units import Array

# Names from users' files are text, never formulas.
mpl.rcParams.update({"font.size": 9, "axes.titlesize": 10, "text.parse_math": False, "axes.axisbelow": False})

_WIDTH, _DPI, _MOST_PIXELS = 6.0, 120, 900


@dataclass(frozen=True)
class Canvas:
    """Draws into a folder. Maps show the coast and the border, and figures of synthetic data say so."""

    folder: Path
    synthetic: bool = False
    outlines: Outlines = field(default_factory=Outlines)

    def title(self, text: str) -> str:
        return text + " (synthetic)" * self.synthetic

    def plot(self, rows: int = 1, columns: int = 1, height: float = 3.6, width: float = _WIDTH) -> tuple[Figure, Any]:
        figure = Figure((width, height), layout="constrained")
        return figure, figure.subplots(rows, columns, squeeze=False).ravel()

    def map(self, box: Bounds, title: str) -> Any:
        """Axes in degrees on which a kilometre is as long northward as eastward."""
        narrow = math.cos(math.radians(box.centre[0]))
        ratio = (box.north - box.south) / ((box.east - box.west) * narrow)
        inner = min(4.4 / ratio, _WIDTH - 1.55), min((_WIDTH - 1.55) * ratio, 4.4)
        figure = Figure((_WIDTH, max(inner[1], 2.0) + 0.75))
        width, height = figure.get_size_inches()
        axes = figure.add_axes(
            ((0.65 + (_WIDTH - 1.55 - inner[0]) / 2) / width, 0.35 / height, inner[0] / width, inner[1] / height)
        )
        axes.set(xlim=(box.west, box.east), ylim=(box.south, box.north), aspect=1 / narrow, facecolor="0.92")
        axes.set_title(self.title(title), y=1.0)
        for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _, sides=sides: _degrees(value, sides)))
        self.outlines.draw(axes, box)
        return axes

    def grid(
        self, grid: Grid, title: str, unit: str, scale: float = 1.0, signed: bool = False, colours: str = "viridis"
    ) -> Any:
        """A map of values times `scale`. A signed quantity has white at zero."""
        box, step = grid.lattice.cell_bounds, -(-max(grid.lattice.shape) // _MOST_PIXELS)
        axes, values = self.map(box, title), grid.values[::step, ::step] * scale
        extent = (box.west, box.east, box.south, box.north)
        image = axes.imshow(
            values, origin="lower", extent=extent, aspect=axes.get_aspect(), **colouring(values, signed, colours)
        )
        self.scale(axes, image, unit)
        return axes

    def contour(self, axes: Any, grid: Grid, scale: float, interval: float | None = None, colour: str = "k") -> None:
        """Labelled isolines. Where they crowd, they are drawn thin and left unlabelled."""
        step = -(-max(grid.lattice.shape) // 300)
        values = grid.values[::step, ::step] * scale
        if min(values.shape) < 2 or not np.ptp(values) > 0:
            return
        levels = np.arange(math.ceil(values.min() / interval), values.max() / interval) * interval if interval else 8
        lines = axes.contour(
            grid.lattice.lon[::step], grid.lattice.lat[::step], values, levels, colors=colour, linewidths=0.3, alpha=0.6
        )
        if sum(len(segments) for segments in lines.allsegs) < 60:
            axes.clabel(lines, fontsize=6, fmt="%g")

    def scale(self, axes: Any, drawn: Any, unit: str) -> None:
        place = axes.get_position()
        axes.figure.colorbar(
            drawn, cax=axes.figure.add_axes((place.x1 + 0.02, place.y0, 0.022, place.height)), label=unit
        )

    def save(self, name: str, drawn: Any) -> None:
        drawn.figure.savefig(
            self.folder / f"{name}.png", dpi=_DPI, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
        )


def colouring(values: Array, signed: bool, colours: str = "viridis") -> dict[str, Any]:
    finite = values[np.isfinite(values)]
    if not signed:
        return {"cmap": colours}
    limit = float(np.percentile(np.abs(finite), 99.8 if len(finite) > 2000 else 100)) if len(finite) else 0.0
    return {"cmap": "RdBu_r", "vmin": -(limit or 1), "vmax": limit or 1}


def _degrees(value: float, sides: str) -> str:
    value = (value + 180) % 360 - 180
    return f"{abs(round(value, 6)):g}°{sides[int(value < 0)] if abs(value) % 180 > 1e-9 else ''}"
