"""Benchmarks at one place, such as two occupations of a mark. They are one benchmark, and are left out together."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.units import Array, Indices

SAME_PLACE = 30.0  # m. Rounded coordinates and eccentric marks lie within it, and the surface hardly bends.
AGREEMENT = 0.08  # m between residuals at one place, beyond which one of them may be a blunder


def by_place(fit: BenchmarkFit, agreeing_within: float = np.inf) -> tuple[BenchmarkFit, Indices]:
    """A fit with one benchmark for each place, and the number of each benchmark's place.

    A place has the weighted mean, and the least of the stated errors, since all share one levelled height.
    """
    xy, count = fit.plane(fit.lat, fit.lon), len(fit.lat)
    nearest = KDTree(xy).query(xy, np.arange(1, 33), distance_upper_bound=SAME_PLACE)[1]
    one, other = np.nonzero(nearest < count)[0], nearest[nearest < count]
    close = np.abs(fit.residual[one] - fit.residual[other]) <= agreeing_within
    links = coo_array((np.ones(close.sum()), (one[close], other[close])), shape=(count, count))
    places, place = connected_components(links, directed=False)
    if places == count:
        return fit, np.arange(count)
    weighed = np.bincount(place, ~(fit.sigma > 0))[place] == 0
    weight = np.where(weighed, np.where(weighed, fit.sigma, 1) ** -2.0, 1)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(place, weight * values) / np.bincount(place, weight))

    sigma = np.full(places, np.nan)
    np.fmin.at(sigma, place, fit.sigma)
    return replace(fit, lat=mean(fit.lat), lon=mean(fit.lon), residual=mean(fit.residual), sigma=sigma), place
