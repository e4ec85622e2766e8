"""`quasigeoid check`, and the same refusals at the start of a run."""

import json
import re

import geopandas
import numpy as np
import pytest
import shapely

from quasigeoid import ellipsoid, storage
from quasigeoid.cli import main
from quasigeoid.config.schema import Product
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.publish.export import export, product_labels

NODES = Lattice(49, 15, 0.1, 0.1, 31, 41)


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in (("CACHE", str(tmp_path / "cache")), ("OFFLINE", "1"), ("MIRROR", "")):
        monkeypatch.setenv(f"QUASIGEOID_{name}", value)
    storage.write_grid(tmp_path / "dem.tif", Grid(NODES, np.full(NODES.shape, 200.0)))
    (tmp_path / "g.csv").write_text("lat;lon;height;free_air\n50,2;16,4;200;12,5\n50,6;16,9;210;-3,5\n")
    (tmp_path / "b.csv").write_text("id,lat,lon,zeta\nA,50.2,16.4,42.1\n")
    zonals = ellipsoid.zonal_coefficients(ellipsoid.GM, ellipsoid.A)
    lines = (f"{n} {m} {zonals.get(n, 0) * (m == 0)} 0\n" for n in range(21) for m in range(n + 1))
    (tmp_path / "model.txt").write_text("".join(lines))
    return {
        "name": "a",
        "region": {"west": 16, "east": 17, "south": 50, "north": 51},
        "global_model": {"path": "model.txt", "gm": ellipsoid.GM, "radius": ellipsoid.A},
        "dem": [{"path": "dem.tif"}],
        "gravity": [{"name": "home", "path": "g.csv", "datum": "potsdam"}],
        "benchmarks": {"path": "b.csv"},
    }


def command(tmp_path, name, config):
    (tmp_path / "config.yaml").write_text(json.dumps(config, indent=1))
    return main([name, "config.yaml"])


def test_offline_a_download_is_a_fault(tmp_path, project, capsys):
    assert main(["init", "new"]) == 0 and main(["check", "new"]) == 1
    assert re.search(r"nor are \d+ more, and QUASIGEOID_OFFLINE forbids", capsys.readouterr().err)


def test_a_shipped_config_is_checked_by_its_name(project, capsys):
    assert main(["check", "config"]) == 0 and "demo: the config is valid" in capsys.readouterr().out


def test_it_says_how_each_file_is_read(project, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("QUASIGEOID_OFFLINE", "0")  # `check` never downloads
    assert command(tmp_path, "check", project | {"global_model": {"source": "EGM96"}}) == 0
    out = capsys.readouterr().out
    for text in (
        "'free_air' → free_air [mGal] -3.5 to 12.5",
        "datum potsdam",
        "1 to download",
        "stops short of the margin",
        "no fault found",
    ):
        assert text in out


@pytest.mark.parametrize("name", ["check", "run"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"g.csv": "lat,lon,free_air\n16.4,50.2,5\n"}, "look swapped"),
        ({"g.csv": "lat,lon,free_air\n-30,20,5\n"}, "g.csv"),
        ({"g.csv": "lat,lon,height,gravity\n50.2,16.4,200,9.8105\n"}, "g.csv, line 2: gravity is 9.8105 mGal"),
        ({"g.csv": "50.2 16.4 200 5\n"}, "ambiguous"),
        ({"g.csv": "lat,lon,height\n50.2,16.4,200\n"}, "no column for gravity or free_air"),
        ({"b.csv": "id,lat,lon,ellipsoidal_height\nA,50.2,16.4,242\n"}, "b.csv, line 2: a benchmark needs zeta"),
        ({"region": {"west": 16, "east": 20, "south": 50, "north": 51}}, "dem.tif: the DEM does not cover the region"),
        ({"region": {"west": 16, "east": 17, "south": 50, "north": 51, "spacing_arcmin": 0.001}}, "past the limit"),
        ({"benchmark": {"path": "b.csv"}}, "benchmarks"),
        ({"benchmarks": {"path": "*.csv"}}, "only a DEM or a layer may have several"),
        ({"benchmarks": {"path": "missing.csv"}}, "missing.csv"),
        ({"product": {"crs": "EPSG:2180"}}, "not geographic"),
        ({"product": {"formats": ["byn"]}, "region": {"west": 16, "east": 17, "south": 50.0001, "north": 51}}, "byn"),
        (
            {"analysis": {"profiles": [{"name": "p", "start": [16.2, 50.2], "end": [16.4, 50.4]}]}},
            "profile p leaves the region",
        ),
    ],
)
def test_refusals(project, tmp_path, capsys, name, change, message):
    for key, value in change.items():
        (tmp_path / key).write_text(value) if key.endswith(".csv") else project.update({key: value})
    assert command(tmp_path, name, project) == 1
    error = capsys.readouterr().err
    assert message in error and error.count("error:") == 1
    assert not (tmp_path / "results").exists()


