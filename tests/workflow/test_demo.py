"""The synthetic demo against its truth. The tests share one output folder, and each says which config it builds."""

import hashlib
import re
import subprocess
import sys

import boule
import browser
import geopandas
import numpy as np
import pandas as pd
import pytest
from projects import ROOT, Project, inland_demo, rules, shipped

from quasigeoid import storage
from quasigeoid.units import ARCSEC, MGAL


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Built by plain Snakemake from the checkout. The copy of its public files outlives later builds."""
    project = Project(tmp_path_factory.mktemp("demo"), shipped("config"))
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--config", f"output={project.out}"]
    done = subprocess.run(command, cwd=ROOT, env=project.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    truth = storage.read_grids(project.out / "synthetic/truth.tif")
    return project, {name: grid.values for name, grid in truth.items()}, project.grid("quasigeoid.tif")


@pytest.fixture
def demo(built):
    built[0].config = shipped("config")
    return built[0]


@pytest.fixture
def clean(demo):
    demo.run()
    return demo


def test_the_surfaces_and_deflections_match_the_truth(built, clean):
    truth = built[1]
    error = clean.grid("gravimetric.tif") - truth["zeta"]
    assert error.std() < 0.0012 and abs(error.mean()) < 0.002
    assert np.sqrt(np.mean((clean.grid("quasigeoid.tif") - clean.grid("synthetic/truth_fitted.tif")) ** 2)) < 0.003
    for name in ("xi", "eta"):
        assert np.sqrt(np.mean((clean.grid(f"deflections/{name}.tif") - truth[name]) ** 2)) < 0.05 * ARCSEC
        assert clean.summary["deflections"][name]["sd_arcsec"] < 0.3
    assert clean.summary["warnings"] == [] and "synthetic" in clean.last.stdout


def test_the_folder_holds_what_it_promises(clean):
    summary = clean.summary
    promised = (
        "gravimetric.tif quasigeoid.tif geoid.tif uncertainty.tif quasigeoid.gtx quasigeoid.isg geoid.gtx geoid.isg"
    )
    assert {
        *promised.split(),
        "benchmarks.parquet",
        "deflections/xi.tif",
        "deflections/points.csv",
        "levelling/marks.csv",
    } <= set(summary["products"])
    for name, digest in summary["products"].items():
        assert hashlib.sha256((clean.out / name).read_bytes()).hexdigest() == digest
    home = next(source for source in summary["inputs"] if source["source"] == "home")
    assert home["files"][0]["sha256"] == hashlib.sha256((clean.out / "synthetic/home.csv").read_bytes()).hexdigest()
    assert summary["config"]["stokes"]["cap_deg"] == 1.5
    benchmarks = geopandas.read_parquet(clean.out / "benchmarks.parquet")
    assert len(benchmarks) == 40 and benchmarks.loo_residual.abs().max() < 0.02  # half of them levelled
    page = (clean.out / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") >= 18 and not re.search(r"""(src|href)=["'](?!data:|map\.html)|<script""", page)


def test_the_geoid_gives_the_levelled_orthometric_heights(clean):
    marks = pd.read_csv(clean.out / "levelling/marks.csv").query("id != 'ORIGIN'")
    geoid, quasigeoid = (
        storage.read_grid(clean.out / name).sample(marks.lat, marks.lon) for name in ("geoid.tif", "quasigeoid.tif")
    )
    expected = marks.normal_height - marks.orthometric_height
    assert expected.std() > 0.003 and np.std(geoid - quasigeoid - expected) < 0.0003


def test_lint_has_only_environment_hints(clean):
    command = [sys.executable, "-m", "snakemake", "--lint", "--config", f"output={clean.out}"]
    hints = re.findall(r"\* (.*)", subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stderr)
    assert set(hints) == {"Specify a conda environment or container for each rule.:"}


