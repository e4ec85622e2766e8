"""What is computed again, and what survives. One synthetic project in an awkward folder changes from test to test."""

import os
import re
import resource
import shutil
import signal

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from projects import ROOT, Project, inland_demo, rules, with_files

from quasigeoid.config.schema import Region, Synthetic
from quasigeoid.steps.fetch.generate_country import write_country

AFTER_FIT = {"fit", "export", "list_flagged", "draw_product", "draw_map", "publish"}
HEAVY = {"ingest_dem", "ingest_model", "synthesise_band", "build_masses", "terrain_tile"}
GRIDS = ("quasigeoid.tif", "gravimetric.tif", "uncertainty.tif", "quasigeoid.gtx", "quasigeoid.isg")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    config = {
        key: value for key, value in with_files(inland_demo(), "raw").items() if key not in ("deflections", "analysis")
    }
    config["name"] = "<b>$(touch hacked)'; `touch hacked` {x}"
    config["gravity"][0] |= {"name": "=Łódź; touch hacked", "credit": "Stations of the survey"}
    config["region"] = {"west": 16, "east": 16.6, "south": 50, "north": 50.4, "spacing_arcmin": 1.2, "margin_deg": 0.6}
    config |= {"stokes": {"cap_deg": 0.6}, "terrain": {"tile_cells": 220}}
    project = Project(tmp_path_factory.mktemp("reruns") / """Zażółć "gęślą" it's $HOME""", config)
    (project.folder / "raw").mkdir()
    write_country(
        project.folder / "raw", Region(**config["region"]).lattice, Synthetic(stations=4000, benchmarks=12), 2
    )
    project.run()
    return project


def edit(project, name, change, older=False):
    path = project.folder / "raw" / name
    table = pd.read_csv(path)
    change(table)
    table.to_csv(path, index=False)
    if older:
        os.utime(path, (1e9, 1e9))


def add(column, rows, amount):
    def change(table):
        table.loc[rows, column] += amount

    return change


def products(project):
    return {name: (project.out / name).read_bytes() for name in GRIDS}


