"""The parameters of the gravity model, and how each station depends on them.

    station's residual = level + density effect × its ground's relief + offset of its source
                         + offset of its survey + tilt · its place in the survey
                         + offset of its line + drift × its place along the line

A survey is one campaign inside a source, with its own tie and its own drift. A line is one leg of a ship or an
aircraft. Places are counted from the middle of the survey or the line, so that the offset holds there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from quasigeoid.gravity.covariance import Stations
from quasigeoid.units import DEGREE, MGAL, Array, Indices, Mask, plate_gradient

FEWEST_IN_A_GROUP = 5
"""Stations, for a survey or a line to get an offset. That of a smaller one passes for noise."""

_ANY_OFFSET = 30 * MGAL
"""Twice Potsdam's error, so as good as no prior."""

_USUAL_OFFSET = 1.5 * MGAL
"""Of a source or a line. Data on one datum, with different conventions, differ by this."""

_USUAL_SURVEY_OFFSET = 0.3 * MGAL
"""The surveys of one database are tied to one base network, most of them this well."""

_ANY_TILT = 0.2 * MGAL / 1000
"""For each metre. It is 20 mGal across a survey of 100 km, so as good as no prior."""

_USUAL_TILT = 0.001 * MGAL / 1000
"""For each metre. It is 0.1 mGal across 100 km: what a well-closed traverse leaves of a meter's drift."""

_USUAL_DRIFT = 0.003 * MGAL / 1000
"""For each metre. A moving gravimeter drifts by some tenths of a mGal on a line of 100 km."""

_ANY_DENSITY = 200.0
"""kg/m³ by which a whole country's rock may differ from the density that was assumed."""

_MOST_TILTED = 2000
"""Surveys, and as many lines, that may get a tilt: the largest. The normal equations are dense, and cost their cube."""


@dataclass(frozen=True, eq=False)
class Family:
    """Parameters of one kind, such as the offsets of all surveys.

    Parameters
    ----------
    design
        A row for each station, and a column for each parameter.
    owner
        For each parameter, the source whose others it is like. Those of one owner share their usual size.
    widest
        The width of the prior that each starts from, which is as good as none. It is 0 for one that is held.
    usual
        The size that most have. If it is None, `widest` is their prior.
    """

    design: csr_array
    owner: Indices
    widest: Array
    usual: float | None


@dataclass(frozen=True, eq=False)
class Offsets:
    """The estimates in SI, each family by its name in `families_of`, as `values` and their standard errors `sigmas`."""

    values: dict[str, Array]
    sigmas: dict[str, Array]

    @property
    def level(self) -> float:
        """How far the held sources lie from the global model, in m/s²."""
        return float(self.values["level"][0])

    @property
    def relief_gradient(self) -> float:
        """How much the residuals rise for each metre of the ground's relief, in 1/s²."""
        return float(self.values["relief"][0])

    def of_measurement(self, families: dict[str, Family]) -> Array:
        """What to take from each station's value. The level and the relief's effect are real gravity, and stay."""
        errors = [family.design @ self.values[name] for name, family in families.items() if family.usual]
        return np.asarray(np.sum(errors, axis=0))


def families_of(stations: Stations, estimated: Mask, survey_source: Indices, line_source: Indices) -> dict[str, Family]:
    """All the parameters of the module's model.

    Parameters
    ----------
    stations
        With the numbers of their sources, surveys and lines.
    estimated
        Which sources get an offset. If all do, the global model is the datum, and the level is held at 0.
    survey_source, line_source
        The source of each survey and of each line that gets an offset.
    """
    everyone, ones, single = np.zeros(len(stations), int), np.ones(len(stations)), np.zeros(1, int)
    level = np.array([0.0 if estimated.all() else _ANY_OFFSET])
    density_effect = np.array([plate_gradient(_ANY_DENSITY)])
    sources = np.arange(len(estimated))
    families = {
        "level": Family(_columns(everyone, ones, 1), single, level, None),
        "relief": Family(_columns(everyone, stations.ground_relief, 1), single, density_effect, None),
        "source": Family(
            _columns(stations.source, ones, len(sources)), sources, np.where(estimated, _ANY_OFFSET, 0.0), _USUAL_OFFSET
        ),
    }

    def of_groups(label: Indices, owner: Indices, factor: Array, widest: Array | float, usual: float) -> Family:
        return Family(_columns(label, factor, len(owner)), owner, np.full(len(owner), widest), usual)

    east, north = _from_middle(stations, stations.survey, len(survey_source))
    widest_tilt = np.where(_is_among_largest(stations.survey, len(survey_source)), _ANY_TILT, 0.0)
    families["survey"] = of_groups(stations.survey, survey_source, ones, _ANY_OFFSET, _USUAL_SURVEY_OFFSET)
    families["tilt_east"] = of_groups(stations.survey, survey_source, east, widest_tilt, _USUAL_TILT)
    families["tilt_north"] = of_groups(stations.survey, survey_source, north, widest_tilt, _USUAL_TILT)

    along = _along_line(stations, len(line_source))
    widest_drift = np.where(_is_among_largest(stations.line, len(line_source)), _ANY_TILT, 0.0)
    families["line"] = of_groups(stations.line, line_source, ones, _ANY_OFFSET, _USUAL_OFFSET)
    families["drift"] = of_groups(stations.line, line_source, along, widest_drift, _USUAL_DRIFT)
    return families


def joint_design(families: dict[str, Family]) -> csr_array:
    """The columns of some families, side by side."""
    return hstack([family.design for family in families.values()], format="csr")


def _columns(label: Indices, factor: Array, count: int) -> csr_array:
    """A design with each station's `factor` in the column of its `label`. A label of −1 has none."""
    rows = np.flatnonzero((label >= 0) & (factor != 0)).astype(np.int32)
    return csr_array((factor[rows], (rows, label[rows].astype(np.int32))), shape=(len(label), count))


def _group_means(values: Array, label: Indices, count: int) -> Array:
    """For each station, the mean over those with its label."""
    sums, sizes = np.bincount(label + 1, values, count + 1), np.bincount(label + 1, minlength=count + 1)
    return np.asarray((sums / np.maximum(sizes, 1))[label + 1])


def _from_middle(stations: Stations, label: Indices, count: int) -> tuple[Array, Array]:
    """Metres east and north of the middle of each station's group."""
    lat, lon = (_group_means(values, label, count) for values in (stations.lat, stations.lon))
    return (stations.lon - lon) * DEGREE * np.cos(np.radians(lat)), (stations.lat - lat) * DEGREE


def _along_line(stations: Stations, count: int) -> Array:
    """Metres from the middle of each station's line, along its longest axis and towards the east."""
    east, north = _from_middle(stations, stations.line, count)
    spread_difference = _group_means(east**2 - north**2, stations.line, count)
    angle = np.arctan2(2 * _group_means(east * north, stations.line, count), spread_difference) / 2
    return np.asarray(east * np.cos(angle) + north * np.sin(angle))


def _is_among_largest(label: Indices, count: int) -> Mask:
    by_size = np.argsort(-np.bincount(label[label >= 0], minlength=count), kind="stable")
    return np.argsort(by_size) < _MOST_TILTED
