"""Opening a file that may be packed with gzip, xz, bzip2 or zip. The content tells which, not the name."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path, PurePosixPath
from typing import Any

from quasigeoid.config import limits
from quasigeoid.errors import InputError

_MAGIC = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\x00": "xz", b"BZh9": "bzip2", b"PK\x03\x04": "zip", b"PK\x05\x06": "zip"}
_OPENERS: dict[str | None, Any] = {None: open, "gzip": gzip.open, "xz": lzma.open, "bzip2": bz2.open}
_SIDECARS = (".prj", ".shx", ".dbf", ".cpg", ".qix", ".sbn", ".sbx", ".qmd", ".xml", ".tfw", ".hdr", ".ovr", ".pdf")
_NOTES = ("readme", "licence", "license", ".")


@dataclass(frozen=True)
class Content:
    """What a file holds once it is unpacked."""

    path: Path
    packing: str | None = None
    member: str | None = None

    @property
    def name(self) -> str:
        """The file's name without that of its packing."""
        if self.member:
            return PurePosixPath(self.member).name
        return self.path.stem if self.packing and self.path.suffix in (".gz", ".xz", ".bz2") else self.path.name

    @property
    def gdal_name(self) -> str | None:
        """The name by which GDAL reads it in place, if it can."""
        whole = self.path.absolute()
        names = {None: str(whole), "gzip": f"/vsigzip/{whole}", "zip": f"/vsizip/{{{whole}}}/{self.member}"}
        return names.get(self.packing)

    def described(self, kind: str) -> str:
        return f"{kind} in {self.packing}" + (f" ({self.member})" if self.member else "") if self.packing else kind

    def inner_layer(self, layer: str | None) -> str | None:
        """The `layer` option, unless it was spent on choosing the archive's member."""
        return None if self.member and layer in (self.member, self.name) else layer

    def sidecar(self, suffix: str) -> "Content | None":
        """The file of the same name with another suffix, in the same folder or archive."""
        for spelling in (suffix.lower(), suffix.upper()):
            if self.member:
                name = str(PurePosixPath(self.member).with_suffix(spelling))
                with _readable(self.path), zipfile.ZipFile(self.path) as archive:
                    if name in archive.namelist():
                        return Content(self.path, self.packing, name)
            elif self.path.with_suffix(spelling).is_file():
                return Content(self.path.with_suffix(spelling))
        return None

    def head(self, size: int = 65_536) -> bytes:
        with self._opened() as stream:
            return bytes(stream.read(size))

    def chunks(self, size: int = 2**23) -> Iterator[bytes]:
        total = 0
        with self._opened() as stream:
            while chunk := stream.read(size):
                total += len(chunk)
                if self.packing:
                    check_unpacked_size(total, self.path)
                yield chunk

    def read(self) -> bytes:
        """All of it. A packed file is measured first, so that one past the limit is never held."""
        sizes = accumulate(map(len, self.chunks())) if self.packing else [self.path.stat().st_size]
        if any(size > limits.MAX_READ_BYTES for size in sizes):
            cause = f"it is past the limit of {limits.MAX_READ_BYTES:,} bytes for a file that is read whole"
            raise InputError(f"{cause}: split it, or give a grid as GeoTIFF", self.path)
        return b"".join(self.chunks())

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        with _readable(self.path):
            if self.member:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    yield stream
            else:
                with _OPENERS[self.packing](self.path, "rb") as stream:
                    yield stream


def unpack(path: Path, layer: str | None = None) -> Content:
    """Find what `path` holds. `layer` chooses among the members of a zip archive."""
    start = Content(path).head(8)
    if not start:
        raise InputError("the file is empty", path)
    packing = next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)
    if packing != "zip":
        return Content(path, packing)
    with _readable(path), zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    check_unpacked_size(sum(entry.file_size for entry in entries), path)
    names = [entry.filename for entry in entries]
    if "[Content_Types].xml" in names or "mimetype" in names:  # a workbook is a zip archive too
        return Content(path)
    chosen = [name for name in names if layer in (name, PurePosixPath(name).name)] or list(filter(_is_data, names))
    if len(chosen) != 1:
        held = ", ".join(chosen[:10]) or "no data file"
        raise InputError(f"the archive holds {held}: name the one to read with `layer`", path)
    return Content(path, packing, chosen[0])


def check_unpacked_size(size: int, path: Path) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES:,} bytes: split it", path)


def _is_data(member: str) -> bool:
    name = PurePosixPath(member).name.lower()
    return not (name.endswith(_SIDECARS) or name.startswith(_NOTES))


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError("there is no such file: check the path", path) from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"it cannot be read as a file ({error.strerror}): check the path", path) from None
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"the file is damaged or cut short ({error}): fetch or pack it again", path) from None
