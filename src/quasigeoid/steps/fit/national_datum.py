"""From the benchmarks' file to the correction that puts the gravimetric surface on a national height datum."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.datums import TideSystem
from quasigeoid.errors import InputError
from quasigeoid.fit.effects import joint_fit
from quasigeoid.formats.tables.selection import name_key
from quasigeoid.formats.tables.table import Table
from quasigeoid.grid import Grid
from quasigeoid.references.conversion import Sampler
from quasigeoid.references.reference import Reference
from quasigeoid.steps.edits import SourceEdits
from quasigeoid.steps.fit.benchmark_heights import corrections_to_product, height_anomalies, mixed_years, references_of
from quasigeoid.steps.fit.benchmark_input import height_kinds, read_benchmarks, with_levelling
from quasigeoid.steps.fit.fit import Fitted, fit_benchmarks, prepare_fit, unfitted, usable_benchmarks
from quasigeoid.steps.fit.height_datums import HeightDatums
from quasigeoid.steps.fit.product_reference import reference_to_record, stated_reference
from quasigeoid.steps.fit.unread_effects import explaining_columns, mixed_epochs

COMPONENTS = ("zeta", "zeta_model", "zeta_terrain", "zeta_residual", "height", "bouguer", "sigma", "long_range_sigma")
"""The grids of the gravimetric surface that the fit reads."""


def to_national_datum(
    components: dict[str, Grid],
    system: TideSystem | None,
    product: Product,
    settings: Fit,
    benchmarks: tuple[Path, BenchmarkSource] | None,
    marks: Table | None = None,
    uplift: Sampler | None = None,
    edits: SourceEdits | None = None,
) -> Fitted:
    """`system` is the gravimetric surface's tide system. The correction also takes it to those of the product."""
    assumed = system or "zero_tide"
    if benchmarks:
        (path, options), region = benchmarks, components["zeta"].lattice.bounds
        table = with_levelling(read_benchmarks(path, options, region, levelled=marks is not None), marks, region)
        own, reference = references_of(table, options, product)
        corrections = corrections_to_product(table, own, reference, assumed, uplift, region)
        zeta = height_anomalies(table, components) + corrections.values
        epochs = Reference() if uplift else own
        fitted = _fit_on_one_datum(table, zeta, epochs, components, settings, product.height_datum, edits)
        fitted.record["warnings"] += [f"benchmarks: {warning}" for warning in (*table.warnings, *corrections.warnings)]
        fitted.record.update(heights=height_kinds(table), conversions=list(corrections.notes))
    else:
        fitted = unfitted(components["sigma"], components["long_range_sigma"])
        reference = stated_reference(product).only("tides")
    fitted.record.update(reference_to_record(reference))
    if not reference.tides:
        return fitted
    if system is None:
        fitted.record["warnings"].append(
            "the global model states no tide system and was taken as zero_tide. If it is tide_free, the gravimetric "
            "surface is off by up to 6 cm, which benchmarks take out of the product: set global_model.tide_system"
        )
    nodes = fitted.correction.lattice
    shift = reference.tides.value.shift_from(nodes.lat[:, None], assumed)
    return replace(fitted, correction=Grid(nodes, fitted.correction.values + shift))


def _fit_on_one_datum(
    table: Table,
    zeta: np.ndarray,
    epochs: Reference,
    components: dict[str, Grid],
    settings: Fit,
    datum: str | None,
    edits: SourceEdits | None,
) -> Fitted:
    """`zeta` is each benchmark's on its own datum. `epochs` holds their years, unless the uplift has been applied."""
    benchmarks = {name: table[name] for name in ("id", "lat", "lon")} | {"zeta": zeta, "sigma": table["sigma"]}
    benchmarks["file_line"] = np.asarray(table.lines)
    usable, datums = usable_benchmarks(benchmarks, components, table.path), None
    if decisions := edits.decide(benchmarks) if edits else None:
        usable = usable & ~decisions.excluded
        if not usable.any():
            raise InputError("the edits exclude every benchmark: remove `benchmarks` instead", decisions.made_by.path)
    every = prepare_fit(benchmarks, components["zeta"], components["sigma"], settings)
    if "height_datum" in table:
        datums = HeightDatums.estimate(every, usable, table["height_datum"], datum, table.path)
    if datums:
        benchmarks |= {"zeta": zeta + datums.corrections, "height_datum": table["height_datum"]}
        every = replace(every, residual=every.residual + datums.corrections)
    fitted = fit_benchmarks(benchmarks, components, settings, table.path, decisions)
    if datums:  # where only another datum's benchmarks are near, the product also has the error of that offset
        used = fitted.benchmarks["used"]
        fitted = replace(fitted, sigma=joint_fit(every.subset(used), datums.membership[used]).grids()[1])
    fitted.record["height_datums"] = datums.record if datums else []
    groupings = {label: codes[usable] for label, codes in table.groupings.items()}
    warnings = explaining_columns(every.subset(usable), groupings)
    if datum and not datums and (other := _other_name(table.optional("height_datum", "")[usable], datum)):
        warnings.append(f"their datum is {other!r}, and `product.height_datum` only labels the product as {datum!r}")
    if (years := mixed_years(epochs, usable)) is not None:
        warnings.append(mixed_epochs(every.subset(usable), years))
    fitted.record["warnings"] += [f"benchmarks: {warning}" for warning in warnings]
    return fitted


def _other_name(cells: np.ndarray, label: str) -> str | None:
    """The name of the benchmarks' one datum, if they give one and it is not the product's label."""
    name = str(min(cells)).strip()
    return name if name and name_key(name) != name_key(label) else None
