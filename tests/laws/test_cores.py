"""The workflow computes the same numbers on one core as on two."""

import numpy as np
import pytest
from projects import Project

from quasigeoid import storage

FIT = "work/fit/fit.tif"  # what follows it only writes and draws


@pytest.mark.slow
def test_the_number_of_cores(country, tmp_path):
    config = country.config(gravity=country.gravity[:2], benchmarks=country.write(country.benchmarks()))
    for cores in "12":
        done = Project(tmp_path, config).attempt("run", "config.yaml", "--output", cores, "--cores", cores, "--", FIT)
        assert done.returncode == 0, done.stdout + done.stderr
    for name in ("work/stokes/main/components.tif", FIT):
        one, two = (storage.read_grids(tmp_path / cores / name) for cores in "12")
        for band, grid in one.items():
            np.testing.assert_allclose(two[band].values, grid.values, rtol=1e-7, atol=1e-9, err_msg=band)
