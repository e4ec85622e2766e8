from pathlib import Path

import numpy as np
import pytest

from quasigeoid.config.method import Fit
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.fit.fit import fit_benchmarks

NODES = Lattice(50, 16, 0.05, 0.05, 21, 21)


@pytest.mark.parametrize(("sign", "warned"), [(1, False), (-1, True)])
def test_each_ingredient_is_scored_and_harmful_gravity_is_named(sign, warned):
    lat, lon = NODES.mesh()
    true = {
        "zeta_model": 40 + lat - 50,
        "zeta_terrain": 0.08 * np.sin(9 * lat),
        "zeta_residual": 0.03 * np.cos(8 * lon),
    }
    parts = true | {"zeta_residual": sign * true["zeta_residual"]}
    parts |= {"zeta": sum(parts.values()), "sigma": 0 * lat + 0.002, "height": 0 * lat + 100}
    rows = np.random.default_rng(0).choice(NODES.size, 60, replace=False)
    benchmarks = {"id": rows.astype(str), "lat": lat.flat[rows], "lon": lon.flat[rows], "sigma": np.full(60, 0.005)}
    benchmarks["zeta"] = sum(true.values()).flat[rows]
    grids = {name: Grid(NODES, values) for name, values in parts.items()}
    record = fit_benchmarks(benchmarks, grids, Fit(exclude_outliers=False), Path("benchmarks.csv")).record
    left = np.std(true["zeta_residual"].flat[rows], ddof=1)
    assert [row["sd_m"] for row in record["ingredients"][1:3]] == pytest.approx([left, (1 - sign) * left], abs=1e-9)
    assert any("gravity makes the surface worse" in text for text in record["warnings"]) == warned
