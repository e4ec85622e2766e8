"""From the joined stations to their error model and offsets, and those to and from the workflow's files."""

from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np

from quasigeoid.collocation.model import InOrder
from quasigeoid.config import limits
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.adjustment import Ties, estimate_offsets
from quasigeoid.gravity.covariance import ErrorModel, Stations, estimate_error_model
from quasigeoid.gravity.flags import Setting
from quasigeoid.gravity.neighbours import Neighbourhoods
from quasigeoid.gravity.offsets import FEWEST_IN_A_GROUP, Offsets, families_of, joint_design
from quasigeoid.steps.compute.count_once import Repeats
from quasigeoid.storage import Columns
from quasigeoid.units import Array, Indices, Mask

OBSERVED = (
    *("lat", "lon", "height", "dem_height", "rise", "setting", "block_side"),
    *("anomaly", "gravity_sigma", "ground_relief", "source", "survey", "line", "track"),
)
"""The columns that collocation reads."""
_FREE_IN_LIKELIHOOD = ("relief", "source", "survey", "tilt_east", "tilt_north", "line")  # a drift passes for noise


@dataclass(frozen=True, eq=False)
class Source:
    """One source's screened stations, its `offset` setting, and the names of its lines and surveys.

    `unread` holds a code for each row of the columns that have no role, and so few values that they may name groups.
    """

    name: str
    stations: Columns
    offset: Literal["estimate", "none"] | None = None
    lines: list[str] = field(default_factory=list)
    surveys: list[str] = field(default_factory=list)
    unread: Columns = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Groups:
    """The surveys, or the lines, that get an offset: the `source` and the `name` of each, and how many get none."""

    source: Indices
    name: list[str]
    past_the_limit: int


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`stations` have had their offsets taken out. `noise_error` is the relative error of each white noise."""

    stations: Columns
    model: ErrorModel
    noise_error: Array
    offsets: Offsets
    estimated: Mask
    surveys: Groups
    lines: Groups

    def as_record(self) -> dict[str, Any]:
        return {"model": asdict(self.model), "offsets": asdict(self.offsets)}


def from_record(record: dict[str, Any]) -> tuple[ErrorModel, Offsets]:
    def arrays(lists: dict[str, Any]) -> dict[str, Array]:
        return {name: np.array(values, float) for name, values in lists.items()}

    offsets = record["offsets"]
    return ErrorModel(**arrays(record["model"])), Offsets(arrays(offsets["values"]), arrays(offsets["sigmas"]))


def as_sites(stations: Columns) -> Stations:
    """The table as the covariance takes it. Beyond the DEM, a flight's clearance is counted from the reference."""
    clearance = np.where(
        np.isnan(stations["dem_height"]), stations["rise"], stations["height"] - stations["dem_height"]
    )
    return Stations(
        stations["lat"],
        stations["lon"],
        np.where(stations["setting"] == Setting.AIR, np.maximum(clearance, 0), 0),
        stations["rise"],
        stations["block_side"],
        stations["ground_relief"],
        np.nan_to_num(stations["gravity_sigma"]),
        stations["source"],
        stations["survey"],
        stations["line"],
        stations["track"],
    )


def adjust(
    stations: Columns, sources: list[Source], repeats: list[Repeats], counted: Mask, centre: tuple[float, float]
) -> Adjusted:
    """Estimate the variances and the offsets from the `counted` stations, and take the offsets out of all.

    The first source that has stations is held, unless it says `estimate`.
    """
    source, counts = stations["source"], np.bincount(stations["source"], minlength=len(sources))
    estimated = np.array([each.offset != "none" for each in sources])
    first = int(np.argmax(counts > 0))
    estimated[first] = sources[first].offset == "estimate"
    may_be_adjusted = np.array([each.offset != "none" for each in sources])[source]
    _, survey, surveys = number_groups(source, stations["survey"], [each.surveys for each in sources], may_be_adjusted)
    track, line, lines = number_groups(source, stations["track"], [each.lines for each in sources], may_be_adjusted)
    track = np.where(_moving(stations, stations["track"] >= 0, source, centre), track, -1)
    stations = stations | {"survey": survey, "line": line, "track": track}

    sites, free_air = as_sites(stations), stations["free_air"]
    families = families_of(sites, estimated | (counts == 0), surveys.source, lines.source)
    free = partial(joint_design, [families[name] for name in _FREE_IN_LIKELIHOOD])
    observations = InOrder.of(sites, stations["anomaly"], free, counted)
    model, noise_error = estimate_error_model(observations, len(sources), len(surveys.name))
    ties = [Ties(each.later, each.earlier, free_air[each.later] - free_air[each.earlier]) for each in repeats]
    offsets = estimate_offsets(observations, ties, model, families)

    offset = offsets.of_measurement(families)
    stations |= {name: stations[name] - offset for name in ("anomaly", "free_air")}
    stations |= {"offset": offset, "offset_sigma": offsets.sigmas["source"][source]}
    return Adjusted(stations, model, noise_error, offsets, estimated, surveys, lines)


def number_groups(
    source: Indices, within_source: Indices, names: list[list[str]], may_be_adjusted: Mask
) -> tuple[Indices, Indices, Groups]:
    """Number the surveys, or the lines, of all sources together.

    `within_source` is each station's place in its source's `names`, or −1. Returns a number for each station that those
    of one name share, as do a source's unnamed ones; the number of its offset, or −1; and the groups that get one.
    """
    labels = [(number, name) for number, own in enumerate(names) for name in ("", *own)]
    first_of_source = np.cumsum([0, *(len(own) + 1 for own in names)])
    label = (first_of_source[source] + 1 + within_source).astype(np.int32)
    sizes = np.bincount(label[may_be_adjusted & (within_source >= 0)], minlength=len(labels))
    large_enough = np.flatnonzero(sizes >= FEWEST_IN_A_GROUP)
    chosen = np.sort(large_enough[np.argsort(-sizes[large_enough], kind="stable")[: limits.MAX_LINE_OFFSETS]])
    offset_of_label = np.full(len(labels), -1, np.int32)
    offset_of_label[chosen] = np.arange(len(chosen))
    owners = np.array([labels[number][0] for number in chosen], int)
    groups = Groups(owners, [labels[number][1] for number in chosen], len(large_enough) - len(chosen))
    return label, offset_of_label[label], groups


def _moving(stations: Columns, named: Mask, source: Indices, centre: tuple[float, float]) -> Mask:
    """Which stations a ship or an aircraft measured: those flown, and those at sea that lie on lines or in tracks."""
    at_sea = stations["setting"] == Setting.SEA
    moving = (stations["setting"] == Setting.AIR) | (at_sea & named)
    for number in np.unique(source[at_sea & ~named]):
        own = at_sea & ~named & (source == number)
        moving[own] = Neighbourhoods(
            geodetic_to_plane(stations["lat"][own], stations["lon"][own], centre)
        ).runs_in_tracks
    return np.asarray(moving)
