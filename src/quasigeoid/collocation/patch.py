"""The exact formulas of collocation, for as many observations as fit one matrix."""

from collections.abc import Iterator
from functools import cached_property
from typing import Generic

import numpy as np
from scipy.sparse import csr_array

from quasigeoid.collocation.matrices import cholesky, inverse_of_factor, solve_with_factor, whiten
from quasigeoid.collocation.model import Covariance, Observations, SitesT, used_columns
from quasigeoid.collocation.parameters import Estimate
from quasigeoid.units import Array, Indices

_COVARIANCES_AT_ONCE = 2**20
"""Wanted sites are taken in chunks of this many covariances, which is 8 MB. It changes no result."""

_UNDETERMINED = 1e-9
"""An observation whose weight the parameters use up but for this share cannot be predicted from the others."""


class Patch(Generic[SitesT]):
    """Some of the observations, with their covariance matrix factorised as C = L Lᵀ.

    Parameters
    ----------
    everything
        All the observations.
    rows
        Those of them that make the patch.
    covariance
        Of the signal and the noise.
    parameters
        As estimated from all the observations, so that every patch sees the same trend and offsets.
    """

    def __init__(
        self, everything: Observations[SitesT], rows: Indices, covariance: Covariance[SitesT], parameters: Estimate
    ) -> None:
        self.rows, self.sites = rows, everything.sites.take(rows)
        self._everything, self._covariance, self._parameters = everything, covariance, parameters
        self._factor = cholesky(covariance.among(self.sites))

    def __len__(self) -> int:
        return len(self.rows)

    def whitened(self, columns: Array) -> Array:
        """L⁻¹ times some columns. Row k of the result is what observation k adds to those before it."""
        return whiten(self._factor, columns)

    @cached_property
    def _design(self) -> csr_array:
        return self._everything.design[self.rows]

    @cached_property
    def _residuals(self) -> Array:
        """y − A x̂."""
        return np.asarray(self._everything.values[self.rows] - self._design @ self._parameters.values)

    @cached_property
    def _weights(self) -> Array:
        """C⁻¹ (y − A x̂)."""
        return solve_with_factor(self._factor, self._residuals)

    @property
    def chi_square(self) -> float:
        """The weighted sum of the squared residuals. Where the covariance suits them, it is about their number."""
        return float(self._weights @ self._residuals)

    def chunks(self, count: int) -> Iterator[slice]:
        """`count` wanted sites, in parts whose covariances with the patch fit the processor's cache."""
        step = max(_COVARIANCES_AT_ONCE // len(self), 1)
        return (slice(start, start + step) for start in range(0, count, step))

    def signal(self, cross: Array) -> Array:
        """The predicted signal, given its covariance `cross` with the observations, a row for each wanted value."""
        return np.asarray(cross @ self._weights)

    def error_variance(self, cross: Array, variance: Array, design: csr_array) -> Array:
        """Of a prediction: what the observations leave unknown of the signal, plus the errors of the parameters.

        Parameters
        ----------
        cross
            The covariance between the wanted values and the observations, with a row for each of the former.
        variance
            The signal's own variance in each wanted value.
        design
            How the wanted values depend on the parameters.
        """
        whitened = self.whitened(cross.T)
        of_signal = np.maximum(variance - np.einsum("ij,ij->j", whitened, whitened), 0)
        observed_columns, observed_design = used_columns(self._design)
        wanted_columns, wanted_design = used_columns(design)
        columns = np.union1d(observed_columns, wanted_columns)
        effect = np.zeros((len(cross), len(columns)))
        effect[:, np.searchsorted(columns, wanted_columns)] = wanted_design
        effect[:, np.searchsorted(columns, observed_columns)] -= whitened.T @ self.whitened(observed_design)
        of_parameters = np.sum(effect @ self._parameters.covariance[np.ix_(columns, columns)] * effect, axis=1)
        return np.asarray(of_signal + of_parameters)

    def leave_one_out(self, rows: Indices) -> Array:
        """Predict observations from those at all other places, without solving again (Dubrule 1983).

        With P = C⁻¹ − C⁻¹ A Q Aᵀ C⁻¹, the observations g at one place miss their prediction by P_gg⁻¹ (P y)_g, and
        P_gg⁻¹ is the covariance of that. So the parameters are estimated again without them, and C is held.

        Parameters
        ----------
        rows
            Rising rows of all the observations, which must lie in the patch.

        Returns
        -------
        array
            For each a row: the observation less its prediction, and the variance of that difference. Both are NaN
            where the other observations leave a parameter open.
        """
        by_row = np.argsort(self.rows)
        own = by_row[np.searchsorted(self.rows, rows, sorter=by_row)]
        first = own.min()  # the columns of L⁻¹ from here on follow from this corner of L alone
        inverse_factor = inverse_of_factor(self._factor[first:, first:])[:, own - first]
        columns, design = used_columns(self._design)
        pull = inverse_factor.T @ self.whitened(design)[first:]
        scaled_pull = pull @ self._parameters.covariance[np.ix_(columns, columns)]
        plain_weight = np.einsum("ij,ij->j", inverse_factor, inverse_factor)
        weight = plain_weight - np.sum(scaled_pull * pull, axis=1)
        weight[weight <= _UNDETERMINED * plain_weight] = np.nan
        found = np.column_stack([self._weights[own] / weight, 1 / weight])

        for together in _runs_at_one_place(self.sites.position[own]):
            block = inverse_factor[:, together].T @ inverse_factor[:, together]
            block -= scaled_pull[together] @ pull[together].T
            found[together] = np.nan
            if np.linalg.eigvalsh(block)[0] > _UNDETERMINED * plain_weight[together].max():
                covariance = np.linalg.inv(block)
                found[together] = np.column_stack([covariance @ self._weights[own[together]], np.diag(covariance)])
        return found


def _runs_at_one_place(position: Array) -> list[slice]:
    """The runs of two or more rows that have the very same position."""
    moves = np.flatnonzero(np.diff(position, axis=0).any(axis=1)) + 1
    starts, stops = np.append(0, moves), np.append(moves, len(position))
    several = stops - starts > 1
    return [slice(start, stop) for start, stop in zip(starts[several], stops[several], strict=True)]
