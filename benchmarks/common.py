"""What the benchmarks share: the real data, a clock, and runs of the whole workflow."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
MIRROR = (ROOT / os.environ.get("QUASIGEOID_MIRROR", "../shared/data")).resolve()
CORES = 2
RELEASE_2 = "985f57a"


def timed(action: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest of several times in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = action()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def build(folder: Path, config: dict[str, Any], release: Path = ROOT, output: str = "out") -> dict[str, Any]:
    """Run a config into a subfolder with the code in `release`, and return the summary."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "quasigeoid", "run", "config.json", "--output", output, "--cores", str(CORES)]
    variables = {"QUASIGEOID_MIRROR": str(MIRROR), "QUASIGEOID_OFFLINE": "1", "PYTHONPATH": str(release / "src")}
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return dict(json.loads((folder / output / "summary.json").read_text()))


def build_afresh(folder: Path, config: dict[str, Any], release: Path = ROOT, output: str = "out") -> tuple[float, int]:
    """The seconds of a run into an empty folder, and the megabytes of its largest job."""
    shutil.rmtree(folder / output, ignore_errors=True)
    seconds, summary = timed(lambda: build(folder, config, release, output))
    return seconds, max(step["peak_mb"] or 0 for step in summary["steps"])


def earlier_release(folder: Path) -> Path:
    """Release 2 from its commit, byte-compiled. It runs on the libraries that are installed now."""
    folder.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE_2], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    subprocess.run(["tar", "-x"], cwd=folder, check=True, input=archive)
    compileall.compile_dir(folder / "src", quiet=1)
    return folder


def shipped(name: str) -> dict[str, Any]:
    """One of the configs in config/."""
    from quasigeoid.config.loader import load_config

    return load_config(ROOT / "config" / f"{name}.yaml").model_dump(mode="json", exclude_unset=True)
