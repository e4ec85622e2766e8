"""The offsets of sources and lines, by generalised least squares against one harmonic field.

The model is value = field + level + source's offset + line's offset + noise. The stations are taken in compact groups,
each given those before it in its surroundings (Vecchia 1988), so the cost grows in step with their number.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from quasigeoid.gravity.covariance import ErrorModel, Observations
from quasigeoid.gravity.patches import Surroundings, compact_groups
from quasigeoid.progress import reported
from quasigeoid.units import MGAL, Array, Indices, Mask

_GROUP, _NEAR, _FAR = 200, 500, 120  # stations; about half of those round a group come before it
_ENOUGH_FOR_OFFSETS, _ENOUGH_FOR_A_LEVEL = 200_000, 3000  # stations; more would add little
_USUAL_OFFSET, _ANY_OFFSET = (
    1.5 * MGAL,
    30 * MGAL,
)  # the priors of an offset that the data do not show, and that they do
_SHOWN = 3.0  # standard errors


@dataclass(frozen=True, eq=False)
class Offsets:
    """In m/s², each with its standard error. `level` is how far the held sources lie from the global model."""

    level: float
    source: Array
    source_sigma: Array
    line: Array
    line_sigma: Array

    def at(self, stations: Observations) -> Array:
        """What to take from each station's value."""
        return np.asarray(self.source[stations.source] + np.r_[self.line, 0][stations.line])


def estimate_offsets(stations: Observations, model: ErrorModel, estimated: Mask) -> Offsets:
    """`estimated` says which sources get an offset. With none held, the global model is the datum."""
    sources, lines = len(estimated), int(stations.line.max()) + 1
    only_the_level = not lines and not estimated[stations.source].any()
    sample = stations.take(_enough(stations, _ENOUGH_FOR_A_LEVEL if only_the_level else _ENOUGH_FOR_OFFSETS))
    normal, right = _normal_equations(sample, model, 1 + sources + lines)
    line_source = np.zeros(lines, int)
    line_source[stations.line[stations.line >= 0]] = stations.source[stations.line >= 0]
    free = np.r_[not estimated.all(), estimated, np.ones(lines, bool)]

    def solve(source_prior: Array, line_prior: Array) -> tuple[Array, Array]:
        prior = np.r_[_ANY_OFFSET**2, source_prior, line_prior]
        inverse = np.linalg.inv(normal[np.ix_(free, free)] + np.diag(1 / prior[free]))
        values, variances = np.zeros((2, len(free)))
        values[free], variances[free] = inverse @ right[free], np.diag(inverse)
        return values, variances

    # Wide priors first, to see which offsets the data show. The others are then drawn towards zero.
    of_source, of_line = np.s_[1 : 1 + sources], np.s_[1 + sources :]
    source_prior, line_prior = np.full(sources, _ANY_OFFSET**2), model.line_offset[line_source]
    for _ in range(3):
        values, variances = solve(source_prior, line_prior)
        squares, count = values[of_line] ** 2 + variances[of_line], np.bincount(line_source, minlength=sources)
        usual = (np.bincount(line_source, squares, sources) + model.line_offset) / (count + 1)
        line_prior = np.maximum(usual[line_source], squares * (squares > _SHOWN**2 * usual[line_source]))
    shown = values[of_source] ** 2 > _SHOWN**2 * variances[of_source]
    values, variances = solve(np.where(shown, source_prior, _USUAL_OFFSET**2), line_prior)
    sigmas = np.sqrt(variances)
    return Offsets(float(values[0]), values[of_source], sigmas[of_source], values[of_line], sigmas[of_line])


def _enough(stations: Observations, total: int) -> Indices:
    """A sample of about `total` that leaves small sources and lines whole, and thins large ones to one size."""
    part = np.unique(stations.source + (stations.line + 1) * (stations.source.max() + 1), return_inverse=True)[1]
    sizes, most = np.bincount(part), total
    while np.minimum(sizes, most).sum() > total and most > 1:
        most = int(0.9 * most)
    return np.flatnonzero(np.random.default_rng(0).random(len(part)) * sizes[part] < most)


def _normal_equations(stations: Observations, model: ErrorModel, count: int) -> tuple[Array, Array]:
    """Of the level, the sources' offsets and the lines', in that order."""
    normal, right, first_line = np.zeros((count, count)), np.zeros(count), 1 + len(model.white)
    surroundings, done = Surroundings(stations.position, model.noise(stations)), np.zeros(len(stations), bool)
    for group in reported("offsets", compact_groups(stations.position, _GROUP)):
        centre = stations.position[group].mean(axis=0)
        before = surroundings.around(centre, _NEAR, _FAR)
        patch = stations.take(np.r_[before[done[before]], group])
        done[group] = True
        on_line = np.where(patch.line >= 0, first_line + patch.line, 0)
        columns = np.unique(np.r_[0, 1 + patch.source, on_line])
        design = (columns == 0) | (columns == 1 + patch.source[:, None]) | (columns == on_line[:, None])
        factor, system = model.factor(patch, patch.in_plane(centre)), np.column_stack([design, patch.value])
        whitened = solve_triangular(factor, system, lower=True, check_finite=False)[-len(group) :]
        products = whitened[:, :-1].T @ whitened
        normal[np.ix_(columns, columns)] += products[:, :-1]
        right[columns] += products[:, -1]
    return normal, right
