"""From a source in the config to verified files on disk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from quasigeoid.config.sources import Source
from quasigeoid.downloads.cache import Download
from quasigeoid.downloads.catalogue import Entry, FileEntry, TileSet, look_up
from quasigeoid.downloads.local import local_files, sidecars
from quasigeoid.downloads.mirror import Mirror
from quasigeoid.downloads.tiles import gather
from quasigeoid.errors import InputError
from quasigeoid.files.digests import file_digest
from quasigeoid.grid import Bounds

__all__ = ["Resolved", "ResolvedFile", "local_files", "resolve", "sidecars"]


@dataclass(frozen=True)
class ResolvedFile:
    """A file on disk, and the address that it stands for if it is not the user's own."""

    path: Path
    sha256: str
    url: str | None = None


@dataclass(frozen=True)
class Resolved:
    """The files of one source."""

    files: tuple[ResolvedFile, ...] = ()
    sea: tuple[Bounds, ...] = ()
    """One-degree tiles that the tile list shows to be open sea, in the longitudes of the area asked for."""
    pending: tuple[str, ...] = ()
    """Addresses not yet on disk. While a tile list is among them, some of the tiles may turn out to be sea."""
    warnings: tuple[str, ...] = ()
    credit: str | None = None
    licence: str | None = None


def resolve(source: Source, area: Bounds | None, *, download: bool = True) -> Resolved:
    """Find a source's files; a tile set's are those of `area`. With `download` off, the network is never used."""
    sha256 = source.sha256 and source.sha256.lower()
    if source.path is not None:
        found = _own(source, sha256)
    elif source.source is not None:
        found = _catalogued(source.source, sha256, area, download)
    else:
        found = _remote(Download(str(source.url), sha256), download)
    return replace(found, credit=source.credit or found.credit, licence=source.licence or found.licence)


def _own(source: Source, sha256: str | None) -> Resolved:
    files = tuple(ResolvedFile(path, file_digest(path)) for path in local_files(source))
    if sha256 and len(files) > 1:
        raise InputError(f"matches {len(files)} files, and a sha256 is that of one: remove it", source.path)
    if sha256 and files[0].sha256 != sha256:
        fix = "restore the file, or update the config if the change is meant"
        raise InputError(f"its sha256 is {files[0].sha256}, not {sha256}: {fix}", files[0].path)
    return Resolved(files)


def _remote(file: Download, download: bool) -> Resolved:
    path = file.cached() or Mirror().by_checksum(str(file.sha256), file.name)
    if path is None and not download:
        return Resolved(pending=(file.url,))
    return Resolved((ResolvedFile(path or file.fetch(), str(file.sha256), file.url),))


def _file(entry: FileEntry, exact: bool, download: bool) -> Resolved:
    """The entry's own file if it is on disk; else the mirror's copy of its data, unless `exact`; else a download."""
    file = Download(entry.url, entry.sha256.lower())
    if (found := _remote(file, download=False)).files:
        return found
    for sha256 in () if exact else entry.mirror_copies:
        if path := Mirror().by_checksum(sha256, file.name):
            return Resolved((ResolvedFile(path, sha256),))
    return _remote(file, download)


def _catalogued(name: str, sha256: str | None, area: Bounds | None, download: bool) -> Resolved:
    if name.startswith("mirror/") and sha256:
        if (path := Mirror().by_checksum(sha256, Path(name).name)) is None:
            raise InputError(f"{name} has no public address: put it in the folder QUASIGEOID_MIRROR, or give a `path`")
        return Resolved((ResolvedFile(path, sha256),))
    entry = look_up(name)
    if not isinstance(entry, TileSet):
        if sha256 not in (None, entry.sha256.lower()):
            raise InputError(f"the catalogue's {name} has sha256 {entry.sha256}, not {sha256}: remove it, or use `url`")
        return _credited(_file(entry, exact=sha256 is not None, download=download), [entry])
    if sha256:
        raise InputError(f"{name} is a set of tiles, and a sha256 is that of one file: remove it")
    if area is None:
        raise InputError(f"{name} is a set of terrain tiles: give it under `dem`, in a config with a `region`")
    tiles = gather(entry, area, Mirror(), download)
    files = tuple(ResolvedFile(path, file_digest(path), url) for url, path in tiles.files.items())
    return _credited(Resolved(files, tuple(tiles.sea), tuple(tiles.pending), tuple(tiles.warnings)), tiles.sets)


def _credited(found: Resolved, entries: Sequence[Entry]) -> Resolved:
    credit = "; ".join(dict.fromkeys(entry.credit for entry in entries))
    return replace(found, credit=credit, licence="; ".join(dict.fromkeys(entry.licence for entry in entries)))


def catalogue_state(source: Source, area: Bounds | None) -> list[str]:
    """What a name in the catalogue stands for now: its entry, and the checksums of the mirror's tiles of an area."""
    if source.source is None or source.source.startswith("mirror/"):
        return []
    entry, mirror = look_up(source.source), Mirror()
    state = [entry.model_dump_json()]
    if isinstance(entry, TileSet) and area and mirror.folder:
        tiles = gather(entry, area, mirror, download=False).files.values()
        state += [file_digest(path) for path in tiles if path.is_relative_to(mirror.folder)]
    return state
