"""Checks that a file is what its name claims, for those with no published checksum."""

import gzip
import re
import zlib
from pathlib import Path

_HGT_BYTES = (2 * 1201**2, 2 * 3601**2)
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class BadContent(Exception):
    """A file is not the one that was asked for."""


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def is_web_page(path: Path) -> bool:
    return bool(re.match(rb"(?is)(\xef\xbb\xbf)?\s*(<[?!].*?>\s*)*?<(!doctype html|html|head|body)\b", _head(path)))


def check_tile_start(path: Path, form: str) -> None:
    """The checks that read next to nothing: the magic number, or the size where the format has none."""
    if form == "geotiff":
        if not _head(path).startswith(_TIFF_MAGIC):
            raise BadContent("the file is not a GeoTIFF")
    elif path.suffix.lower() == ".gz":
        if not _head(path).startswith(b"\x1f\x8b"):
            raise BadContent("the file is not gzip data")
    else:
        _check_hgt_size(path.stat().st_size)


def check_tile(path: Path, form: str, south: int, west: int) -> None:
    """Read a tile to its end."""
    check_tile_start(path, form)
    if form == "geotiff":
        _check_geotiff(path, south, west)
    elif path.suffix.lower() == ".gz":
        try:
            with gzip.open(path) as file:
                _check_hgt_size(len(file.read(max(_HGT_BYTES) + 1)))
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise BadContent("the gzip data is damaged or cut short") from None


def _check_hgt_size(size: int) -> None:
    if size not in _HGT_BYTES:
        raise BadContent(f"{size:,} bytes are not an SRTM tile of 1201 or 3601 rows")


def _check_geotiff(path: Path, south: int, west: int) -> None:
    import rasterio

    try:
        with rasterio.open(path, driver="GTiff") as tile:
            tile.read(1)
            edges = zip(tile.bounds, (west, south, west + 1, south + 1), strict=True)
            if any(abs(found - due) > max(tile.res) for found, due in edges):
                raise BadContent(f"the GeoTIFF does not cover the degree from latitude {south}, longitude {west}")
    except rasterio.errors.RasterioError:
        raise BadContent("the GeoTIFF is damaged or cut short") from None
