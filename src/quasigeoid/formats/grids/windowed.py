"""What every grid format is reduced to: a block of values that can be read by windows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from quasigeoid.config import limits
from quasigeoid.errors import InputError
from quasigeoid.formats.positions import Frame
from quasigeoid.grid import Lattice


@dataclass
class WindowedGrid:
    """`nodes` are in the file's own coordinates, y as latitude and x as longitude; with no `frame` they are such.

    `window` reads rows and columns, south-up, with NaN in voids.
    """

    nodes: Lattice
    window: Callable[[slice, slice], NDArray[Any]]
    description: str
    frame: Frame | None = None
    unit: str | None = None
    states_crs: bool = True
    warnings: list[str] = field(default_factory=list)
    crs: str | None = None
    """The system that the file states, also where its nodes are plain latitudes and longitudes."""
    own_crs: str | None = None
    """The file's own, where a setting has taken its place in `crs`."""
    tags: dict[str, str] = field(default_factory=dict)
    holds: str = ""
    """What the file calls its values, if anything."""
    written_unit: str | None = None
    """The `unit` before feet became metres."""

    @classmethod
    def in_memory(cls, nodes: Lattice, values: NDArray[Any], description: str, **rest: Any) -> "WindowedGrid":
        return cls(nodes, lambda rows, cols: values[rows, cols].copy(), description, **rest)


def check_size(rows: int, cols: int, path: Path) -> None:
    if rows * cols > limits.MAX_GRID_CELLS:
        cause = f"{rows:,} by {cols:,} nodes are past the limit of {limits.MAX_GRID_CELLS:,} held in memory"
        raise InputError(f"{cause}: cut the grid into tiles or make it coarser", path)