def test_points_have_the_true_deflections_potential_and_heights(built, demo):
    """Nodes on land, placed by the DEM. Then the highest levelled mark: by two kinds of height, and 500 m too low."""
    truth, ground = built[1], storage.read_grids(demo.out / "work/stokes/main/components.tif")["height"]
    mark = pd.read_csv(demo.out / "levelling/marks.csv").nlargest(1, "normal_height").iloc[0]
    nodes = np.flatnonzero(ground.values > 0)[::40]
    lat, lon = (part.flat[nodes] for part in ground.lattice.mesh())
    above = mark.normal_height + storage.read_grid(demo.out / "synthetic/truth_fitted.tif").sample(mark.lat, mark.lon)
    heights = [{"ellipsoidal_height": float(above)}, {"orthometric_height": mark.orthometric_height}]
    heights += [{"height": mark.normal_height - 500}]
    at_mark = pd.DataFrame(heights).assign(lat=mark.lat, lon=mark.lon)
    pd.concat([pd.DataFrame({"lat": lat, "lon": lon}), at_mark]).to_csv(demo.folder / "points.csv", index=False)
    demo.config["points"] = {"path": "points.csv"}
    demo.run()
    points = pd.read_csv(demo.out / "points.csv")
    at_nodes, (by_gnss, by_helmert, buried) = points[:-3], points[-3:].itertuples()

    for name in ("xi", "eta"):
        assert np.sqrt(np.mean((at_nodes[name] - truth[name].flat[nodes] / ARCSEC) ** 2)) < 0.06, name
    # W = U + T. The model is zero-tide and the heights are tide-free. In the mean-tide system the level surfaces move
    # by −0.198 P metres, and the ground by −0.1206 P.
    place = lon, lat, at_nodes.ellipsoidal_height.to_numpy()
    tide = (-0.198 + 0.1206) * (1.5 * np.sin(np.radians(lat)) ** 2 - 0.5)
    gamma = boule.GRS80.normal_gravity(place) * MGAL
    potential = boule.GRS80.normal_gravity_potential(place) + gamma * (truth["zeta"].flat[nodes] + tide)
    assert np.sqrt(np.mean(((at_nodes.potential - potential) / gamma) ** 2)) < 0.002

    assert by_gnss.normal_height == pytest.approx(mark.normal_height, abs=0.015)
    assert by_helmert.normal_height == pytest.approx(mark.normal_height, abs=0.001)
    assert buried.status == "under the ground" and np.isnan(buried.zeta)


def test_once_round_the_loop_from_the_map_to_the_edits(demo):
    """One benchmark is spoiled by 30 cm, and another has an id that would be a script if it were markup."""
    marked_up, benchmarks = (
        "</script><img src=x onerror=alert(1)>, $$x$$",
        pd.read_csv(demo.out / "synthetic/benchmarks.csv"),
    )
    levelled = benchmarks.index[benchmarks.height.notna()]  # the others are known to the levelling by their ids
    spoiled, named = benchmarks.loc[levelled[0]], benchmarks.loc[levelled[1]]
    benchmarks.loc[spoiled.name, "ellipsoidal_height"] += 0.3
    benchmarks.loc[named.name, "id"] = marked_up
    benchmarks.to_csv(demo.folder / "reviewed.csv", index=False)
    demo.config["benchmarks"] = {"path": "reviewed.csv"}
    demo.run()
    assert 'href="map.html"' in (demo.out / "report.html").read_text(encoding="utf-8")
    with browser.reviewing(demo.out / "map.html") as page:
        west, east = browser.view(page)[:2]
        browser.point_at(page, named.lat, named.lon)
        page.mouse.wheel(0, -400)
        page.wait_for_function(f"state.plot.x_range.end - state.plot.x_range.start < {0.8 * (east - west)}")
        shown = browser.click(page, named.lat, named.lon, "Benchmark")
        assert (shown["id"], shown["line in the file"], shown["verdict"]) == (marked_up, str(named.name + 2), "used")
        page.fill("#reason", '<b>sunk</b>, "twice"')
        page.click("#exclude")

        page.click("#whole")
        page.select_option("#station-colours", "none")
        for title in page.locator("#layer option").all_text_contents():
            page.select_option("#layer", label=title)
        shown = browser.click(page, 50.52, 16.66, "The surface")  # on the lake, far from any benchmark
        place = [float(part) for part in shown["latitude, longitude"].split(",")]
        for key, name, metres in (("Quasi-geoid", "quasigeoid", 1), ("Standard error", "uncertainty", 0.01)):
            on_map = float(shown[key].split()[0].replace("−", "-")) * metres
            assert on_map == pytest.approx(storage.read_grid(demo.out / f"{name}.tif").sample(*place), abs=1.5e-4)

        page.locator("#worst tr").first.click()
        west, east, south, north = browser.view(page)
        assert ((south + north) / 2, (west + east) / 2) == pytest.approx((spoiled.lat, spoiled.lon), abs=1e-5)
        assert browser.details(page)["verdict"] == "not used: disagrees with the other benchmarks"
        page.fill("#reason", "a real step")
        page.click("#keep")
        (demo.folder / "edits.csv").write_text(page.input_value("#edits"), encoding="utf-8")

        page.select_option("#worst-of", "stations used")
        page.locator("#worst tr").first.click()
        shown = browser.details(page)
        file = {"home": "home.csv", "abroad": "abroad.dat"}[shown["source"]]
        line = (demo.out / "synthetic" / file).read_text().splitlines()[int(shown["line in the file"]) - 1]
        assert re.split(r"[,\s]+", line.strip())[0] == shown["id"]

    demo.config["edits"] = {"path": "edits.csv"}
    assert rules(demo.run()) == {"fetch", "fit", "export", "list_flagged", "draw_product", "draw_map", "publish"}
    fitted = storage.read_table(demo.out / "benchmarks.parquet")
    assert list(fitted["id"][~fitted["used"]]) == [marked_up]
    assert [(edit["line"], edit["action"], edit["rows"]) for edit in demo.summary["edits"]] == [
        (2, "exclude", 1),
        (3, "keep", 1),
    ]
    listed = geopandas.read_file(demo.out / "screening.gpkg", layer="benchmarks")
    assert dict(zip(listed.id, listed.edit_reason, strict=True)) == {
        marked_up: '<b>sunk</b>, "twice"',
        spoiled.id: "a real step",
    }
    assert "&lt;b&gt;sunk" in (demo.out / "report.html").read_text(encoding="utf-8")


