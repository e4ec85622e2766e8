"""The docs name things that exist, and their example runs."""

import importlib
import re
from functools import reduce

import pytest
from projects import ROOT

API = (ROOT / "docs/api.md").read_text(encoding="utf-8")


def test_the_public_names_exist():
    rows = re.findall(r"^\| `(quasigeoid\.[\w.]+)` \| (.*) \|$", API, re.MULTILINE)
    assert len(rows) > 10
    for module, cell in rows:
        names = re.findall(r"`([\w.]+)`", cell.partition(", and of its result")[0])
        for name in names:
            path = names[0].partition(".")[0] + name if name.startswith(".") else name
            assert reduce(getattr, path.split("."), importlib.import_module(module)) is not None


def test_the_example_gets_one_answer_both_ways():
    scope = {}
    exec(re.search(r"```python\n(.*?)```", API, re.DOTALL)[1], scope)
    assert scope["from_masses"][100, 100] > 0.1
    assert scope["by_stokes"][100, 100] == pytest.approx(scope["from_masses"][100, 100], abs=0.005)


def test_the_rule_graph_has_every_rule():
    text = "".join(path.read_text() for path in (ROOT / "workflow/rules").glob("*.smk"))
    graph = re.search(r"flowchart TD(.*?)```", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), re.DOTALL)[
        1
    ]
    assert set(re.findall(r"\w+", graph)) == set(re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE))


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
