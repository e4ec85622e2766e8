"""Digests of data and code. They, and not timestamps, decide what is computed again."""

import ast
import hashlib
import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from quasigeoid.errors import InputError
from quasigeoid.files.paths import cache_folder

_PACKAGE = Path(__file__).resolve().parents[1]
_NUMERICAL_LIBRARIES = ("boule", "numba", "numpy", "pyharm", "pyproj", "rasterio", "scipy")
_LARGE_BYTES = 2**17  # a smaller file is hashed about as fast as its record is read
_SETTLED_NS = 2 * 10**9  # within one tick of a coarse file system's clock, a second write leaves the same times


def file_digest(path: str | os.PathLike[str]) -> str:
    """The sha256 of a file. That of a large one is remembered until its size, times or inode change."""
    path = Path(path)
    try:
        status = path.stat()
        if status.st_size < _LARGE_BYTES:
            return _sha256(path)
        key = hashlib.sha256(os.fsencode(path.absolute())).hexdigest()
        record, stamp = cache_folder() / "digests" / key[:2] / key, _stamp(status)
        with suppress(OSError, UnicodeError):
            if remembered := re.fullmatch(f"{stamp} ([0-9a-f]{{64}})\n", record.read_text("ascii")):
                return remembered[1]
        settled = time.time_ns() - status.st_ctime_ns > _SETTLED_NS
        digest = _sha256(path)
        if _stamp(path.stat()) != stamp:
            raise InputError("the file changed while it was read: run again once it is complete", path)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}): check its name and permissions", path) from None
    if settled:
        _remember(record, f"{stamp} {digest}\n")
    return digest


def _remember(record: Path, text: str) -> None:
    """One short write with no lock: a reader that meets an unfinished record cannot read it, and works anew."""
    with suppress(OSError):
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text(text, "ascii")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"


def code_digest(script: Path) -> str:
    """A digest of a script and of every quasigeoid module that it may import, found without importing any.

    The versions of the libraries that shape the numbers count too.
    """
    digests = {"libraries": _library_versions()}
    digests[""], imports = _scan(script.read_bytes(), package="")
    waiting = set(imports)
    while waiting:
        name = waiting.pop()
        if name not in digests and (module := _module(name)):
            digests[name] = module[0]
            waiting |= module[1]
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _library_versions() -> str:
    return " ".join(metadata.version(name) for name in _NUMERICAL_LIBRARIES)


@cache
def _module(name: str) -> tuple[str, frozenset[str]] | None:
    """A module's digest and imports, or None if the name is a function's or a class's."""
    stem = _PACKAGE.joinpath(*name.split(".")[1:])
    for file, package in ((stem / "__init__.py", name), (stem.with_suffix(".py"), name.rpartition(".")[0])):
        # The listing keeps the class `Grid` from matching grid.py where file names ignore case.
        if file.is_file() and file.name in (entry.name for entry in file.parent.iterdir()):
            return _scan(file.read_bytes(), package)
    return None


def _scan(code: bytes, package: str) -> tuple[str, frozenset[str]]:
    """The digest of some code, and the modules that it may import. Those are remembered, as parsing takes longer."""
    digest = hashlib.sha256(code).hexdigest()
    record = cache_folder() / "imports" / f"{digest}-{package}"
    with suppress(OSError, ValueError):
        return digest, frozenset(json.loads(record.read_bytes()))
    dotted = [name.split(".") for name in _imports(ast.parse(code), package)]
    own = {".".join(parts[: end + 1]) for parts in dotted if parts[0] == "quasigeoid" for end in range(len(parts))}
    _remember(record, json.dumps(sorted(own)))
    return digest, frozenset(own)


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = [package.rsplit(".", node.level - 1)[0]] if node.level else []
        yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)
    else:
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):  # an expression holds no import statement
                yield from _imports(child, package)
