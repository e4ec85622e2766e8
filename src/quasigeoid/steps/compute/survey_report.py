"""What the adjustment found of each survey, as the rows of surveys.csv, and what is worth a warning."""

import math
from typing import Any

import numpy as np
from scipy import ndimage

from quasigeoid.errors import listed
from quasigeoid.gravity.overlap import looks_like_potsdam
from quasigeoid.gravity.tracks import square_numbers
from quasigeoid.steps.compute.adjust_gravity import Adjusted, Source, as_sites
from quasigeoid.storage import Columns
from quasigeoid.units import FELT_RADIUS, MEAN_GRAVITY, MGAL, Mask

_SHOWN = 4.0  # standard errors; among a thousand surveys, chance alone passes this once in fifteen databases
_NOTABLE_OFFSET = 8.0  # mGal, beyond what a poor tie explains
_TIED_WITHIN = 20e3  # m; two surveys in one square of this side see much the same field, so their difference shows


def describe_surveys(
    adjusted: Adjusted, sources: list[Source], counted: Mask
) -> tuple[list[dict[str, Any]], list[str]]:
    """A row for each survey that has an offset, and warnings.

    The offset is against the survey's source, whose own offset comes on top. A survey with no `counted` station only
    repeats others, and its noise is unknown.
    """
    stations, surveys, offsets = adjusted.stations, adjusted.surveys, adjusted.offsets
    own = stations["survey"] >= 0
    survey, count = stations["survey"][own], len(surveys.name)
    sizes = np.bincount(survey, minlength=count)
    used = np.bincount(stations["survey"][own & counted], minlength=count)
    lat, lon, variance = (
        np.bincount(survey, values[own], count) / sizes
        for values in (stations["lat"], stations["lon"], adjusted.model.noise(as_sites(stations)) ** 2)
    )
    # Only the estimated part of the noise has an error. The stated part is taken as it is.
    estimated_share = adjusted.model.white[len(sources) :] / variance
    columns: dict[str, Any] = {
        "source": [sources[number].name for number in surveys.source],
        "survey": surveys.name,
        "stations": used,
        "lat": lat,
        "lon": (lon + 180) % 360 - 180,
        "offset_mgal": offsets.values["survey"] / MGAL,
        "offset_sigma_mgal": offsets.sigmas["survey"] / MGAL,
    }
    is_tilted = np.zeros(count, bool)
    for tilt in ("tilt_east", "tilt_north"):
        columns[f"{tilt}_mgal_per_km"] = 1000 * offsets.values[tilt] / MGAL
        columns[f"{tilt}_sigma_mgal_per_km"] = 1000 * offsets.sigmas[tilt] / MGAL
        is_tilted |= np.abs(offsets.values[tilt]) > _SHOWN * offsets.sigmas[tilt]
    columns["tilted"] = is_tilted
    columns["noise_mgal"] = np.where(used > 0, np.sqrt(variance) / MGAL, np.nan)
    columns["noise_sigma_mgal"] = columns["noise_mgal"] * estimated_share * adjusted.noise_error[len(sources) :]
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return rows, _warnings(rows) + _warnings_of_lone_surveys(stations, rows)


def _warnings_of_lone_surveys(stations: Columns, rows: list[dict[str, Any]]) -> list[str]:
    """A survey that meets no other stations cannot be adjusted. Only the global model can show that it lies off."""
    if not rows:
        return []
    survey, square = stations["survey"], square_numbers(stations["lat"], stations["lon"], _TIED_WITHIN)
    group, numbers = np.where(survey >= 0, survey, len(rows)), np.arange(square.max() + 1)
    is_shared = ndimage.minimum(group, square, numbers) != ndimage.maximum(group, square, numbers)
    warnings = []
    for number in np.setdiff1d(survey[survey >= 0], survey[is_shared[square]]):
        own = survey == number
        offset = 0.0 if own.all() else np.median(stations["anomaly"][own]) - np.median(stations["anomaly"][~own])
        if abs(offset) > _NOTABLE_OFFSET * MGAL:
            radius = min(_TIED_WITHIN * math.sqrt(len(np.unique(square[own])) / math.pi), FELT_RADIUS)
            warnings.append(
                f"survey {rows[number]['survey']} of {rows[number]['source']} meets no other stations, so its datum "
                f"cannot be checked, and by the global model it lies {offset / MGAL:+.1f} mGal from them. If that is "
                f"an error, such as Potsdam's 14 mGal, it costs about {100 * abs(offset) * radius / MEAN_GRAVITY:.0f} "
                "cm: read it as a source of its own, with its `datum`"
            )
    return warnings


def _warnings(rows: list[dict[str, Any]]) -> list[str]:
    far = [row for row in rows if abs(row["offset_mgal"]) > max(_NOTABLE_OFFSET, _SHOWN * row["offset_sigma_mgal"])]
    on_potsdam = [row for row in far if looks_like_potsdam(row["offset_mgal"] * MGAL)]
    findings = {
        "these surveys seem to have Potsdam's 14 mGal forgotten or applied twice, and were adjusted": on_potsdam,
        "these surveys lie far from the rest, and were adjusted": [row for row in far if row not in on_potsdam],
    }
    warnings = [
        f"{finding}: {listed(_named(row, '{offset_mgal:+.1f} mGal') for row in found)}"
        for finding, found in findings.items()
        if found
    ]
    if tilted := [row for row in rows if row["tilted"]]:
        size = "{tilt_east_mgal_per_km:+z.3f} east, {tilt_north_mgal_per_km:+z.3f} north"
        warnings.append(
            f"these surveys are tilted, in mGal/km, and were adjusted: {listed(_named(row, size) for row in tilted)}"
        )
    return warnings


def _named(row: dict[str, Any], size: str) -> str:
    return f"{row['survey']} of {row['source']} ({size.format(**row)})"
