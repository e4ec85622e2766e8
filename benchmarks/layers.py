"""The terrain's steps for the synthetic Poland: in release 2, with no layer, and with lakes, ice and densities."""

import json
import tempfile
from pathlib import Path

from benchmarks.common import ROOT, build, build_afresh, earlier_release
from benchmarks.poland import TRIANGULATED, with_layers, write_project

TERRAIN_STEPS = ("build_masses", "terrain_tile")


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, figures = Path(name), {}
        plain, release_2 = write_project(folder, 1) | TRIANGULATED, earlier_release(folder / "release-2")
        small = write_project(folder / "small", 0.01)
        for config, release in ((small, release_2), (with_layers(folder / "small", small), ROOT)):
            build(folder / "small", config, release, release.name)  # compiles what the timed runs use
        runs = {"release 2": (plain, release_2), "no layer": (plain, ROOT), "three": (with_layers(folder, plain), ROOT)}
        for run, (config, release) in runs.items():
            figures[f"{run}: whole run, s"] = build_afresh(folder, config, release)[0]
            steps = json.loads((folder / "out/summary.json").read_text())["steps"]
            figures[f"{run}: terrain, s"] = sum(step["seconds"] for step in steps if step["step"] in TERRAIN_STEPS)
        return figures | {
            "no layer over release 2": figures["no layer: terrain, s"] / figures["release 2: terrain, s"],
            "three layers over none": figures["three: terrain, s"] / figures["no layer: terrain, s"],
        }
