"""Grids that GDAL reads. Opening one reads its header alone."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids import byn, ngs_bin
from quasigeoid.formats.grids.agency_grids import refuse_unsupported
from quasigeoid.formats.grids.windowed import WindowedGrid
from quasigeoid.formats.packed import Content
from quasigeoid.formats.positions import Frame
from quasigeoid.formats.tables.roles import unit_factor
from quasigeoid.grid import Lattice
from quasigeoid.storage import FORMAT_TAG, FORMAT_VERSION

_SETTINGS = {"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO", "AAIGRID_DATATYPE": "Float64"}
_HEADER_BYTES = {"BYN": byn.HEADER.itemsize, "NGSGEOID": ngs_bin.HEADER.size}  # by GDAL's driver


def holds_raster(content: Content) -> bool:
    try:
        with _opened(content) as raster:
            return bool(raster.count or raster.subdatasets)
    except InputError:
        return False


def open_raster(content: Content, options: GridSource) -> list[WindowedGrid]:
    """The file's grid, and after it those in the further images of a GeoTIFF."""
    path, layer, part = content.path, content.inner_layer(options.layer), None
    with ExitStack() as stack:
        raster = stack.enter_context(_opened(content))
        if not raster.count:
            names = {name.rpartition(":")[2].strip("/"): name for name in raster.subdatasets}
            if layer not in names:
                raise InputError(f"the file holds {', '.join(names) or 'no grid'}: name one with `layer`", path)
            part, layer = names[layer], None
            raster = stack.enter_context(_opened(content, part))
        band = _band(raster, layer, content)
        # GDAL lists a TIFF's images as GTIFF_DIR:2:name, and leaves overviews and masks out.
        images = [int(name.split(":")[1]) for name in raster.subdatasets] if raster.driver == "GTiff" else []
        first = _open_band(raster, content, options, part, band)
    further = (_open_further_image(content, options, image, first, band) for image in images if image > 1)
    return [first, *filter(None, further)]


def _open_further_image(
    content: Content, options: GridSource, image: int, first: WindowedGrid, band: int
) -> WindowedGrid | None:
    """None for an image of something else, such as accuracies or a preview. What it leaves unsaid is the first's."""
    with _opened(content, image) as raster:
        wanted = first.tags.get("band_description")
        if wanted and any(raster.descriptions):
            band = raster.descriptions.index(wanted) + 1 if wanted in raster.descriptions else 0
        is_other_type = (
            raster.tags().get("TYPE", first.tags.get("TYPE")) != first.tags.get("TYPE") and "TYPE" in first.tags
        )
        if raster.transform.is_identity or not 0 < band <= raster.count or is_other_type:
            return None
        grid = _open_band(raster, content, options, image, band)
    unit = grid.unit or first.unit
    if grid.crs not in (None, first.crs) or unit_factor("length", unit or "m") != unit_factor(
        "length", first.unit or "m"
    ):
        cause = f"image {image} of the file has another coordinate system or unit than the first"
        raise InputError(f"{cause}: give each a file of its own, as with `gdal_translate -sds`", content.path)
    if "AREA_OR_POINT" not in grid.tags and first.tags.get("AREA_OR_POINT") == "Point":
        # With no word of it GDAL takes the tie point as a cell's corner, and PROJ as a node.
        nodes = grid.nodes
        grid.nodes = replace(nodes, south=nodes.south + nodes.dlat / 2, west=nodes.west - nodes.dlon / 2)
    return replace(grid, frame=first.frame, unit=first.unit, crs=first.crs, states_crs=first.states_crs)


