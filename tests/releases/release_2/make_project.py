"""How project.tar.xz, names.json and api.json were made. Run it with release 2 (commit 985f57a), and never again.

It writes a small synthetic coast into the folder that it is given, builds it, and packs it with its output folder.
Snakemake's own logs are left out, since they name the installation, and so are the pictures and the page, for size.
The records name the folder, so give a neutral one, such as /srv/release-2.

Stations and benchmarks are dense and nearly exact, so that the data settle the surfaces, and not the estimator.
"""

import argparse
import importlib
import inspect
import json
import re
import subprocess
import sys
import tarfile
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import yaml

import quasigeoid
from quasigeoid import storage
from quasigeoid.config.loader.values import dotted, fields_of, sections
from quasigeoid.config.schema import Config, Region
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.formats.tables.roles import ROLES
from quasigeoid.grid import Grid
from quasigeoid.harmonics.model import degrees_and_orders
from quasigeoid.steps.fetch.generate_country import Survey
from quasigeoid.synthetic.country import Country
from quasigeoid.units import MGAL

CHECKOUT = Path(quasigeoid.__file__).parents[2]
DEGREE = 120
CONFIG = {
    "name": "synthetic project of release 2",
    "output": "out",
    "region": {"west": 16, "east": 16.4, "south": 50, "north": 50.3, "spacing_arcmin": 1.2, "margin_deg": 0.3},
    "global_model": {"path": "model.gfc", "max_degree": DEGREE},
    "dem": [{"path": "dem.tif"}],
    "gravity": [
        {"name": "land", "path": "land.csv"},
        {"name": "sea", "path": "sea.csv", "offset": "none"},
        {"name": "old", "path": "old.csv"},
        {"name": "flight", "path": "flight.csv", "airborne": True},
    ],
    "gridding": {"method": "collocation"},
    "benchmarks": {"path": "benchmarks.csv", "tide_system": "zero_tide"},
    "points": {"path": "points.csv"},
    "levelling": {
        "marks": {"path": "marks.csv"},
        "sections": {"path": "sections.csv"},
        "fixed": {"ORIGIN": {"height": 100}},
    },
    "deflections": {"points": {"path": "astro.csv"}},
    "stokes": {"cap_deg": 0.3},
    "product": {"text_formats": ["gravsoft", "xyz"], "height_datum": "synthetic", "credit": "synthetic data"},
    "analysis": {
        "profiles": [{"name": "diagonal", "start": [50.05, 16.05], "end": [50.25, 16.33]}],
        "error_budget": {"realisations": 2},
        "compare": {"not continued": {"stokes": {"continuation": "none"}}},
    },
}


def write_gravity(survey, region):
    country = survey.country

    def write(name, truth, error=0.0, **more):
        free_air = (truth.gravity - normal_gravity(truth.lat, truth.height)) / MGAL
        free_air += error + survey._noise(0.05, free_air)
        place = {"lat": truth.lat, "lon": truth.lon, "height": truth.height.round(1)}
        survey._table(name, **more, **place, free_air=free_air.round(2))

    lat, lon = np.round(survey._scatter(region.data_bounds, 3000), 4)
    dry = survey._dry(lat, lon)
    write("land.csv", country.truth(lat[dry], lon[dry]))
    write("sea.csv", country.truth(lat[~dry], lon[~dry]))
    write("old.csv", country.truth(*survey._on_land(60)), error=3.0)
    line, lat, lon = survey._tracks(country.region, 3, 1500)
    above = np.full(len(lat), round(country.base + country.terrain.values.max() + 1000.0))
    write("flight.csv", country.truth(lat, lon, above), survey.rng.normal(0, 2, line.max() + 1)[line], line=line)


def write_raw_files(folder):
    region, rng = Region(**CONFIG["region"]), np.random.default_rng(2)
    country = Country(region.lattice.bounds, 400, rng, 2, coast=True)
    survey = Survey(country, rng, folder)
    survey.dem()
    dem = storage.read_grid(folder / "dem.tif")
    dem = dem.on(dem.lattice.covering(region.data_bounds))
    storage.write_grid(folder / "dem.tif", Grid(dem.lattice, dem.values.round().astype("f4")))
    write_gravity(survey, region)
    survey.benchmarks(5)  # for their levelling network; better benchmarks replace them
    marks = country.truth(*survey._scatter(country.region, 80))
    zeta = marks.zeta + survey.datum_offset(marks.lat, marks.lon) + survey._noise(0.0005, marks.lat)
    survey._table("benchmarks.csv", lat=marks.lat, lon=marks.lon, zeta=zeta)
    survey.astro()
    points = country.truth(*survey._on_land(8))
    survey._table("points.csv", lat=points.lat, lon=points.lon, height=points.height + np.array([0] * 7 + [2000]))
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
    catalogue = yaml.safe_load((CHECKOUT / "resources/catalogue.yaml").read_text())
    return {"flags": flags, "keys": keys, "roles": list(ROLES), "catalogue": [*catalogue["files"], *catalogue["tiles"]]}


def api():
    """The names in the table of docs/api.md, and those that the package itself offers."""
    callables, members = {}, {"": " ".join(quasigeoid.__all__)}
    page = (CHECKOUT / "docs/api.md").read_text(encoding="utf-8")
    for listed, module in re.findall(r"^\| (`.*?`) \|.*\| `([\w.]+)` \|$", page, re.MULTILINE):
        for name in re.findall(r"`([\w.]+)`", listed):
            public = reduce(getattr, name.split("."), importlib.import_module(f"quasigeoid.{module}"))
            if callable(public) and name != "ModelSource":  # its parameters are config keys
                parameters = inspect.signature(public).parameters.values()
                spelt = [each.name if each.default is each.empty else f"{each.name}=" for each in parameters]
                callables[f"{module}:{name}"] = " ".join(spelt)
            else:
                members[module] = f"{members.get(module, '')} {name}".strip()
    return {"callables": callables, "members": members}


def without_owner_or_bulk(member):
    if member.name.endswith(("/snakemake.log", "/.snakemake/log", ".png", ".html")):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    folder, here = Path(sys.argv[1]), Path(__file__).parent
    folder.mkdir()
    write_raw_files(folder)
    subprocess.run([sys.executable, "-m", "quasigeoid", "run", folder], check=True)
    with tarfile.open(here / "project.tar.xz", "w:xz", preset=9) as archive:
        for path in sorted(folder.iterdir()):
            archive.add(path, path.name, filter=without_owner_or_bulk)
    lines = [f" {json.dumps(kind)}: {json.dumps(found)}" for kind, found in names().items()]
    (here / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (here / "api.json").write_text(json.dumps(api(), indent=1) + "\n")
