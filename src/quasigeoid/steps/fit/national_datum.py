"""From the benchmarks' file to the correction that puts the gravimetric surface on a national height datum."""

from dataclasses import asdict, replace
from pathlib import Path

from quasigeoid.config.method import Fit
from quasigeoid.config.sources import BenchmarkSource, height_tides
from quasigeoid.datums import TideSystem
from quasigeoid.formats.tables.reader import Table
from quasigeoid.grid import Grid
from quasigeoid.steps.fit.benchmark_heights import as_height_anomalies
from quasigeoid.steps.fit.benchmark_input import height_kinds, read_benchmarks, with_levelling
from quasigeoid.steps.fit.fit import Fitted, fit_benchmarks, unfitted
from quasigeoid.tides import HeightTides

COMPONENTS = ("zeta", "zeta_model", "zeta_terrain", "zeta_residual", "height", "bouguer", "sigma", "long_range_sigma")
"""The grids of the gravimetric surface that the fit reads."""


def to_national_datum(
    components: dict[str, Grid],
    system: TideSystem | None,
    product_tides: HeightTides | None,
    settings: Fit,
    benchmarks: tuple[Path, BenchmarkSource] | None,
    marks: Table | None = None,
) -> Fitted:
    """`system` is the gravimetric surface's tide system. The correction also takes it to those of the product."""
    assumed, tides = system or "zero_tide", product_tides
    if benchmarks:
        (path, options), region = benchmarks, components["zeta"].lattice.bounds
        own_tides = height_tides(options.tide_system) or tides
        table, tides = read_benchmarks(path, options, region, levelled=marks is not None), tides or own_tides
        anomalies = as_height_anomalies(with_levelling(table, marks, region), components, own_tides, assumed)
        fitted = fit_benchmarks(anomalies, components, settings, path)
        fitted.record["warnings"] += [f"benchmarks: {warning}" for warning in table.warnings]
        fitted.record["heights"] = height_kinds(table)
    else:
        fitted = unfitted(components["sigma"], components["long_range_sigma"])
    fitted.record["product_tides"] = tides and asdict(tides)
    if not tides:
        return fitted
    if system is None:
        fitted.record["warnings"].append(
            "the global model states no tide system and was taken as zero_tide. If it is tide_free, the gravimetric "
            "surface is off by up to 6 cm, which benchmarks take out of the product: set global_model.tide_system"
        )
    nodes = fitted.correction.lattice
    return replace(
        fitted, correction=Grid(nodes, fitted.correction.values + tides.shift_from(nodes.lat[:, None], assumed))
    )
