"""Keeping an output folder true: publishing into it, and mending what an interrupted run or a user left."""

import json
import os
import re
import shutil
from contextlib import ExitStack
from pathlib import Path

from quasigeoid.errors import InputError
from quasigeoid.files.atomic import PARTIAL, remove, replacing
from quasigeoid.files.digests import file_digest
from quasigeoid.runtime import lock
from quasigeoid.runtime.job import ERRORS

PUBLISHED = Path("work/published.json")
_LEDGER = Path("work/published.txt")  # every name ever published and not yet removed
_TRACKED = Path(".snakemake/quasigeoid")
_RESERVED = re.compile(
    r"(work|logs|figures|analysis|levelling|deflections)/.*|(quasi)?geoid\.(tif|gtx|isg|gri|xyz|bin|byn|ggf)"
    r"|(gravimetric|uncertainty|coverage|uplift)\.tif|benchmarks\.parquet|screening\.gpkg"
)


def publish(files: dict[str, Path]) -> dict[str, str]:
    """Copy files to their public names in the current folder, remove those no longer made, and return checksums.

    Snakemake deletes a rule's outputs before it runs, so the public files are no rule's outputs. All copies are
    complete before the first takes its name, and the first of `files` takes its name last.
    """
    before = set(_LEDGER.read_text(encoding="utf-8").splitlines()) if _LEDGER.exists() else set()
    _write_ledger(before | set(files))
    with ExitStack() as stack:
        for name, source in files.items():
            shutil.copyfile(source, stack.enter_context(replacing(Path(name))))
    for name in before - set(files):
        Path(name).unlink(missing_ok=True)
    _write_ledger(set(files))
    return {name: file_digest(name) for name in files}


def _write_ledger(names: set[str]) -> None:
    with replacing(_LEDGER) as path:
        path.write_text("\n".join(sorted(names)), encoding="utf-8")


def folder_files(folder: Path, prefix: str = "") -> dict[str, Path]:
    """The files in a folder by their public names."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {prefix + path.relative_to(folder).as_posix(): path for path in paths}


def gaps(output: Path) -> dict[str, list[str]]:
    """Two things that Snakemake would miss, each with the cached files whose removal makes it see them.

    One is a lost or changed public file. The other is the loss of its records, which tell it that a setting changed.
    """
    found: dict[str, list[str]] = {}
    if (output / PUBLISHED).exists():
        files = json.loads((output / PUBLISHED).read_bytes())["files"]
        if not all(
            (output / name).is_file() and file_digest(output / name) == digest for name, digest in files.items()
        ):
            found["a public file is lost or changed, so a run would publish again"] = [str(PUBLISHED)]
    if (output / "work/sources").exists() and not (output / _TRACKED).exists():
        generated = ["synthetic"] if (output / "synthetic/.snakemake_timestamp").exists() else []
        stale = [*generated, "work/grid", str(PUBLISHED), "work/sources"]
        found["the records in .snakemake are lost, so a run would compute everything again"] = stale
    return found


def check_apart(output: Path, source: Path, *, writes_points: bool) -> None:
    """Refuse an input that lies where a run writes."""
    source = source.resolve()
    name = source.relative_to(output).as_posix() if source.is_relative_to(output) else ""
    if _RESERVED.fullmatch(name) or (writes_points and name == "points.csv"):
        raise InputError("a run would write over this input: move or copy it, or choose another output folder", source)


def check_for_cluster(output: Path) -> None:
    """Snakemake writes the folder's path into each cluster job's shell script, without safe quoting."""
    if unsafe := re.search(r"""['"`$\\%{}\n]""", str(output)):
        raise InputError(f"on a cluster the output folder's path cannot hold {unsafe[0]!r}: choose another", output)


def begin(output: Path, on_cluster: bool) -> None:
    """As a run starts: take the lock, expose what is lost, and clear what earlier runs left half done."""
    if on_cluster:
        check_for_cluster(output)
    if not os.environ.get(lock.HELD):
        lock.acquire(output)
    for name in [str(ERRORS), *(name for names in gaps(output).values() for name in names)]:
        remove(output / name)
    (output / _TRACKED).parent.mkdir(exist_ok=True)
    (output / _TRACKED).touch()
    for path in list(output.rglob(f"{PARTIAL}*")):
        remove(path)
