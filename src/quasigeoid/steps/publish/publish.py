"""What a run found and made, gathered for summary.json."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid import __version__, storage
from quasigeoid.files.digests import file_digest
from quasigeoid.files.paths import WORKFLOW_ROOT
from quasigeoid.runtime.folder import folder_files

# A record's key in the summary, by its file's name. The records of the surface go to the top level.
_KEYS = {"stations": "gravity", "components": None, "differences": None, "profiles": "interpolation"}
_PUBLIC_FOLDERS = {
    "product": "",
    "screening": "",
    "map": "",
    "points": "",
    "levelling": "levelling/",
    "deflections": "deflections/",
}


def public_files(folders: list[Path]) -> dict[str, Path]:
    """The results by their names in the output folder."""
    files: dict[str, Path] = {}
    for folder in folders:
        other = "figures/" if folder.name.startswith("figures") else "analysis/"
        files |= folder_files(folder, _PUBLIC_FOLDERS.get(folder.name, other))
    return files


def run_summary(
    config: dict[str, Any],
    credits: dict[str, dict[str, str]],
    sources: list[Path],
    records: list[Path],
    files: dict[str, Path],
) -> dict[str, Any]:
    summary = {"name": config["name"], "version": __version__, "synthetic": bool(config["synthetic"]), "warnings": []}
    for path in sorted(records, key=lambda path: path.suffix == ".json"):
        record, key = storage.read_record(path), _KEYS.get(path.stem, path.stem)
        record.pop("file", None)  # a name in the cache
        prefix = f"{key}: " if key in ("levelling", "deflections", "points") else ""
        summary["warnings"] += [prefix + warning for warning in record.pop("warnings", [])]
        summary |= {key: record} if key else record
    fetched = {path.stem: storage.read_record(path) for path in sources}
    summary["warnings"] += [warning for record in fetched.values() for warning in record["warnings"]]
    summary["inputs"] = [_input(record, credits[name]) for name, record in fetched.items()]
    summary["products"] = {name: file_digest(path) for name, path in files.items()}
    return summary | {"steps": _steps(), "config": config}


def edits_with_counts(edits: list[dict[str, Any]], summary: dict[str, Any]) -> list[dict[str, Any]]:
    """In the order of their table, each with the number of `rows` that it named. The counts leave their records."""
    records = {source["name"]: source for source in summary.get("gravity", {}).get("sources", [])}
    records |= {"benchmarks": summary.get("benchmarks", {})}
    counts = {name: iter(record.pop("edits_matched", [])) for name, record in records.items()}
    return sorted((edit | {"rows": next(counts[edit["source"]])} for edit in edits), key=lambda edit: edit["line"])


def _input(record: dict[str, Any], stated: dict[str, str]) -> dict[str, Any]:
    files = [
        {"name": Path(file["path"]).name, "sha256": file["sha256"], "url": file["url"]} for file in record["files"]
    ]
    return {"source": None, "credit": record["credit"], "licence": record["licence"]} | stated | {"files": files}


def _steps() -> list[dict[str, Any]]:
    """Each rule's time when its jobs last ran, and its largest job's memory.

    Snakemake samples memory too seldom to see a peak, so that figure comes from the jobs' own logs.
    """
    tiles = tuple(f"{path.parent.name}-{path.stem}" for path in Path("work/masses").glob("*/tiles/*/*.parquet"))
    rules = {script.stem for script in WORKFLOW_ROOT.glob("scripts/*/*.py")}  # an earlier release's may have left logs
    steps = []
    for folder in sorted(filter(Path.is_dir, Path("logs").iterdir())):
        paths = [path for path in folder.glob("*.tsv") if folder.name != "terrain_tile" or path.stem.endswith(tiles)]
        if paths and folder.name in rules - {"publish"}:
            rows = [row for path in paths for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t")]
            logs = "".join(path.read_text(errors="replace") for path in folder.glob("*.log"))
            peak = max(map(int, re.findall(r"peak of (\d+) MB", logs)), default=None)
            seconds = round(sum(float(row["s"]) for row in rows), 1)
            steps.append({"step": folder.name, "jobs": len(paths), "seconds": seconds, "peak_mb": peak})
    return sorted(steps, key=lambda step: -step["seconds"])


def worst_benchmarks(path: Path | None, most: int = 15) -> list[dict[str, Any]]:
    """Those with the largest leave-one-out residuals."""
    table = storage.read_table(path) if path else {"loo_residual": np.empty(0)}
    order = np.argsort(-np.abs(table["loo_residual"]))[: min(most, np.isfinite(table["loo_residual"]).sum())]
    return [{name: values[row] for name, values in table.items()} for row in order]
