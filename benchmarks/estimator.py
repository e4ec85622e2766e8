"""The fit: Colombia's in patches against one matrix, and the time for 15,000 synthetic benchmarks beside release 2."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.common import ROOT, build, earlier_release, shipped, timed
from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.fit.fit import fit_benchmarks

COUNT = 15_000
LAYOUTS = ("even", "along roads")


def seconds_to_fit(layout: str) -> float:
    """Over an area like Poland's, with 1 cm of noise and one blunder in fifty."""
    rng, nodes, corners = np.random.default_rng(0), Lattice(49, 14, 0.02, 0.02, 301, 526), ((49, 14), (55, 24.5))
    lat, lon = rng.uniform(*corners, (COUNT, 2)).T
    if layout == "along roads":
        start, end = rng.uniform(*corners, (2, 60, 2))[:, rng.integers(60, size=COUNT)]
        lat, lon = (start + rng.random((COUNT, 1)) * (end - start)).T
    smooth = ndimage.gaussian_filter(rng.normal(size=nodes.shape), (10, 16))
    zeta = Grid(nodes, 0.3 + 0.02 * smooth / smooth.std()).sample(lat, lon) + rng.normal(0, 0.01, COUNT)
    zeta[::50] += rng.choice([-1, 1], COUNT // 50) * 10 ** rng.uniform(-1, 1, COUNT // 50)
    levels = {"zeta": 0, "zeta_model": 0, "zeta_terrain": 0, "zeta_residual": 0, "sigma": 0.002, "height": 100}
    components = {name: Grid(nodes, np.full(nodes.shape, float(level))) for name, level in levels.items()}
    table = {"id": np.arange(COUNT).astype(str), "lat": lat, "lon": lon, "zeta": zeta, "sigma": np.full(COUNT, np.nan)}
    return timed(lambda: fit_benchmarks(table, components, Fit(), Path("synthetic")))[0]


def seconds_with(release: Path, layout: str) -> float:
    """On one core, as a job has it."""
    code = f"from benchmarks.estimator import seconds_to_fit; print(seconds_to_fit({layout!r}))"
    variables = {"PYTHONPATH": str(release / "src"), "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=os.environ | variables))


def colombia_in_patches(folder: Path) -> dict[str, float]:
    from quasigeoid.collocation import sizes

    build(folder, shipped("colombia"))
    benchmarks = storage.read_table(folder / "out/benchmarks.parquet", "id", "lat", "lon", "zeta", "sigma")
    components = storage.read_grids(folder / "out/work/stokes/main/components.tif")
    sizes.EXACT_UP_TO = 0
    patched = fit_benchmarks(benchmarks, components, Fit(), folder).correction
    difference = 1000 * (patched.values - storage.read_grids(folder / "out/work/fit/fit.tif")["correction"].values)
    return {
        "Colombia in patches less exact, RMS, mm": np.sqrt(np.mean(difference**2)),
        "Colombia in patches less exact, largest, mm": np.abs(difference).max(),
    }


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        figures, earlier = colombia_in_patches(Path(folder, "colombia")), earlier_release(Path(folder, "earlier"))
        for layout in LAYOUTS:
            then, now = (seconds_with(release, layout) for release in (earlier, ROOT))
            name = f"{COUNT:,} benchmarks, {layout}"
            figures |= {f"{name}, s": now, f"{name}, release 2": then, f"{name}, ratio": now / then}
    return figures
