"""The catalogue: files and tile sets by name, each with its address, licence and credit."""

from functools import cache
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from quasigeoid.config.loader.document import read_document
from quasigeoid.config.loader.faults import explain, nearest, refusal
from quasigeoid.config.loader.values import interpret
from quasigeoid.config.sources import Section
from quasigeoid.errors import InputError
from quasigeoid.files.digests import file_digest
from quasigeoid.files.paths import WORKFLOW_ROOT, path_from_environment


class Entry(Section):
    """What every entry states."""

    url: str
    licence: str
    credit: str


class FileEntry(Entry):
    """One file."""

    sha256: str = Field(pattern="^[0-9a-fA-F]{64}$")
    mirror_copies: list[str] = Field(default_factory=list)
    """Checksums of other files with the same data, which serve if the mirror has one."""


class TileSet(Entry):
    """One-degree tiles. In `url`, `{lat}` and `{lon}` stand for the south-west corner, as in `N51` and `E017`."""

    format: Literal["geotiff", "hgt"]
    tile_list: str | None = None
    """The address of a list of the tiles' names, less their suffix. Without one, every tile must exist."""
    listed_at_least: int = Field(1, ge=1)
    """A shorter list is incomplete."""
    gaps_from: str | None = None
    """The tile set that covers the land which this one lacks."""

    @model_validator(mode="after")
    def _names_each_tile(self) -> Self:
        if not all(corner in self.url.rpartition("/")[2] for corner in ("{lat}", "{lon}")):
            raise ValueError("the file name in a tile set's url needs {lat} and {lon}")
        return self


class Catalogue(Section):
    """One catalogue file."""

    files: dict[str, FileEntry] = Field(default_factory=dict)
    tiles: dict[str, TileSet] = Field(default_factory=dict)


def entries() -> dict[str, FileEntry | TileSet]:
    """All entries by name. Those of `QUASIGEOID_CATALOGUE` replace built-in ones of the same name."""
    found: dict[str, tuple[str, FileEntry | TileSet]] = {}
    for path in (WORKFLOW_ROOT / "resources" / "catalogue.yaml", path_from_environment("QUASIGEOID_CATALOGUE")):
        if path is not None:
            catalogue = _read(path, file_digest(path))
            found |= {name.lower(): (name, entry) for name, entry in (catalogue.files | catalogue.tiles).items()}
    return dict(found.values())


def look_up(name: str) -> FileEntry | TileSet:
    """The entry of that name, in any letter case."""
    known = entries()
    close = nearest(name.strip(), known)
    if close and close.lower() == name.strip().lower():
        return known[close]
    fix = f"did you mean {close!r}? " if close else ""
    raise InputError(f"the catalogue has no source {name!r}: {fix}It holds {', '.join(known)}")


@cache
def _read(path: Path, digest: str) -> Catalogue:
    """`digest` is only the key under which the result is remembered."""
    document = read_document(path)
    try:
        return Catalogue.model_validate(interpret(document.tree, Catalogue))
    except ValidationError as error:
        raise refusal(explain(error, document.tree, Catalogue), document) from None