def test_a_border_masks_every_grid_and_an_unfitted_one_names_no_datum(tmp_path):
    geopandas.GeoDataFrame(geometry=[shapely.box(16, 50, 17, 51)], crs=4326).to_file(tmp_path / "border.gpkg")
    flat = Grid(NODES, np.full(NODES.shape, 0.5))
    settings = Product(height_datum="Kronstadt", text_formats=["gravsoft", "xyz"])
    for fitted in (True, False):
        labels = product_labels("a", settings, ["normal"] * fitted, None, None)
        components = {
            "zeta": flat,
            "separation": flat,
            "coverage": flat,
            "interpolation_sigma": Grid(NODES, 0 * flat.values),
        }
        export(tmp_path, components, {"correction": flat, "sigma": flat}, labels, settings, tmp_path / "border.gpkg")
        assert ("Kronstadt" in (tmp_path / "quasigeoid.isg").read_text()) == fitted
    for name, value in (("gravimetric", 0.5), ("quasigeoid", 1), ("geoid", 1.5), ("uncertainty", 0.5)):
        np.testing.assert_array_equal(
            storage.read_grid(tmp_path / f"{name}.tif").sample([50, 51.5], [17, 17]), [value, np.nan]
        )
    assert (tmp_path / "quasigeoid.gri").exists() and (tmp_path / "quasigeoid.xyz").exists()


@pytest.mark.parametrize(("spacing", "shape", "warned"), [(0.3333, (181, 181), False), (7, (10, 10), True)])
def test_a_spacing_that_does_not_divide_the_region(project, tmp_path, capsys, spacing, shape, warned):
    project["region"]["spacing_arcmin"] = spacing
    assert command(tmp_path, "check", project) == 0
    out = capsys.readouterr().out
    assert f"{shape[0]} × {shape[1]} nodes" in out and ("does not divide" in out) == warned


def test_a_path_that_a_clusters_shell_would_misread_is_refused(project, tmp_path, capsys):
    (tmp_path / "config.yaml").write_text(json.dumps(project | {"output": "it's $(here)"}))
    assert main(["run", "config.yaml", "--profile", "slurm"]) == 1
    assert "on a cluster the output folder's path cannot hold" in capsys.readouterr().err


def test_an_input_that_a_run_would_overwrite_is_refused(project, tmp_path, capsys):
    (tmp_path / "b.csv").rename(tmp_path / "benchmarks.parquet")
    assert command(tmp_path, "run", project | {"output": ".", "benchmarks": {"path": "benchmarks.parquet"}}) == 1
    assert "benchmarks.parquet: a run would write over this input" in capsys.readouterr().err


def test_check_finds_what_would_stop_or_spoil_a_run(project, tmp_path, capsys, put):
    put("density.gri", "48 54 13 20 6 7\n2.1 2.85\n2.2 2.67\n")
    put("high.csv", "lat,lon,height,free_air\n50.5,16.5,1300,5\n50.6,16.6,1250,6\n")
    put("void.gri", "48 54 13 20 6 7\n40 41\n999 42\n")
    put("marks.csv", "id,lat,lon\nA,50,17\nB,50.005,17\n")
    put("sections.csv", "from,to,dh,length_km\nA,B,1.2,0.6\n")
    project |= {"dem": [{"path": "density.gri"}], "gravity": [{"name": "high", "path": "high.csv"}]}
    assert command(tmp_path, "check", project | {"official_model": {"path": "void.gri"}}) == 1
    errors = capsys.readouterr().err
    assert "give a DEM of heights in metres" in errors and "`nodata: 999`" in errors
    network = {"marks": {"path": "marks.csv"}, "sections": {"path": "sections.csv"}, "fixed": {"A": {"height": 100}}}
    assert command(tmp_path, "check", {"name": "alone", "levelling": network}) == 1
    assert "`assume_normal_gravity: true`" in capsys.readouterr().err
    assert command(tmp_path, "check", {"name": "alone", "levelling": network | {"assume_normal_gravity": True}}) == 0
