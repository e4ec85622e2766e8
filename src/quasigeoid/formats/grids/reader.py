"""Grids in any format and coordinate system, seen as geographic ones."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids import agency_grids, ggf, ngs_bin, resampling, text_grids
from quasigeoid.formats.grids.windowed import WindowedGrid, check_size
from quasigeoid.formats.grids.xyz import open_xyz
from quasigeoid.formats.packed import Content, unpack
from quasigeoid.formats.positions import Frame
from quasigeoid.formats.tables.containers import container_of
from quasigeoid.formats.tables.roles import FOOT, US_FOOT, unit_factor
from quasigeoid.formats.text import decode, is_binary, refuse_web_page
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.units import Array

_TEXT_READERS = {
    "gravsoft": text_grids.read_gravsoft,
    "gdf": text_grids.read_gdf,
    "isg": text_grids.read_isg,
    "ign": agency_grids.read_ign,
    "rednap": agency_grids.read_rednap,
    "ngs": agency_grids.read_ngs,
    "gsi": agency_grids.read_ngs,
    "ausgeoid": agency_grids.read_ausgeoid,
}
_GDAL_TEXT = re.compile(
    r"\s*(ncols\s|nrows\s|DSAA|north:|<VRTDataset|DatasetHeader|#POINTS|#GRID)|(!.*\n)*@.*GRID", re.IGNORECASE
)
_GDAL_SUFFIXES = (".hgt", ".gtx", ".bil", ".flt", ".dt0", ".dt1", ".dt2", ".byn", ".gxf")


class GridFile:
    """An open grid. Values are in the file's `unit`, except that feet become metres.

    `bounds` runs along the outer edges of the cells. `lattice` is None for a projected grid, whose `step`
    is the equivalent in degrees.
    """

    def __init__(self, path: Path, surface: WindowedGrid) -> None:
        self.path, self.unit, self.warnings, self._surface = path, surface.unit, surface.warnings, surface
        self.crs, self.tags, self.holds = surface.crs, surface.tags, surface.holds
        self.written_unit, self.own_crs = surface.written_unit or surface.unit, surface.own_crs
        nodes, frame = surface.nodes, surface.frame
        self.lattice = None if frame else nodes
        self.bounds, self.step = (
            _footprint(nodes, frame, path) if frame else (nodes.cell_bounds, (nodes.dlat, nodes.dlon))
        )
        steps = (
            f"{nodes.dlat:g} × {nodes.dlon:g} in {frame}"
            if frame
            else f'{nodes.dlat * 3600:.6g}" × {nodes.dlon * 3600:.6g}"'
        )
        parts = [surface.description, f"{nodes.rows} × {nodes.cols} nodes at {steps}", str(self.bounds), self.unit]
        self.description = "; ".join(filter(None, parts))

    def read(self, bounds: Bounds | None = None) -> Grid:
        """The nodes that span `bounds`, as far as the file reaches. A projected grid is warped at its own step."""
        if (lattice := self._spanning(bounds) if bounds else self._nodes) is None:
            raise InputError(f"the grid covers {self.bounds}, outside {bounds}: check the region and `crs`", self.path)
        check_size(lattice.rows, lattice.cols, self.path)
        return Grid(lattice, self._resampled(lattice, np.float64))

    def onto(self, lattice: Lattice) -> NDArray[np.float32]:
        """The values at other nodes: copied, averaged if the file is much finer, or else bilinear. NaN outside."""
        return self._resampled(lattice, np.float32)

    def points(self, bounds: Bounds) -> tuple[Array, Array, Array]:
        """Latitude, longitude and value of the file's own nodes within `bounds`, without the voids."""
        if self._spanning(bounds) is None:
            return np.empty(0), np.empty(0), np.empty(0)
        if self._surface.frame:
            lat, lon, values = self._projected_nodes(self._surface.frame, bounds)
        else:
            grid = self.read(bounds)
            (lat, lon), values = grid.lattice.mesh(), grid.values
        keep = np.isfinite(values) & bounds.contains(lat, lon)
        return lat[keep], bounds.wrap(lon[keep]), values[keep].astype(float)

    def sample(self, lat: Array, lon: Array) -> Array:
        """Interpolate bilinearly between the file's own nodes. NaN outside them and beside a void."""
        if self._surface.frame:
            return resampling.sample_projected(self._surface, lat, lon, strict=True)[0]
        lon = self.bounds.wrap(lon)
        if not (near := self.bounds.contains(lat, lon)).any():
            return np.full(lat.shape, np.nan)
        return self.read(Bounds(lon[near].min(), lon[near].max(), lat[near].min(), lat[near].max())).sample(lat, lon)

    def own_values(self, lat: Array, lon: Array, most: int) -> NDArray[Any]:
        """The values at the file's own nodes: all, or if they are more than `most`, those round some points."""
        nodes, lon = self._surface.nodes, self.bounds.wrap(lon)
        if nodes.size <= most:
            return self._surface.window(slice(0, nodes.rows), slice(0, nodes.cols))
        return self.read(Bounds(lon.min(), lon.max(), lat.min(), lat.max()).widened(0.5)).values

    def without(self, mark: float) -> "GridFile":
        """The same grid with one more value taken as a void."""
        return self.changed(lambda values: np.where(values == mark, np.nan, values))

    def changed(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "GridFile":
        """The same grid with a function applied to the values at its own nodes, before any resampling."""
        window = self._surface.window
        return GridFile(self.path, replace(self._surface, window=lambda rows, cols: change(window(rows, cols))))

    def moved(self, dlat: float, dlon: float, about: tuple[float, float]) -> "GridFile":
        """The same values on nodes moved by so many degrees. A projected grid moves as the point `about` does."""
        nodes, by_y, by_x = self._surface.nodes, dlat, dlon
        if frame := self._surface.frame:
            x, y = frame.from_lat_lon(about[0] + np.array([0, dlat]), about[1] + np.array([0, dlon]))
            by_y, by_x = float(y[1] - y[0]), float(x[1] - x[0])
        nodes = replace(nodes, south=nodes.south + by_y, west=nodes.west + by_x)
        return GridFile(self.path, replace(self._surface, nodes=nodes))

    @property
    def _nodes(self) -> Lattice:
        box, (dlat, dlon) = self.bounds, self.step
        inner = Bounds(box.west + dlon / 2, box.east - dlon / 2, box.south + dlat / 2, box.north - dlat / 2)
        return self.lattice or Lattice.spanning(inner, dlat, dlon)

    def _spanning(self, bounds: Bounds) -> Lattice | None:
        nodes = self._nodes
        if not (turns := resampling.turns(nodes, bounds.west, bounds.east)):
            return None
        if bounds.south > self.bounds.north or bounds.north < self.bounds.south:
            return None
        box = nodes.bounds
        south, north = np.clip([bounds.south, bounds.north], box.south, box.north).tolist()
        west, east = bounds.west, bounds.east
        if not resampling.columns_around(nodes):
            west, east = np.clip([west, east], box.west + turns[0], box.east + turns[-1]).tolist()
        return nodes.covering(Bounds(west, east, south, north))

    def _resampled(self, lattice: Lattice, dtype: type) -> NDArray[Any]:
        if self._surface.frame is None:
            return resampling.from_geographic(self._surface, lattice, dtype)
        result: NDArray[Any] = np.full(lattice.shape, np.nan, dtype)
        near = self._nodes.part(-2, -2, self._nodes.rows + 4, self._nodes.cols + 4).bounds
        rows = np.flatnonzero((lattice.lat >= near.south) & (lattice.lat <= near.north))
        cols = np.flatnonzero(near.contains(near.south, lattice.lon))
        if len(rows) and len(cols):
            part = lattice.part(int(rows[0]), int(cols[0]), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
            values = resampling.from_projected(self._surface, part, self.step, dtype)
            result[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1] = values
        return result

    def _projected_nodes(self, frame: Frame, bounds: Bounds) -> tuple[Array, Array, Array]:
        nodes, box = self._surface.nodes, bounds.intersection(self.bounds) or self.bounds
        x, y = frame.from_lat_lon(
            *np.meshgrid(np.linspace(box.south, box.north, 65), np.linspace(box.west, box.east, 65))
        )
        rows, cols = (
            slice(int(np.clip(at.min() - 2, 0, count - 1)), int(np.clip(at.max() + 3, 1, count)))
            for at, count in (((y - nodes.south) / nodes.dlat, nodes.rows), ((x - nodes.west) / nodes.dlon, nodes.cols))
        )
        check_size(rows.stop - rows.start, cols.stop - cols.start, self.path)
        return *frame.to_lat_lon(*np.meshgrid(nodes.lon[cols], nodes.lat[rows])), self._surface.window(rows, cols)


def open_grid(path: Path, options: GridSource, area: Bounds | None = None) -> GridFile:
    """Open a grid; of a raster only the header is read. `area` tells the order of unnamed xyz columns."""
    content = unpack(path, options.layer)
    kind = _format(content, options)
    further: list[WindowedGrid] = []
    if kind == "gdal":
        from quasigeoid.formats.grids.rasters import open_raster

        surface, *further = open_raster(content, options)
    elif kind == "pgm":
        surface = agency_grids.read_pgm(content.read(), path)
    elif kind == "ggf":
        surface = ggf.read_ggf(content.read(), path)
        surface.description = content.described(surface.description)
    elif kind == "xyz":
        surface = open_xyz(path, options, area)
    else:
        surface = _TEXT_READERS[kind](decode(content.read(), path, options.encoding).text, path, options)
        surface.description = content.described(surface.description)
    images = [_in_metres(_placed(each, options, path, kind), options) for each in (surface, *further)]
    if not further:
        return GridFile(path, images[0])
    from quasigeoid.formats.grids.nested import open_nested

    return open_nested(path, images)


def is_grid(path: Path, options: GridSource) -> bool:
    """Whether the file is in a format of grids, and not a table or xyz text."""
    return _format(unpack(path, options.layer), options) != "xyz"


def _format(content: Content, options: GridSource) -> str:
    if options.format == "ngs" and ngs_bin.is_ngs_bin(content.head()):  # the name stands for NGS's text too
        return "gdal"
    if options.format:
        return options.format
    head = content.head()
    if container := container_of(head):
        if container != "GeoPackage":
            return "xyz"
        from quasigeoid.formats.grids.rasters import holds_raster

        return "gdal" if holds_raster(content) else "xyz"
    if ggf.is_ggf(head):
        return "ggf"
    if ngs_bin.is_ngs_bin(head):
        return "gdal"
    text = decode(head, content.path, partial=True).text
    refuse_web_page(text, content.path)
    if (agency := agency_grids.agency_format(text)) == "pgm":
        return agency
    if content.name.lower().endswith(_GDAL_SUFFIXES) or is_binary(text) or not text or _GDAL_TEXT.match(text):
        return "gdal"
    kind = text_grids.text_format(text) or agency
    return "xyz" if kind is None or (kind not in ("gdf", "isg") and options.columns) else kind


def _placed(surface: WindowedGrid, options: GridSource, path: Path, kind: str) -> WindowedGrid:
    """Settle the coordinate system, leaving a frame only where the nodes are not latitudes and longitudes."""
    if options.crs and kind != "xyz":
        frame, own = Frame(options.crs, path), surface.frame
        if surface.states_crs and (str(own) != str(frame) if own and not own.is_lat_lon else not frame.is_lat_lon):
            surface.warnings.append(f"read in {frame}, as `crs` says, though the file states {own or 'degrees'}")
        surface.frame, surface.crs, surface.own_crs = frame, options.crs, surface.crs
    if surface.frame and not surface.frame.is_lat_lon:
        return surface
    box, slack = surface.nodes.bounds, surface.nodes.dlat / 2
    if (
        box.south < -90 - slack
        or box.north > 90 + slack
        or box.west < -361
        or box.east > 541
        or box.east - box.west > 361
    ):
        extent = f"x {box.west:.10g} to {box.east:.10g} and y {box.south:.10g} to {box.north:.10g}"
        raise InputError(f"{extent} are not degrees, and no projection is stated: set `crs`, such as EPSG:2180", path)
    if not (surface.states_crs or options.crs):
        surface.warnings.append("the file states no coordinate system: x was read as longitude and y as latitude")
    return replace(surface, frame=None)


def _in_metres(surface: WindowedGrid, options: GridSource) -> WindowedGrid:
    """Apply `options.nodata`, and turn feet into metres."""
    given = next((unit for role, unit in options.units.items() if role not in ("lat", "lon", "x", "y")), None)
    factor, window = unit_factor("length", given or surface.unit or ""), surface.window
    in_feet = factor in (FOOT, US_FOOT)
    if factor and given:  # the user's length overrides the file's
        surface = replace(surface, unit=given)
    if options.nodata is None and not in_feet:
        return surface

    def converted(rows: slice, cols: slice) -> NDArray[Any]:
        values = window(rows, cols)
        if options.nodata is not None:
            values[values == values.dtype.type(options.nodata)] = np.nan
        return values * np.float64(factor) if in_feet else values

    if in_feet:
        description = f"{surface.description}, converted from feet"
        surface = replace(surface, unit="metre", written_unit=surface.unit, description=description)
    return replace(surface, window=converted)


def _footprint(nodes: Lattice, frame: Frame, path: Path) -> tuple[Bounds, tuple[float, float]]:
    """The geographic box around a projected grid, and the size of its cells in degrees."""
    box = nodes.cell_bounds
    lat, lon = frame.to_lat_lon(
        *np.meshgrid(np.linspace(box.west, box.east, 101), np.linspace(box.south, box.north, 101))
    )
    if not np.isfinite(lat + lon).all():
        raise InputError(f"the grid reaches beyond where {frame} is defined: check `crs`, or cut the grid", path)
    lon = lon - 360 * np.round((lon - lon[50, 50]) / 360)
    shrink = math.cos(math.radians(lat[50, 50]))
    dlat = math.hypot(lat[51, 50] - lat[50, 50], (lon[51, 50] - lon[50, 50]) * shrink) * 100 / nodes.rows
    dlon = math.hypot(lat[50, 51] - lat[50, 50], (lon[50, 51] - lon[50, 50]) * shrink) * 100 / nodes.cols / shrink
    return Bounds(float(lon.min()), float(lon.max()), float(lat.min()), float(lat.max())), (dlat, dlon)
