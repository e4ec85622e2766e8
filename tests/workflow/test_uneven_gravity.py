"""Gravity in valleys and in many surveys, and ground with layers, through whole runs at the default settings."""

import pytest
from projects import Project

from benchmarks.uneven import LAYER_FILES, ZONES, austria_config, highland_config, highland_scores, scores_by_zone


def test_austrias_stations_in_valleys_do_little_harm(mirror, tmp_path):
    project = Project(tmp_path, austria_config())
    project.environment["QUASIGEOID_MIRROR"] = str(mirror)
    project.run()
    assert project.summary["gravity"]["gridding"] == "collocation" and project.summary["benchmarks"]["sd_m"] <= 0.042


def test_the_synthetic_highlands_database_of_surveys(mirror, tmp_path):
    data = mirror / "synthetic-highland"
    project = Project(tmp_path, highland_config(data, "database"))
    project.run()
    scores = highland_scores(project.out, data)
    assert (
        scores["sd"] <= 1.0
        and scores["fitted RMS"] <= 0.62
        and scores["error over sigma"] == pytest.approx(1.05, abs=0.35)
    )
    assert scores["tilted surveys found"] == 2 and scores["others called tilted"] <= 2
    assert any("Potsdam" in text and "1032 of database" in text for text in project.summary["warnings"])
    assert (project.out / "figures/survey_offsets.png").exists()


def test_the_synthetic_highland_with_its_lake_ice_and_densities(mirror, tmp_path):
    data = mirror / "synthetic-highland"
    project = Project(tmp_path, highland_config(data, "clean", tuple(LAYER_FILES)))
    project.run()
    scores = scores_by_zone(project.out, data)
    assert scores["gravimetric sd on land"] < 0.8 and scores["lake RMS"] < 1.1 and scores["ice RMS"] < 4.5
    assert max(scores[f"{zone} error over sigma"] for zone in ZONES) < 2
    assert not any("lake" in text for text in project.summary["warnings"])
    assert [row["layer"] for row in project.summary["layers"]["effects"]] == ["lake", "ice", "rock"]
    assert all(
        (project.out / f"figures/{kind}_{name}.png").exists()
        for kind in ("layer", "zeta")
        for name in ("lake", "ice", "rock")
    )
