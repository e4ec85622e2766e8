"""Bringing benchmarks to the terms of the fit: height anomalies, in the product's frame and for its epoch."""

from dataclasses import replace

import numpy as np

from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource, height_tides
from quasigeoid.datums import TideSystem
from quasigeoid.errors import InputError, listed, located
from quasigeoid.formats.tables.table import Table
from quasigeoid.grid import Bounds, Grid
from quasigeoid.levelling.separation import geoid_separation
from quasigeoid.references.conversion import Heights, Sampler, convert_separations
from quasigeoid.references.reference import Fact, Reference
from quasigeoid.steps.fit.benchmark_input import height_kinds
from quasigeoid.steps.fit.product_reference import refuse_other_kind, stated_reference
from quasigeoid.tides import HeightTides
from quasigeoid.units import Array

_ONE_EPOCH = 1.0
"""Years. The fastest uplift of a whole country is a centimetre in that time."""


def references_of(benchmarks: Table, options: BenchmarkSource, product: Product) -> tuple[Reference, Reference]:
    """Those of the benchmarks and of the product. What is unknown of one is that of the other."""
    stated, tides = stated_reference(product), height_tides(options.tide_system)
    with located(benchmarks.path):
        refuse_other_kind(stated, height_kinds(benchmarks))
    own = benchmarks.heights("ellipsoidal_height").reference.only("frame", "epoch")
    own = replace(own, datum=benchmarks.system.datum, tides=Fact(tides, "`benchmarks.tide_system`") if tides else None)
    return own.or_else(stated.only("tides")), stated.only("frame", "epoch", "tides", "datum").or_else(
        own.only("frame", "tides", "datum")
    )


def mixed_years(own: Reference, usable: np.ndarray) -> Array | None:
    """The epochs of the usable benchmarks, if they are not all one."""
    years = np.broadcast_to(own.epoch.value if own.epoch else 0.0, usable.shape)[usable]
    return years if len(years) and np.ptp(years) > _ONE_EPOCH else None


def corrections_to_product(
    benchmarks: Table, own: Reference, product: Reference, system: TideSystem, uplift: Sampler | None, region: Bounds
) -> Heights:
    """What to add to each h − H, for the product's frame and epoch and for the gravimetric surface's tide `system`."""
    lat, lon = benchmarks["lat"], benchmarks["lon"]
    inside = region.contains(lat, lon)
    target = replace(product, tides=Fact(HeightTides(system, system), "the global model"))
    if uplift is None and (own.epoch is None or mixed_years(own, inside) is not None):
        own = own.or_else(product.only("epoch").as_assumed())
        target = replace(target, epoch=None)  # mixed epochs get a warning of their own, with what the residuals show
    with located(benchmarks.path):
        unchanged = Heights(np.where(inside, lat, np.nan), lon, np.zeros(len(lat)), own)
        corrections = convert_separations(unchanged, target, uplift)
    if (lacking := inside & np.isnan(corrections.values)).any():
        cause = f"`benchmarks.uplift` has no value at {listed(benchmarks['id'][lacking])}"
        raise InputError(f"{cause}: give a grid that covers them", benchmarks.path, int(benchmarks.lines[lacking][0]))
    return replace(corrections, values=np.nan_to_num(corrections.values))


def height_anomalies(benchmarks: Table, components: dict[str, Grid]) -> Array:
    """Each benchmark's h − H for a normal height.

    A geoid height loses N − ζ at the benchmark's own height, since that changes fast with height and Δg_B does not.
    """
    lat, lon, geoid = benchmarks["lat"], benchmarks["lon"], benchmarks["geoid_height"]
    height = benchmarks["orthometric_height"]
    for stand_in in (
        benchmarks["ellipsoidal_height"] - geoid,
        benchmarks["height"],
        components["height"].sample(lat, lon, clamp=True),
    ):
        height = np.where(np.isnan(height), stand_in, height)
    separation = geoid_separation(lat, height, components["bouguer"].sample(lat, lon, clamp=True))
    return np.where(np.isnan(benchmarks["zeta"]), geoid - separation, benchmarks["zeta"])
