"""Each hand-made piece against the library call that it stands in for, and the cost of importing the package.

Every trial runs in a new process with an empty numba cache, since imports and compiled code are what it measures.
"""

import os
import subprocess
import sys
import tempfile

ARROW = "import numpy as np, pyarrow as pa; from quasigeoid import storage; x = np.random.rand(10**6)"
TEXT = "import io, numpy as np; from quasigeoid.formats.grids import products; x = 50 * np.random.rand(1000, 1000)"
TERRAIN = """
import numpy as np, quasigeoid as qg
from quasigeoid.terrain import near_zone
{change}
cells, rng = qg.Lattice(50, 16, 1 / 1200, 1 / 1200, 1500, 1500), np.random.default_rng(0)
masses = qg.Masses(qg.Dem.from_grid(qg.Grid(cells, rng.normal(500, 20, cells.shape))))
pyramid = masses.around(rng.uniform(50.1, 51.1, 30_000), rng.uniform(16.1, 17.1, 30_000))
pyramid.fields(pyramid.heights[0])
"""
C_LIBRARY = """
near_zone._asinh = near_zone.part(lambda side, length, rest: np.log((side + length) / np.sqrt(rest)))
near_zone._atan = near_zone.part(lambda above, below: np.arctan2(above, below))
"""
TILE = """
import numpy as np, os, rasterio
path = os.environ["NUMBA_CACHE_DIR"] + "/N50E016.hgt"
np.ones((1201, 1201), ">i2").tofile(path)
rasterio.open(path).close()
"""
SUM = "pyramid.fields(pyramid.heights[0])"

# Set-up and timed statement: ours, and then the library's.
TRIALS = {
    "first Arrow column": ((ARROW, "storage._to_arrow(x)"), (ARROW, "pa.array(x)")),
    "WKB of a million points": (
        (ARROW, "storage._points_to_wkb(x, x)"),
        (f"{ARROW}; import pandas, shapely", "pa.array(shapely.to_wkb(shapely.points(x, x)))"),
    ),
    "a million values as text": (
        (TEXT, "for part in np.array_split(x, 10): products._in_columns(part)"),
        (TEXT, "np.savetxt(io.StringIO(), x, '%10.4f')"),
    ),
    "100 readings of an SRTM tile": (
        (TILE, "for _ in range(100): np.memmap(path, '>i2', 'r').astype(np.int16)"),
        (TILE, "for _ in range(100): rasterio.open(path).read(1)"),
    ),
    "terrain sum, by log and atan": ((TERRAIN.format(change=""), SUM), (TERRAIN.format(change=C_LIBRARY), SUM)),
    "import, beside numpy's": (("", "import quasigeoid"), ("", "import numpy")),
}


def seconds(setup: str, statement: str) -> float:
    code = f"{setup}\nimport time\nstarted = time.perf_counter()\n{statement}\nprint(time.perf_counter() - started)"
    with tempfile.TemporaryDirectory() as cache:
        return float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}))


def measure() -> dict[str, float]:
    figures = {}
    for name, trials in TRIALS.items():
        ours, theirs = (min(seconds(*trial) for _ in range(3)) for trial in trials)
        figures |= {f"{name}: ours, s": ours, f"{name}: theirs, s": theirs, f"{name}: ratio": theirs / ours}
    return figures
