"""The .byn grids of Natural Resources Canada: a header of 80 bytes, then rows of integers from the north.

GDAL reads the nodes and the values. It passes on nothing else of the header but a coordinate system, and that is
NAD83(CSRS98) where the header says ITRF. So what a file states about itself is read here.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.formats.grids.products import ProductLabel
from quasigeoid.formats.grids.windowed import WindowedGrid
from quasigeoid.grid import Grid, Lattice

HEADER = np.dtype(
    [
        ("bounds", "<i4", 4),  # the south, north, west and east nodes, in arcseconds
        ("steps", "<i2", 2),  # in latitude and in longitude, in arcseconds
        ("is_global", "<i2"),
        ("quantity", "<i2"),
        ("counts_per_unit", "<f8"),
        ("bytes_per_value", "<i2"),
        ("vertical_datum", "<i2"),
        ("spare", "V4"),
        ("content", "<i2"),  # 0 for the quantity itself, 1 for its error, 2 for its rate, 3 for the rate's error
        ("surface", "<i2"),
        ("is_nad83_csrs", "<i2"),  # 0 stands for ITRF or WGS 84, and there is no code for any other frame
        ("is_wgs84_ellipsoid", "<i2"),  # 0 is GRS80; the codes from 2 are of ellipsoids that no product has
        ("is_little_endian", "<i2"),
        ("has_scaled_bounds", "<i2"),
        ("w0", "<f8"),
        ("gm", "<f8"),
        ("tide_system", "<i2"),
        ("frame_year", "<i2"),
        ("epoch", "<f4"),
        ("holds_cell_means", "<i2"),
        ("end_spare", "V2"),
    ]
)

_SEPARATION = 1  # the quantity of a geoid or a quasi-geoid
_SURFACES = {"orthometric": 0, "normal": 1}
_HYBRID = 2  # a third code of `surface`, which does not tell the kind of height, and so is never written
_RATES = (2, 3)
_TIDE_SYSTEMS = {"tide_free": 0, "mean_tide": 1, "zero_tide": 2}
_NO_TIDE_SYSTEM = -1  # the format has no code for that, and 0 would claim tide-free
_VERTICAL_DATUMS = {5713: 1, 6647: 2, 5703: 3}  # by the EPSG codes of CGVD28, CGVD2013 and NAVD88
_NAD83_CSRS = "EPSG:4617"
_ITRF_YEARS = (2000, 2005, 2008, 2014, 2020)
_COUNTS_PER_METRE = 10_000
_VOID_METRES = 9999
_SMALLEST_STEP, _LARGEST_STEP = 2, 32_767  # arcseconds; at a step of 1 GDAL counts a row and a column too many
_SLACK = 1e-3  # arcseconds by which a node may move: 3 cm on the ground, and under 0.01 mm in height


def refuse_lattice(nodes: Lattice) -> None:
    """Refuse nodes that do not lie on whole arcseconds."""
    other_way = "or take `byn` out of product.formats"
    for step, count in ((nodes.dlat * 3600, nodes.rows), (nodes.dlon * 3600, nodes.cols)):
        if abs(step - round(step)) * count > _SLACK or not _SMALLEST_STEP <= round(step) <= _LARGEST_STEP:
            raise InputError(
                f"Canada's .byn keeps a step in whole arcseconds from {_SMALLEST_STEP} to {_LARGEST_STEP:,}, and the "
                f"grid's is {step:.9g}″: set a region.spacing_arcmin such as 0.5 or 1 that divides the region, "
                f"{other_way}"
            )
    for edge, degrees in (("south", nodes.south), ("west", nodes.west)):
        if abs(degrees * 3600 - round(degrees * 3600)) > _SLACK:
            raise InputError(
                f"Canada's .byn keeps its edges in whole arcseconds, and the grid's {edge} edge is {degrees:.10g}°: "
                f"set region.{edge} to hundredths of a degree, such as {np.floor(degrees * 100) / 100:g}, {other_way}"
            )


def write_byn(path: Path, grid: Grid, label: ProductLabel) -> None:
    """To 0.1 mm, with all of the label for which the header has a code."""
    nodes = grid.lattice
    refuse_lattice(nodes)
    header = _labelled_header(label)
    west = (nodes.west + 180) % 360 - 180
    if west + nodes.cols * nodes.dlon > 360:  # GDAL takes longitudes within ±360°
        west -= 360
    south, west, dlat, dlon = (round(angle * 3600) for angle in (nodes.south, west, nodes.dlat, nodes.dlon))
    header["bounds"] = south, south + (nodes.rows - 1) * dlat, west, west + (nodes.cols - 1) * dlon
    header["steps"] = dlat, dlon
    header["counts_per_unit"] = _COUNTS_PER_METRE
    header["bytes_per_value"] = 4
    header["is_little_endian"] = True
    metres = np.where(np.isfinite(grid.north_up), grid.north_up, _VOID_METRES).astype(float)
    path.write_bytes(header.tobytes() + np.rint(metres * _COUNTS_PER_METRE).astype("<i4").tobytes())


def _labelled_header(label: ProductLabel) -> np.ndarray:
    import pyproj

    geographic, vertical = label.systems()
    frame = pyproj.CRS(label.frame) if label.frame else geographic
    header = np.zeros((), HEADER)
    header["quantity"] = _SEPARATION
    header["surface"] = _SURFACES[label.heights]
    header["vertical_datum"] = _VERTICAL_DATUMS.get(vertical.to_epsg(), 0) if vertical else 0
    header["is_nad83_csrs"] = frame.name.startswith("NAD83(CSRS")
    header["is_wgs84_ellipsoid"] = geographic.ellipsoid.name == "WGS 84"
    if itrf := re.fullmatch(r"ITRF(\d{4})", frame.name):
        header["frame_year"] = int(itrf[1])
    header["epoch"] = label.epoch or 0
    header["tide_system"] = _NO_TIDE_SYSTEM
    if label.tide_system and label.gnss_tide_system in (None, label.tide_system):  # one field cannot name two
        header["tide_system"] = _TIDE_SYSTEMS[label.tide_system]
    return header


def with_own_header(surface: WindowedGrid, head: bytes, path: Path) -> WindowedGrid:
    """The grid that GDAL has opened, with what its header states under the names of the GeoTIFF's tags."""
    header = np.frombuffer(head, HEADER, count=1)[0]
    if header["has_scaled_bounds"]:
        cause = "the .byn header says that its bounds are scaled, which GDAL would misplace"
        raise InputError(f"{cause}: get the grid as GeoTIFF, GTX or ISG", path)
    if not 0 < header["counts_per_unit"] < np.inf:
        cause = f"the .byn header's factor is {header['counts_per_unit']:g}, so its values have no unit"
        raise InputError(f"{cause}: fetch the file again", path)
    crs = None
    if header["is_nad83_csrs"]:
        crs = _NAD83_CSRS
    elif header["frame_year"] in _ITRF_YEARS:
        crs = f"ITRF{header['frame_year']}"
    return replace(surface, frame=None, crs=crs, tags=surface.tags | _tags(header))


def _tags(header: np.void) -> dict[str, str]:
    if header["content"] in _RATES:
        return {"TYPE": "VELOCITY"}
    if header["quantity"] != _SEPARATION:  # many writers leave all these fields at 0
        return {}
    is_hybrid = header["surface"] == _HYBRID
    return {
        "model_type": "hybrid" if is_hybrid else "",
        "height_kind": _meaning(header["surface"], _SURFACES),
        "target_crs_epsg_code": _meaning(header["vertical_datum"], _VERTICAL_DATUMS),
        # The one tide system of a hybrid surface says nothing of the GNSS heights.
        "tide_system": "" if is_hybrid else _meaning(header["tide_system"], _TIDE_SYSTEMS),
    } | ({"epoch": f"{float(header['epoch']):.7g}"} if 1900 <= header["epoch"] <= 2200 else {})


def _meaning(code: int, codes: dict[Any, int]) -> str:
    """Empty for a code that the format does not define."""
    return next((str(meaning) for meaning, known in codes.items() if known == code), "")
