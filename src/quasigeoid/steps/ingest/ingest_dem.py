"""Joining the DEM sources into one tiled GeoTIFF of heights and one of what each cell is, a block at a time."""

import itertools
import json
import math
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.config import limits
from quasigeoid.config.sources import DemSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import GridFile, open_grid
from quasigeoid.grid import Bounds, Lattice
from quasigeoid.progress import reported
from quasigeoid.steps.ingest.dem_reference import above_sea_level
from quasigeoid.steps.ingest.stated_sea import StatedSea
from quasigeoid.terrain.ground import Cell
from quasigeoid.units import DEGREE, Array

_BLOCK_ROWS, _BLOCK_COLS = 1024, 4096  # wide, since many formats are read a whole row at a time
_FINEST = 30.0  # m; a finer DEM is averaged unless the config asks otherwise
_WIDEST_VOID = 10e3  # m
_DEEPEST_SEA, _HIGHEST_LAND = -11_100.0, 8_900.0
_FIX = "add tiles or a coarser DEM, shrink the region, or set `gaps_are_sea: true` if that is sea"


@dataclass(frozen=True, eq=False)
class OpenDem:
    """One DEM source: its open files, and its tiles that are known to be open sea."""

    options: DemSource
    files: list[GridFile]
    sea: list[Bounds]

    @classmethod
    def open(cls, options: DemSource, paths: list[Path], sea: list[Bounds], bounds: Bounds) -> "OpenDem":
        """Where the files of one source overlap, that whose corner lies further south, or else west, holds."""
        files = [above_sea_level(open_grid(path, options, bounds), options) for path in paths]
        if any(options.shift_m):
            east, north = options.shift_m
            dlat, dlon = north / DEGREE, east / DEGREE / math.cos(math.radians(bounds.centre[0]))
            files = [file.moved(dlat, dlon, bounds.centre) for file in files]
            sea = [Bounds(tile.west + dlon, tile.east + dlon, tile.south + dlat, tile.north + dlat) for tile in sea]
        files.sort(key=lambda file: (file.bounds.south, float(bounds.wrap(file.bounds.west)), file.path))
        refuse_outside("the DEM", files, bounds)
        # A tile's cells end up to half a step short of the whole degree at which the sea tile beside it begins.
        slack = max((max(file.step) for file in files), default=0) / 2
        sea = [Bounds(tile.west - slack, tile.east + slack, tile.south - slack, tile.north + slack) for tile in sea]
        return cls(options, [file for file in files if bounds.intersection(file.bounds)], sea)

    @property
    def below_zero(self) -> Cell:
        """What this source's negative heights are, as far as its `bathymetry` tells."""
        return {True: Cell.BELOW_ZERO_WITH_BATHYMETRY, False: Cell.LAND, None: Cell.BELOW_ZERO}[self.options.bathymetry]

    @property
    def boxes(self) -> list[Bounds]:
        return [file.bounds for file in self.files] + self.sea

    @property
    def record(self) -> dict[str, Any]:
        """What it takes to tell which source lies under a station, and how far that has been moved."""
        boxes = [asdict(file.bounds) for file in self.files]
        return {"boxes": boxes, "shift_m": self.options.shift_m, "bathymetry": bool(self.options.bathymetry)}


