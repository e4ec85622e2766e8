"""The published grids. The same grid and label always give the same bytes."""

import re
import struct
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from quasigeoid.datums import TideSystem
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid
from quasigeoid.references.reference import HeightKind
from quasigeoid.storage import FORMAT_TAG, FORMAT_VERSION

GRAVSOFT_UNKNOWN = 9999.0

_GEOTIFF_NODATA, _GTX_NODATA, _ISG_NODATA = -32768.0, -88.8888, -9999.0
_ISG_CREDIT_BYTES = 800  # GDAL looks for the header in the first kilobyte


@dataclass(frozen=True)
class ProductLabel:
    """What a product says about itself. `fitted` is false for the purely gravimetric surface.

    `tide_system` is that of the levelled heights, and `gnss_tide_system` that of the ellipsoidal ones if it differs.
    `credit` names the publisher, and `source_credits` the makers of the data. `frame` is the code of the benchmarks'
    frame where `crs` names none, and `epoch` the year for which the ellipsoidal heights hold.
    """

    name: str
    crs: str = "EPSG:4979"
    vertical_crs: str | None = None
    height_datum: str | None = None
    tide_system: TideSystem | None = None
    credit: str | None = None
    fitted: bool = True
    heights: HeightKind = "normal"
    gnss_tide_system: TideSystem | None = None
    source_credits: tuple[str, ...] = ()
    frame: str | None = None
    epoch: float | None = None

    def systems(self) -> tuple[Any, Any]:
        """The geographic and the vertical system, as pyproj has them. Refuses one of the wrong kind."""
        import pyproj

        try:
            geographic = pyproj.CRS(self.crs)
            vertical = pyproj.CRS(self.vertical_crs) if self.vertical_crs else None
        except pyproj.exceptions.CRSError as error:
            raise InputError(f"the product's crs or vertical_crs is unknown ({error}): give an EPSG code") from None
        if not geographic.is_geographic or geographic.is_compound or geographic.axis_info[0].unit_name != "degree":
            raise InputError(f"the product's crs {self.crs} is not geographic in degrees: give one such as EPSG:4979")
        if vertical and (not vertical.is_vertical or vertical.is_compound):
            raise InputError(
                f"the product's vertical_crs {self.vertical_crs} is no height system: give one such as EPSG:9651"
            )
        return geographic, vertical

    def facts(self) -> dict[str, str]:
        """Those that are known, each on one line."""
        geographic, vertical = self.systems()
        facts = {
            "name": self.name,
            "model_type": "hybrid" if self.fitted else "gravimetric",
            "crs": geographic.name,
            "frame": self.frame,
            "epoch": f"{self.epoch:.10g}" if self.epoch else None,
            "height_datum": self.height_datum or (vertical.name if vertical else None),
            "height_kind": self.heights,
            "tide_system": self.tide_system,
            "ellipsoidal_height_tide_system": self.gnss_tide_system,
            "credit": "; ".join(filter(None, (self.credit, *self.source_credits))),
        }
        return {key: " ".join(value.split()) for key, value in facts.items() if value}


def label_in_text(remarks: str) -> dict[str, str]:
    """Those of a label's one-word facts that the writers have left among the remarks of a text grid."""
    keys = "model_type|frame|epoch|height_kind|tide_system|ellipsoidal_height_tide_system"
    facts = dict(re.findall(rf"\b({keys}): ([\w:.]+)", remarks))
    if in_isg := re.search(r"ellipsoidal heights are (\w+)", remarks):
        facts["ellipsoidal_height_tide_system"] = in_isg[1]
    return facts


def write_geotiff(path: Path, grid: Grid, label: ProductLabel) -> None:
    """A geoid GeoTIFF as PROJ specifies it."""
    import rasterio

    nodes, facts, (geographic, vertical) = grid.lattice, label.facts(), label.systems()
    edges, target = nodes.cell_bounds, facts.get("height_datum", f"{label.heights} height")
    tags = {key: facts[key] for key in facts if key not in ("name", "crs", "credit")} | {
        "AREA_OR_POINT": "Point",
        "TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL",
        "TIFFTAG_IMAGEDESCRIPTION": f"{facts['name']}: {facts['crs']} to {target}",
        "area_of_use": str(nodes.bounds),
        FORMAT_TAG: str(FORMAT_VERSION),
    }
    if vertical:
        code = vertical.to_epsg()
        tags |= {"target_crs_epsg_code": str(code)} if code else {"target_crs_wkt": vertical.to_wkt()}
    if "credit" in facts:
        tags["TIFFTAG_COPYRIGHT"] = facts["credit"]
    # GDAL only logs a failed write, so the file is made in memory and written by Python, which raises.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=nodes.rows,
            width=nodes.cols,
            count=1,
            dtype="float32",
            crs=f"EPSG:{geographic.to_epsg()}" if geographic.to_epsg() else geographic.to_wkt(),
            transform=rasterio.Affine(nodes.dlon, 0, edges.west, 0, -nodes.dlat, edges.north),
            nodata=_GEOTIFF_NODATA,
            compress="deflate",
            predictor=3,
            tiled=max(nodes.shape) > 256,
            geotiff_version="1.1",
        ) as raster:
            raster.update_tags(**tags)
            raster.set_band_description(1, "geoid_undulation")
            raster.set_band_unit(1, "metre")
            raster.write(_filled(grid.north_up, _GEOTIFF_NODATA).astype(np.float32), 1)
        path.write_bytes(memory.read())


