"""How project.tar.xz and names.json were made. Run it with release 1 (commit 9962f7f) installed, and never again.

It writes a small synthetic project into the folder that it is given, builds it, and packs it with its output folder.
Snakemake's own logs are left out, since they name the installation, and so are the pictures and the page, for size.
"""

import argparse
import importlib
import json
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from quasigeoid.formats.roles import ROLES

from quasigeoid import storage
from quasigeoid.config.loader.values import dotted, fields_of, sections
from quasigeoid.config.schema import Config, Region
from quasigeoid.grid import Grid
from quasigeoid.harmonics.model import degrees_and_orders

survey_module = importlib.import_module("quasigeoid.steps.synthetic_survey")

DEGREE = 120
CONFIG = {
    "name": "synthetic project of release 1",
    "output": "out",
    "region": {"west": 16, "east": 16.4, "south": 50, "north": 50.3, "spacing_arcmin": 1.2, "margin_deg": 0.4},
    "global_model": {"path": "model.gfc", "max_degree": DEGREE},
    "dem": [{"path": "dem.tif"}],
    "gravity": [{"name": "survey", "path": "gravity.csv", "datum": "potsdam"}],
    "benchmarks": {"path": "benchmarks.csv"},
    "levelling": {"marks": {"path": "marks.csv"}, "sections": {"path": "sections.csv"}},
    "deflections": {"points": {"path": "astro.csv"}},
    "stokes": {"cap_deg": 0.4},
    "product": {"text_formats": ["gravsoft", "xyz"], "height_datum": "synthetic"},
    "analysis": {
        "profiles": [{"name": "diagonal", "start": [50.05, 16.05], "end": [50.25, 16.33]}],
        "error_budget": {"realisations": 2},
        "compare": {"not continued": {"stokes": {"continuation": "none"}}},
    },
}
CONFIG["levelling"]["fixed"] = {"ORIGIN": {"height": 100}}


def write_raw_files(folder):
    region, rng = Region(**CONFIG["region"]), np.random.default_rng(1)
    country = survey_module.Country(region.lattice.bounds, 900, rng, 2)
    survey = survey_module.Survey(country, rng, folder)
    survey.dem()
    survey.benchmarks(12)
    survey.astro()
    dem = storage.read_grid(folder / "dem.tif")
    dem = dem.on(dem.lattice.covering(region.data_bounds))
    storage.write_grid(folder / "dem.tif", Grid(dem.lattice, dem.values.round().astype("f4")))
    stations = country.truth(*survey._scatter(region.data_bounds, 900))
    gravity = survey._observed(stations, 0.05) * 1e5 + 14
    survey._table("gravity.csv", lat=stations.lat, lon=stations.lon, height=stations.height, gravity=gravity)
    model = country.model
    low = degrees_and_orders(model.degree)[0] <= DEGREE
    country.model = replace(model, degree=DEGREE, c=model.c[low].round(13), s=model.s[low].round(13))
    survey.model()
    (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG, sort_keys=False))


def names():
    flags = {}
    for command in ("run", "check", "init", "heights", "azimuths"):
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"quasigeoid.cli.{command}").add_arguments(parser)
        flags[command] = [flag for action in parser._actions for flag in action.option_strings or [action.dest]]
    keys = {}
    for place, model in sections(Config):
        for key in fields_of(model):
            entry = json.dumps(model.model_json_schema()["properties"][key])
            choices = []
            json.loads(entry, object_hook=lambda part, found=choices: found.extend(part.get("enum", [])) or part)
            keys[dotted((*place, key))] = choices
    catalogue = yaml.safe_load((Path(storage.__file__).parents[2] / "resources/catalogue.yaml").read_text())
    return {"flags": flags, "keys": keys, "roles": list(ROLES), "catalogue": [*catalogue["files"], *catalogue["tiles"]]}


if __name__ == "__main__":
    folder, here = Path(sys.argv[1]), Path(__file__).parent
    folder.mkdir()
    write_raw_files(folder)
    subprocess.run([sys.executable, "-m", "quasigeoid", "run", folder], check=True)
    unwanted = ("/snakemake.log", "/.snakemake/log", ".png", ".html")
    with tarfile.open(here / "project.tar.xz", "w:xz", preset=9) as archive:
        for path in sorted(folder.iterdir()):
            archive.add(path, path.name, filter=lambda member: None if member.name.endswith(unwanted) else member)
    lines = [f" {json.dumps(kind)}: {json.dumps(found)}" for kind, found in names().items()]
    (here / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
