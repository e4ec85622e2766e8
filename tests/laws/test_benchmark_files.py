"""Benchmarks are read as the same places and height anomalies in any coordinates and units."""

from pathlib import Path

import numpy as np
import pytest
from uneven import UTM, from_0_to_360, in_other_units, projected

from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.steps.fit.benchmark_input import read_benchmarks


@pytest.mark.parametrize("change", ["0 to 360", "projected", "feet"])
def test_coordinates_and_units(country, chain, change):
    def read(table, **options):
        source = BenchmarkSource(**country.write(table, **options))
        return read_benchmarks(Path(source.path), source, chain.config.area.lattice.bounds, levelled=False)

    table = country.benchmarks()
    in_feet, units = in_other_units(table)
    changed, options = {
        "0 to 360": (from_0_to_360(table), {}),
        "projected": (projected(table), {"crs": UTM}),
        "feet": (in_feet, {"units": units}),
    }[change]
    given, found = read(table), read(changed, **options)
    np.testing.assert_array_equal([found["lat"], found["lon"]], [given["lat"], given["lon"]])
    np.testing.assert_allclose(found["zeta"], given["zeta"], rtol=0, atol=1e-6)