def write_gtx(path: Path, grid: Grid, label: ProductLabel) -> None:
    """NOAA's GTX, which has no room for the label."""
    nodes, values = grid.lattice, grid.values.astype(np.float32)
    void = np.float32(_GTX_NODATA)
    values[values == void] = np.nextafter(void, np.float32(0))  # a real height anomaly in the Indian Ocean
    header = struct.pack(">4d2i", nodes.south, nodes.west, nodes.dlat, nodes.dlon, nodes.rows, nodes.cols)
    path.write_bytes(header + _filled(values, _GTX_NODATA).astype(">f4").tobytes())


def write_isg(path: Path, grid: Grid, label: ProductLabel) -> None:
    """ISG 2.0, with the bounds at the outermost nodes, which is how GDAL reads that version."""
    nodes, facts, (geographic, _) = grid.lattice, label.facts(), label.systems()
    box = nodes.bounds
    words = {
        "model name": facts["name"],
        "model year": None,
        "model type": facts["model_type"],
        "data type": "quasi-geoid" if label.heights == "normal" else "geoid",
        "data units": "meters",
        "data format": "grid",
        "data ordering": "N-to-S, W-to-E",
        "ref ellipsoid": geographic.ellipsoid.name.replace("GRS 1980", "GRS80").replace("WGS 84", "WGS84"),
        "ref frame": facts["crs"],
        "height datum": facts.get("height_datum"),
        "tide system": facts.get("tide_system", "").replace("_", "-"),
        "coord type": "geodetic",
        "coord units": "deg",
        "map projection": None,
        "EPSG code": geographic.to_epsg(),
    }
    angles = {"lat min": box.south, "lat max": box.north, "lon min": box.west, "lon max": box.east}
    angles |= {"delta lat": nodes.dlat, "delta lon": nodes.dlon}
    numbers = {key: f"{value:z.14f}" for key, value in angles.items()}
    numbers |= {"nrows": str(nodes.rows), "ncols": str(nodes.cols), "nodata": f"{_ISG_NODATA:.4f}"}
    numbers |= {"creation date": "---", "ISG format": "2.0"}
    head = [
        *textwrap.wrap(_shortened(facts.get("credit", ""), _ISG_CREDIT_BYTES), 80),
        *[f"ellipsoidal heights are {label.gnss_tide_system}"] * bool(label.gnss_tide_system),
        *(f"{key}: {facts[key]}" for key in ("frame", "epoch") if key in facts),
        "begin_of_head " + "=" * 48,
        *(f"{key:<15}: {value or '---'}" for key, value in words.items()),
        *(f"{key:<15}= {value:>11}" for key, value in numbers.items()),
        "end_of_head " + "=" * 50,
    ]
    text = "\n".join(head) + "\n"
    # GDAL needs the first kilobyte to hold the whole header, or else the model's name but not yet ncols.
    if len(text.encode()) > 1000 and (lacking := 1024 - text.encode().rindex(b"\nncols")) > 0:
        text = " " * lacking + "\n" + text
    with _text_file(path) as file:
        file.write(text)
        values = _filled(grid.north_up, _ISG_NODATA)
        file.writelines(map(_in_columns, np.array_split(values, min(len(values), values.size // 100_000 + 1))))


def write_gravsoft(path: Path, grid: Grid, label: ProductLabel) -> None:
    """A GRAVSOFT text grid, which has no room for the label."""
    nodes, box = grid.lattice, grid.lattice.bounds
    row_format = "".join(" %9.4f" + "\n" * (col % 8 == 0 or col == nodes.cols) for col in range(1, nodes.cols + 1))
    with _text_file(path) as file:
        file.write(
            " ".join(f"{x:z.10f}" for x in (box.south, box.north, box.west, box.east, nodes.dlat, nodes.dlon)) + "\n"
        )
        for row in _filled(grid.north_up, GRAVSOFT_UNKNOWN):
            file.write("\n" + row_format % tuple(row))


def write_xyz(path: Path, grid: Grid, label: ProductLabel) -> None:
    """Lines of latitude, longitude and value from north to south, with NaN in voids, below the label as comments."""
    longitudes = [f"{lon:z.8f}" for lon in grid.lattice.lon]
    with _text_file(path) as file:
        file.writelines(f"# {key}: {value}\n" for key, value in label.facts().items())
        file.write(f"lat lon {'zeta' if label.heights == 'normal' else 'geoid_height'}_m\n")
        for lat, row in zip(grid.lattice.lat[::-1].tolist(), grid.north_up, strict=True):
            lines = (f"{lat:z.8f} {lon} {value:z.4f}\n" for lon, value in zip(longitudes, row.tolist(), strict=True))
            file.write("".join(lines).replace("nan", "NaN"))


def _in_columns(values: NDArray[Any]) -> str:
    """Rows of values within ±10,000 as `%10.4f`. `np.savetxt` takes 2.5 times as long (benchmarks/hand_made.py)."""
    rest = np.rint(np.abs(values).astype(float) * 1e4).astype(np.uint32)
    text, lacks_sign = np.full((*values.shape, 11), ord(" "), np.uint8), np.signbit(values)
    text[..., 5], text[:, -1, 10] = ord("."), ord("\n")
    for place in (9, 8, 7, 6, 4, 3, 2, 1, 0):
        has_digit = (rest > 0) | (place >= 4)
        text[..., place] = np.where(has_digit, ord("0") + rest % 10, np.where(lacks_sign, ord("-"), ord(" ")))
        rest, lacks_sign = rest // 10, lacks_sign & has_digit
    return text.tobytes().decode()


def _shortened(text: str, size: int) -> str:
    return text if len(text.encode()) <= size else text.encode()[: size - 3].decode(errors="ignore") + "..."


def _filled(values: NDArray[Any], nodata: float) -> NDArray[Any]:
    return np.where(np.isfinite(values), values, nodata)


def _text_file(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", newline="\n")
