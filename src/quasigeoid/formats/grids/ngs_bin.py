"""The .bin grids of the US National Geodetic Survey, which GDAL reads.

A header of 44 bytes gives the south-west node, the steps, the counts and a 1, which stands for floats of 4 bytes.
The rows follow from the south. There is no room for a label, and no mark for a void.
"""

import struct
from pathlib import Path

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.formats.grids.products import ProductLabel
from quasigeoid.grid import Grid, Lattice

HEADER = struct.Struct("<4d3i")

_FLOATS = 1
_LARGEST_STEP = 1.0  # degrees; GDAL takes a file with a larger one for some other format


def is_ngs_bin(head: bytes) -> bool:
    """Whether a file starts as one in either byte order does."""
    return head[40:44] in (_FLOATS.to_bytes(4, "little"), _FLOATS.to_bytes(4, "big"))


def west_from_0_to_360(nodes: Lattice) -> float:
    """The first longitude as NGS counts it. It is negative only if the grid would otherwise pass 360°."""
    west = nodes.west % 360
    return west - 360 if west + nodes.cols * nodes.dlon > 360 else west


def refuse_lattice(nodes: Lattice) -> None:
    """Refuse nodes with which GDAL would not open the file."""
    if (step := max(nodes.dlat, nodes.dlon)) > _LARGEST_STEP:
        cause = f"NGS's .bin takes steps up to {_LARGEST_STEP:g}°, and the grid's is {step:.6g}°"
        raise InputError(f"{cause}: lower region.spacing_arcmin, or take `ngs` out of product.formats")
    if nodes.south + nodes.rows * nodes.dlat > 90 or west_from_0_to_360(nodes) < -180:
        cause = "NGS's .bin cannot hold a grid that reaches the north pole, or crosses both Greenwich and 180°"
        raise InputError(f"{cause}: make the region smaller, or take `ngs` out of product.formats")


def write_ngs_bin(path: Path, grid: Grid, label: ProductLabel) -> None:
    """A void is NaN. A program that knows of no voids would blend a mark such as −9999 into a plausible height."""
    nodes = grid.lattice
    refuse_lattice(nodes)
    header = HEADER.pack(nodes.south, west_from_0_to_360(nodes), nodes.dlat, nodes.dlon, *nodes.shape, _FLOATS)
    values = np.where(np.isfinite(grid.values), grid.values, np.nan)  # NaN has many patterns of bits, and this is one
    path.write_bytes(header + values.astype("<f4").tobytes())
