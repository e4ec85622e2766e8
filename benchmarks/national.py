"""Whole runs beside release 1: a synthetic Poland, its rerun with new benchmarks, and Lower Silesia at 0.25'."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import ROOT, build, build_afresh, release_1, shipped, timed
from benchmarks.poland import TRIANGULATED, as_patchwork, write_benchmarks, write_project
from quasigeoid import storage
from quasigeoid.grid import Grid
from quasigeoid.units import Array


def silesia(folder: Path, releases: tuple[Path, Path]) -> Array:
    """The faster of two runs, since the first compiles the terrain's loops."""
    config = shipped("lower-silesia")
    config["region"]["spacing_arcmin"] = 0.25
    return np.min([[build_afresh(folder, config, release)[0] for release in releases] for _ in range(2)], axis=0)


def new_benchmarks(folder: Path, runs: list[tuple[dict[str, Any], Path, str]], surface: Grid) -> Array:
    """The median of seven reruns. The releases take turns, so that a slow minute of the machine's hits both."""
    seconds = []
    for seed in range(1, 8):
        write_benchmarks(folder, surface.lattice.bounds, 1.0, seed, surface.sample)
        seconds.append([timed(partial(build, folder, *run))[0] for run in runs])
    return np.median(seconds, axis=0)


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        first, folder = release_1(Path(temporary, "release-1")), Path(temporary, "poland")
        pairs = {"Lower Silesia, s": silesia(Path(temporary, "silesia"), (first, ROOT))}
        config = write_project(folder, 1.0)
        runs = [(config, first, "first"), (config | TRIANGULATED, ROOT, "out")]
        pairs["Poland, s"], pairs["its largest job, MB"] = np.transpose([build_afresh(folder, *run) for run in runs])
        five_seconds, five_megabytes = build_afresh(folder, as_patchwork(folder, config), ROOT, "five")
        before, surface = (storage.read_grid(folder / output / "gravimetric.tif") for *_, output in runs)
        pairs["new benchmarks, s"] = new_benchmarks(folder, runs, surface)
    figures = {}
    for name, (then, now) in pairs.items():
        figures |= {name: now, f"{name}, release 1": then, f"{name}, ratio": now / then}
    return figures | {
        "largest difference from release 1's surface, mm": 1000 * np.abs(surface.values - before.values).max(),
        "five sources, s": five_seconds,
        "five sources over two": five_seconds / figures["Poland, s"],
        "five sources, largest job, MB": five_megabytes,
    }
