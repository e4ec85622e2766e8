"""The downloads that all projects share. Each has a folder of its own, with the file under its own name."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from quasigeoid.downloads.content import BadContent
from quasigeoid.errors import InputError
from quasigeoid.files.atomic import replacing
from quasigeoid.files.digests import file_digest
from quasigeoid.files.paths import cache_folder


@dataclass(frozen=True)
class Download:
    """A file at an address. With no `sha256`, the digest that it has on arrival is recorded and holds from then on."""

    url: str
    sha256: str | None = None

    def __post_init__(self) -> None:
        with suppress(ValueError):
            if (parts := urlsplit(self.url)).scheme in ("http", "https") and parts.hostname:
                return
        raise InputError("is not an http or https address: correct it, or give a file on disk as `path`", self.url)

    @property
    def name(self) -> str:
        """The address's last part, made safe as a file name."""
        last = unquote(urlsplit(self.url).path).rpartition("/")[2]
        return re.sub(r"[^\w.+-]", "_", last)[-100:].lstrip(".") or "download"

    @property
    def path(self) -> Path:
        key = self.sha256 or f"url-{hashlib.sha256(self.url.encode()).hexdigest()[:32]}"
        return cache_folder() / "downloads" / key / self.name

    def cached(self) -> Path | None:
        """The file, if the cache holds it unharmed."""
        path = self.path
        with suppress(OSError, ValueError):
            if file_digest(path) == (self.sha256 or path.with_name(".sha256").read_text("ascii")):
                return path
        return None

    def fetch(self, check: Callable[[Path], object] | None = None, *, needs_length: bool = False) -> Path:
        """Download the file, unless another job does so first. `check` raises `BadContent` to refuse it."""
        from quasigeoid.downloads.transfer import transfer  # slow to import

        path = self.path
        try:
            with _turn_in(path.parent):
                if not self.cached():
                    with replacing(path) as partial:
                        transfer(self.url, partial, check or self._verify, needs_length=needs_length)
                        if self.sha256 is None:
                            with replacing(path.with_name(".sha256")) as record:
                                record.write_text(file_digest(partial), "ascii")
        except OSError as error:
            fix = "make room, or set QUASIGEOID_CACHE to a folder that you can write to"
            raise InputError(f"cannot store the download ({error.strerror}): {fix}", path) from None
        return path

    def _verify(self, path: Path) -> None:
        if (found := file_digest(path)) != self.sha256:
            raise BadContent(f"its sha256 is {found}, not {self.sha256}, so the file or the checksum has changed")


@contextmanager
def _turn_in(folder: Path) -> Iterator[None]:
    """Wait for other jobs, and clear what killed ones left. With no locks, jobs download twice and still agree."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("a") as lock:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
                for leftover in folder.glob(".partial-*"):
                    leftover.unlink()
        yield
