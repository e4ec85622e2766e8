import json
from pathlib import Path

import pytest

from quasigeoid.config.loader import load_config, sources_of
from quasigeoid.downloads.resolve import local_files
from quasigeoid.errors import InputError

BASE = """\
name: Śląsk
region: {west: 15, east: 17.5, south: 50, north: 51}
global_model: {path: model.gfc}
dem:
  - {path: "tiles/*.hgt"}
"""
FULL = f"""{BASE}\
output: ../out
method: paper
gravity:
  - {{name: "a 🌍\\u2028b", path: data\\home.csv, datum: -13.8, columns: {{lat: B, lon: L}}}}
  - {{name: abroad, source: synthetic/abroad.csv}}
terrain: {{radius_km: null}}
deflections:
  points: {{path: ~/astro.csv}}
product:
  border: {{path: border.gpkg}}
analysis:
  profiles: {{path: lines.gpkg}}
  compare:
    007: {{stokes: {{integrator: pizzetti}}}}
"""


def test_every_path_is_anchored_at_the_file(load, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ola")
    config = load(FULL)
    assert config.output == str(tmp_path.parent / "out")
    assert {key: source.path for key, source in sources_of(config).items()} == {
        "global_model": f"{tmp_path}/model.gfc",
        "dem.0": f"{tmp_path}/tiles/*.hgt",
        "gravity.0": f"{tmp_path}/data/home.csv",
        "gravity.1": None,
        "product.border": f"{tmp_path}/border.gpkg",
        "deflections.points": "/home/ola/astro.csv",
        "analysis.profiles": f"{tmp_path}/lines.gpkg",
    }


@pytest.mark.parametrize("folder", ["plain", "Łódź [v2] *'\"?\\"])
def test_a_saved_config_loads_equal_and_finds_its_files(load, tmp_path, folder):
    config = load(FULL, f"{folder}/config.yaml")
    tile = tmp_path / folder / "tiles" / "a.hgt"
    tile.parent.mkdir()
    tile.touch()
    saved = config.model_dump_json(exclude_unset=True)
    for text in (saved, json.dumps(json.loads(saved), indent="\t")):
        again = load(text, "elsewhere/saved.json")
        assert again == config
        assert again.model_dump_json(exclude_unset=True) == saved
        assert local_files(again.dem[0]) == [tile]


@pytest.mark.parametrize(
    "content",
    [
        *(BASE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        BASE.replace("\n", "\r\n"),
        BASE.replace("\n", "\r"),
        BASE.replace(": ", ":\t").replace("\n", "\t\n"),
        BASE.replace("  -", "\xa0\xa0-"),
        "# zażółć\n".encode("cp1250") + BASE.encode(),
        f"---\nformat_version: 1\n{BASE}gravity:\nbenchmarks:\nstokes:\nmethod: RTM\n...\n",
    ],
)
def test_ways_of_saving(load, content):
    assert load(content) == load(BASE)


@pytest.mark.parametrize("word", ["007", "NO", "1.10", "45:30", "2024-01-02", "1e3", "0x1F", "on", "1_000"])
def test_names_stay_as_written(load, word):
    config = load(BASE.replace("Śląsk", word) + f"analysis:\n  compare:\n    {word}: {{method: faye}}")
    assert (config.name, *config.analysis.compare) == (word, word)


@pytest.mark.parametrize("gm", ["3.986004415e14", "3.986004415D+14", "'3.986004415E14'", "398_600_441_500_000"])
def test_numbers_and_a_checksum_of_digits(load, gm):
    digits = "0" * 60 + "1234"
    model = load(BASE.replace("model.gfc", f"m.gfc, gm: {gm}, max_degree: 0120, sha256: {digits}")).global_model
    assert (model.gm, model.max_degree, model.sha256) == (3.986004415e14, 120, digits)


def test_levelling_alone(load, tmp_path):
    fixed = "{007: {height: 1}, NO: {height: 2}, 1.10: {height: 3}, 1.1: {height: 4}}"
    config = load(f"name: a\nlevelling:\n  marks: {{path: m.csv}}\n  sections: {{path: s.csv}}\n  fixed: {fixed}")
    assert list(config.levelling.fixed) == ["007", "NO", "1.10", "1.1"]
    assert sources_of(config)["levelling.marks"].path == str(tmp_path / "m.csv")
    assert load(config.model_dump_json(exclude_unset=True), "elsewhere/saved.json") == config


def test_merge_keys_and_tight_lists(load):
    text = "gravity:\n- &a {name: a, path: a, datum: Potsdam}\n- {<<: *a, name: b}\nstokes: {taper: [50,120]}"
    config = load(BASE + text)
    assert (config.gravity[1].name, config.gravity[1].datum, config.stokes.taper) == ("b", "potsdam", (50, 120))


def test_an_empty_deflections_section_asks_for_the_grids(load):
    assert load(BASE + "deflections:").deflections is not None


def test_overrides(load):
    config = load(BASE, overrides={"region": {"north": 52}, "output": Path("/out")})
    assert (config.region.south, config.region.north, config.output) == (50, 52, "/out")
    with pytest.raises(InputError, match="spacing_arcmin: must be above 0"):
        load(BASE, overrides={"region": {"spacing_arcmin": 0}})


@pytest.mark.parametrize(
    ("added", "line", "cause"),
    [
        ("name: b", 6, "already given on line 1"),
        ("stokes:\n\tcap_deg: 1", 7, "tab"),
        ("stokes: {cap_deg: 1\nmethod: rtm", 6, "close the bracket"),
        ("stokes:\n  cap_deg: 1\n   meissl: no", 8, "indentation"),
        ("---\nmethod: faye", 6, "second ---"),
        ("stokes: !include s.yaml", 6, "tag"),
        ("stokes: &a {x: *a}", 6, "aliases"),
        ("gravty: []", 6, "did you mean `gravity`"),
        ("stokes:\n  cap: 1", 7, "did you mean `cap_deg`"),
        ("cap_deg: 1", 6, "under `stokes`"),
        ("fit:\n  method: rtm", 7, "top level"),
        ("gravity:\n- {nam: a, path: a}", 7, "did you mean `name`"),
        ("gravity:\n- {path: a}", 7, "gravity.0.name: is missing"),
        ("method: papre", 6, "did you mean `paper`"),
        ("gravity:\n- name: a\n  path: a\n  datum: potsdm", 9, "or a number, not 'potsdm'; did you mean `potsdam`"),
        ("gravity:\n- {name: a, path: a, datum: -13,8}", 7, "-13.8"),
        ("gravity:\n  name: a\n  path: a", 6, "start each entry with"),
        ("benchmarks: gnss.csv", 6, "{path: gnss.csv}"),
        ("benchmarks: {path: a, columns: lat lon}", 6, "must be a list or `key: value` pairs"),
        ("benchmarks: {path: a, columns: [a, [b]]}", 6, "columns.1: must be text"),
        ("benchmarks: {path: a, credit: Kowalski, Nowak}", 6, "quote"),
        ("benchmarks: {path: a, decimal: ,}", 6, "has no value"),
        ("benchmarks: {path: a, source: b}", 6, "exactly one"),
        ("benchmarks: {path: a, sha256: abc}", 6, "64 hexadecimal"),
        ('benchmarks: {path: "data\\new.csv"}', 6, "backslash"),
        ('benchmarks: {path: "data\\gnss.csv"}', 6, "forward slashes"),
        ("benchmarks:\n  path: C:\\data\\gnss.csv", 7, "Windows path"),
        ("benchmarks:\n  path: http://127.0.0.1/a", 7, "`url`"),
        ("analysis:\n  profiles:\n  - {name: a, start: [45:30, 2], end: [46, 3]}", 8, "decimal degrees"),
        ("analysis:\n  profiles:\n  - {name: a, start: [45], end: [46, 3]}", 8, "a list of 2"),
        ("analysis:\n  profiles: {pth: a}", 7, "did you mean `path`"),
        ("analysis:\n  profiles: {path: a, source: b}", 7, "exactly one"),
        ("analysis:\n  error_budget: {dem_error_m: [1,5, 3]}", 7, "1.5"),
        ("stokes:\n  cap_deg: 1,5", 7, "with a point"),
        ("stokes:\n  cap_deg: true", 7, "must be a number"),
        ("stokes:\n  cap_deg: .nan", 7, "must be a number"),
        ("stokes: {cap_deg:1.5}", 6, "space after the colon"),
        ("terrain:\n  density: 2.67", 7, "at least 1000"),
        ('product: {credit: "a\\0"}', 6, "control character"),
        ("remarks: none", 6, "the keys here are"),
        ("w0:", 6, "has no value"),
        ("format_version: 2\nnovelty: 1", 6, "upgrade"),
    ],
)
def test_one_cause_with_its_line(load, added, line, cause):
    with pytest.raises(InputError) as refusal:
        load(BASE + added)
    assert cause in refusal.value.cause
    assert "\n" not in refusal.value.cause
    assert (refusal.value.path.name, refusal.value.line) == ("config.yaml", line)


def test_all_faults_come_in_one_message(load):
    with pytest.raises(InputError, match=r"line 6: metod.*\n  line 7: w0"):
        load(BASE + "metod: rtm\nw0: 1")


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("", "c.yaml", "no `key: value`"),
        ("- a", "c.yaml", "no `key: value`"),
        (BASE.encode("cp1250"), "c.yaml", "line 1: .* save the file as UTF-8"),
        (b"PK\x03\x04", "c.yaml", "control character"),
        ('{\n"name": "a",\n}', "c.json", "not valid JSON"),
        ('{"name": "a",\n"name": "b"}', "c.json", "line 2: the key 'name' is already"),
    ],
)
def test_files_that_are_no_config(load, content, name, cause):
    with pytest.raises(InputError, match=cause):
        load(content, name)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        load_config(tmp_path / "none.yaml")
