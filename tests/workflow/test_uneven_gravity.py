"""Gravity in valleys and in many surveys, through whole runs at the default settings."""

import pytest
from projects import Project

from benchmarks.uneven import austria_config, highland_config, highland_scores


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
