"""The one-degree tiles of an area, and which of them are open sea."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from quasigeoid.downloads.cache import Download
from quasigeoid.downloads.catalogue import TileSet, look_up
from quasigeoid.downloads.content import BadContent, check_tile, check_tile_start
from quasigeoid.downloads.mirror import Mirror
from quasigeoid.errors import InputError
from quasigeoid.grid import Bounds

Corner = tuple[int, int]
"""A tile's south and west edges."""

_ROUNDING = 1e-9


@dataclass
class Tiles:
    """What became of each tile of an area."""

    files: dict[str, Path] = field(default_factory=dict)  # by address
    sea: list[Bounds] = field(default_factory=list)
    pending: list[str] = field(default_factory=list)
    sets: list[TileSet] = field(default_factory=list)  # those to be credited
    warnings: list[str] = field(default_factory=list)


def corners(area: Bounds) -> list[Corner]:
    """The tiles that an area overlaps, in its own longitudes."""

    def degrees(low: float, high: float) -> range:
        first = math.floor(low + _ROUNDING)
        return range(first, max(first + 1, math.ceil(high - _ROUNDING)))

    rows = [south for south in degrees(area.south, area.north) if -90 <= south < 90]
    return [(south, west) for south in rows for west in degrees(area.west, area.east)[:360]]


def tile_url(tile_set: TileSet, corner: Corner) -> str:
    south, west = corner[0], (corner[1] + 180) % 360 - 180
    lat, lon = f"{'NS'[south < 0]}{abs(south):02}", f"{'EW'[west < 0]}{abs(west):03}"
    return tile_set.url.replace("{lat}", lat).replace("{lon}", lon)


def gather(tile_set: TileSet, area: Bounds, mirror: Mirror, download: bool) -> Tiles:
    """Find or fetch an area's tiles. One is sea only if the lists of this set and of its `gaps_from` both lack it."""
    tiles, wanted = Tiles(sets=[tile_set]), corners(area)
    absent = _Supply(tile_set, mirror, download).take(wanted, tiles)
    if absent and tile_set.gaps_from:
        filler = look_up(tile_set.gaps_from)
        if not isinstance(filler, TileSet) or filler.gaps_from:
            raise InputError(f"the catalogue's gaps_from: {tile_set.gaps_from} must name a tile set with no gaps")
        before = len(tiles.files)
        absent = _Supply(filler, mirror, download).take(absent, tiles)
        if filled := len(tiles.files) - before:
            tiles.sets.append(filler)
            tiles.warnings.append(
                f"{filled} land tiles are not in the DEM's own set, and come from {tile_set.gaps_from}"
            )
    tiles.sea = [Bounds(west, west + 1, south, south + 1) for south, west in absent]
    return tiles


@dataclass
class _Supply:
    """The mirror, the cache and the server of one tile set."""

    tile_set: TileSet
    mirror: Mirror
    download: bool

    def take(self, wanted: list[Corner], tiles: Tiles) -> list[Corner]:
        """Enter the wanted tiles in `tiles`, and return those that the set does not have."""
        absent = []
        for corner in wanted:
            tile = Download(tile_url(self.tile_set, corner))
            if path := self._mirrored(tile) or tile.cached():
                tiles.files[tile.url] = path
            elif self._listed is not None and _stem(tile.name) not in self._listed:
                absent.append(corner)
            elif self.download:
                south, west = corner[0], (corner[1] + 180) % 360 - 180
                check = partial(check_tile, form=self.tile_set.format, south=south, west=west)
                tiles.files[tile.url] = tile.fetch(check)
            else:
                if self._listed is None and self.tile_set.tile_list not in (None, *tiles.pending[:1]):
                    tiles.pending.insert(0, str(self.tile_set.tile_list))
                tiles.pending.append(tile.url)
        return absent

    def _mirrored(self, tile: Download) -> Path | None:
        path = self.mirror.only(self.mirror.named(tile.name) or self.mirror.named(tile.name.removesuffix(".gz")))
        if path is not None:
            try:
                check_tile_start(path, self.tile_set.format)
            except BadContent as error:
                raise InputError(f"{error}: replace it, or remove it from the mirror", path) from None
        return path

    @cached_property
    def _listed(self) -> frozenset[str] | None:
        """The names of the set's tiles, or None if it has no list or the list is still to be fetched."""
        if self.tile_set.tile_list is None:
            return None
        listing = Download(self.tile_set.tile_list)
        mirrored = {}
        for candidate in self.mirror.named(listing.name):
            with suppress(BadContent):  # the lists of different sets share one file name
                mirrored[candidate] = self._read_list(candidate)
        if path := self.mirror.only(list(mirrored)):
            return mirrored[path]
        if path := listing.cached():
            with suppress(BadContent):
                return self._read_list(path)
            raise InputError("this tile list does not fit the catalogue's entry: correct that, or delete this", path)
        return self._read_list(listing.fetch(self._read_list, needs_length=True)) if self.download else None

    def _read_list(self, path: Path) -> frozenset[str]:
        """Whatever a list lacks becomes sea, so it must be whole and of this very set."""
        stem = re.escape(_stem(self.tile_set.url.rpartition("/")[2]))
        name = re.compile(stem.replace(r"\{lat\}", r"[NS]\d\d").replace(r"\{lon\}", r"[EW]\d\d\d"))
        names = frozenset(path.read_text("utf-8-sig", errors="replace").split())
        if strange := [line for line in names if not name.fullmatch(line)]:
            raise BadContent(f"the tile list holds {min(strange)[:60]!r}, which is not a tile of this set")
        if len(names) < (least := self.tile_set.listed_at_least):
            raise BadContent(f"the tile list holds {len(names):,} tiles, and a whole one at least {least:,}")
        return names


def _stem(name: str) -> str:
    return name.partition(".")[0]
