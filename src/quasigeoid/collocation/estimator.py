"""Predictions from observations: exact while that is affordable, and beyond that blended from patches.

Each tile is predicted from its own patch, which grows until more observations would change nothing that matters. The
covariance itself says when that is. Adding observations to a patch changes its prediction by a random amount whose
variance is just the fall in the prediction's error variance, and that is known without looking at any value.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic

import numpy as np
from scipy.sparse import csr_array

from quasigeoid.collocation import sizes
from quasigeoid.collocation.model import Covariance, Observations, Sites, SitesT
from quasigeoid.collocation.network import Network
from quasigeoid.collocation.parameters import Estimate
from quasigeoid.collocation.patch import Patch
from quasigeoid.collocation.tiles import Tile, chart_to_geodetic, geodetic_to_chart
from quasigeoid.progress import report
from quasigeoid.units import Array, Indices

_GROWTH = 1.5
"""A patch grows by this factor at a time. It is large enough once its last such growth was within the tolerance."""

_PROBES = 6
"""The tolerance is checked on this many by this many points of a tile. Fewer could all miss a road."""


@dataclass(frozen=True)
class Tolerance:
    """The RMS over a tile by which predictions may differ from the exact ones. Meeting either bound is enough.

    Parameters
    ----------
    absolute
        In the unit of the values.
    share_of_error
        As a share of the predictions' own standard error. A tenth adds 0.5 % to that error.
    """

    absolute: float
    share_of_error: float = 0.0


NO_GROWTH = Tolerance(math.inf)
"""Every patch keeps its first size."""


@dataclass(frozen=True, eq=False)
class Question(Generic[SitesT]):
    """Something that is wanted at many places.

    Parameters
    ----------
    places
        Where it is wanted.
    columns
        How many numbers are wanted at each place.
    answer
        Given a patch and some rows of the places, returns a row of those numbers for each.
    """

    places: Sites
    columns: int
    answer: Callable[[Patch[SitesT], Indices], Array]


class Collocation(Generic[SitesT]):
    """The solution for one set of observations. An answer at one place never depends on which others are asked for.

    Parameters
    ----------
    observations
        In any order.
    covariance
        Of their signal and noise.
    parameters
        From `parameters.normal_equations` and the priors.
    tolerance
        How near the exact solution the patches must come.
    """

    def __init__(
        self,
        observations: Observations[SitesT],
        covariance: Covariance[SitesT],
        parameters: Estimate,
        tolerance: Tolerance,
    ) -> None:
        self.observations, self.covariance, self.parameters = observations, covariance, parameters
        self._tolerance, self._is_exact = tolerance, len(observations) <= sizes.EXACT_UP_TO
        order = observations.order()
        self._ordered, self._rank = observations.take(order), np.argsort(order)

    def prediction(self, sites: SitesT, design: csr_array, variance: Array | None = None) -> Question[SitesT]:
        """Asks for the parameters' effect plus the signal at other sites.

        Parameters
        ----------
        sites
            Where it is wanted.
        design
            How it depends on the parameters there.
        variance
            The signal's own variance there. If it is given, the answer has the error variance as a second column.
        """
        trend = design @ self.parameters.values

        def answer(patch: Patch[SitesT], rows: Indices) -> Array:
            found = np.empty((len(rows), 1 if variance is None else 2))
            for chunk in patch.chunks(len(rows)):
                wanted = rows[chunk]
                cross = self.covariance.between(sites.take(wanted), patch.sites)
                found[chunk, 0] = trend[wanted] + patch.signal(cross)
                if variance is not None:
                    found[chunk, 1] = patch.error_variance(cross, variance[wanted], design[wanted])
            return found

        return Question(sites, 1 if variance is None else 2, answer)

    def leave_one_out(self, rows: Indices | None = None) -> Question[SitesT]:
        """Asks for each observation less its prediction from all other places, and the variance of that difference.

        Parameters
        ----------
        rows
            The observations to leave out in turn, by default all. Those at one place go together.
        """
        ranks = self._rank if rows is None else self._rank[rows]

        def answer(patch: Patch[SitesT], asked: Indices) -> Array:
            by_rank, found = np.argsort(ranks[asked]), np.empty((len(asked), 2))
            found[by_rank] = patch.leave_one_out(ranks[asked][by_rank])
            return found

        return Question(self._ordered.sites.take(ranks), 2, answer)

    def ask(self, *questions: Question[SitesT]) -> list[Array]:
        """Answer some questions, each as an array of (column, place). Asking them together solves each patch once."""
        sums = [np.zeros((len(question.places), question.columns)) for question in questions]
        weight_sums = [np.zeros(len(question.places)) for question in questions]
        for patch, shares in self._patches([question.places for question in questions]):
            for question, (rows, weight), total, weight_sum in zip(questions, shares, sums, weight_sums, strict=True):
                if len(rows):
                    total[rows] += weight[:, None] * question.answer(patch, rows)
                    weight_sum[rows] += weight
        return [total.T / weight_sum for total, weight_sum in zip(sums, weight_sums, strict=True)]

    def _patches(self, places: list[Sites]) -> Iterator[tuple[Patch[SitesT], list[tuple[Indices, Array]]]]:
        """Each patch that is needed, and for each set of places the rows that it serves and its weight there."""
        if self._is_exact:
            yield self._whole, [(np.arange(len(sites)), np.ones(len(sites))) for sites in places]
            return
        charts = [geodetic_to_chart(sites.lat, sites.lon) for sites in places]
        done, total = 0.0, sum(map(len, places))
        for tile, reached in self._network.tiles(sizes.TILE_CAPACITY, charts):
            shares = [(rows, tile.weight(chart[rows])) for chart, rows in zip(charts, reached, strict=True)]
            yield self._patch_of(tile), shares
            done += sum(weight.sum() for _, weight in shares)
            report("collocation", min(done / total, 1))

    @cached_property
    def _whole(self) -> Patch[SitesT]:
        return Patch(self._ordered, np.arange(len(self._ordered)), self.covariance, self.parameters)

    @cached_property
    def _network(self) -> Network:
        return Network(self._ordered.sites)

    def _patch_of(self, tile: Tile) -> Patch[SitesT]:
        """The smallest patch whose outermost near observations change the tile's prediction by less than the tolerance.

        Those that are still left out lie behind them, and change it less. One that reaches `LARGEST_PATCH` stops there;
        its error variance is still right for its own prediction.
        """
        probes = self.covariance.probes(*chart_to_geodetic(tile.lattice(_PROBES)))
        signal_variance = np.diag(self.covariance.between(probes, probes)).mean()
        size = first_size = max(self._network.count_around(tile), sizes.SMALLEST_PATCH)
        while True:
            near = self._network.nearest(tile, size)
            far = self._network.beyond(tile, near, size / first_size)
            inner, outer = np.split(near, [math.ceil(len(near) / _GROWTH)])
            # The check is of the outer part of the near observations, and of every other far one. So those come last.
            outer = np.append(outer, far[::2])
            rows = np.concatenate([far[1::2], inner, outer])
            patch = Patch(self._ordered, rows, self.covariance, self.parameters)
            if len(near) == len(self._ordered) or size >= sizes.LARGEST_PATCH or self._tolerance == NO_GROWTH:
                return patch
            explained_by_each = np.mean(patch.whitened(self.covariance.between(probes, patch.sites).T) ** 2, axis=1)
            error = math.sqrt(max(signal_variance - explained_by_each.sum(), 0))
            change = math.sqrt(explained_by_each[-len(outer) :].sum())
            if change <= max(self._tolerance.absolute, self._tolerance.share_of_error * error):
                return patch
            size = min(math.ceil(size * _GROWTH), sizes.LARGEST_PATCH)
