"""Every name that release 1's docs promised. Entries may be added to the product, but none here may change."""

import importlib
import inspect
import json
from functools import reduce
from pathlib import Path

import pytest

from quasigeoid.cli import main
from quasigeoid.config.loader import load_config
from quasigeoid.config.loader.values import dotted, fields_of, sections
from quasigeoid.config.schema import Config
from quasigeoid.downloads.catalogue import look_up
from quasigeoid.formats.tables.roles import ROLES

HERE = Path(__file__).parent
NAMES = json.loads((HERE / "names.json").read_text())

# Each callable's parameters in their order. Those that end in = had a default.
CALLABLES = {
    "errors:InputError": "cause path= line=",
    "grid:Bounds": "west east south north",
    "grid:Lattice": "south west dlat dlon rows cols",
    "grid:Grid": "lattice values",
    "ellipsoid:normal_gravity": "lat height=",
    "datums:Conventions": "quantity shift= formula= density= add_atmosphere= tide_system=",
    "datums:Conventions.to_free_air": "self values lat height terrain_correction= tide_system=",
    "harmonics.synthesis:ModelField.synthesise": "model bounds w0=",
    "harmonics.synthesis:ModelField.zeta_and_anomaly": "self lat lon height",
    "harmonics.synthesis:ModelField.deflections": "self lat lon height",
    "terrain.dem:Dem.from_grid": "grid sea=",
    "terrain.dem:reference_surface": "dem degree",
    "terrain.masses:Masses": "dem reference= density= cutoff= smooth=",
    "terrain.masses:Masses.around": "self lat lon shared=",
    "terrain.masses:Pyramid.effects": "self height= threads=",
    "terrain.masses:Pyramid.terrain_correction": "self threads=",
    "stokes.kernel:Kernel": "cap taper= meissl= planar=",
    "stokes.solution:Anomalies": "grid height continuation= plate=",
    "stokes.solution:Anomalies.zeta": "self surface kernel integrator= helpers=",
    "fit.surface:BenchmarkFit": "lat lon residual sigma local wanted_trend= interpolation=",
    "fit.surface:BenchmarkFit.grids": "self",
    "fit.surface:BenchmarkFit.leave_one_out": "self",
    "levelling.heights:height_to_number": "height system lat gravity=",
    "levelling.heights:number_to_height": "number system lat gravity=",
    "levelling.heights:convert_height": "height old new lat gravity=",
    "levelling.heights:normal_correction": "dh lat height anomaly form= height_squared= density=",
    "deflections.reductions:total_deflection": "xi eta",
    "deflections.reductions:laplace_correction": "eta lat",
    "deflections.reductions:direction_correction": "xi eta azimuth zenith",
    "deflections.reductions:zenith_correction": "xi eta azimuth",
    "formats.gfc:read_model": "path options",
    "storage:read_grid": "path",
    "storage:read_table": "path names",
}
MEMBERS = {
    "units": "MGAL ARCSEC GPU",
    "grid:Bounds": "centre wrap contains widened intersection",
    "grid:Lattice": "spanning shape size lat lon bounds cell_bounds mesh index part covering refined blocks locate",
    "grid:Grid": "north_up on sample sample_smooth resampled",
    "config.sources:ModelSource": "model_validate",
}


def find(path):
    module, _, name = path.partition(":")
    return reduce(getattr, filter(None, name.split(".")), importlib.import_module(f"quasigeoid.{module}"))


@pytest.mark.parametrize("path", CALLABLES)
def test_a_call_that_worked_still_binds(path):
    promised, present = CALLABLES[path].split(), list(inspect.signature(find(path)).parameters.values())
    assert [parameter.name for parameter in present[: len(promised)]] == [name.rstrip("=") for name in promised]
    required = {parameter.name for parameter in present if parameter.default is parameter.empty}
    assert required <= {name for name in promised if not name.endswith("=")}


@pytest.mark.parametrize("path", MEMBERS)
def test_members(path):
    assert set(MEMBERS[path].split()) <= set(dir(find(path)))


@pytest.mark.parametrize("command", NAMES["flags"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit) as ended:
        main([command, "--help"])
    words = capsys.readouterr().out.replace(",", " ").split()
    assert ended.value.code == 0
    assert {flag for flag in NAMES["flags"][command] if flag.startswith("-")} <= set(words)


def test_config_keys_and_their_choices():
    present = {}
    for place, model in sections(Config):
        properties = model.model_json_schema()["properties"]
        present |= {dotted((*place, key)): json.dumps(properties[key]) for key in fields_of(model)}
    for key, choices in NAMES["keys"].items():
        assert all(json.dumps(choice) in present[key] for choice in choices), key
    assert set(NAMES["keys"]) <= set(present)


def test_roles_and_catalogue_names():
    assert set(NAMES["roles"]) <= set(ROLES)
    assert all(look_up(name) for name in NAMES["catalogue"])


def test_the_demos_config_loads():
    assert [source.name for source in load_config(HERE / "demo.yaml").gravity] == ["home", "abroad"]
