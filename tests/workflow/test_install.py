"""A wheel, installed apart from the checkout, on a project of levelling alone."""

import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from projects import ROOT, Project


def test_levelling_alone_from_a_wheel_that_stays_untouched(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    installed = set((tmp_path / "site").rglob("*"))
    levelling = {"marks": {"path": "marks.csv"}, "sections": {"path": "sections.csv"}, "fixed": {"A": {"height": 100}}}
    project = Project(
        tmp_path / "project", {"name": "line", "levelling": levelling, "gravity": [{"name": "map", "path": "map.csv"}]}
    )
    (project.folder / "marks.csv").write_text("id,lat,lon\nA,50,17\nB,50,17.02\n")
    (project.folder / "sections.csv").write_text("from,to,dh,length_km\nA,B,100,1.5\n")
    (project.folder / "map.csv").write_text("lat,lon,bouguer\n49.99,16.99,-50\n50.01,17.01,-50\n49.99,17.03,-50\n")
    project.environment |= {"PYTHONPATH": str(tmp_path / "site"), "PYTHONDONTWRITEBYTECODE": "1"}
    project.run()
    assert str(tmp_path / "site") in (project.out / "logs/snakemake.log").read_text()
    # The normal correction is the mean free-air anomaly, less the air's 0.86 mGal, times Δh/γ.
    expected = 200 + (-50 - 0.86 + 0.1120 * 150) * 100 / 981_000
    assert pd.read_csv(project.out / "levelling/marks.csv").normal_height[1] == pytest.approx(expected, abs=2e-5)
    assert (project.out / "report.html").exists() and not (project.out / "quasigeoid.tif").exists()
    assert set((tmp_path / "site").rglob("*")) == installed
