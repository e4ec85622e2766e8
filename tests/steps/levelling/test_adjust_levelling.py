"""Whole networks from files: textbook solutions, a synthetic mountain, and bad input."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid

from quasigeoid.config.levelling import Levelling
from quasigeoid.datums import atmospheric_correction, formula_gravity
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import InputError
from quasigeoid.steps.levelling.adjust_levelling import run_levelling
from quasigeoid.steps.levelling.network import read_network
from quasigeoid.units import DEGREE, GPU, MGAL, G

NO_STATIONS = (np.empty(0),) * 4


def never():
    raise AssertionError("the marks have their own gravity")


@pytest.fixture
def run(tmp_path):
    def run(marks, sections, fixed, stations=never, options=None, **keys):
        paths = tmp_path / "marks.csv", tmp_path / "sections.csv"
        for path, table in zip(paths, (marks, sections), strict=True):
            path.write_text(table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False))
        sources = {"marks": {"path": "marks.csv", **(options or {})}, "sections": {"path": "sections.csv"}}
        settings = Levelling(**sources, fixed=fixed, **keys)
        summary = run_levelling(settings, *paths, stations, tmp_path / "out")
        json.dumps(summary, allow_nan=False)
        assert read_network(settings, *paths).needs_gravity == ("interpolated" in summary["gravity_origins"])
        return summary, {path.stem: pd.read_csv(path) for path in (tmp_path / "out").iterdir()}

    return run


def textbook(mirror, name):
    """Approximate heights, fixed marks, sections, and the published heights and sigmas in metres."""
    blocks = {}
    for line in (mirror / "levelling" / f"{name}.dat").read_text("utf-8").splitlines():
        if line.startswith("["):
            rows = blocks[line.strip("[] ")] = []
        elif words := line.split("%")[0].split():
            rows.append(words)
    heights = {row[0]: float(row[3]) for row in blocks["Coordinates"]}
    sections = pd.DataFrame([row[:4] for row in blocks["LevelledHeightDifferences"]])
    sections[3] = sections[3].astype(float) / 1000
    sections.columns = ["from", "to", "dh", "length_km"]
    ids, _, correction, sigma = np.loadtxt(mirror / "levelling" / f"{name}.adj").T
    published = np.array([heights[f"{mark:.0f}"] for mark in ids]) + correction / 1000
    return heights, blocks["Datum"][0][1:], sections, ids.astype(int), published, sigma / 1000


@pytest.mark.parametrize("name", ["Baumann_Height_fix", "Niemeier_Height_fix1"])
def test_textbook_networks(mirror, run, name):
    heights, fixed, sections, ids, published, sigma = textbook(mirror, name)
    marks = {"id": list(heights), "lat": 50.0, "lon": 9.0}
    levels = {mark: {"height": heights[mark]} for mark in fixed}
    found = run(marks | {"free_air": 0}, sections, levels)[1]["marks"].set_index("id").loc[ids]
    assert found.normal_height.to_numpy() == pytest.approx(published, abs=0.01e-3)
    assert found.sigma.to_numpy() == pytest.approx(sigma, abs=0.006e-3)

    # Under uniform gravity, geopotential numbers are heights in another unit.
    levels = {mark: {"geopotential_number": 0.981 * heights[mark]} for mark in fixed}
    found = run(marks | {"gravity": 981_000}, sections, levels)[1]["marks"].set_index("id").loc[ids]
    assert found.geopotential_number.to_numpy() / 0.981 == pytest.approx(published, abs=0.01e-3)
    assert found.sigma.to_numpy() == pytest.approx(sigma, abs=0.006e-3)


class Mountain:
    """A synthetic loop over a 1,800 m mountain, in the normal field plus that of a buried mass.

    A level reads dh = dC/g along the path, and the normal height is where the normal potential has fallen by C.
    """

    def __init__(self, marks=240, steps=40):
        turn = np.linspace(0, 2 * np.pi, marks * steps + 1)
        lat, lon = 46.5 + 0.25 * np.sin(turn), 8 + 0.35 * np.cos(turn)
        height = 300 + 900 * (1 - np.cos(turn))
        nodes, weights = np.polynomial.legendre.leggauss(6)
        number = normal_gravity(lat[:, None], height[:, None] * (nodes + 1) / 2) @ weights * height / 2
        gravity = normal_gravity(lat, height) + self.free_air(lat, lon, height)
        levelled = cumulative_trapezoid(1 / gravity, number, initial=0)
        self.lat, self.lon, self.height, self.gravity = (v[:-1:steps] for v in (lat, lon, height, gravity))
        self.number, self.dh, self.ids = number[:-1:steps], np.diff(levelled[::steps]), np.arange(marks)
        self.marks = pd.DataFrame({"id": self.ids, "lat": self.lat, "lon": self.lon})
        self.sections = pd.DataFrame({"from": self.ids, "to": np.roll(self.ids, -1), "dh": self.dh, "length_km": 0.8})
        self.fixed = {"0": {"height": 300.0}}

    @staticmethod
    def free_air(lat, lon, height):
        north, east = (lat - 46.7) * DEGREE, (lon - 8) * DEGREE * 0.69
        return 2 * np.pi * G * 2670 * height - 60 * MGAL + 4e5 * 25e3 / (north**2 + east**2 + 25e3**2) ** 1.5


@pytest.fixture(scope="module")
def mountain():
    return Mountain()


@pytest.mark.parametrize("way", ["gravity", "potsdam", "station", "free_air", "old_bouguer", "mixed", "interpolated"])
def test_a_mountain_loop_closes_in_geopotential_and_gives_true_heights(run, mountain, way):
    lat, height, gravity = mountain.lat, mountain.height, mountain.gravity / MGAL
    free_air = gravity - normal_gravity(lat, height) / MGAL
    old = free_air + (normal_gravity(lat) - formula_gravity(lat, "helmert1901")) / MGAL + 14
    columns, options = {
        "gravity": ({"gravity": gravity}, {}),
        "potsdam": ({"gravity": gravity + 14}, {"datum": "potsdam"}),
        "station": ({"gravity": gravity - 0.3086 * 9, "station_height": height + 9}, {}),
        "free_air": ({"free_air": free_air + atmospheric_correction(height) / MGAL}, {"atmosphere": "included"}),
        "old_bouguer": (
            {"bouguer": old - 0.04193 * 2.39 * height},
            {"datum": "potsdam", "normal_gravity": "helmert1901", "density": 2390, "atmosphere": "add"},
        ),
        "mixed": ({"gravity": np.where(mountain.ids % 3, gravity, np.nan)}, {}),
        "interpolated": ({}, {}),
    }[way]

    def stations():
        lat, lon = np.mgrid[46.1:46.9:0.01, 7.5:8.5:0.015].reshape(2, -1)
        height = np.random.default_rng(0).uniform(200, 2500, len(lat))
        return lat, lon, height, Mountain.free_air(lat, lon, height) + atmospheric_correction(np.full(len(lat), 1200))

    marks = mountain.marks.assign(**columns)
    summary, tables = run(marks, mountain.sections, mountain.fixed, stations, options)
    assert abs(tables["loops"].raw_misclosure_mm[0]) == pytest.approx(129, abs=1)
    assert abs(tables["loops"].misclosure_mm[0]) < 0.04
    assert tables["marks"].normal_height.to_numpy() == pytest.approx(height, abs=0.2e-3)
    assert tables["marks"].geopotential_number.to_numpy() == pytest.approx(mountain.number / GPU, abs=0.2e-3)
    carried = 300 + np.cumsum(mountain.dh + tables["sections"].normal_correction.to_numpy())
    assert carried == pytest.approx(np.roll(height, -1), abs=0.2e-3)
    assert summary["warnings"] == []


def test_a_misclosure_is_shared_out_with_the_opposite_sign(run):
    """Under a uniform gravity of 9.81 m/s², a loop of three equal sections climbs 6 mm too much."""
    marks = {"id": list("ABC"), "lat": [52, 52.005, 52.005], "lon": [19, 19, 19.005], "gravity": 981_000}
    sections = {"from": list("ABC"), "to": list("BCA"), "dh": [1.5, 2.5, -3.994], "length_km": 1.0}
    tables = run(marks, sections, {"A": {"geopotential_number": 981.0}})[1]
    assert tables["sections"].residual.tolist() == pytest.approx([-0.002 * 0.981] * 3, abs=1e-5)
    lines, loop = tables["lines"], tables["loops"].iloc[0]
    number = tables["marks"].set_index("id").geopotential_number
    adjusted = number[lines["to"]].to_numpy() - number[lines["from"]].to_numpy()
    assert (lines.geopotential_difference + lines.residual).to_numpy() == pytest.approx(adjusted, abs=1e-5)
    as_levelled = 1 if loop.marks in "A > B > C > A > B > C" else -1
    found = [loop.misclosure_mm, loop.raw_misclosure_mm, 1000 * loop.misclosure / 0.981]
    assert found == pytest.approx([6 * as_levelled] * 3, abs=0.01)
    assert tables["marks"].dynamic_height[0] == pytest.approx(9810 / 9.806199203, abs=1e-5)


MARKS = "id,lat,lon,free_air\nA,52,19,10\nB,52.01,19,11\nC,52.01,19.01,12\n"
SECTIONS = "from,to,dh,length_km\nA,B,1.5,1.2\nB,C,2.5,0.8\nC,A,-4.0,1.5\n"
FIXED = {"A": {"height": 100}}


def test_a_blunder_is_named_with_its_line_and_loop(run):
    sections = SECTIONS + "A,B,1.5002,1.2\nC,B,-2.53,0.8\nC,A,-4.0001,1.5\n"
    summary, tables = run(MARKS, sections, FIXED)
    assert summary["likeliest_blunder"]["sections"] == "C to B (line 6)"
    assert summary["likeliest_blunder"]["size_mm"] == pytest.approx(30, abs=0.3)
    assert summary["worst_loop"]["kind"] == "repeated_section"
    assert len(tables["loops"]) == summary["degrees_of_freedom"] == 4
    assert any("likeliest blunder" in warning for warning in summary["warnings"])


def test_a_steep_section_warns_and_an_intermediate_point_corrects_it(run):
    marks = "id,lat,lon,gravity,height,from,to\nA,49.3,20,980800,,,\nB,49.33,20,980760,,,\n"
    sections, fixed = "from,to,dh,length_km\nA,B,100,5\n", {"A": {"geopotential_number": 900}}
    summary, whole = run(marks, sections, fixed)
    assert any("A to B (line 2) by 1.0 mm" in warning for warning in summary["warnings"])
    top = whole["marks"].normal_height[0] + 300
    for way in ("A,B", "B,A"):
        split = run(f"{marks}P,49.32,20,980690,{top},{way}\n", sections, fixed)[1]
        gain = split["marks"].geopotential_number - whole["marks"].geopotential_number
        assert gain.tolist() == pytest.approx([0, (-110 * 100 + 40 * 300) / 2 * 1e-6], abs=1e-6)


def test_an_underground_mark_has_its_own_gradient(run):
    marks = "id,lat,lon,gravity,station_height,underground\nA,52,19,981200,99,no\nB,52,19,981200,100,yes\n"
    found = run(marks, "from,to,dh,length_km\nA,B,-2,0.1\n", FIXED)[1]["marks"]
    assert found.gravity.tolist() == pytest.approx([981200 - 0.3086, 981200 + 2 * 0.22], abs=0.001)


def test_tide_gauges(run):
    marks = "id,lat,lon,free_air,sea_level\nA,54,18,0,\nB,54.01,18,0,-3.1\nC,54.02,18,0,-2\n"
    sections = "from,to,dh,length_km,sigma\nA,B,1,2,0.004\nB,C,-1,2,0.003\n"
    gauges = run(marks, sections, {"A": {"height": 2}})[1]["tide_gauges"]
    assert gauges.normal_height.tolist() == pytest.approx([-0.1, 0], abs=1e-5)
    assert gauges.height_difference.tolist() == pytest.approx([0, 0.1], abs=1e-5)
    assert gauges.sigma.tolist() == pytest.approx([0.004, 0.005], abs=1e-5)
    assert gauges.difference_sigma.tolist() == pytest.approx([0, 0.003], abs=1e-5)
    assert "tide_gauges" not in run(MARKS, SECTIONS, FIXED)[1]


def test_named_lines_keep_their_direction_and_sum_their_errors(run):
    sections = "from,to,dh,length_km,line\nA,B,1.5,1.2,north\nC,B,-2.5,0.8,north\nC,A,-4.0,1.5,back\n"
    lines = run(MARKS, sections, FIXED)[1]["lines"]
    assert lines[["name", "from", "to", "dh"]].values.tolist() == [["north", "A", "C", 4], ["back", "C", "A", -4]]
    assert lines.sigma_bokun.tolist() == pytest.approx(0.75e-3 * np.sqrt([2, 1.5]), abs=1e-6)


def test_a_network_of_fixed_marks_is_only_checked(run):
    summary = run(MARKS, SECTIONS, {"A": {"height": 100}, "B": {"height": 101.5}, "C": {"height": 104.02}})[0]
    assert summary["loops"] == 3
    assert summary["loops_over_tolerance"] > 0


MEASURED = "id,lat,lon,gravity,station_height\nA,52,19,{},{}\nB,52.01,19,,\nC,52.01,19.01,,\n"
BARE = "id,lat,lon\nA,52,19\nB,52.01,19\nC,52.01,19.01\n"


@pytest.mark.parametrize(
    ("marks", "sections", "fixed", "message"),
    [
        (MARKS + "D,52,19.1,0\nE,52,19.11,0\n", SECTIONS + "D,E,1,1\n", FIXED, "disconnected.* to D, E"),
        (MARKS + "D,52,19.1,0\n", SECTIONS, FIXED, "disconnected.* to D"),
        (MARKS, SECTIONS, {}, "no mark is fixed.* A, B, C"),
        (MARKS, SECTIONS, {"Z": {"height": 1}}, "unknown marks: Z"),
        (MARKS, SECTIONS + "C,Q,1,1\n", FIXED, "line 5: unknown marks: Q"),
        (MARKS + "B,52,19.1,0\n", SECTIONS, FIXED, "line 5: .*repeated: B"),
        (MARKS, SECTIONS + "C,C,0,1\n", FIXED, "line 5: .*same mark: C"),
        (MARKS, SECTIONS + "C,B,-2.5,0\n", FIXED, "line 5: .*length_km"),
        (MARKS, SECTIONS.replace("2.5", "2500"), FIXED, "line 3: dh exceeds"),
        (BARE, SECTIONS, FIXED, "no gravity for A, B, C"),
        (MEASURED.format(981200, 0.5), SECTIONS, FIXED, "line 2: station_height"),
        (MEASURED.format(978000, 100), SECTIONS, FIXED, "line 2: .*from normal gravity"),
    ],
)
def test_bad_input_is_named(run, marks, sections, fixed, message):
    with pytest.raises(InputError, match=message):
        run(marks, sections, fixed, lambda: NO_STATIONS)


def test_doubtful_input_warns(run, mountain):
    def warned(text, *arguments):
        return any(text in warning for warning in run(*arguments)[0]["warnings"])

    assert warned(
        "extrapolated, up to 110 km", BARE, SECTIONS, FIXED, lambda: tuple(np.array([[52.99], [19], [0], [0]]))
    )
    assert warned("from the other marks", MARKS.replace(",12\n", ",\n"), SECTIONS, FIXED, lambda: NO_STATIONS)
    assert warned("unconnected parts", MARKS + "D,52,19.1,0\n", SECTIONS, FIXED | {"D": {"height": 5}})
    assert warned("shorter than", MARKS.replace("52.01,19.01", "52.31,19.01"), SECTIONS, FIXED)
    assert warned("atmospheric", mountain.marks.assign(free_air=0), mountain.sections, mountain.fixed)


TRIANGLE = (
    "id,lat,lon\nA,45,17\nB,45.005,17\nC,45.005,17.005\n",
    "from,to,dh,length_km,sigma\nA,B,1.2,0.6,0.001\nB,C,0.5,0.4,0.002\nC,A,-1.703,0.7,0.001\n",
)


@pytest.mark.parametrize("free", [False, True])
def test_weighted_and_free_networks_equal_a_dense_solution(run, free):
    given = {"A": 100, "B": 101.21, "C": 101.7}
    fixed = {name: {"height": height, "sigma": None if free else 0.005} for name, height in given.items()}
    summary, tables = run(*TRIANGLE, fixed, free=free, assume_normal_gravity=True)
    design = np.array([[-1, 1, 0], [0, -1, 1], [1, 0, -1]]) / np.array([[0.001], [0.002], [0.001]])
    misfit = np.array([1.2 / 0.001, 0.5 / 0.002, -1.703 / 0.001]) - design @ list(given.values())
    cofactors = np.linalg.pinv(design.T @ design + (not free) * np.eye(3) / 0.005**2, 1e-10)
    marks = tables["marks"]
    np.testing.assert_allclose(marks.normal_height, list(given.values()) + cofactors @ design.T @ misfit, atol=6e-5)
    np.testing.assert_allclose(marks.sigma_a_priori, np.sqrt(np.diag(cofactors)), rtol=0.01)
    assert summary["degrees_of_freedom"] == (1 if free else 3) and summary["loops"] == 1
    assert any("normal-orthometric" in warning for warning in summary["warnings"])


def test_sigmas_in_millimetres_are_noticed(run):
    sections = TRIANGLE[1].replace(",0.00", ",")
    summary = run(TRIANGLE[0], sections, {"A": {"height": 100}}, assume_normal_gravity=True)[0]
    assert "units: {sigma: mm}" in summary["warnings"][0]
