"""A synthetic project with the output folder that release 1 wrote for it: today's code opens it, and reruns in it."""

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


def unpack(folder):
    with tarfile.open(Path(__file__).with_name("project.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return Project(folder, yaml.safe_load((folder / "config.yaml").read_text()))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("release-1"))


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


def test_a_rerun_keeps_every_output_name_and_the_surface(stored, tmp_path):
    project = unpack(tmp_path)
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
    for name in ("quasigeoid.tif", "gravimetric.tif", "geoid.tif"):
        np.testing.assert_allclose(project.grid(name), stored.grid(name), atol=0.001)
    assert (project.out / "report.html").exists() and "restore_known" not in json.dumps(after["steps"])
    assert project.run() == set()
