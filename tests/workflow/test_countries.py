"""Synthetic countries elsewhere on the globe, and whether the stated errors are honest."""

import numpy as np
import pytest
from projects import Project, inland_demo

from quasigeoid import storage

# South, west, relief in metres, stations, benchmarks.
COUNTRIES = [(-17.5, 179.2, 1200, 3000, 60), (62, -0.7, 2000, 2000, 15)]


@pytest.mark.slow
def test_south_and_west_across_180_and_across_greenwich(tmp_path):
    squares = []
    for seed, (south, west, relief, stations, benchmarks) in enumerate(COUNTRIES, 3):
        config = {key: value for key, value in inland_demo().items() if key != "analysis"}
        config["region"] |= {"south": south, "north": south + 1, "west": west, "east": (west + 181.5) % 360 - 180}
        config["synthetic"] = {"seed": seed, "relief_m": relief, "stations": stations, "benchmarks": benchmarks}
        project = Project(tmp_path / str(seed), config)
        project.run()
        assert (
            np.std(project.grid("gravimetric.tif") - project.grid("synthetic/truth.tif")) < 0.01
        )  # sparser and steeper than the demo
        assert all(project.summary["deflections"][name]["sd_arcsec"] < 0.4 for name in ("xi", "eta"))
        error = project.grid("quasigeoid.tif") - project.grid("synthetic/truth_fitted.tif")
        at_nodes = storage.read_grids(project.out / "work/fit/fit.tif")["sigma"].values  # nothing is interpolated
        squares.append(np.mean((error / at_nodes) ** 2))
    assert 0.7 < np.sqrt(np.mean(squares)) < 1.4