@dataclass(frozen=True, eq=False)
class Mosaic:
    """DEM sources, finest first, for a `region` and its wider `bounds`. `cell` is `terrain.cell_m`."""

    sources: list[OpenDem]
    region: Bounds
    bounds: Bounds
    cell: float | None
    stated_sea: StatedSea | None = None

    @property
    def _gaps_are_sea(self) -> bool:
        return any(source.options.gaps_are_sea for source in self.sources)

    @cached_property
    def lattice(self) -> Lattice:
        """The first source's own nodes, or blocks of them, as far as any source reaches into the bounds."""
        files = next((source.files for source in self.sources if source.files), None)
        if files is None:
            return Lattice.spanning(self.bounds, 1 / 120, 1 / 120)
        finest = min(files, key=lambda file: file.step[0] * file.step[1])
        own = finest.lattice or Lattice.spanning(finest.bounds, *finest.step)
        steps = own.dlat * DEGREE, own.dlon * DEGREE * math.cos(math.radians(self.region.centre[0]))
        if self.cell or steps[0] < _FINEST / 1.5:
            own = _fixed_blocks(own, *(max(1, round((self.cell or _FINEST) / step)) for step in steps))
        parts = [part for source in self.sources for box in source.boxes if (part := self.bounds.intersection(box))]
        parts += [self.bounds] * self._gaps_are_sea
        x, y = own.dlon / 2, own.dlat / 2
        west, south = min(part.west for part in parts) + x, min(part.south for part in parts) + y
        east, north = max(part.east for part in parts) - x, max(part.north for part in parts) - y
        lattice = own.covering(Bounds(west, max(west, east), south, max(south, north)))
        if lattice.size > limits.MAX_DEM_CELLS:
            cause = f"the DEM would have {lattice.size:,} cells, past the limit of {limits.MAX_DEM_CELLS:,}"
            raise InputError(f"{cause}: set terrain.cell_m", finest.path)
        return lattice

    def check_extent(self) -> list[str]:
        """Refuse files that leave part of the region out, and warn of a short margin. It reads no heights."""
        if self.lattice and not self._gaps_are_sea and (hole := self._first_hole(self.region)):
            raise self._uncovered(*hole)
        # Tiles such as Copernicus's leave their southern row and eastern column to their neighbours.
        y, x = np.max([file.step for source in self.sources for file in source.files] or [(0, 0)], axis=0)
        margin = Bounds(self.bounds.west + x, self.bounds.east - x, self.bounds.south + y, self.bounds.north - y)
        if self._gaps_are_sea or not self._first_hole(margin):
            return []
        return [f"the DEM stops short of the margin ({self.bounds}); beyond it, terrain adds nothing"]

    def _first_hole(self, box: Bounds) -> tuple[float, float] | None:
        lat, lon = np.linspace(box.south, box.north, 301), np.linspace(box.west, box.east, 301)
        covered = np.zeros((301, 301), bool)
        for part in (part.widened(1e-6) for source in self.sources for part in source.boxes):
            covered |= np.outer(part.contains(lat, part.centre[1]), part.contains(part.centre[0], lon))
        row, col = np.unravel_index(covered.argmin(), covered.shape)
        return None if covered.all() else (float(lat[row]), float(lon[col]))

    def _uncovered(self, lat: float, lon: float) -> InputError:
        files = [file for source in self.sources for file in source.files]
        nearest = min(files, key=lambda file: math.dist(file.bounds.centre, (lat, float(file.bounds.wrap(lon)))))
        cause = f"the DEM does not cover the region: it has no height at latitude {lat:.4f}, longitude {lon:.4f}"
        return InputError(f"{cause}; {_FIX}", nearest.path)

    def write(self, heights_path: Path, cells_path: Path) -> None:
        """Write the true heights, and each cell's `Cell` as far as the config and the sources tell it."""
        warnings, filled, has_sea = self.check_extent(), 0, False
        with (
            storage.create_raster(heights_path, self.lattice, {"height": "metre"}, "float32") as height_raster,
            storage.create_raster(cells_path, self.lattice, {"cell": ""}, "uint8") as cell_raster,
        ):
            for window in reported("mosaic", block_windows(self.lattice)):
                heights, cells, count = self._finished(*window)
                if self.stated_sea:
                    cells = self.stated_sea.applied(self.lattice.part(*window), heights, cells)
                for raster, values in ((height_raster, heights), (cell_raster, cells)):
                    raster.write(values[None, ::-1], window=storage.raster_window(self.lattice, *window))
                filled += count
                has_sea |= bool(cells.any())  # land is 0
            for source in self.sources:
                warnings += {
                    text: f"{file.path.name}: {text}" for file in source.files for text in file.warnings
                }.values()
            warnings += [f"{filled:,} void cells of the DEM were interpolated"] * bool(filled)
            record = {"warnings": warnings, "sources": [source.record for source in self.sources]}
            height_raster.update_tags(record=json.dumps(record | {"shift_lat": self.bounds.centre[0]}))
            cell_raster.update_tags(record=json.dumps({"sea": has_sea}))
        for path in (heights_path, cells_path):
            storage.verify_raster(path)

    def _finished(self, row: int, col: int, rows: int, cols: int) -> tuple[NDArray[Any], NDArray[Any], int]:
        """One block's heights with its small voids filled, its cells, and how many cells those voids had."""
        lattice, block = self.lattice, self.lattice.part(row, col, rows, cols)
        heights, cells = self._joined(block)
        before = np.isnan(heights)
        if before.any() and (self._gaps_are_sea or not before.all()):
            span = max(3, math.ceil(_WIDEST_VOID / (lattice.dlat * DEGREE)))
            top, left = min(span + 1, row), min(span + 1, col)
            wide = lattice.part(
                row - top,
                col - left,
                min(row + rows + span + 1, lattice.rows) - row + top,
                min(col + cols + span + 1, lattice.cols) - col + left,
            )
            heights = _fill_voids(self._joined(wide)[0], span)[top : top + rows, left : left + cols]
            cells[before & (heights < 0)] = max(source.below_zero for source in self.sources)
        void, box = np.isnan(heights), self.region
        if self._gaps_are_sea:
            heights[void], cells[void] = 0, Cell.SEA_WITHOUT_FLOOR
        elif void.any():
            missing = void & np.outer(box.contains(block.lat, box.centre[1]), box.contains(box.centre[0], block.lon))
            if missing.any():
                i, j = np.unravel_index(missing.argmax(), missing.shape)
                raise self._uncovered(block.lat[i], block.lon[j])
        if (at_zero := heights == 0).any():
            cells[at_zero & (cells == Cell.LAND)] = Cell.AT_ZERO
        return heights, cells, int(np.count_nonzero(before) - np.count_nonzero(void))

    def _joined(self, block: Lattice) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """`stacked`, but an averaged cell across the edge of a tile is the mean of the fine cells on both sides."""
        heights, cells = self.stacked(block)
        files = next((source.files for source in self.sources if source.files), [])
        if len(files) < 2:
            return heights, cells
        dlat, dlon = min((file.step for file in files), key=math.prod)
        by_rows, by_cols = max(round(block.dlat / dlat), 1), max(round(block.dlon / dlon), 1)
        if by_rows == by_cols == 1:
            return heights, cells
        for strip in _across_edges(block, [file.bounds for file in files]):
            fine_heights, fine_cells = self.stacked(_subdivided(strip, by_rows, by_cols))
            shape, place = (strip.rows, by_rows, strip.cols, by_cols), block.locate(strip)
            means = fine_heights.reshape(shape).mean(axis=(1, 3), dtype=float)
            kinds = np.where(means > 0, np.uint8(Cell.LAND), fine_cells.reshape(shape).max(axis=(1, 3)))
            np.copyto(heights[place], means, where=np.isfinite(means))
            np.copyto(cells[place], kinds, where=np.isfinite(means))
        return heights, cells

    def stacked(self, block: Lattice) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """The first height that any source has. A surface model has 0 at sea, where a later one may have the floor."""
        heights, cells = np.full(block.shape, np.nan, np.float32), np.zeros(block.shape, np.uint8)
        for number, source in enumerate(self.sources):
            may_have_floor = number > 0 and source.below_zero != Cell.LAND
            for file in source.files:
                if not (window := window_of(block, file.bounds)):
                    continue
                nodes, place = window
                void, at_zero = np.isnan(heights[place]), heights[place] == 0 if may_have_floor else np.False_
                if void.any() or at_zero.any():
                    part = file.onto(nodes)
                    _check_heights(part, nodes, file.path)
                    np.copyto(heights[place], part, where=void)
                    if (below_zero := part < 0).any():
                        taken = below_zero & (void | at_zero)
                        heights[place][taken], cells[place][taken] = part[taken], source.below_zero
        for tile in (tile for source in self.sources for tile in source.sea):
            if window := window_of(block, tile):
                void = np.isnan(heights[window[1]])
                heights[window[1]][void], cells[window[1]][void] = 0, Cell.SEA_WITHOUT_FLOOR
        return heights, cells


