"""The observations as a sequence of small groups, each predicted from those before it (Vecchia 1988).

A joint probability is the product p(y₁) p(y₂ | y₁) p(y₃ | y₁, y₂) …, so the likelihood and the normal equations are
sums over the groups. That is exact. The one approximation is that a group is given only those earlier observations
which matter at its place.

The sequence runs from coarse to fine. It opens with an even sample of the whole area, which holds the long waves. Each
further generation fills in between the earlier ones, a tile at a time.
"""

from dataclasses import dataclass

import numpy as np

from quasigeoid.collocation import sizes
from quasigeoid.collocation.model import Sites
from quasigeoid.collocation.network import Network
from quasigeoid.collocation.tiles import Tile, thinned, tiles_holding
from quasigeoid.units import Indices

_SHRINKING = 3
"""A generation has at most this many times fewer observations than the next. One depth of tiles thins by nearly 4."""


@dataclass(frozen=True, eq=False)
class Generation:
    """An even sample of the observations: their `rows`, and a `network` that counts within those."""

    rows: Indices
    network: Network


@dataclass(frozen=True, eq=False)
class Step:
    """One group of the sequence.

    Parameters
    ----------
    group
        The rows of the observations that the step adds.
    tile
        The tile that holds them.
    size
        How many near observations it looks at.
    own, coarser
        Their generation and the one before. The opening step has neither.
    """

    group: Indices
    tile: Tile
    size: int
    own: Generation | None = None
    coarser: Generation | None = None

    def rows(self) -> Indices:
        """The earlier observations among the nearest, some further off, and last the group itself."""
        if self.own is None or self.coarser is None:
            return self.group
        near = self.own.rows[self.own.network.nearest(self.tile, self.size)]
        near_coarser = self.coarser.network.nearest(self.tile, self.size // _SHRINKING)
        far_coarser = self.coarser.network.beyond(self.tile, near_coarser, len(near_coarser) / sizes.SMALLEST_PATCH)
        # Tiles come in the order of the rows, so the earlier tiles are those with lower rows.
        given = np.union1d(near[near < self.group[0]], self.coarser.rows[np.append(near_coarser, far_coarser)])
        return np.append(given, self.group)


def generations_of_steps(sites: Sites, size: int, exact_up_to: int) -> list[list[Step]]:
    """The whole sequence, as a list of steps for each generation.

    Parameters
    ----------
    sites
        Those of the observations, in `tiles.order_by_place`.
    size
        How many near observations a step looks at. Its tile holds at most half as many.
    exact_up_to
        This many observations make one step, which approximates nothing.
    """

    def places_of(rows: Indices) -> Sites:
        return sites if len(rows) == len(sites) else Sites(sites.lat[rows], sites.lon[rows])

    samples = [np.arange(len(sites))]
    while len(samples[0]) > (size if len(sites) > exact_up_to else exact_up_to):
        sample = places_of(samples[0])
        samples.insert(0, samples[0][thinned(sample.lat, sample.lon, len(sample) // _SHRINKING)])
    steps, coarser = [[Step(samples[0], Tile(), size)]], Generation(samples[0], Network(places_of(samples[0])))
    for rows in samples[1:]:
        own, is_new = Generation(rows, Network(places_of(rows))), ~np.isin(rows, coarser.rows, kind="table")
        steps.append([])
        for tile, inside in tiles_holding(own.network.chart, size // 2):
            if is_new[inside].any():
                steps[-1].append(Step(rows[inside[is_new[inside]]], tile, size, own, coarser))
        coarser = own
    return steps
