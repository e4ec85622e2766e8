import argparse
import json
import re

import jsonschema
import pytest
import yaml

from quasigeoid.cli import init
from quasigeoid.config.loader import load_config, sources_of
from quasigeoid.downloads.catalogue import look_up
from quasigeoid.errors import InputError


def run(folder):
    parser = argparse.ArgumentParser()
    init.add_arguments(parser)
    return init.run(parser.parse_args([str(folder)]))


def test_the_starter_loads_and_names_catalogue_sources(tmp_path):
    assert run(tmp_path / "new" / "Łódź") == 0
    sources = sources_of(load_config(tmp_path / "new" / "Łódź" / "config.yaml"))
    assert [bool(look_up(source.source)) for source in sources.values()] == [True, True]


def test_the_commented_entries_load_and_fit_the_schema(tmp_path, load):
    run(tmp_path)
    text = re.sub(r"(?m)^( *)# (?=\w+:$|  |- )", r"\1", (tmp_path / "config.yaml").read_text("utf-8"))
    assert {"dem.1", "gravity.1", "benchmarks", "deflections.points", "levelling.marks"} <= set(sources_of(load(text)))
    jsonschema.validate(yaml.safe_load(text), json.loads((tmp_path / "config.schema.json").read_text("utf-8")))


@pytest.mark.parametrize("name", ["config.yaml", "config.schema.json"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        run(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]
