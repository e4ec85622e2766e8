"""Benchmarks at one place, such as two occupations of a mark. They are one benchmark, and are left out together."""

from dataclasses import replace

import numpy as np

from quasigeoid.collocation.places import Merger, first_at_same_place, is_repeated_row
from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.units import Indices, Mask

SAME_PLACE = 30.0
"""Metres. Coordinates rounded to a second and eccentric marks lie within it, and the surface hardly bends."""

AGREEMENT = 0.08
"""Metres between the residuals at one place, beyond which one may be a blunder. It is three times the error of the
difference of two GNSS heights of 2 cm each."""


def by_place(fit: BenchmarkFit, agreeing_within: float = np.inf) -> tuple[BenchmarkFit, Indices]:
    """Merge the benchmarks at each place into their weighted mean. A row that is listed twice counts once.

    Parameters
    ----------
    fit
        The benchmarks.
    agreeing_within
        In metres. Residuals that differ by more stay apart, so that each can be tested.

    Returns
    -------
    merged
        A fit with one benchmark for each place.
    place
        For each given benchmark, its row in that fit.
    """
    order = order_by_place(fit.lat, fit.lon, [fit.residual, fit.sigma])
    is_copy = is_repeated_row([column[order] for column in (fit.lat, fit.lon, fit.residual, fit.sigma)])
    distinct = fit.subset(order[~is_copy])

    def agree(one: Indices, other: Indices) -> Mask:
        return np.abs(distinct.residual[one] - distinct.residual[other]) <= agreeing_within

    merger = Merger(first_at_same_place(distinct.observations.sites.position, SAME_PLACE, agree), distinct.sigma)
    lat, lon, residual = (merger.mean(column) for column in (distinct.lat, distinct.lon, distinct.residual))
    place = np.empty(len(order), int)
    place[order] = merger.group[np.cumsum(~is_copy) - 1]
    return replace(fit, lat=lat, lon=lon, residual=residual, sigma=merger.sigma()), place