def test_a_lake_with_no_depth_is_named_and_its_error_is_stated(demo):
    depth = storage.read_grid(demo.out / "synthetic/lake_depth.tif")
    del demo.config["lake_depth"]
    demo.run()
    (warning,), (lake,) = demo.summary["warnings"], demo.summary["layers"]["lakes_without_depth"]
    assert "lake" in warning and "latitude 50.52, longitude 16.66" in warning and " cm" in warning
    product, sigma = (storage.read_grid(demo.out / name) for name in ("quasigeoid.tif", "uncertainty.tif"))
    on_lake = depth.sample(*product.lattice.mesh()) > 0
    error = (product.values - demo.grid("synthetic/truth_fitted.tif"))[on_lake]
    assert error.max() > 0.02 and 0.3 < np.sqrt(np.mean((error / sigma.values[on_lake]) ** 2)) < 2
    # This lake is three times as deep as its shores suggest. At its true depth, the stated cost must be about right.
    at_true_depth = lake["cost_m"] * depth.values[depth.values > 0].mean() / lake["likely_depth_m"]
    assert 0.5 < at_true_depth / error.max() < 2


@pytest.mark.slow
def test_ignoring_potsdam_is_adjusted_for_and_named(built, demo):
    demo.config["gravity"][2]["datum"] = "igsn71"
    demo.run()
    assert demo.summary["gravity"]["sources"][2]["offset_mgal"] == pytest.approx(14, abs=0.1)
    assert np.std(demo.grid("gravimetric.tif") - built[1]["zeta"]) < 0.0012
    assert any(re.match(r"abroad lies \+1[34].*Potsdam", warning) for warning in demo.summary["warnings"])


