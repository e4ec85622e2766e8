"""Why a station is listed in screening.gpkg."""

from enum import IntEnum


class Flag(IntEnum):
    NONE = 0
    DEM = 1
    DUPLICATE = 2
    NEIGHBOURS = 3
    NO_VALUE = 4
    SUPERSEDED = 5


REASONS = {
    Flag.DEM: "height disagrees with the DEM",
    Flag.DUPLICATE: "merged with a station at the same place",
    Flag.NEIGHBOURS: "disagrees with its neighbours",
    Flag.NO_VALUE: "no value, or no height where one is needed",
    Flag.SUPERSEDED: "a better source covers this place",
}
