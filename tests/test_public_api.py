"""The front door: its names, their docstrings and examples, and what they refuse."""

import doctest
import importlib
import inspect
import re
import subprocess
import sys
from functools import reduce

import numpy as np
import pyproj
import pytest
import xarray
from projects import ROOT

import quasigeoid as qg
from quasigeoid.formats.grids.products import ProductLabel, write_geotiff

API = (ROOT / "docs/api.md").read_text(encoding="utf-8")
LISTED = [
    (f"quasigeoid.{module}", name)
    for names, module in re.findall(r"^\| (`.*?`) \|.*\| `([\w.]+)` \|$", API, re.MULTILINE)
    for name in re.findall(r"`([\w.]+)`", names)
]
SOURCES = sorted((ROOT / "src").rglob("*.py"))
WITH_EXAMPLES = [path.relative_to(ROOT / "src") for path in SOURCES if ">>>" in path.read_text(encoding="utf-8")]
NODES = qg.Lattice(-18, 179, 0.25, 0.5, 4, 5)
GRID = qg.Grid(NODES, np.arange(20.0).reshape(NODES.shape))


def test_the_docs_list_what_the_package_offers():
    assert {name for _, name in LISTED if "." not in name} == set(qg.__all__)
    for module, name in LISTED:
        if "." not in name:
            assert getattr(qg, name) is getattr(importlib.import_module(module), name)


def test_importing_the_package_loads_no_library():
    code = "import sys, quasigeoid; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numpy", "scipy", "pydantic", "snakemake", "quasigeoid.grid"}


@pytest.mark.parametrize(("module", "name"), [entry for entry in LISTED if not entry[1].isupper()])
def test_each_docstring_has_parameters_a_result_and_an_example(module, name):
    public = reduce(getattr, name.split("."), importlib.import_module(module))
    text = inspect.getdoc(public)
    described = re.findall(r"\w+", " ".join(re.findall(r"^\S.*(?=\n    \S)", text.partition("Parameters\n")[2], re.M)))
    assert set(inspect.signature(public).parameters) - {"self", "data"} <= set(described)
    assert ">>> " in text and (inspect.isclass(public) or "Returns\n" in text)


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=str)
def test_the_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(".".join(path.with_suffix("").parts))
    failed, attempted = doctest.testmod(module, globs={}, optionflags=doctest.ELLIPSIS)
    assert attempted and not failed


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: qg.Conventions("Bouguer"), "bouguer"),
        (lambda: qg.Conventions("free_air", formula="Helmert1901"), "helmert1901"),
        (lambda: qg.Conventions("free_air", tide_system="mean"), "mean_tide"),
        (lambda: qg.Conventions("free_air").to_free_air(0, 50, 0, tide_system="zero-tide"), "zero_tide"),
        (lambda: qg.Anomalies(GRID, GRID.values, "None"), "none"),
        (lambda: qg.Anomalies(GRID, GRID.values).zeta(GRID, qg.Kernel(0.01), "pizetti"), "pizzetti"),
        (lambda: qg.BenchmarkFit(*np.zeros((4, 3)), GRID, "Plane"), "plane"),
        (lambda: qg.BenchmarkFit(*np.zeros((4, 3)), GRID, interpolation="colocation"), "collocation"),
        (lambda: qg.normal_correction(1, [50, 50], [0, 1], [0, 0], "free-air"), "free_air"),
        (lambda: qg.convert_height(1, "normal", "Dynamic", 50), "dynamic"),
    ],
)
def test_a_misspelt_choice_is_refused(call, meant):
    with pytest.raises(qg.InputError, match=f"did you mean '{meant}'"):
        call()


def test_heights_convert_as_proj_converts_them(tmp_path):
    grid = qg.Grid(qg.Lattice(50, 16, 0.25, 0.5, 4, 5), GRID.values**1.5)
    write_geotiff(tmp_path / "zeta.tif", grid, ProductLabel("test", "EPSG:4979"))
    lat, lon = np.random.default_rng(0).uniform((50, 16), (50.75, 18), (3, 4, 2)).T
    shift = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={tmp_path / 'zeta.tif'}")
    expected = shift.transform(lon, lat, np.full(lat.shape, 500.0))[2]
    for surface in (grid, tmp_path / "zeta.tif", str(tmp_path / "zeta.tif")):
        np.testing.assert_allclose(qg.ellipsoidal_to_normal(surface, lat, lon, 500), expected, atol=1e-5)
        np.testing.assert_allclose(qg.normal_to_ellipsoidal(surface, lat, lon, expected), 500, atol=1e-5)
    with pytest.raises(qg.InputError, match="no quasi-geoid"):
        qg.ellipsoidal_to_normal(qg.Grid(NODES, 100 * GRID.values), -17.5, 180, 500)


def test_a_grid_comes_back_from_xarray_however_that_is_laid_out():
    array = GRID.to_xarray()
    assert array.interp(lat=-17.6, lon=180.2) == pytest.approx(GRID.sample(-17.6, -179.8))
    wrapped = array.assign_coords(lon=(array.lon + 180) % 360 - 180)
    for layout in (array, array.T, array[::-1, ::-1], wrapped, array.rename(lat="Latitude", lon="longitude")):
        back = qg.Grid.from_xarray(layout)
        assert back.lattice == NODES and np.array_equal(back.values, GRID.values)
    assert qg.Grid.from_xarray(array[:1]).lattice == NODES.part(0, 0, 1, 5)


def test_an_array_that_is_no_geographic_grid_is_refused():
    array = GRID.to_xarray()
    for wrong in (array[[0, 1, 3]], array.rename(lat="y"), xarray.DataArray(GRID.values, dims=("lat", "lon"))):
        with pytest.raises(qg.InputError):
            qg.Grid.from_xarray(wrong)
