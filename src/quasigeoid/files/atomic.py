"""Writing a file so that a reader sees the old one or the new one, never a part."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".partial-"


@contextmanager
def replacing(path: Path, folder: bool = False) -> Iterator[Path]:
    """Give a temporary name beside `path`, with its suffix, and rename it if the block succeeds.

    With `folder` it is an empty folder, and `path` must not be there yet.
    """
    temporary = path.with_name(f"{PARTIAL}{uuid.uuid4().hex[:12]}{path.suffix}")
    (temporary if folder else path.parent).mkdir(parents=True, exist_ok=True)
    try:
        yield temporary
        for file in filter(Path.is_file, temporary.rglob("*")) if folder else [temporary]:
            with file.open("rb") as written:
                os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        remove(temporary)


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