def refuse_outside(subject: str, files: list[GridFile], bounds: Bounds) -> None:
    """Refuse a source none of whose files reaches into the area."""
    if files and not any(bounds.intersection(file.bounds) for file in files):
        box = files[0].bounds
        swapped = bounds.intersection(Bounds(box.south, box.north, box.west, box.east))
        hint = "latitude and longitude look swapped" if swapped else "check the region and `crs`"
        raise InputError(f"{subject} covers {box}, wholly outside the area, {bounds}: {hint}", files[0].path)


def block_windows(lattice: Lattice) -> list[tuple[int, int, int, int]]:
    """First row and column, and the counts of both, of the blocks in which a large raster is written."""
    rows, cols = lattice.shape
    corners = itertools.product(range(0, rows, _BLOCK_ROWS), range(0, cols, _BLOCK_COLS))
    return [(row, col, min(_BLOCK_ROWS, rows - row), min(_BLOCK_COLS, cols - col)) for row, col in corners]


def _across_edges(block: Lattice, tiles: list[Bounds]) -> list[Lattice]:
    """The rows and the columns of a block whose cells are cut by the edge of a tile."""

    def cut(edges: Array, count: int) -> list[int]:
        cell = np.rint(edges).astype(int)
        is_inside = np.round(np.abs(edges - cell), 3) < 0.5
        return np.unique(cell[is_inside & (cell >= 0) & (cell < count)]).tolist()

    rows, cols = block.index([(tile.south, tile.north) for tile in tiles], [(tile.west, tile.east) for tile in tiles])
    along_parallels = [block.part(row, 0, 1, block.cols) for row in cut(rows, block.rows)]
    return along_parallels + [block.part(0, col, block.rows, 1) for col in cut(cols, block.cols)]


