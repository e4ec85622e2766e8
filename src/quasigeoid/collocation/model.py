"""What a caller gives the estimator: sites, the values observed there, and a covariance. All values are SI."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from scipy.sparse import csr_array

from quasigeoid.collocation.tiles import order_by_place
from quasigeoid.ellipsoid import geodetic_to_cartesian
from quasigeoid.units import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Sites:
    """Places on the ellipsoid, in degrees. A subclass adds an array for each further thing that a covariance needs."""

    lat: Array
    lon: Array

    def __len__(self) -> int:
        return len(self.lat)

    def take(self, rows: Indices | Mask | slice) -> Self:
        """Some of the sites."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def position(self) -> Array:
        """Earth-centred x, y and z of each. Distances are chords, so no result depends on a map projection."""
        return geodetic_to_cartesian(self.lat, self.lon)


SitesT = TypeVar("SitesT", bound=Sites)
AnySitesT = TypeVar("AnySitesT", bound=Sites, contravariant=True)


@dataclass(frozen=True, eq=False)
class Observations(Generic[SitesT]):
    """The observed values.

    Parameters
    ----------
    sites
        Where they were observed.
    values
        The y of the model.
    design
        Its A, with a row for each value and a column for each parameter.
    """

    sites: SitesT
    values: Array
    design: csr_array

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Indices | Mask) -> "Observations[SitesT]":
        """Some of the observations."""
        return Observations(self.sites.take(rows), self.values[rows], self.design[rows])

    def order(self) -> Indices:
        """Their `order_by_place`. The estimator works in it, so the order in which they were given changes nothing."""
        return _order(self.sites, self.values)

    def in_order(self) -> "InOrder[SitesT]":
        """All of them, in that order."""
        return InOrder(self.sites, self.values, lambda rows: self.design[rows], self.order())


@dataclass(frozen=True, eq=False)
class InOrder(Generic[SitesT]):
    """Observations in their `order_by_place`, for work that needs only samples of them. The whole is never copied.

    Parameters
    ----------
    sites, values
        As they were given.
    design_of
        Makes some rows of their design.
    rows
        Those that count, in order.
    """

    sites: SitesT
    values: Array
    design_of: Callable[[Indices], csr_array]
    rows: Indices

    @classmethod
    def of(
        cls, sites: SitesT, values: Array, design_of: Callable[[Indices], csr_array], counted: Mask
    ) -> "InOrder[SitesT]":
        """The `counted` ones."""
        order = _order(sites, values)
        return cls(sites, values, design_of, order[counted[order]])

    def places(self) -> Sites:
        """Of those that count, in order."""
        return Sites(self.sites.lat[self.rows], self.sites.lon[self.rows])

    def as_given(self, rows: Indices) -> Observations[SitesT]:
        """Some rows as they were given, whether they count or not."""
        return Observations(self.sites.take(rows), self.values[rows], self.design_of(rows))

    def at_ranks(self, ranks: Indices) -> Observations[SitesT]:
        """Some of those that count. Rank 0 is the first in the order, as it is among the `places`."""
        return self.as_given(self.rows[ranks])


def _order(sites: Sites, values: Array) -> Indices:
    described = [getattr(sites, field.name) for field in fields(sites)]
    return order_by_place(sites.lat, sites.lon, [*described, values])


class ObservedCovariance(Protocol[AnySitesT]):
    """The covariance of observations, which is all that the parameters need."""

    def among(self, observed: AnySitesT) -> Array:
        """Of signal plus noise: C. Only the diagonal and what lies above it are read."""


class Covariance(ObservedCovariance[SitesT], Protocol[SitesT]):
    """That, and the covariance of the signal at other sites, which a prediction needs."""

    def between(self, wanted: SitesT, observed: SitesT) -> Array:
        """Of the signal, with a row for each wanted site and a column for each observation."""

    def probes(self, lat: Array, lon: Array) -> SitesT:
        """Sites at these places that stand for those which will be wanted. The tolerance is checked at them."""


class AdjustableCovariance(ObservedCovariance[AnySitesT], Protocol[AnySitesT]):
    """A covariance with unknown variances or lengths, which are held as a vector of their logarithms."""

    def derivatives(self, observed: AnySitesT) -> Iterator[tuple[int, Array]]:
        """The number of each logarithm that C depends on, and the derivative of C by it.

        A derivative is the whole symmetric matrix, or only the diagonal if it has nothing else.
        """


def no_design(count: int) -> csr_array:
    """The design of `count` values that depend on no parameter."""
    return csr_array((count, 0))


def used_columns(design: csr_array) -> tuple[Indices, Array]:
    """The parameters that some rows of a design depend on, and those columns as a dense matrix."""
    columns, compact = np.unique(design.indices, return_inverse=True)
    dense = np.zeros((design.shape[0], len(columns)))
    dense[np.repeat(np.arange(len(dense)), np.diff(design.indptr)), compact] = design.data
    return columns, dense
