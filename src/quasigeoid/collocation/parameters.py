"""The parameters, such as a trend or the offsets of surveys, by generalised least squares with priors."""

from dataclasses import dataclass

import numpy as np

from quasigeoid.collocation import sizes
from quasigeoid.collocation.matrices import cholesky, diagonal, inverse, whiten
from quasigeoid.collocation.model import Observations, ObservedCovariance, SitesT, used_columns
from quasigeoid.collocation.sequence import generations_of_steps
from quasigeoid.progress import reported
from quasigeoid.units import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters' `values`, x̂, and the `covariance` of their errors, Q."""

    values: Array
    covariance: Array

    @property
    def sigmas(self) -> Array:
        return np.sqrt(np.diag(self.covariance))


NO_PARAMETERS = Estimate(np.empty(0), np.empty((0, 0)))


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """What some observations say of the parameters: the `matrix` Aᵀ C⁻¹ A and the `right` side Aᵀ C⁻¹ y."""

    matrix: Array
    right: Array

    def __add__(self, other: "NormalEquations") -> "NormalEquations":
        """Those of two independent sets of observations together."""
        return NormalEquations(self.matrix + other.matrix, self.right + other.right)

    def solve(self, prior_sigmas: Array) -> Estimate:
        """Estimate the parameters, each of which is expected to lie within its prior sigma of zero.

        A sigma of infinity leaves a parameter free, and one of 0 holds it at zero.
        """
        unknown = prior_sigmas > 0
        block = np.ix_(unknown, unknown)
        weight = self.matrix.copy() if unknown.all() else self.matrix[block]
        diagonal(weight)[:] += prior_sigmas[unknown] ** -2.0
        covariance = of_unknown = inverse(weight) if unknown.any() else weight
        if not unknown.all():
            covariance = np.zeros_like(self.matrix)
            covariance[block] = of_unknown
        return Estimate(covariance @ self.right, covariance)


def normal_equations(observations: Observations[SitesT], covariance: ObservedCovariance[SitesT]) -> NormalEquations:
    """Sum the normal equations along the sequence of the observations.

    Beyond `sizes.EXACT_UP_TO` of them the estimate is still unbiased, but not quite the best.

    Parameters
    ----------
    observations
        In any order.
    covariance
        Of their signal and noise.
    """
    observations = observations.take(observations.order())
    count = observations.design.shape[1]
    matrix, right = np.zeros((count, count)), np.zeros(count)
    generations = generations_of_steps(observations.sites, sizes.STEP, sizes.EXACT_UP_TO)
    for step in reported("parameters", [step for steps in generations for step in steps]):
        patch = observations.take(step.rows())
        columns, design = used_columns(patch.design)
        factor, system = cholesky(covariance.among(patch.sites)), np.column_stack([design, patch.values])
        # The group comes last, so its rows of L⁻¹ [A y] are what it adds to the observations before it.
        added = whiten(factor, system)[-len(step.group) :]
        matrix[np.ix_(columns, columns)] += added[:, :-1].T @ added[:, :-1]
        right[columns] += added[:, :-1].T @ added[:, -1]
    return NormalEquations(matrix, right)
