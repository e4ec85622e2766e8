"""The demo on a real Slurm: `make test-slurm`."""

import subprocess
import time

import numpy as np
import pytest
from projects import Project, shipped

pytestmark = pytest.mark.slurm


def cancel_one_job(project, process):
    """Cancel the first job of this run that is seen running a terrain tile."""
    while process.poll() is None:
        listing = subprocess.run(
            ["squeue", "--me", "-h", "-t", "R", "-o", "%i|%k|%Z"], capture_output=True, text=True
        ).stdout
        for number, comment, folder in (line.split("|", 2) for line in listing.splitlines()):
            if "terrain_tile" in comment and folder == str(project.out):
                return subprocess.run(["scancel", number]).returncode == 0
        time.sleep(0.3)
    return False


def test_the_demo_survives_a_cancelled_job_and_equals_the_local_run(tmp_path):
    local, cluster = (Project(tmp_path / name, shipped("config")) for name in ("local", "na Śląsku"))
    local.run()
    process = cluster.start("run", "config.yaml", "--output", "out", "--profile", "slurm")
    cancelled = cancel_one_job(cluster, process)
    output = process.communicate()[0]
    assert cancelled and process.returncode == 0 and "Trying to restart" in output, output
    largest = max(np.abs(cluster.grid(name) - local.grid(name)).max() for name in ("gravimetric.tif", "quasigeoid.tif"))
    print(f"largest difference: {largest * 1000:.4f} mm")
    assert largest < 1e-5
