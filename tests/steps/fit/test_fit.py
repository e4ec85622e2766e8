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


@pytest.mark.parametrize(
    ("harm", "datum_tilt", "only_a_tilt"),
    [
        (lambda lat, lon: 0.2 * (lon - 16.5), 0, True),
        (lambda lat, lon: 0.03 * np.sin(15 * lon), 1, False),
        (lambda lat, lon: 0.1 * lat + 0.03 * np.sin(15 * lon), 0, False),
    ],
    ids=["a tilt", "waves under a tilted datum", "both"],
)
def test_harm_is_seen_before_and_after_a_plane_and_its_causes_come_in_order(harm, datum_tilt, only_a_tilt):
    lat, lon = NODES.mesh()
    parts = {"zeta_model": 0 * lat + 40, "zeta_terrain": 0 * lat, "zeta_residual": harm(lat - 50, lon)}
    parts |= {"zeta": sum(parts.values()), "sigma": 0 * lat + 0.002, "height": 0 * lat + 100}
    rng = np.random.default_rng(0)
    rows = rng.choice(NODES.size, 60, replace=False)
    benchmarks = {"id": rows.astype(str), "lat": lat.flat[rows], "lon": lon.flat[rows], "sigma": np.full(60, 0.005)}
    benchmarks["zeta"] = 40 + datum_tilt * (benchmarks["lat"] - 50) + rng.normal(0, 0.005, 60)
    grids = {name: Grid(NODES, values) for name, values in parts.items()}
    record = fit_benchmarks(benchmarks, grids, Fit(exclude_outliers=False), Path("benchmarks.csv")).record
    (warning,) = (text for text in record["warnings"] if "worse" in text)
    misfit = benchmarks["zeta"] - parts["zeta"].flat[rows]
    assert f"{100 * np.std(misfit, ddof=1):.1f} cm sd before a plane" in warning
    assert ("is a tilt" in warning) == only_a_tilt
    causes = [warning.index(word) for word in ("valleys", "surveys", "register", "conventions")]
    assert causes == sorted(causes)
