"""The recipes of docs/using-the-surface.md, taken from the page, give the heights of `quasigeoid heights`."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
from numpy.testing import assert_allclose
from projects import ROOT
from simulated_rinex import write_rinex

from quasigeoid.formats.grids.products import ProductLabel, write_geotiff
from quasigeoid.grid import Grid, Lattice

PAGE = (ROOT / "docs/using-the-surface.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
POINT = "lat,lon,ellipsoidal_height\n50.3,16.4,100\n"
NODES = Lattice(50.004, 16.003, 1 / 60, 1 / 60, 31, 43)  # the page's point lies between them
EAST, NORTH = 314_000, 274_000  # near that point, in EPSG:2180


@pytest.fixture(autouse=True)
def surface(tmp_path, monkeypatch):
    values = 40 + np.random.default_rng(1).normal(0, 0.2, NODES.shape)
    write_geotiff(tmp_path / "quasigeoid.tif", Grid(NODES, values), ProductLabel("rough", "EPSG:9701", "EPSG:9651"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def expected(convert):
    """Normal heights at points of EPSG:2180, with NaN outside the grid."""

    def at(east, north, height):
        points = pd.DataFrame({"easting": east, "northing": north, "ellipsoidal_height": height}).to_csv(index=False)
        return pd.to_numeric(convert("quasigeoid.tif", points, "--crs", "EPSG:2180")[0].normal_height).to_numpy()

    return at


@pytest.fixture
def at_the_point(convert):
    return pytest.approx(float(convert("quasigeoid.tif", POINT)[0].normal_height[0]), abs=1.1e-4)


def recipe(word):
    (block,) = (block for block in BLOCKS if word in block)
    return block


def run(script, *programs, succeeds=True):
    for program in ("bash", *programs):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
    command = f'quasigeoid() {{ {shlex.quote(sys.executable)} -m quasigeoid "$@"; }}\n{script}'
    # rasterio and pyproj may point these at their own data, which another build of PROJ cannot read.
    environment = {name: value for name, value in os.environ.items() if "site-packages" not in value or name == "PATH"}
    done = subprocess.run(
        ["bash", "-ec", command], capture_output=True, text=True, env=environment | {"PROJ_NETWORK": "OFF"}, check=False
    )
    assert succeeds is None or (done.returncode == 0) == succeeds, done.stderr
    return done.stdout + done.stderr * (not succeeds)


def test_the_check_of_one_point(at_the_point):
    assert pd.read_csv(io.StringIO(run(recipe("check.csv")))).normal_height[0] == at_the_point


@pytest.mark.parametrize(("program", "outside"), [("cs2cs", "inf"), ("cct", "ERROR")])
def test_proj(at_the_point, program, outside):
    assert float(run(recipe(program), program).split()[2]) == at_the_point
    assert outside in run(recipe(program).replace("16.4", "15.4"), program, succeeds=None)


def test_pyproj(at_the_point):
    exec(recipe("pyproj"), scope := {})
    assert scope["normal_height"] == at_the_point
    with pytest.raises(pyproj.exceptions.ProjError, match="outside"):
        exec(recipe("pyproj").replace("16.4", "15.4"), {})


def test_gdalwarp_keeps_the_cells_and_leaves_voids_outside(expected):
    heights = np.random.default_rng(2).integers(300, 400, (20, 150), dtype="i2")
    heights[5, 100] = -32768
    cells = rasterio.Affine(250, 0, EAST - 35_000, 0, -250, NORTH)  # from west of the grid
    profile = {"driver": "GTiff", "height": 20, "width": 150, "count": 1, "dtype": "int16", "nodata": -32768}
    with rasterio.open("dem.tif", "w", crs="EPSG:2180", transform=cells, **profile) as dem:
        dem.write(heights, 1)
        east, north = dem.xy(*np.indices(heights.shape).reshape(2, -1))
    run(recipe("gdalwarp"), "gdal_create", "gdalwarp")
    wanted = expected(east, north, np.where(heights < 0, np.nan, heights).ravel())
    assert 100 < np.isnan(wanted).sum() < 1000
    with rasterio.open("normal.tif") as normal:
        assert normal.transform == cells and "EVRF2007" in normal.crs.to_wkt()
        assert_allclose(normal.read(1, masked=True).filled(np.nan).ravel(), wanted, rtol=0, atol=1e-4)


def test_pdal_keeps_millimetres_and_stops_outside(expected):
    def write_cloud(points):
        points.to_csv("cloud.csv", index=False)
        scales = " ".join(f"--writers.las.scale_{axis}=0.001" for axis in "xyz")
        run(f"pdal translate cloud.csv cloud.laz --writers.las.a_srs=EPSG:2180 {scales}", "pdal")

    offsets = np.random.default_rng(3).uniform(0, (5000, 5000, 100), (200, 3))
    points = pd.DataFrame(offsets + np.array([EAST, NORTH, 300]), columns=["X", "Y", "Z"]).round(3)
    write_cloud(points)
    run(recipe("pdal") + "pdal translate normal.laz normal.csv --writers.text.precision=4")
    found = pd.read_csv("normal.csv")
    assert_allclose(found[["X", "Y"]], points[["X", "Y"]], rtol=0, atol=1e-4)
    assert_allclose(found.Z, expected(points.X, points.Y, points.Z), rtol=0, atol=6e-4)
    assert "EVRF2007" in run("pdal info --metadata normal.laz")
    points.loc[7, "X"] -= 100_000
    write_cloud(points)
    assert "Couldn't reproject" in run(recipe("pdal"), succeeds=False)


def test_rtklib(tmp_path):
    write_rinex(tmp_path, 50.3, 16.4, 100)
    shutil.copy("rover.obs", "base.obs")
    (tmp_path / "rtklib.conf").write_text("pos1-posmode=single\nout-height=geodetic\n")
    run(recipe("rnx2rtkp"), "rnx2rtkp")
    lat, lon, height = np.loadtxt("rover.pos", comments="%", usecols=(2, 3, 4))
    assert height == pytest.approx(100, abs=0.05)
    exec(recipe("pyproj"), scope := {})
    by_proj = scope["to_normal"].transform(lon, lat, height)[2]
    assert pd.read_csv("rover.csv").normal_height.tolist() == [pytest.approx(by_proj, abs=1e-4)]
    assert "geodetic" in run(recipe("rnx2rtkp").replace("=ellipsoidal", "=geodetic"), succeeds=False)
