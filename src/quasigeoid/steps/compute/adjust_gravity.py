"""From the joined stations to their error model and offsets, and those to and from the workflow's files."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from quasigeoid.collocation.model import Observations
from quasigeoid.config import limits
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.gravity.adjustment import Offsets, Ties, estimate_offsets, offset_design
from quasigeoid.gravity.covariance import ErrorModel, Stations, estimate_error_model
from quasigeoid.gravity.flags import Setting
from quasigeoid.gravity.neighbours import Neighbourhoods
from quasigeoid.steps.compute.count_once import Repeats
from quasigeoid.storage import Columns
from quasigeoid.units import Indices, Mask

OBSERVED = (
    *("lat", "lon", "height", "dem_height", "rise", "setting", "block_side"),
    *("anomaly", "gravity_sigma", "source", "line", "track"),
)
"""The columns that collocation reads."""
_FEWEST_ON_A_LINE = 5  # stations, for the line to get an offset; those of a shorter one pass for noise


@dataclass(frozen=True, eq=False)
class Source:
    """One source's screened stations, its `offset` setting, and the names of its lines."""

    name: str
    stations: Columns
    offset: Literal["estimate", "none"] | None = None
    lines: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Adjusted:
    """`stations` have had their offsets taken out. `lines` holds the source's number and the name of each line."""

    stations: Columns
    model: ErrorModel
    offsets: Offsets
    estimated: Mask
    lines: list[tuple[int, str]]
    lines_without_offset: int

    def as_record(self) -> dict[str, Any]:
        return {"model": asdict(self.model), "offsets": asdict(self.offsets)}


def from_record(record: dict[str, Any]) -> tuple[ErrorModel, Offsets]:
    model = ErrorModel(**{name: np.array(values) for name, values in record["model"].items()})
    offsets: dict[str, Any] = {name: np.array(values, float) for name, values in record["offsets"].items()}
    return model, Offsets(**offsets)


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
        np.nan_to_num(stations["gravity_sigma"]),
        stations["source"],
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
    numbers, lines, lines_without_offset = _number_lines(stations, sources, centre)
    stations = stations | numbers

    sites = as_sites(stations)
    observations = Observations(sites, stations["anomaly"], offset_design(sites, len(sources), len(lines)))
    observations = observations if counted.all() else observations.take(counted)
    free_air = stations["free_air"]
    ties = [
        Ties(sites.take(each.later), sites.take(each.earlier), free_air[each.later] - free_air[each.earlier])
        for each in repeats
    ]
    model = estimate_error_model(observations, len(sources))
    line_source = np.array([owner for owner, _ in lines], int)
    offsets = estimate_offsets(observations, ties, model, estimated | (counts == 0), line_source)

    offset = offsets.at(sites)
    stations |= {name: stations[name] - offset for name in ("anomaly", "free_air")}
    stations |= {"offset": offset, "offset_sigma": offsets.source_sigma[source]}
    return Adjusted(stations, model, offsets, estimated, lines, lines_without_offset)


def _number_lines(
    stations: Columns, sources: list[Source], centre: tuple[float, float]
) -> tuple[Columns, list[tuple[int, str]], int]:
    """The columns `line` and `track`, numbered over all sources; the lines that get an offset; and how many cannot."""
    # Each source has a number for its stations that name no line, followed by one for each of its lines.
    labels = [(number, name) for number, each in enumerate(sources) for name in ("", *each.lines)]
    first_of_source = np.cumsum([0, *(len(each.lines) + 1 for each in sources)])
    source, is_named = stations["source"], stations["track"] >= 0
    label = (first_of_source[source] + 1 + stations["track"]).astype(np.int32)

    may_have_offset = is_named & np.array([each.offset != "none" for each in sources])[source]
    sizes = np.bincount(label[may_have_offset], minlength=len(labels))
    long_enough = np.flatnonzero(sizes >= _FEWEST_ON_A_LINE)
    with_offset = np.sort(long_enough[np.argsort(-sizes[long_enough], kind="stable")[: limits.MAX_LINE_OFFSETS]])
    line_of_label = np.full(len(labels), -1, np.int32)
    line_of_label[with_offset] = np.arange(len(with_offset))
    columns = {"line": line_of_label[label], "track": np.where(_moving(stations, is_named, source, centre), label, -1)}
    return columns, [labels[number] for number in with_offset], len(long_enough) - len(with_offset)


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