def _subdivided(blocks: Lattice, by_rows: int, by_cols: int) -> Lattice:
    """The cells of which these are the `Lattice.blocks`."""
    box, dlat, dlon = blocks.cell_bounds, blocks.dlat / by_rows, blocks.dlon / by_cols
    return Lattice(box.south + dlat / 2, box.west + dlon / 2, dlat, dlon, blocks.rows * by_rows, blocks.cols * by_cols)


def _fixed_blocks(cells: Lattice, by_rows: int, by_cols: int) -> Lattice:
    """Blocks counted from the equator and from Greenwich, so that they do not move with the tiles that are read."""
    # A quarter of a cell keeps both usual registrations, on and between whole steps, clear of rounding.
    row = math.floor(cells.south / cells.dlat + 0.25) % by_rows
    col = math.floor(((cells.west + 180) % 360 - 180) / cells.dlon + 0.25) % by_cols
    return cells.part(-row, -col, cells.rows + row, cells.cols + col).blocks(by_rows, by_cols)


def window_of(block: Lattice, box: Bounds) -> tuple[Lattice, tuple[slice, slice]] | None:
    """The nodes of a block that span its overlap with a box."""
    common = block.bounds.intersection(box)
    return (inner := block.covering(common), block.locate(inner)) if common else None


def _check_heights(heights: NDArray[Any], lattice: Lattice, path: Path) -> None:
    low, high = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
    if (
        low < _DEEPEST_SEA
        or high > _HIGHEST_LAND
        or low == -9999
        or (low == -999 and (heights == low).sum() > 1 and not (heights == -998).any())
    ):
        value = high if high > _HIGHEST_LAND else low
        i, j = np.argwhere(heights == value)[0]
        cause = f"the height {value:g} at latitude {lattice.lat[i]:.4f}, longitude {lattice.lon[j]:.4f} is no terrain"
        raise InputError(f"{cause}: set `nodata` if it marks voids, or `units: {{height: ft}}` for feet", path)


def _fill_voids(heights: NDArray[np.float32], span: int) -> NDArray[np.float32]:
    """Interpolate the voids that are at most `span` cells across."""
    from rasterio.fill import fillnodata
    from scipy import ndimage

    labels = ndimage.label(np.isnan(heights))[0]
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if all(side.stop - side.start <= span for side in box):
            around = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in box)
            patch = fillnodata(heights[around].copy(), np.isfinite(heights[around]), 2.0 * span)
            np.copyto(heights[around], patch, where=labels[around] == number)
    return heights
