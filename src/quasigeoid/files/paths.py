"""Where the workflow's own files and the cache live."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

WORKFLOW_ROOT = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
"""The folder that holds Snakefile, workflow/, scripts/, config/ and resources/."""
REPORT_TEMPLATE = WORKFLOW_ROOT / "resources" / "report.html.j2"
MAP_TEMPLATE, MAP_SCRIPT = WORKFLOW_ROOT / "resources" / "map.html.j2", WORKFLOW_ROOT / "resources" / "map.js"


def path_from_environment(variable: str) -> Path | None:
    """The absolute path that a variable names, or None if it is unset or empty."""
    value = os.environ.get(variable)
    return Path(value).expanduser().absolute() if value else None


def cache_folder() -> Path:
    """The folder that all projects share for downloads and digests. It may not exist yet."""
    from platformdirs import user_cache_path

    return path_from_environment("QUASIGEOID_CACHE") or user_cache_path("quasigeoid", appauthor=False)