@pytest.mark.slow
def test_blunders_are_flagged_and_leave_the_product_alone(demo):
    """Against the same files without the spoiled rows, so that only the blunders' own effect counts."""
    sound_rows = {}
    rng, synthetic, spoiled = np.random.default_rng(5), demo.out / "synthetic", set()
    abroad = pd.read_csv(synthetic / "abroad.dat", sep=r"\s+", names=["id", "lat", "lon", "height", "free_air"])
    for source, table in zip(demo.config["gravity"][::2], (pd.read_csv(synthetic / "home.csv"), abroad), strict=True):
        inside = table.index[table.lat.between(48.5, 52.5) & table.lon.between(13.62, 19.88) & (table.height > 0)]
        rows = rng.choice(inside, round(0.005 * len(table)), replace=False)
        table.iloc[rows, -1] += rng.choice([-30, 30], len(rows))
        spoiled |= {(source["name"], str(name)) for name in table.id[rows]}
        table.to_csv(demo.folder / f"{source['name']}.csv", index=False)
        sound_rows[f"{source['name']}.csv"] = table.drop(rows)
        source |= {"source": None, "columns": None, "path": f"{source['name']}.csv"}
    benchmarks = pd.read_csv(synthetic / "benchmarks.csv")
    benchmarks.loc[16, "ellipsoidal_height"] += 0.3
    benchmarks.to_csv(demo.folder / "benchmarks.csv", index=False)
    demo.config["benchmarks"] = {"path": "benchmarks.csv"}
    demo.run()
    flagged = geopandas.read_file(demo.out / "screening.gpkg", layer="stations")
    planted = flagged[(flagged.source == "abroad") & (flagged.misfit_mgal.abs() > 20)]
    in_file = abroad.set_index("id").loc[planted.id.astype(int)]
    assert (
        len(planted) and np.abs(planted.free_air_mgal - in_file.free_air.to_numpy() + 14).max() < 0.01
    )  # from Potsdam
    np.testing.assert_allclose(planted.get_coordinates(), in_file[["lon", "lat"]], atol=1e-6)
    flagged = set(zip(flagged.source, flagged.id, strict=True))
    assert spoiled <= flagged and len(flagged - spoiled) <= 2  # two lie on a sharp anomaly at sea
    assert list(geopandas.read_file(demo.out / "screening.gpkg", layer="benchmarks").id) == ["B17"]

    with_blunders = demo.grid("quasigeoid.tif")
    for name, table in (sound_rows | {"benchmarks.csv": benchmarks.drop(16)}).items():
        table.to_csv(demo.folder / name, index=False)
    demo.run()
    assert np.sqrt(np.mean((with_blunders - demo.grid("quasigeoid.tif")) ** 2)) < 0.00008


@pytest.mark.slow
def test_the_papers_method_with_its_integrators_and_error_budget(demo):
    demo.config = inland_demo()  # the paper's method and Faye's are for land
    demo.config |= {"method": "paper", "region": demo.config["region"] | {"margin_deg": 2}}
    demo.config["gridding"] = {"method": "triangulation"}
    del demo.config["deflections"]
    variants = {"faye": {"method": "faye"}, "plane": {"stokes": {"integrator": "planar"}}}
    demo.config["analysis"] |= {"compare_integrators": True, "error_budget": {"realisations": 2}, "compare": variants}
    jobs = demo.run()
    assert not (demo.out / "deflections/xi.tif").exists()
    assert [job for job in jobs if job.startswith("gather_model")] == ["gather_model/main"] and {
        "disturb/0",
        "disturb/1",
    } <= jobs
    table = pd.read_csv(demo.out / "analysis/profile_statistics.csv").set_index("quantity")[["max_cm", "min_cm"]].abs()
    assert 0 < table.loc["polar_planar_less_polar"].max(axis=None) < 0.3
    assert 0 < table.loc["pizzetti_less_planar"].max(axis=None) < 0.2
    assert 0 < table.loc["pizzetti_less_polar"].max(axis=None) < 0.3
    surfaces = storage.read_grids(demo.out / "analysis/comparison.tif")
    assert np.std(surfaces["faye"].values - demo.grid("synthetic/truth.tif")) < 0.003
    assert demo.summary["comparison"]["best"] == "faye" and demo.summary["comparison"]["nested_rms_cm"] < 1
    # White noise of 0.7 to 2.3 mGal on cells of 0.75 km gives σ d √(2π ln(cap/d))/2πγ, or 0.5 to 1.8 mm.
    # That holds in the lowland; higher up, continuation to sea level amplifies it.
    low = storage.read_grids(demo.out / "work/stokes/main/components.tif")["height"].values < 400
    change = storage.read_grids(demo.out / "analysis/error_budget.tif")["zeta_residual"].values
    assert 0.5e-3 < np.sqrt(np.mean(change[low] ** 2)) < 1.8e-3
    changes = pd.read_csv(demo.out / "analysis/error_budget.csv").set_index(["profile", "quantity"]).rms_mm
    assert changes["whole region", "residual"] == pytest.approx(1000 * np.sqrt(np.mean(change**2)), abs=1e-3)
    assert 0 < changes["west", "terrain_less_line"] < 1
    assert [band["rms_m"] for band in demo.summary["gravity"]["dem_error"]] == pytest.approx([2, 2, 2], abs=0.6)
    assert "publish" in rules(jobs)
