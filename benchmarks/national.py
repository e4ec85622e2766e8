"""Whole runs beside release 2: a synthetic Poland, its rerun with new benchmarks, and Lower Silesia at 0.1'."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import ROOT, build, build_afresh, earlier_release, shipped, timed
from benchmarks.map_page import size_and_time
from benchmarks.poland import TRIANGULATED, write_benchmarks, write_project
from quasigeoid import storage
from quasigeoid.grid import Grid
from quasigeoid.units import Array


def silesia(folder: Path, releases: tuple[Path, Path]) -> tuple[Array, float]:
    """Each release's seconds, and the largest difference between their surfaces in metres."""
    config, seconds, surfaces = shipped("lower-silesia"), [], []
    fine = config | {"region": config["region"] | {"spacing_arcmin": 0.1}}
    for release in releases:
        build_afresh(folder, config, release)  # compiles the terrain's loops
        seconds.append(build_afresh(folder, fine, release)[0])
        surfaces.append(storage.read_grid(folder / "out/gravimetric.tif").values)
    return np.array(seconds), float(np.abs(surfaces[1] - surfaces[0]).max())


def new_benchmarks(folder: Path, runs: list[tuple[dict[str, Any], Path, str]], surface: Grid) -> Array:
    """The median of seven reruns. The releases take turns, so that a slow minute of the machine's hits both."""
    seconds = []
    for seed in range(1, 8):
        write_benchmarks(folder, surface.lattice.bounds, 1.0, seed, surface.sample)
        seconds.append([timed(partial(build, folder, *run))[0] for run in runs])
    return np.median(seconds, axis=0)


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        earlier, folder = earlier_release(Path(temporary, "earlier")), Path(temporary, "poland")
        seconds, moved = silesia(Path(temporary, "silesia"), (earlier, ROOT))
        pairs = {"Lower Silesia, s": seconds}
        config = write_project(folder, 1.0)
        runs = [(config | TRIANGULATED, earlier, "earlier"), (config | TRIANGULATED, ROOT, "out")]
        turns = [[build_afresh(folder, *run) for run in runs] for _ in range(2)]
        pairs["Poland, s"], pairs["its largest job, MB"] = np.mean(turns, axis=0).T
        of_map = size_and_time(folder / "out/map.html")
        surface = storage.read_grid(folder / "out/gravimetric.tif")
        pairs["new benchmarks, s"] = new_benchmarks(folder, runs, surface)
    figures = of_map | {"Lower Silesia less release 2's, mm at most": 1000 * moved}
    for name, (then, now) in pairs.items():
        figures |= {name: now, f"{name}, release 2": then, f"{name}, ratio": now / then}
    return figures
