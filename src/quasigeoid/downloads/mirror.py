"""`QUASIGEOID_MIRROR`: a folder whose files stand in for downloads. They are used in place."""

import os
import re
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from quasigeoid.errors import InputError
from quasigeoid.files.digests import file_digest
from quasigeoid.files.paths import path_from_environment


class Mirror:
    """The mirror as it is now. With none set, it is empty."""

    def __init__(self) -> None:
        folder = path_from_environment("QUASIGEOID_MIRROR")
        if folder is not None and not folder.is_dir():
            raise InputError("QUASIGEOID_MIRROR does not name a folder: correct it or unset it", folder)
        self.folder = folder and folder.resolve()

    def by_checksum(self, sha256: str, name: str) -> Path | None:
        """The file with this content. Those that SHA256SUMS or `name` point to are tried before all the rest."""
        hinted = [path for path, digest in self._sums.items() if digest == sha256]
        return _first_with(sha256, hinted) or _first_with(
            sha256, self.named(name) + [path for paths in self._by_name.values() for path in paths]
        )

    def named(self, name: str) -> list[Path]:
        """The files of that name, in any letter case and any subfolder."""
        return self._by_name.get(name.lower(), [])

    def only(self, paths: list[Path]) -> Path | None:
        """The one content that files found by name must share, checked against SHA256SUMS where that lists it."""
        for path in paths:
            digest = file_digest(path)
            if self._sums.get(path, digest) != digest:
                raise InputError("differs from its checksum in the mirror's SHA256SUMS: restore the file", path)
            if path != paths[0] and digest != file_digest(paths[0]):
                raise InputError(f"the mirror also holds {paths[0]}, with other content: keep one of them", path)
        return paths[0] if paths else None

    @cached_property
    def _sums(self) -> dict[Path, str]:
        if self.folder is not None:
            with suppress(OSError):
                text = (self.folder / "SHA256SUMS").read_text("utf-8-sig", errors="replace")
                rows = re.findall(r"^([0-9a-fA-F]{64}) [ *]?(.+)$", text, re.MULTILINE)
                return {self.folder / name: digest.lower() for digest, name in rows}
        return {}

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        found, seen = defaultdict(list), set()
        for folder, inner, names in os.walk(self.folder, followlinks=True) if self.folder else ():
            if (real := Path(folder).resolve()) in seen:
                inner.clear()
                continue
            seen.add(real)
            inner[:] = sorted(name for name in inner if not name.startswith("."))
            for name in sorted(names):
                if not name.startswith(".") and (path := Path(folder, name)).is_file():
                    found[name.lower()].append(path)
        return found


def _first_with(sha256: str, paths: list[Path]) -> Path | None:
    for path in paths:
        with suppress(InputError):  # an unreadable file is not the one
            if file_digest(path) == sha256:
                return path
    return None
