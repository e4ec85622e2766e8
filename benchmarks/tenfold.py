"""Ten times the stations of the synthetic Poland, on three times its DEM, in surveys and collocated.

It needs 15 GB of disk, so it is opt-in.
"""

import math
import tempfile
from pathlib import Path

from benchmarks.common import build_afresh
from benchmarks.poland import STATIONS, SURVEYS, as_patchwork, in_surveys, write_project
from quasigeoid.config.limits import MAX_LINE_OFFSETS
from quasigeoid.steps.ingest.stored_dem import open_mosaic

SHARE = 4.8  # of Poland's region, which with the margin is over three times its DEM


def run(folder: Path, share: float, stations: int, surveys: int) -> tuple[float, int, int]:
    """Seconds, the megabytes of the largest job, and the DEM's cells."""
    patchwork = as_patchwork(folder, write_project(folder, share, stations))
    figures = build_afresh(folder, in_surveys(folder, patchwork, surveys))
    return *figures, open_mosaic(folder / "out/work/dem/main/dem.tif").lattice.size


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        poland = run(Path(folder, "poland"), 1.0, STATIONS, SURVEYS)
        large = run(Path(folder, "large"), SHARE, 10 * STATIONS, MAX_LINE_OFFSETS)  # as many as get an offset
    return {
        "seconds": large[0],
        "Poland's seconds": poland[0],
        "largest job, MB": large[1],
        "DEM cells over Poland's": large[2] / poland[2],
        "time over Poland's": large[0] / poland[0],
        "what n log n allows": 10 * math.log(10 * STATIONS) / math.log(STATIONS),
    }
