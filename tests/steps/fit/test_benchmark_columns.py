"""The signs and units of synthetic benchmarks, as they come in and as they go out."""

import numpy as np
import pandas as pd
import pytest

from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.fit.national_datum import COMPONENTS, to_national_datum

NODES = Lattice(52, 16, 0.05, 0.05, 21, 21)
ZETA = 30.0  # m, everywhere
FOOT = 0.3048


@pytest.fixture
def fit(tmp_path):
    def fit(zeta):
        levels = dict.fromkeys(COMPONENTS, 0.0) | {"zeta": ZETA, "zeta_model": ZETA, "sigma": 0.002}
        components = {name: Grid(NODES, np.full(NODES.shape, level)) for name, level in levels.items()}
        rng, path = np.random.default_rng(0), tmp_path / "benchmarks.csv"
        lat, lon = rng.uniform((52, 16), (53, 17), (30, 2)).T
        above = 200 + zeta + rng.normal(0, 0.005, 30)
        pd.DataFrame({"lat": lat, "lon": lon, "ellipsoidal_height": above, "height": 200}).to_csv(path, index=False)
        return to_national_datum(components, "zero_tide", Product(), Fit(), (path, BenchmarkSource(path=str(path))))

    return fit


@pytest.mark.parametrize("zeta", [-ZETA, ZETA / FOOT, ZETA / 1000], ids=["sign", "feet", "kilometres"])
def test_a_wrong_sign_or_unit_is_refused(fit, zeta):
    with pytest.raises(InputError, match="check its sign and unit"):
        fit(zeta)


def test_heights_that_no_geoid_could_join_are_refused(fit):
    with pytest.raises(InputError, match="check `columns` and `units`"):
        fit(ZETA * 100)


@pytest.mark.parametrize("offset", [-2.3, 2.3])
def test_a_height_datum_metres_from_the_global_one_is_followed(fit, offset):
    np.testing.assert_allclose(fit(ZETA + offset).correction.values, offset, atol=0.015)


def test_a_benchmark_that_lies_too_high_has_positive_residuals(fit):
    zeta = np.full(30, ZETA)
    zeta[7] += 0.3
    table = fit(zeta).benchmarks
    assert [table["residual"][7], table["loo_residual"][7]] == pytest.approx([0.3, 0.3], abs=0.02)
