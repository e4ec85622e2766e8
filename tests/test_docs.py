"""The docs name things that exist, and their example runs."""

import re

import pytest
from projects import ROOT

API = (ROOT / "docs/api.md").read_text(encoding="utf-8")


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


def test_the_table_of_rules_leads_to_each_script_step_and_numerics():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\w+) \| `(\w+)` \|(.*)\|(.*)\|$", page, re.MULTILINE)
    assert {f"{stage}/{rule}.py" for stage, rule, *_ in rows} == {
        path.relative_to(ROOT / "scripts").as_posix() for path in ROOT.glob("scripts/*/*.py")
    }
    for stage, rule, steps, numerics in rows:
        rule_file = (ROOT / f"workflow/rules/{stage}.smk").read_text(encoding="utf-8")
        assert f' {rule}:\n    """Makes ' in rule_file and f'"../../scripts/{stage}/{rule}.py"' in rule_file
        assert f'code_digest("{stage}/{rule}")' in rule_file
        code = script = (ROOT / f"scripts/{stage}/{rule}.py").read_text(encoding="utf-8")
        for step in re.findall(r"`(.*?)`", steps):
            step = step if "/" in step else f"{stage}/{step}"
            assert f"quasigeoid.steps.{step.replace('/', '.')} import" in script
            code += (ROOT / f"src/quasigeoid/steps/{step}.py").read_text(encoding="utf-8")
        for module in re.findall(r"`(.*?)`", numerics):
            package, _, name = f"quasigeoid.{module}".rpartition(".")
            assert re.search(rf"from {package}(\.{name} import| import .*\b{name}\b)", code), (rule, module)


def test_every_work_cited_is_in_the_references():
    references = (ROOT / "docs/references.md").read_text(encoding="utf-8")
    for path in (*ROOT.glob("docs/*.md"), *ROOT.glob("src/**/*.py")):
        cited = re.findall(r"([A-Z][a-zö]+)(?: et al\.)? \(?((?:19|20)\d\d[ab]?)[,)]", path.read_text(encoding="utf-8"))
        for author, year in cited:
            assert re.search(rf"\| [^|]*{author}[^|]* {year}", references), (path.name, author, year)
