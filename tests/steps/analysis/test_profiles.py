"""The profile tables on a synthetic parabola, which lies a known distance from its chord."""

import numpy as np
import pytest

from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.analysis.profiles import tabulate
from quasigeoid.units import MGAL

NODES = Lattice(50, 16, 0.01, 0.01, 61, 21)
MERIDIAN = [("meridian", np.array([[50.1, 16.1], [50.5, 16.1]]))]


def constant(value):
    return Grid(NODES, np.full(NODES.shape, float(value)))


def bulge(metres):
    """That far above the chord at the middle of the line."""
    return Grid(NODES, 40 - metres * ((NODES.mesh()[0] - 50.3) / 0.2) ** 2)


@pytest.fixture(scope="module")
def tables():
    parts = {"zeta_model": bulge(0.01), "zeta_terrain": bulge(0.06), "zeta_residual": bulge(-0.02)}
    curves, rows = tabulate(MERIDIAN, parts | {"height": constant(1000)}, constant(50 * MGAL), bulge(0.02), {})
    return curves, {row["quantity"]: row for row in rows}


@pytest.mark.parametrize(
    ("quantity", "middle_cm"),
    [("model", 1), ("terrain", 6), ("residual", -2), ("sum", 5), ("official", 2), ("sum_less_official", 3)],
)
def test_each_curve_lies_on_its_own_side_of_the_chord(tables, quantity, middle_cm):
    curves, statistics = tables
    expected = middle_cm * (1 - ((curves["lat"] - 50.3) / 0.2) ** 2)
    np.testing.assert_allclose(curves[f"{quantity}_cm"], expected, atol=0.005)
    extremes = [statistics[quantity]["min_cm"], statistics[quantity]["max_cm"]]
    assert extremes == pytest.approx(sorted([0, middle_cm]), abs=0.005)


def test_zeta_falls_with_height_over_a_positive_anomaly(tables):
    # ∂ζ/∂h = −Δg/γ, here over 1,000 m.
    np.testing.assert_allclose(tables[0]["height_term_cm"], -100 * 1000 * 50 / 981_000, atol=0.005)
