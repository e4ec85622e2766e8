"""The level, and the offsets of sources and lines, by generalised least squares against one harmonic field.

Most offsets are small, and a few are not: a forgotten datum, a tare on one line. So each has Student's t as its prior.
That draws an offset which the data hardly show towards zero, and leaves one that they do show as it is. It is solved as
a normal prior whose variance v is found anew from the estimate x̂ and its variance q:

    v = (ν s² + x̂² + q) / (ν + 1)

with ν the degrees of freedom and s the usual size. For the lines of a source, s is estimated too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from quasigeoid.collocation.model import Observations
from quasigeoid.collocation.parameters import Estimate, NormalEquations, normal_equations
from quasigeoid.collocation.tiles import thinned
from quasigeoid.gravity.covariance import ErrorModel, Stations
from quasigeoid.robust import robust_rms
from quasigeoid.units import MGAL, Array, Indices, Mask

_USUAL_OFFSET = 1.5 * MGAL
"""Of a source, and the first guess for its lines. Surveys on one datum, with different conventions, differ by this."""

_ANY_OFFSET = 30 * MGAL
"""The prior of the level, and the first one of every offset: twice Potsdam's error, so as good as none."""

_DEGREES_OF_FREEDOM = 2.0
"""Of the prior. With 2, one offset in a hundred is ten times the usual, as Potsdam's is."""

_SOLUTIONS, _UPDATES = 3, 200
"""The priors are updated from this many solutions of the whole system, and this often from each, which costs
nothing."""

_MOST_STATIONS = 150_000
"""Beyond this, each source and line is thinned evenly. That leaves even 4,000 lines some 35 stations each."""

_ENOUGH_FOR_A_LEVEL = 3000
"""With no offset to find, this many stations are used. The level is limited by the area, and not by their number."""

_TIE_BLUNDER = 5.0
"""Robust standard deviations, beyond which the difference of a repeated station is a blunder in one of the two."""


@dataclass(frozen=True, eq=False)
class Offsets:
    """The result, in m/s².

    Parameters
    ----------
    level
        How far the held sources lie from the global model.
    source, line
        The offset of each source and of each line, with their standard errors in `source_sigma` and `line_sigma`.
    """

    level: float
    source: Array
    source_sigma: Array
    line: Array
    line_sigma: Array

    def at(self, stations: Stations) -> Array:
        """What to take from each station's value."""
        design = offset_design(stations, len(self.source), len(self.line))
        return np.asarray(design @ np.concatenate([[0], self.source, self.line]))


@dataclass(frozen=True, eq=False)
class Ties:
    """Stations that one source repeats from another. The field drops out of their difference, which leaves the offsets.

    Parameters
    ----------
    repeats, originals
        The two stations of each pair.
    difference
        The repeat's anomaly less the original's, in m/s².
    """

    repeats: Stations
    originals: Stations
    difference: Array


def offset_design(stations: Stations, sources: int, lines: int) -> csr_array:
    """How each station depends on the parameters: the level, each source's offset, and each line's, in that order."""

    def indicators(label: Indices, count: int) -> csr_array:
        rows = np.flatnonzero(label >= 0)
        return csr_array((np.ones(len(rows)), (rows, label[rows])), shape=(len(label), count))

    level = indicators(np.zeros(len(stations), int), 1)
    return hstack([level, indicators(stations.source, sources), indicators(stations.line, lines)], format="csr")


def estimate_offsets(
    observations: Observations[Stations], ties: list[Ties], model: ErrorModel, estimated: Mask, line_source: Indices
) -> Offsets:
    """Solve the module's model.

    Parameters
    ----------
    observations
        Residual anomalies in m/s², with their `offset_design`. Each station is among them once.
    ties
        The stations that were left out as repeats.
    model
        The variances of the field and the noise.
    estimated
        Which sources get an offset. If all do, the global model is the datum, and the level is 0.
    line_source
        The source of each line.
    """
    sources, lines = len(estimated), len(line_source)
    observations = observations.take(observations.order())
    stations = observations.sites
    has_offsets = lines > 0 or estimated[stations.source].any()
    kinds = np.where(stations.line >= 0, sources + stations.line, stations.source)
    sample = thinned(stations.lat, stations.lon, _MOST_STATIONS if has_offsets else _ENOUGH_FOR_A_LEVEL, kinds)
    equations = normal_equations(observations.take(sample), model)
    for tied in ties:
        equations += _equations_of_ties(tied, model, sources, lines)

    is_unknown = np.concatenate([[not estimated.all()], estimated, np.ones(lines, bool)])
    found = _solve_with_students_priors(equations, is_unknown, line_source)
    _, of_sources, of_lines = np.split(found.values, [1, 1 + sources])
    _, source_sigma, line_sigma = np.split(found.sigmas, [1, 1 + sources])
    return Offsets(float(found.values[0]), of_sources, source_sigma, of_lines, line_sigma)


def _equations_of_ties(ties: Ties, model: ErrorModel, sources: int, lines: int) -> NormalEquations:
    """The differences' own scatter gives their weight. The noise of the two sources counts as one more of them."""
    design = offset_design(ties.repeats, sources, lines) - offset_design(ties.originals, sources, lines)
    # Pairs that join the same two lines should agree.
    pairs = np.unique(np.column_stack([ties.repeats.line, ties.originals.line]), axis=0, return_inverse=True)[1]
    scatter = np.empty(len(pairs))
    for pair in np.unique(pairs):
        scatter[pairs == pair] = ties.difference[pairs == pair] - np.median(ties.difference[pairs == pair])
    expected = np.mean(model.noise(ties.repeats) ** 2 + model.noise(ties.originals) ** 2)
    redundancy = len(pairs) - len(np.unique(pairs))
    variance = (redundancy * robust_rms(scatter) ** 2 + expected) / (redundancy + 1)
    weighted = diags_array((np.abs(scatter) <= _TIE_BLUNDER * np.sqrt(variance)) / variance) @ design
    return NormalEquations((weighted.T @ design).toarray(), weighted.T @ ties.difference)


def _solve_with_students_priors(equations: NormalEquations, is_unknown: Mask, line_source: Indices) -> Estimate:
    """Start from wide priors, so that no large offset is missed, and narrow them by the module's formula."""
    sources = len(is_unknown) - len(line_source) - 1
    of_lines = slice(1 + sources, None)
    variance, usual = np.full(len(is_unknown), _ANY_OFFSET**2), np.full(len(is_unknown), _USUAL_OFFSET**2)
    for _ in range(_SOLUTIONS):
        found = equations.solve(np.sqrt(variance) * is_unknown)
        # What the data and all other priors say of each parameter: its weight, and its weight times its value.
        error_variance = np.where(is_unknown, found.sigmas**2, variance)
        weight, pull = np.maximum(1 / error_variance - 1 / variance, 0), found.values / error_variance
        for _ in range(_UPDATES):
            error_variance = 1 / (weight + 1 / variance)
            square = (pull * error_variance) ** 2 + error_variance
            variance[1:] = (_DEGREES_OF_FREEDOM * usual[1:] + square[1:]) / (_DEGREES_OF_FREEDOM + 1)
            shares = np.bincount(line_source, (usual * square / variance)[of_lines], sources)
            usual[of_lines] = ((shares + _USUAL_OFFSET**2) / (np.bincount(line_source, None, sources) + 1))[line_source]
    return equations.solve(np.sqrt(variance) * is_unknown)
