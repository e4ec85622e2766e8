"""Installed in other places and used in other ways, on a project of levelling alone."""

import os
import shutil
import site
import subprocess
import sys
import tomllib
import venv
import zipfile

import pandas as pd
import pytest
from packaging.requirements import Requirement
from projects import ROOT, Project

# The normal correction is the mean free-air anomaly, less the air's 0.86 mGal, times Δh/γ.
HEIGHT_OF_B = 200 + (-50 - 0.86 + 0.1120 * 150) * 100 / 981_000


@pytest.fixture
def project(tmp_path):
    levelling = {"marks": {"path": "marks.csv"}, "sections": {"path": "sections.csv"}, "fixed": {"A": {"height": 100}}}
    project = Project(
        tmp_path / "project", {"name": "line", "levelling": levelling, "gravity": [{"name": "map", "path": "map.csv"}]}
    )
    (project.folder / "marks.csv").write_text("id,lat,lon\nA,50,17\nB,50,17.02\n")
    (project.folder / "sections.csv").write_text("from,to,dh,length_km\nA,B,100,1.5\n")
    (project.folder / "map.csv").write_text("lat,lon,bouguer\n49.99,16.99,-50\n50.01,17.01,-50\n49.99,17.03,-50\n")
    return project


def height_of_b(path):
    return pd.read_csv(path).normal_height[1]


def test_levelling_alone_from_a_wheel_that_stays_untouched(project, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    installed = set((tmp_path / "site").rglob("*"))
    project.environment |= {"PYTHONPATH": str(tmp_path / "site"), "PYTHONDONTWRITEBYTECODE": "1"}
    project.run()
    assert str(tmp_path / "site") in (project.out / "logs/snakemake.log").read_text()
    assert height_of_b(project.out / "levelling/marks.csv") == pytest.approx(HEIGHT_OF_B, abs=2e-5)
    assert (project.out / "report.html").exists() and not (project.out / "quasigeoid.tif").exists()
    assert set((tmp_path / "site").rglob("*")) == installed


def test_an_interpreter_under_a_path_with_a_space(project, tmp_path):
    """With a cold start, since then Snakemake itself starts the interpreter, through a shell."""
    venv.create(home := tmp_path / "My Projects/.venv", symlinks=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(f"import site; site.addsitedir({site.getsitepackages()[0]!r})")
    command = [home / "bin/python", *project.command()[1:]]
    environment = project.environment | {"QUASIGEOID_COLD_START": "1"}
    subprocess.run(command, cwd=project.folder, env=environment, check=True)
    assert height_of_b(project.out / "levelling/marks.csv") == pytest.approx(HEIGHT_OF_B, abs=2e-5)


def as_module(project, *lines, arguments=()):
    project.command()
    (project.folder / "Snakefile").write_text(
        "\n".join(
            [
                'configfile: "config.yaml"',
                f'module quasigeoid:\n    snakefile: "{ROOT / "Snakefile"}"',
                *(f"    {line}" for line in lines),
                "use rule * from quasigeoid as geoid_*",
                'rule mine:\n    default_target: True\n    input: rules.geoid_all.input\n    output: "mine.csv"',
                '    shell: "cp levelling/marks.csv {output}"\n',
            ]
        )
    )
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    return subprocess.run(command, cwd=project.folder, env=project.environment, capture_output=True, text=True)


def test_as_a_module_it_builds_the_users_project(project):
    done = as_module(project, "config: config")
    assert done.returncode == 0, done.stderr
    assert height_of_b(project.folder / "mine.csv") == pytest.approx(HEIGHT_OF_B, abs=2e-5)


@pytest.mark.parametrize(("lines", "advice"), [((), "`config:`"), (("config: config", 'prefix: "a"'), "`workdir:`")])
def test_a_module_that_would_build_something_else_is_refused(project, lines, advice):
    done = as_module(project, *lines, arguments=["--dry-run"])
    assert done.returncode and advice in done.stderr + done.stdout


def test_make_says_what_python_3_14_needs(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copyfile(ROOT / name, tmp_path / name)
    (tmp_path / "sitecustomize.py").write_text("import shutil, sys; sys.version_info = (3, 14, 0)")
    environment = os.environ | {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)}  # so it finds no compiler
    command = [shutil.which("make"), f"PYTHON='{sys.executable}'"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode and "install a C compiler" in done.stderr and not (tmp_path / ".venv").exists()


def test_no_shapely_that_fails_with_numpy_2_is_allowed():
    needed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    (shapely,) = (each.specifier for each in needed if each.name == "shapely")
    assert not any(f"2.0.{patch}" in shapely for patch in range(6))
