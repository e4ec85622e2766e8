"""Synthetic projects with the output folders that each release wrote: today's code opens them, and reruns in them."""

import json
import tarfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import yaml
from projects import Project

from quasigeoid import storage
from quasigeoid.cli import main
from quasigeoid.units import ARCSEC

# How far a rerun may move each release's surfaces at any node, in metres. Release 2's data settle its surfaces:
# triangulating in place of collocating moves them by 1.6 mm at most, and losing a tenth of the stations and of the
# benchmarks by 1.5 mm. Any sound estimator therefore lands within 2 mm.
SURFACE_BOUNDS = {"release_1": 0.001, "release_2": 0.002}


def unpack(release, folder):
    with tarfile.open(Path(__file__).parent / release / "project.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return Project(folder, yaml.safe_load((folder / "config.yaml").read_text()))


@pytest.fixture(scope="module", params=SURFACE_BOUNDS)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    return unpack(release, tmp_path_factory.mktemp(release))


def key_paths(tree, place=()):
    """Every path of keys in a JSON document, with the items of a list taken together."""
    if isinstance(tree, dict):
        return {place}.union(*(key_paths(value, (*place, key)) for key, value in tree.items()))
    return {place}.union(*(key_paths(item, place) for item in tree)) if isinstance(tree, list) else {place}


def test_its_grids_tables_and_summary_open(stored):
    summary = storage.read_record(stored.out / "summary.json")
    grids = [name for name in summary["products"] if name.endswith(".tif")]
    assert len(grids) == 14 and all(np.isfinite(stored.grid(name)).any() for name in grids)
    as_text = np.loadtxt(stored.out / "quasigeoid.xyz", comments=["#", "lat"])
    product = storage.read_grid(stored.out / "quasigeoid.tif")
    np.testing.assert_allclose(product.sample(*as_text.T[:2]), as_text[:, 2], atol=1e-4)
    benchmarks = storage.read_table(stored.out / "benchmarks.parquet")
    assert np.sqrt(np.mean(benchmarks["loo_residual"] ** 2)) == pytest.approx(summary["benchmarks"]["loo_rms_m"])


@pytest.mark.parametrize("suffix", ["tif", "gtx", "isg", "gri", "xyz"])
def test_heights_reads_each_product_file(stored, tmp_path, suffix):
    lat, lon, zeta = np.loadtxt(stored.out / "quasigeoid.xyz", comments=["#", "lat"])[100]
    (tmp_path / "in.csv").write_text(f"lat,lon,ellipsoidal_height\n{lat},{lon},500\n")
    files = [stored.out / f"quasigeoid.{suffix}", tmp_path / "in.csv", "--output", tmp_path / "out.csv"]
    assert main(["heights", *map(str, files)]) == 0
    converted = pd.read_csv(tmp_path / "out.csv")
    assert list(converted)[3:7] == ["zeta", "normal_height", "sigma", "status"]
    assert converted.normal_height[0] == pytest.approx(500 - zeta, abs=2e-4)


def test_azimuths_reads_its_deflections(stored, tmp_path):
    (tmp_path / "in.csv").write_text("lat,lon,azimuth\n50.1,16.2,30\n")
    files = [stored.out / "deflections", tmp_path / "in.csv", "--output", tmp_path / "out.csv"]
    assert main(["azimuths", *map(str, files)]) == 0
    laplace = storage.read_grid(stored.out / "deflections/laplace_relative.tif").sample(50.1, 16.2)
    assert pd.read_csv(tmp_path / "out.csv").laplace_arcsec[0] == pytest.approx(laplace / ARCSEC, abs=0.001)


def test_a_rerun_keeps_every_output_name_and_the_surface(release, stored, tmp_path):
    project = unpack(release, tmp_path)
    project.run()
    before, after = stored.summary, project.summary
    before["products"], products = {}, before["products"]
    assert key_paths(before) <= key_paths(after) and set(products) <= set(after["products"])
    for name in products:
        old, new = stored.out / name, project.out / name
        if name.endswith(".csv"):
            assert set(pd.read_csv(old)) <= set(pd.read_csv(new)), name
        elif name.endswith(".tif"):
            assert set(storage.read_grids(old)) <= set(storage.read_grids(new)), name
        elif name.endswith(".gpkg"):
            for layer in geopandas.list_layers(old).name:
                assert set(geopandas.read_file(old, layer=layer)) <= set(geopandas.read_file(new, layer=layer)), name
        elif name.endswith(".parquet"):
            assert set(storage.read_table(old)) <= set(storage.read_table(new)), name
    for name in ("quasigeoid.tif", "geoid.tif"):
        np.testing.assert_allclose(project.grid(name), stored.grid(name), atol=SURFACE_BOUNDS[release])
    # Both releases counted the long waves that the DEM's edge gives the terrain. Over these small regions, that error
    # of theirs is a smooth bowl, which the fit took up.
    change = project.grid("gravimetric.tif") - stored.grid("gravimetric.tif")
    row, col = np.indices(change.shape).reshape(2, -1)
    bowl = np.column_stack([np.ones(change.size), row, col, row * col, row**2, col**2])
    assert np.abs(change.ravel() - bowl @ np.linalg.lstsq(bowl, change.ravel())[0]).max() < SURFACE_BOUNDS[release]
    if "points.csv" in products:
        old, new = (pd.read_csv(each.out / "points.csv") for each in (stored, project))
        assert list(new.status) == list(old.status)
        on_ground = old.status == "ok"  # in the air, the fit did not take up the long waves' error
        np.testing.assert_allclose(new.zeta[on_ground], old.zeta[on_ground], atol=SURFACE_BOUNDS[release])
    assert (project.out / "report.html").exists() and "restore_known" not in json.dumps(after["steps"])
    assert project.run() == set()
