import os
import subprocess
import sys

import pytest

CODE = """
import hashlib, numpy as np, quasigeoid as qg
cells, rng = qg.Lattice(50, 16, 0.001, 0.001, 300, 300), np.random.default_rng(0)
masses = qg.Masses(qg.Dem.from_grid(qg.Grid(cells, rng.normal(500, 20, cells.shape))))
effects = masses.around(rng.uniform(50, 50.3, 500), rng.uniform(16, 16.3, 500)).effects()
print(hashlib.sha256(effects["terrain_anomaly"]).hexdigest())

from quasigeoid.gravity import bands, covariance
position, heights, variances = rng.uniform(0, 9e4, (300, 3)), rng.uniform(0, 9e3, (9, 300)), rng.random(9)
sites = bands.packed(position, heights, position[0])
print(hashlib.sha256(bands.anomaly_covariance(sites, sites, variances, False)).hexdigest())
print(hashlib.sha256(bands.potential_covariance(1e9 * rng.random((300, 300)), heights, heights, variances)).hexdigest())
covariance._add_track_noise(noise := np.zeros((300, 300)), position, np.zeros(300, int), rng.random((300, 3)))
print(hashlib.sha256(noise).hexdigest())
"""


@pytest.mark.slow
def test_the_process_that_compiles_gives_the_bytes_of_those_that_load_the_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", CODE], env=environment) for _ in range(2))
    assert first == second and list(tmp_path.rglob("*.nbc"))
