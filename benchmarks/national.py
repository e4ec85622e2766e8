"""Whole runs beside release 1: a synthetic Poland, its rerun with new benchmarks, and Lower Silesia at 0.25'."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import ROOT, build, build_afresh, release_1, shipped, timed
from benchmarks.poland import TRIANGULATED, as_patchwork, write_benchmarks, write_project
from quasigeoid import storage


def silesia(folder: Path, release: Path) -> float:
    """The faster of two runs, since the first compiles the terrain's loops."""
    config = shipped("lower-silesia")
    config["region"]["spacing_arcmin"] = 0.25
    return min(build_afresh(folder, config, release)[0] for _ in range(2))


def poland(folder: Path, config: dict[str, Any], release: Path) -> tuple[dict[str, float], np.ndarray]:
    """The figures, with the fastest of three reruns, and the gravimetric surface."""
    seconds, megabytes = build_afresh(folder, config, release)
    surface, reruns = storage.read_grid(folder / "out/gravimetric.tif"), []
    for seed in (1, 2, 3):
        write_benchmarks(folder, surface.lattice.bounds, 1.0, seed, surface.sample)
        reruns.append(timed(lambda: build(folder, config, release))[0])
    return {"Poland, s": seconds, "its largest job, MB": megabytes, "new benchmarks, s": min(reruns)}, surface.values


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        first = release_1(folder / "release-1")
        small = [silesia(folder / "silesia", release) for release in (first, ROOT)]
        config = write_project(folder / "poland", 1.0)
        before, old_surface = poland(folder / "poland", config, first)
        now, surface = poland(folder / "poland", config | TRIANGULATED, ROOT)
        five_seconds, five_megabytes = build_afresh(folder / "poland", as_patchwork(folder / "poland", config))
    before["Lower Silesia, s"], now["Lower Silesia, s"] = small
    figures = {}
    for name in now:
        figures |= {name: now[name], f"{name}, release 1": before[name], f"{name}, ratio": now[name] / before[name]}
    return figures | {
        "largest difference from release 1's surface, mm": 1000 * np.abs(surface - old_surface).max(),
        "five sources, s": five_seconds,
        "five sources over two": five_seconds / now["Poland, s"],
        "five sources, largest job, MB": five_megabytes,
    }
