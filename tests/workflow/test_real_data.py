"""The shipped configs on real data, at their default settings."""

import numpy as np
import pandas as pd
import pytest
from projects import Project, shipped

from quasigeoid import storage
from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.units import MGAL


@pytest.fixture
def build(mirror, tmp_path):
    def build(config):
        project = Project(tmp_path, config)
        project.environment["QUASIGEOID_MIRROR"] = str(mirror)
        project.run()
        return project

    return build


def test_auvergne_by_rtm_and_by_faye(build):
    summary = build(shipped("auvergne") | {"analysis": {"compare": {"faye": {"method": "faye"}}}}).summary
    rtm, faye = summary["comparison"]["variants"]
    assert summary["benchmarks"]["used"] == 75
    assert rtm["sd_cm"] <= 3.2 and rtm["sd_after_four_parameters_cm"] <= 2.8
    assert faye["sd_cm"] <= 3.4 and faye["sd_after_four_parameters_cm"] <= 2.7
    assert rtm["loo_rms_cm"] <= 2.9 and faye["loo_rms_cm"] <= 2.9
    assert 0.7 < summary["benchmarks"]["loo_over_sigma_rms"] < 1.4


def test_new_mexico(build, mirror):
    project = build(shipped("new-mexico"))
    summary = project.summary
    assert summary["benchmarks"]["used"] == 20 and summary["benchmarks"]["sd_m"] <= 0.055
    assert summary["benchmarks"]["loo_rms_m"] <= 0.04
    for part in (summary["deflections"]["xi"], summary["deflections"]["eta"]):
        assert part["observed"] == 384 and part["loo_rms_arcsec"] < part["sd_arcsec"] <= 1.0
        assert part["loo_rms_arcsec"] <= 0.7
    reduced = storage.read_table(project.out / "work/masses/main/reduced/gravity-nmfa.parquet")
    gravsoft = np.loadtxt(mirror / "new-mexico/nmfa-egm96.dat")[:, -1]
    assert np.std((reduced["free_air"] - reduced["model_anomaly"]) / MGAL - gravsoft) < 0.03

    lat, lon, _, geoid = np.loadtxt(mirror / "new-mexico/nmgpslev.dat")[:, 1:].T
    assert np.sqrt(np.mean((storage.read_grid(project.out / "geoid.tif").sample(lat, lon) - geoid) ** 2)) < 0.02

    by_kernel = project.grid("deflections/xi.tif")
    project.config["deflections"]["integrator"] = "template"
    project.run()
    assert 0 < np.degrees(np.std(project.grid("deflections/xi.tif") - by_kernel)) * 3600 < 0.3
    assert pd.read_csv(project.out / "deflections/zones.csv").id.nunique() == 384


def test_colombia_is_read_from_its_archives_as_they_come(mirror, tmp_path):
    project = Project(tmp_path, shipped("colombia"))
    project.environment["QUASIGEOID_MIRROR"] = str(mirror)
    said = project.attempt("check", "config.yaml").stdout
    assert "heights of 10,937 rows" in said and "937 rows with no position" in said and "no fault found" in said


def test_colombia_with_its_blunders_and_its_benchmarks_along_roads(build):
    summary = build(shipped("colombia")).summary
    benchmarks = summary["benchmarks"]
    assert summary["gravity"]["sources"][0]["stations"] == 9222
    assert benchmarks["scored"] == 2327 and benchmarks["used"] >= 2000  # so that no score is bought by rejecting more
    assert benchmarks["sd_m"] <= 0.22 and benchmarks["loo_rms_m"] <= 0.12
    assert benchmarks["loo_rms_m"] < benchmarks["neighbourhood"]["rms_m"] <= 0.24
    assert 0.7 < benchmarks["loo_over_sigma_rms"] < 1.4


def test_lower_silesia_with_no_gravity_and_no_benchmarks(build):
    project = build(shipped("lower-silesia"))
    assert project.summary["official_model"]["sd_m"] <= 0.0138  # the model alone gives 0.0147
    np.testing.assert_array_equal(project.grid("quasigeoid.tif"), project.grid("gravimetric.tif"))
    assert sum("there is no gravity" in text or "no benchmarks" in text for text in project.summary["warnings"]) == 2
    table = pd.read_csv(project.out / "analysis/profile_statistics.csv").query("quantity == 'sum_less_official'")
    assert len(table) == 6 and table.sd_cm.max() <= 0.85


def test_southern_africa_from_its_files_as_they_are(build, mirror):
    data = mirror / "southern-africa"
    config = {
        "name": "southern-africa",
        "region": {"west": 18, "east": 30, "south": -35, "north": -24, "spacing_arcmin": 5},
        "global_model": {"source": "EGM96"},
        "dem": [{"path": str(data / "etopo1-shm-southern-africa-topography.gdf.xz")}],
        "gravity": [{"name": "NCEI", "path": str(data / "southern-africa-gravity.csv.xz")}],
    }
    parts = storage.read_grids(build(config).out / "work/stokes/main/components.tif")
    official = (
        open_grid(data / "za_cdngi_sageoid2010.tif", GridSource(path="official"))
        .read()
        .sample(*parts["zeta"].lattice.mesh())
    )
    land = parts["coverage"].values == 1
    # Nodes at sea lie on its surface. One cell of the Cape Flats is enclosed, 1 m below sea level, and dry.
    assert (parts["height"].values < -0.01).sum() == 1 and parts["height"].values.min() > -1
    assert parts["coverage"].values[0, -1] == 0
    # The official surface follows its own levelling at long waves, so slopes are compared.
    ours, model = (
        np.nanstd(np.diff(np.where(land, parts[name].values - official, np.nan))) for name in ("zeta", "zeta_model")
    )
    assert ours < model / 2
