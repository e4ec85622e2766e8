"""The parameters of the gravity model, and how each station depends on them.

    station's residual = level + density effect × its ground's relief + offset of its source
                         + offset of its survey + tilt · its place in the survey
                         + offset of its line + drift × its place along the line

A survey is one campaign inside a source, with its own tie and its own drift. A line is one leg of a ship or an
aircraft. Places are counted from the middle of the survey or the line, so that the offset holds there.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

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
    label, factor
        For each station, the one parameter that it depends on, or −1 for none; and what that is multiplied by.
    owner
        For each parameter, the source whose others it is like. Those of one owner share their usual size.
    widest
        The width of the prior that each starts from, which is as good as none. It is 0 for one that is held.
    usual
        The size that most have. If it is None, `widest` is their prior.
    """

    label: Indices
    factor: Array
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
        errors = (
            family.factor * np.append(self.values[name], 0)[family.label]
            for name, family in families.items()
            if name not in ("level", "relief")
        )
        return np.asarray(sum(errors))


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
    everyone, ones, single = np.broadcast_to(0, len(stations)), np.broadcast_to(1.0, len(stations)), np.zeros(1, int)
    level = np.array([0.0 if estimated.all() else _ANY_OFFSET])
    density_effect = np.array([plate_gradient(_ANY_DENSITY)])
    sources = np.arange(len(estimated))
    families = {
        "level": Family(everyone, ones, single, level, None),
        "relief": Family(everyone, stations.ground_relief, single, density_effect, None),
        "source": Family(stations.source, ones, sources, np.where(estimated, _ANY_OFFSET, 0.0), _USUAL_OFFSET),
    }

    def of_groups(label: Indices, owner: Indices, factor: Array, widest: Array | float, usual: float) -> Family:
        return Family(label, factor, owner, np.full(len(owner), widest), usual)

    east, north = _from_middle(stations, stations.survey)
    widest_tilt = np.where(_is_among_largest(stations.survey, len(survey_source)), _ANY_TILT, 0.0)
    families["survey"] = of_groups(stations.survey, survey_source, ones, _ANY_OFFSET, _USUAL_SURVEY_OFFSET)
    families["tilt_east"] = of_groups(stations.survey, survey_source, east, widest_tilt, _USUAL_TILT)
    families["tilt_north"] = of_groups(stations.survey, survey_source, north, widest_tilt, _USUAL_TILT)

    along = _along_line(stations)
    widest_drift = np.where(_is_among_largest(stations.line, len(line_source)), _ANY_TILT, 0.0)
    families["line"] = of_groups(stations.line, line_source, ones, _ANY_OFFSET, _USUAL_OFFSET)
    families["drift"] = of_groups(stations.line, line_source, along, widest_drift, _USUAL_DRIFT)
    return families


def joint_design(families: Iterable[Family], rows: Indices) -> csr_array:
    """The design of some stations, with the columns of the families side by side."""
    columns, factors, count = [], [], 0
    for family in families:
        label = family.label[rows].astype(np.int32)
        columns.append(count + label)
        factors.append(np.where(label >= 0, family.factor[rows], 0))
        count += len(family.owner)
    column, factor = np.column_stack(columns), np.column_stack(factors)
    row_starts = np.append(0, np.cumsum(np.count_nonzero(factor, axis=1)))
    return csr_array((factor[factor != 0], column[factor != 0], row_starts), shape=(len(rows), count))


def _group_means(values: Array, label: Indices) -> Array:
    """For each station, the mean over those with its label."""
    return np.asarray((np.bincount(label, values) / np.maximum(np.bincount(label), 1))[label])


def _from_middle(stations: Stations, label: Indices) -> Array:
    """Metres east and north of the middle of each station's group, as two rows. Without a group they are 0."""
    own, found = label >= 0, np.zeros((2, len(label)))
    lat, lon, label = stations.lat[own], stations.lon[own], label[own]
    middle = _group_means(lat, label)
    found[0, own] = (lon - _group_means(lon, label)) * DEGREE * np.cos(np.radians(middle))
    found[1, own] = (lat - middle) * DEGREE
    return found


def _along_line(stations: Stations) -> Array:
    """Metres from the middle of each station's line, along its longest axis and towards the east."""
    own, along = stations.line >= 0, np.zeros(len(stations))
    (east, north), line = _from_middle(stations, stations.line)[:, own], stations.line[own]
    angle = np.arctan2(2 * _group_means(east * north, line), _group_means(east**2 - north**2, line)) / 2
    along[own] = east * np.cos(angle) + north * np.sin(angle)
    return along


def _is_among_largest(label: Indices, count: int) -> Mask:
    by_size = np.argsort(-np.bincount(label[label >= 0], minlength=count), kind="stable")
    return np.argsort(by_size) < _MOST_TILTED