def _open_band(raster: Any, content: Content, options: GridSource, part: str | int | None, band: int) -> WindowedGrid:
    """`raster` is the open `part` of the file. Each window opens it anew, as a DEM may have thousands of files."""
    path = content.path
    t, (rows, cols) = raster.transform, raster.shape
    if t.is_identity:
        raise InputError("the raster does not say where it lies: give it a georeference", path)
    if abs(t.b) * rows > 1e-6 * abs(t.a) or abs(t.d) * cols > 1e-6 * abs(t.e) or t.a <= 0:
        raise InputError("the raster is rotated or mirrored: warp it north-up, as with gdalwarp", path)
    if raster.tags().get(FORMAT_TAG, str(FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError("a newer quasigeoid wrote this grid: upgrade to read it", path)
    if raster.driver in _HEADER_BYTES:
        _refuse_cut_short(content, _HEADER_BYTES[raster.driver] + rows * cols * np.dtype(raster.dtypes[0]).itemsize)
    nodes = Lattice(min(t.f, t.f + t.e * rows) + abs(t.e) / 2, t.c + t.a / 2, abs(t.e), t.a, rows, cols)
    scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
    voids = [value for value in (raster.nodatavals[band - 1], options.nodata) if value is not None]
    masked = not {MaskFlags.all_valid, MaskFlags.nodata} & set(raster.mask_flag_enums[band - 1])
    driver, crs, tags = raster.driver, raster.crs, raster.tags()
    if description := raster.descriptions[band - 1]:
        tags["band_description"] = description
    labels = [raster.descriptions[band - 1], *map(raster.tags(band).get, ("NETCDF_VARNAME", "long_name"))]
    holds = " ".join(filter(None, labels))
    unit = raster.units[band - 1] or raster.tags(band).get("units") or raster.tags().get("units") or _height_unit(crs)

    def window(down: slice, across: slice) -> NDArray[Any]:
        top = rows - down.stop if t.e < 0 else down.start
        box = Window(across.start, top, across.stop - across.start, down.stop - down.start)
        if driver == "SRTMHGT" and content.packing is None and path.stat().st_size == 2 * rows * cols:
            # The file is its bare numbers, which GDAL reads a line at a time (benchmarks/hand_made.py).
            stored = np.memmap(path, ">i2", "r", shape=(rows, cols))[box.toslices()].astype(np.int16, subok=False)
            void = np.zeros(stored.shape, dtype=bool)
        else:
            with _opened(content, part) as raster:
                stored = raster.read(band, window=box)
                void = raster.read_masks(band, window=box) == 0 if masked else np.zeros(stored.shape, dtype=bool)
        with np.errstate(over="ignore"):
            for value in voids:
                void |= stored == value
        if stored.dtype.kind == "f":  # Surfer blanks all from 1.7e38, and PROJ all beyond 1000 in a GTX
            void |= np.abs(stored) > (1000 if driver == "GTX" else 1e30)
        values = stored.astype(np.result_type(stored, np.float32), copy=False)
        if (scale, offset) != (1, 0):
            values = stored.astype(float) * scale + offset
        values[void] = np.nan
        return values[::-1] if t.e < 0 else values

    if crs and not (crs.is_geographic or crs.is_projected):  # a local system places nothing
        crs = None
    frame = None if not crs or crs.to_epsg(100) == 4326 else Frame(crs.to_wkt(), path)
    surface = WindowedGrid(
        nodes,
        window,
        content.described(driver),
        frame,
        unit,
        bool(crs),
        crs=crs and crs.to_wkt(),
        tags=tags,
        holds=holds,
    )
    if driver == "netCDF":
        from quasigeoid.formats.grids.netcdf_axes import placed_by_axes

        return placed_by_axes(surface, partial(_netcdf_variable, content), path)
    if driver == "BYN":
        return byn.with_own_header(surface, content.head(), path)
    return surface


def _refuse_cut_short(content: Content, announced: int) -> None:
    """GDAL opens such a file, and misses the rows only if it is asked for them."""
    size = sum(map(len, content.chunks())) if content.packing else content.path.stat().st_size
    if size < announced:
        cause = f"the header announces {announced:,} bytes, but the file has {size:,}"
        raise InputError(f"{cause}: it is cut short, so fetch it again", content.path)


def _netcdf_variable(content: Content, name: str) -> NDArray[Any] | None:
    try:
        with _opened(content) as whole, rasterio.open(f'NETCDF:"{whole.name}":{name}') as variable:
            return np.asarray(variable.read(1), float).ravel() if 1 in variable.shape else None
    except InputError:
        return None


def _height_unit(crs: Any) -> str | None:
    if not crs or not crs.to_wkt().startswith("COMPD"):
        return None
    import pyproj

    return str(pyproj.CRS(crs.to_wkt()).axis_info[-1].unit_name)


def _band(raster: Any, layer: str | None, content: Content) -> int:
    names = [name or str(band) for band, name in enumerate(raster.descriptions, 1)]
    for band, name in enumerate(names, 1):
        if raster.driver == "NTv2" and raster.tags().get("SYSTEM_T", "").startswith("AHD") and not layer:
            return band  # AUSGeoid keeps its separation where NTv2 has the shift in latitude
        if raster.count == 1 or layer in (name, str(band)) or (layer is None and name == "geoid_undulation"):
            return band
    raise InputError(f"the raster has the bands {', '.join(names[:10])}: name one with `layer`", content.path)


@contextmanager
def _opened(content: Content, part: str | int | None = None) -> Iterator[Any]:
    """`part` is GDAL's name for a variable, or the number of an image in a TIFF."""
    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(**_SETTINGS))
            stack.enter_context(warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning))
            name = part if isinstance(part, str) else content.gdal_name
            is_hidden_byn = content.packing == "gzip" and content.name.lower().endswith(".byn")  # known by its suffix
            if not name or is_hidden_byn:
                name = stack.enter_context(rasterio.MemoryFile(content.read(), filename=content.name)).name
            yield stack.enter_context(rasterio.open(f"GTIFF_DIR:{part}:{name}" if isinstance(part, int) else name))
    except RasterioError as error:
        refuse_unsupported(content.name, content.path)
        cause = f"it is damaged, cut short or not a grid ({error.__cause__ or error})"
        hint = "; an .hgt tile needs a name such as N51E017.hgt" if content.name.lower().endswith(".hgt") else ""
        raise InputError(f"{cause}: fetch it again, or set `format`{hint}", content.path) from None
