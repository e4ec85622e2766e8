"""The record of where a source's files are, which the `fetch` rule writes and later steps read."""

from pathlib import Path
from typing import Any

from quasigeoid.errors import InputError
from quasigeoid.storage import read_record


def fetch(where: dict[str, str], area: dict[str, float] | None) -> dict[str, Any]:
    """Find or download a source. A relative path stays relative."""
    from quasigeoid.config.sources import Source
    from quasigeoid.downloads.resolve import resolve
    from quasigeoid.grid import Bounds

    found = resolve(Source.model_validate(where), Bounds(**area) if area else None)
    return {
        "where": where,
        "area": area,
        "files": [{"path": str(file.path), "sha256": file.sha256, "url": file.url} for file in found.files],
        "bytes": sum(file.path.stat().st_size for file in found.files),
        "sea": [vars(tile) for tile in found.sea],
        "warnings": found.warnings,
        "credit": found.credit,
        "licence": found.licence,
    }


def files_of(record_path: Path) -> list[Path]:
    """A source's files. Those that have left the cache or the mirror since are found again."""
    record = read_record(record_path)
    if not all(Path(file["path"]).exists() for file in record["files"]):
        record = fetch(record["where"], record["area"])
    return [normalised(Path(file["path"])) for file in record["files"]]


def normalised(path: Path) -> Path:
    """Absolute and with no `..`, for messages. A link keeps its own name, since its suffix may tell its format."""
    return path.parent.resolve() / path.name


def only(files: list[Path]) -> Path:
    if len(files) != 1:
        raise InputError(
            f"the path matches {len(files)} files, and only a DEM or a layer may have several", files[0].parent
        )
    return files[0]


def file_of(record_path: Path) -> Path:
    return only(files_of(record_path))
