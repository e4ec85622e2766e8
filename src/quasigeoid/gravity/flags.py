"""Where a station is, and why it is set aside or listed in screening.gpkg."""

from enum import IntEnum


class Setting(IntEnum):
    """Where a station was measured."""

    LAND = 0
    SEA = 1
    AIR = 2


class Flag(IntEnum):
    """The verdict on a station. `REASONS` puts each into words."""

    NONE = 0
    DEM = 1
    DUPLICATE = 2
    NEIGHBOURS = 3
    NO_VALUE = 4
    SUPERSEDED = 5
    THINNED = 6
    NO_DEPTH = 7
    OUTSIDE = 8
    REPEATED = 9
    EXCLUDED = 10
    KEPT = 11


REASONS = {
    Flag.DEM: "height disagrees with the DEM",
    Flag.DUPLICATE: "merged with a station at the same place",
    Flag.NEIGHBOURS: "disagrees with its neighbours",
    Flag.NO_VALUE: "no value, or no height where one is needed",
    Flag.SUPERSEDED: "a better source covers this place",
    Flag.THINNED: "averaged along its track",
    Flag.NO_DEPTH: "a Bouguer anomaly at sea, where the depth is unknown",
    Flag.OUTSIDE: "its block reaches beyond the margin",
    Flag.REPEATED: "a copy of another station",
    Flag.EXCLUDED: "excluded by an edit",
    Flag.KEPT: "kept by an edit",
}
