"""Gravity in valleys and in many surveys, and ground with layers, through whole runs at the default settings."""

import numpy as np
import pandas as pd
import pytest
from projects import Project, rules

from benchmarks.uneven import (
    LAYER_FILES,
    ZONES,
    austria_config,
    highland_config,
    highland_references,
    highland_scores,
    scores_by_zone,
)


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


@pytest.fixture(scope="module")
def highland(mirror, tmp_path_factory):
    data = mirror / "synthetic-highland"
    project = Project(tmp_path_factory.mktemp("highland"), highland_config(data, "clean", tuple(LAYER_FILES)))
    project.run()
    return project, data


def test_the_synthetic_highland_with_its_lake_ice_and_densities(highland):
    project, data = highland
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


def test_the_synthetic_highlands_two_datums_and_four_epochs(highland):
    scores = highland_references(highland[0].out, highland[1])
    assert scores["two datums: RMS"] < 0.8 and scores["offset"] == pytest.approx(17, abs=1)
    assert scores["four epochs: RMS"] < 1.1 * scores["one datum: RMS"]
    assert scores["two datums: error over sigma"] < 2


def test_a_product_with_an_epoch_converts_a_surveyors_later_heights(highland, convert):
    """The benchmarks of 2024 serve as the surveyor's points, in `points` and in `heights`."""
    (project, data), file = highland, highland[1] / "benchmarks-epochs.csv"
    project.config["benchmarks"] = {"path": str(file), "uplift": {"path": str(data / "uplift.tif")}}
    project.config["product"] = {"epoch": 2000}
    assert not {"terrain_tile", "integrate"} & rules(project.run())
    assert not any("epoch" in text for text in project.summary["warnings"])
    late = pd.read_csv(file).query("epoch == 2024")
    late.drop(columns="height").to_csv(points := project.folder / "late.csv", index=False)
    found = convert(project.out / "quasigeoid.tif", points)[0].normal_height.astype(float)
    assert np.std(found - late.height.to_numpy()) < 0.012 and abs(np.mean(found - late.height.to_numpy())) < 0.004
    project.config["points"] = {"path": "late.csv"}
    project.run()
    at_points = pd.read_csv(project.out / "points.csv")
    np.testing.assert_allclose(at_points.normal_height, found, atol=0.015)
    np.testing.assert_allclose(at_points.ellipsoidal_height, late.ellipsoidal_height, atol=1e-4)
