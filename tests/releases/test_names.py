"""Every name that a release's docs promised. Entries may be added to the product, but none here may change."""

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
RELEASES = sorted(folder.name for folder in HERE.glob("release_*"))


def pinned(release, file):
    return json.loads((HERE / release / file).read_text())


def entries(file, kind):
    """Each release's entries of one kind, as a name and what was promised of it."""
    return [
        pytest.param(name, promised, id=f"{release}-{name}")
        for release in RELEASES
        for name, promised in pinned(release, file)[kind].items()
    ]


def find(path):
    """What `module:Class.member` names. An empty module is the package itself."""
    module, _, name = path.partition(":")
    imported = importlib.import_module(f"quasigeoid.{module}" if module else "quasigeoid")
    return reduce(getattr, filter(None, name.split(".")), imported)


@pytest.mark.parametrize(("path", "parameters"), entries("api.json", "callables"))
def test_a_call_that_worked_still_binds(path, parameters):
    """The parameters are in their order. Those that end in = had a default."""
    promised, present = parameters.split(), list(inspect.signature(find(path)).parameters.values())
    assert [parameter.name for parameter in present[: len(promised)]] == [name.rstrip("=") for name in promised]
    required = {parameter.name for parameter in present if parameter.default is parameter.empty}
    assert required <= {name for name in promised if not name.endswith("=")}


@pytest.mark.parametrize(("path", "members"), entries("api.json", "members"))
def test_members(path, members):
    assert set(members.split()) <= set(dir(find(path)))


@pytest.mark.parametrize(("command", "flags"), entries("names.json", "flags"))
def test_flags(command, flags, capsys):
    with pytest.raises(SystemExit) as ended:
        main([command, "--help"])
    words = capsys.readouterr().out.replace(",", " ").split()
    assert ended.value.code == 0
    assert {flag for flag in flags if flag.startswith("-")} <= set(words)


@pytest.mark.parametrize("release", RELEASES)
def test_config_keys_and_their_choices(release):
    promised, present = pinned(release, "names.json")["keys"], {}
    for place, model in sections(Config):
        properties = model.model_json_schema()["properties"]
        present |= {dotted((*place, key)): json.dumps(properties[key]) for key in fields_of(model)}
    for key, choices in promised.items():
        assert all(json.dumps(choice) in present[key] for choice in choices), key
    assert set(promised) <= set(present)


@pytest.mark.parametrize("release", RELEASES)
def test_roles_and_catalogue_names(release):
    names = pinned(release, "names.json")
    assert set(names["roles"]) <= set(ROLES)
    assert all(look_up(name) for name in names["catalogue"])


@pytest.mark.parametrize(
    ("release", "sources"), [("release_1", ["home", "abroad"]), ("release_2", ["home", "ship", "abroad", "flight"])]
)
def test_the_demos_config_loads(release, sources):
    assert [source.name for source in load_config(HERE / release / "demo.yaml").gravity] == sources
