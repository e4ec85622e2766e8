"""The order of marks, of sections and of the gravity beside them changes no height, nor does repeated gravity."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from uneven import UTM, from_0_to_360, projected, repeated, shuffled

from quasigeoid.config.levelling import Levelling
from quasigeoid.config.sources import GravitySource
from quasigeoid.ellipsoid import geodetic_to_cartesian
from quasigeoid.steps.levelling.adjust_levelling import solve_network
from quasigeoid.steps.levelling.network import read_network
from quasigeoid.steps.levelling.stations import stations_as_given

SAME = 0.001e-3  # m; heights are printed to 0.01 mm or more


@pytest.fixture(scope="module")
def tables(country):
    """A line through all marks with ties across it. Gravity comes from roads, and from a grid whose nodes tie."""
    marks = country.marks(4, "M")
    start = np.r_[np.arange(len(marks) - 1), np.arange(0, len(marks) - 7, 5)]
    end = np.r_[np.arange(1, len(marks)), np.arange(7, len(marks), 5)]
    place, height = geodetic_to_cartesian(marks.lat.to_numpy(), marks.lon.to_numpy()), marks.height.to_numpy()
    length = 1 + np.linalg.norm(place[end] - place[start], axis=1) / 1000
    dh = height[end] - height[start] + np.random.default_rng(1).normal(0, 1e-3 * np.sqrt(length))
    sections = pd.DataFrame({"from": marks.id.array[start], "to": marks.id.array[end], "dh": dh, "length_km": length})
    lat, lon = (part.ravel() for part in np.meshgrid(np.arange(39.6, 40.4, 0.1), np.arange(-123.5, -122.5, 0.1)))
    grid = pd.DataFrame({"lat": lat, "lon": lon, "height": 800, "free_air": 20 * np.sin(1e3 * lat * lon)})
    return {"marks": marks, "sections": sections, "gravity": pd.concat([country.tables["land"], grid])}


def adjusted(country, tables, **options):
    """The heights by id, and the warnings."""
    first = tables["marks"].set_index("id").height["M000"]
    settings = Levelling(
        marks=country.write(tables["marks"], **options),
        sections=country.write(tables["sections"]),
        fixed={"M000": {"height": first}},
    )
    gravity = GravitySource(**country.source("gravity", tables["gravity"], **options))
    network = read_network(settings, Path(settings.marks.path), Path(settings.sections.path))
    solution = solve_network(settings, network, lambda: stations_as_given([(Path(gravity.path), gravity)]))
    return pd.Series(solution.height, network.id).sort_index(), network.warnings


@pytest.fixture(scope="module")
def heights(country, tables):
    return adjusted(country, tables)[0]


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", ["marks", "sections", "gravity"])
def test_the_order_of_rows(country, tables, heights, name, seed):
    assert (adjusted(country, tables | {name: shuffled(tables[name], seed)})[0] - heights).abs().max() < SAME


def test_repeated_gravity(country, tables, heights):
    assert (adjusted(country, tables | {"gravity": repeated(tables["gravity"], 1)})[0] - heights).abs().max() < SAME


def test_a_repeated_section_is_a_further_run_and_is_named(country, tables):
    sections = tables["sections"]
    assert not any("further runs" in text for text in adjusted(country, tables)[1])
    warnings = adjusted(country, tables | {"sections": pd.concat([sections, sections[2:3]])})[1]
    assert any("further runs" in text and "M002 to M003" in text for text in warnings)


@pytest.mark.parametrize(("change", "options"), [(from_0_to_360, {}), (projected, {"crs": UTM})])
def test_other_coordinates(country, tables, heights, change, options):
    changed = tables | {name: change(tables[name]) for name in ("marks", "gravity")}
    assert (adjusted(country, changed, **options)[0] - heights).abs().max() < SAME
