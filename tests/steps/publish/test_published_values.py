"""What is published of a synthetic level surface."""

import numpy as np
import pytest

import quasigeoid as qg
from quasigeoid.config.schema import Product
from quasigeoid.steps.publish.draw_product import difference
from quasigeoid.steps.publish.export import export, product_labels

NODES = qg.Lattice(50, 16, 0.1, 0.1, 5, 5)


def constant(value):
    return qg.Grid(NODES, np.full(NODES.shape, float(value)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, settings = tmp_path_factory.mktemp("product"), Product()
    levels = {"zeta": 40, "separation": -0.1, "coverage": 1, "interpolation_sigma": 0.003}
    components = {name: constant(level) for name, level in levels.items()}
    fit = {"correction": constant(0.5), "sigma": constant(0.004)}
    export(folder, components, fit, product_labels("synthetic", settings, ["normal"], None, None), settings, None)
    return folder


@pytest.mark.parametrize(
    ("name", "expected"), [("gravimetric", 40), ("quasigeoid", 40.5), ("geoid", 40.4), ("uncertainty", 0.005)]
)
def test_each_grid_holds_its_own_sum(folder, name, expected):
    np.testing.assert_allclose(qg.read_grid(folder / f"{name}.tif").values, expected, atol=1e-5)


def test_the_geoid_is_refused_for_normal_heights(folder):
    with pytest.raises(qg.InputError, match="this is a geoid"):
        qg.ellipsoidal_to_normal(folder / "geoid.tif", 50.2, 16.2, 500)


def test_a_product_above_another_surface_has_a_positive_difference():
    grid, figures = difference(constant(40.5), constant(40.2))
    np.testing.assert_allclose(grid.values, 0.3)
    assert figures["mean_m"] == pytest.approx(0.3)