def test_names_stay_text(project):
    page = (project.out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$(touch" in page and "<b>$(touch" not in page and "=Łódź" in page
    assert not list(project.folder.parent.rglob("hacked")) and not (ROOT / "hacked").exists()


def test_the_products_credit_their_sources(project):
    with rasterio.open(project.out / "quasigeoid.tif") as file:
        assert "Stations of the survey" in file.tags()["TIFFTAG_COPYRIGHT"]
    for name in ("geoid.isg", "quasigeoid.credits.txt"):
        assert "Stations of the survey" in (project.out / name).read_text(encoding="utf-8")


def test_progress_rises_to_the_end_and_tells_the_time_left(project):
    shares = [int(share) for share in re.findall(r" s +(\d+) %", project.last.stdout)]
    assert shares == sorted(shares) and shares[0] < 10 and shares[-1] == 100
    assert re.search(r"about \d+ s left", project.last.stdout)


def test_no_change_does_nothing_even_if_files_are_touched(project):
    project.run()
    for path in (project.folder / "raw").iterdir():
        path.touch()
    assert project.run() == set() and "Nothing to be done" in project.last.stdout


def test_new_benchmarks_redo_the_fit_even_with_an_older_timestamp(project):
    before = project.grid("quasigeoid.tif")
    edit(project, "benchmarks.csv", add("ellipsoidal_height", slice(None), 0.1), older=True)
    assert rules(project.run()) == {"fetch", *AFTER_FIT}
    np.testing.assert_allclose(project.grid("quasigeoid.tif") - before, 0.1, atol=1e-4)


def test_a_changed_section_redoes_the_adjustment_and_the_fit(project):
    before = project.grid("quasigeoid.tif")
    edit(project, "sections.csv", add("dh", 3, 0.002))
    assert rules(project.run()) == {"fetch", "adjust_levelling", "draw_levelling", *AFTER_FIT}
    assert 0 < np.abs(project.grid("quasigeoid.tif") - before).max() < 0.002


def test_a_new_kernel_redoes_no_terrain_or_synthesis(project):
    project.config["stokes"]["taper"] = [40, 100]
    assert rules(project.run()) == {
        "integrate",
        "restore",
        "profiles",
        "draw_gravimetric",
        "map_gravimetric",
        *AFTER_FIT,
    }


def test_a_moved_station_redoes_its_own_tile_and_source(project):
    assert len(list(project.out.glob("work/masses/main/tiles/gravity-*d*_*/*.parquet"))) > 1
    edit(project, "home.csv", add("lat", 100, 1e-5))
    jobs = project.run()
    assert [job.partition("/")[0] for job in jobs if job.partition("/")[0] in HEAVY] == ["terrain_tile"]
    assert "reduce_gravity" in rules(jobs) and not any("abroad" in job for job in jobs)


def test_an_edit_of_a_station_redoes_its_sources_screening_and_a_new_reason_only_the_lists(project):
    table, project.config["edits"] = project.folder / "edits.csv", {"path": "edits.csv"}
    used = project.summary["gravity"]["sources"][0]["used"]
    table.write_text('source,id,action,reason\n"=Łódź; touch hacked",H00007,exclude,moved\n', encoding="utf-8")
    jobs = project.run()
    assert not rules(jobs) & {*HEAVY, "ingest_gravity", "find_sea"} and not any("abroad" in job for job in jobs)
    assert project.summary["gravity"]["sources"][0]["used"] == used - 1 and project.summary["edits"][0]["rows"] == 1
    table.write_text("# reviewed\n" + table.read_text(encoding="utf-8").replace("moved", "rebuilt"), encoding="utf-8")
    assert rules(project.run()) == {"fetch", "list_flagged", "draw_map", "publish"}
    listed = geopandas.read_file(project.out / "screening.gpkg", layer="stations").query("edit_line > 0")
    assert listed[["id", "reason", "edit_line", "edit_reason"]].to_numpy().tolist() == [
        ["H00007", "excluded by an edit", 3, "rebuilt"]
    ]


def test_a_changed_module_redoes_the_steps_that_use_it(project, tmp_path, monkeypatch):
    project.run()
    for name in ("src", "scripts", "workflow", "resources", "config"):
        shutil.copytree(ROOT / name, tmp_path / name, copy_function=shutil.copyfile)
    shutil.copyfile(ROOT / "Snakefile", tmp_path / "Snakefile")
    monkeypatch.setitem(project.environment, "PYTHONPATH", str(tmp_path / "src"))
    earlier = project.planned()
    assert earlier == set()  # a reinstall alone, with new timestamps
    for module, expected in (
        ("fit/outliers.py", "fit"),
        ("stokes/spherical.py", "integrate"),
        ("terrain/far_zone.py", "build_masses"),
    ):
        with (tmp_path / "src/quasigeoid" / module).open("a") as file:
            file.write("CHANGED = True\n")
        planned = project.planned()
        assert expected in planned - earlier and not planned & {"ingest_dem", "synthesise_band"}
        earlier = planned


def test_a_lost_product_comes_back(project):
    before = products(project)
    (project.out / "quasigeoid.gtx").unlink()
    assert rules(project.run()) == {"publish"} and products(project) == before


@pytest.mark.parametrize("looking", ["--dry-run", "--summary", "--list-rules"])
def test_looking_deletes_nothing_where_the_records_are_lost(project, tmp_path, looking):
    copy = shutil.copytree(project.out, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    before = set(copy.rglob("*"))
    done = project.attempt("run", "config.yaml", "--output", str(copy), "--", looking)
    assert done.returncode == 0 and before <= set(copy.rglob("*"))
    assert ("compute everything again" in done.stderr) == (looking == "--dry-run")


def test_snakemakes_own_report_is_written(project, tmp_path):
    done = project.attempt("run", "config.yaml", "--output", "out", "--", "--report", str(tmp_path / "jobs.html"))
    assert done.returncode == 0 and "terrain_tile" in (tmp_path / "jobs.html").read_text(encoding="utf-8")


def test_bad_input_is_one_message_and_loses_nothing(project):
    before, path = products(project), project.folder / "raw/benchmarks.csv"
    good = path.read_text()
    for text, cause in (
        (good.replace("\nB03,5", "\nB03,x5"), "benchmarks.csv, line 4"),
        (good.replace("B02,", "Z02,"), "line 3: benchmark Z02"),
    ):
        path.write_text(text)
        done = project.attempt()
        assert done.returncode == 1 and cause in done.stderr and done.stderr.count("error:") == 1
        assert "Traceback" not in done.stderr + done.stdout and products(project) == before
    path.write_text(good)


def test_a_failed_write_keeps_the_old_product(project):
    project.run()
    before = products(project)
    (project.out / "work/published.json").unlink()
    done = project.attempt(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)))
    assert done.returncode == 1 and "too large" in done.stderr and "Traceback" not in done.stderr
    assert products(project) == before and (project.out / "report.html").read_text(encoding="utf-8").endswith("</html>")
    assert "publish" in rules(project.run()) and products(project) == before


@pytest.mark.slow
def test_killed_runs_finish_with_the_same_bytes_whatever_the_tiling(project):
    project.run()
    before = products(project)
    project.config["terrain"]["tile_cells"] = 4096
    shutil.rmtree(project.out / ".snakemake")  # with its records gone, all is computed again
    for step, whole_group in (("ingest_dem", True), ("terrain_tile", False), ("integrate", True), ("export", True)):
        process = project.start()
        # On a busy machine the run before may have got past this step, and then this one ends by itself.
        if not any(line.endswith(f" {step}\n") for line in process.stdout):
            assert process.wait() == 0
            continue
        if step == "ingest_dem":
            os.killpg(process.pid, signal.SIGSTOP)  # so that it still holds the lock, however slow the second run is
            second = project.attempt()
            assert second.returncode == 1 and "another run is using this folder" in second.stderr
        (os.killpg if whole_group else os.kill)(process.pid, signal.SIGKILL)
        process.communicate()
        assert products(project) == before
    project.run()
    assert products(project) == before and not list(project.out.rglob(".partial-*"))


def test_a_new_sidecar_shows_in_the_sources_record(project):
    before = (project.out / "work/sources/dem-0.json").read_bytes()
    (project.folder / "raw/dem.tif.aux.xml").write_text("<PAMDataset></PAMDataset>")
    done = project.attempt("run", "config.yaml", "--output", "out", "--", "work/sources/dem-0.json", "--cores", "1")
    assert done.returncode == 0 and (project.out / "work/sources/dem-0.json").read_bytes() != before
    assert "ingest_dem" in project.planned()
