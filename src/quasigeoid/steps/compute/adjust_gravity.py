"""From the joined stations to their error model and offsets, and those to and from the workflow's files."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from quasigeoid.config import limits
from quasigeoid.ellipsoid import geodetic_to_cartesian, geodetic_to_plane
from quasigeoid.gravity.adjustment import Offsets, estimate_offsets
from quasigeoid.gravity.covariance import ErrorModel, Observations
from quasigeoid.gravity.flags import Setting
from quasigeoid.gravity.screening import Neighbourhoods
from quasigeoid.gravity.variances import estimate_error_model
from quasigeoid.storage import Columns
from quasigeoid.units import Indices, Mask

OBSERVED = (
    *("lat", "lon", "height", "dem_height", "rise", "setting", "block_side"),
    *("anomaly", "gravity_sigma", "source", "line", "track"),
)
"""The columns that `observations` reads."""
_FEWEST_ON_A_LINE = 5  # stations, for the line to get an offset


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


def observations(stations: Columns) -> Observations:
    clearance = np.where(
        np.isnan(stations["dem_height"]), stations["rise"], stations["height"] - stations["dem_height"]
    )
    return Observations(
        geodetic_to_cartesian(stations["lat"], stations["lon"]),
        np.maximum(clearance, 0) * (stations["setting"] == Setting.AIR),
        stations["rise"],
        stations["block_side"],
        stations["anomaly"],
        np.nan_to_num(stations["gravity_sigma"]),
        stations["source"],
        stations["line"],
        stations["track"],
    )


def adjust(stations: Columns, sources: list[Source], centre: tuple[float, float]) -> Adjusted:
    """The first source that has stations is held, unless it says `estimate`."""
    source, counts = stations["source"], np.bincount(stations["source"], minlength=len(sources))
    estimated = np.array([each.offset != "none" for each in sources])
    first = int(np.argmax(counts > 0))
    estimated[first] = sources[first].offset == "estimate"
    # Number the lines of all sources together. A source's stations with no line share the number before its first.
    starts = np.cumsum([1, *(len(each.lines) + 1 for each in sources)], dtype=np.int32)
    numbered, named = starts[source] + stations["track"].astype(np.int32), stations["track"] >= 0
    wanted = named & np.array([each.offset != "none" for each in sources])[source]
    sizes = np.bincount(numbered, wanted, starts[-1])
    long_enough = np.flatnonzero(sizes >= _FEWEST_ON_A_LINE)
    with_offset = np.sort(long_enough[np.argsort(-sizes[long_enough], kind="stable")[: limits.MAX_LINE_OFFSETS]])
    line = np.where(np.isin(numbered, with_offset), np.searchsorted(with_offset, numbered), -1).astype(np.int32)
    stations = stations | {"line": line, "track": np.where(_moving(stations, named, source, centre), numbered, -1)}

    observed = observations(stations)
    model = estimate_error_model(observed, len(sources))
    offsets = estimate_offsets(observed, model, estimated | (counts == 0))
    offset = offsets.at(observed)
    stations |= {name: stations[name] - offset for name in ("anomaly", "free_air")}
    stations |= {"offset": offset, "offset_sigma": offsets.source_sigma[source]}
    owners = np.searchsorted(starts, with_offset, side="right") - 1
    lines = [(int(k), sources[k].lines[number - starts[k]]) for k, number in zip(owners, with_offset, strict=True)]
    return Adjusted(stations, model, offsets, estimated, lines, len(long_enough) - len(with_offset))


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
