"""What the benchmarks share: the real data, a clock, and runs of the whole workflow."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
MIRROR = (ROOT / os.environ.get("QUASIGEOID_MIRROR", "../shared/data")).resolve()
CORES = 2


def timed(action: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest of several times in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = action()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def build(folder: Path, config: dict[str, Any]) -> dict[str, Any]:
    """Run a config into folder/out, and return the summary."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "quasigeoid", "run", "config.json", "--output", "out", "--cores", str(CORES)]
    environment = os.environ | {"QUASIGEOID_MIRROR": str(MIRROR), "QUASIGEOID_OFFLINE": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return dict(json.loads((folder / "out" / "summary.json").read_text()))


def shipped(name: str) -> dict[str, Any]:
    """One of the configs in config/."""
    from quasigeoid.config.loader import load_config

    return load_config(ROOT / "config" / f"{name}.yaml").model_dump(mode="json", exclude_unset=True)
