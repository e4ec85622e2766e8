"""What the summary says of the adjustment: each source's offset and noise, and the offsets worth a warning."""

from typing import Any

import numpy as np

from quasigeoid.config import limits
from quasigeoid.ellipsoid import geodetic_to_plane
from quasigeoid.errors import listed
from quasigeoid.gravity.neighbours import Neighbourhoods
from quasigeoid.gravity.overlap import POTSDAM_HINT, Difference, difference_where_they_meet, looks_like_potsdam
from quasigeoid.steps.compute.adjust_gravity import Adjusted, Source, as_sites
from quasigeoid.units import MGAL, Mask

_NOTABLE_IF_LEFT_IN, _NOTABLE_IF_TAKEN_OUT = 2 * MGAL, 8 * MGAL
Rows = list[dict[str, Any]]


def describe_offsets(
    adjusted: Adjusted, sources: list[Source], counted: Mask, centre: tuple[float, float]
) -> tuple[Rows, Rows, list[str]]:
    """Figures for each source, the table of offsets, and warnings. The noise is that of the `counted` stations."""
    stations, offsets = adjusted.stations, adjusted.offsets
    noise = adjusted.model.noise(as_sites(stations))
    counts = np.bincount(stations["source"], minlength=len(sources))
    held = [number for number in np.flatnonzero(counts).tolist() if not adjusted.estimated[number]]
    details: Rows = [{} for _ in sources]
    between: Rows = []
    warnings = []
    for number in np.flatnonzero(counts).tolist():
        name, offset, sigma = sources[number].name, offsets.values["source"][number], offsets.sigmas["source"][number]
        lines = [_line(adjusted, line) for line in np.flatnonzero(adjusted.lines.source == number).tolist()]
        own_noise = noise[counted & (stations["source"] == number)]
        details[number] = {
            "held": number in held,
            "offset_mgal": offset / MGAL,
            "offset_sigma_mgal": sigma / MGAL,
            "noise_mgal": np.sqrt(np.mean(own_noise**2)) / MGAL if len(own_noise) else None,
            "line_offset_rms_mgal": np.sqrt(np.mean([line["offset_mgal"] ** 2 for line in lines])) if lines else None,
            "lines": lines,
        }
        if number not in held:
            against = sources[held[0]].name if held else "the global model"
            between.append(_row(name, against, offset, sigma, counts[number], applied=True))
        elif number != held[0] and (found := _where_they_meet(adjusted, number, held[0], centre)):
            between.append(_row(name, sources[held[0]].name, found.median, found.sigma, found.count, applied=False))
        if large := [line for line in lines if abs(line["offset_mgal"]) * MGAL > _NOTABLE_IF_TAKEN_OUT]:
            named = listed(f"{line['line']} ({line['offset_mgal']:+.1f} mGal)" for line in large)
            warnings.append(f"{name}: these lines lie far from the rest, and were adjusted: {named}")
    warnings += [warning for row in between if (warning := _warning(row))]
    for kind, groups in (("line", adjusted.lines), ("survey", adjusted.surveys)):
        if groups.past_the_limit:
            typical = np.sqrt(np.mean(offsets.values[kind] ** 2)) / MGAL
            warnings.append(
                f"only the longest {limits.MAX_LINE_OFFSETS:,} {kind}s get an offset. {groups.past_the_limit:,} keep "
                f"theirs, of about {typical:.1f} mGal or {typical * 0.5:.1f} cm near them: join short {kind}s under "
                "one name"
            )
    return details, between, warnings


def _line(adjusted: Adjusted, line: int) -> dict[str, Any]:
    values, sigmas = adjusted.offsets.values, adjusted.offsets.sigmas
    return {
        "line": adjusted.lines.name[line],
        "offset_mgal": values["line"][line] / MGAL,
        "offset_sigma_mgal": sigmas["line"][line] / MGAL,
        "drift_mgal_per_km": 1000 * values["drift"][line] / MGAL,
        "drift_sigma_mgal_per_km": 1000 * sigmas["drift"][line] / MGAL,
    }


def _row(name: str, against: str, offset: float, sigma: float, count: int, *, applied: bool) -> dict[str, Any]:
    figures = {"mgal": offset / MGAL, "sigma_mgal": sigma / MGAL, "stations": count}
    return {"source": name, "against": against, **figures, "applied": applied}


def _where_they_meet(adjusted: Adjusted, number: int, other: int, centre: tuple[float, float]) -> Difference | None:
    """The offset between two held sources, which the adjustment leaves in."""
    stations = adjusted.stations
    xy = geodetic_to_plane(stations["lat"], stations["lon"], centre)
    own, theirs = stations["source"] == number, stations["source"] == other
    near, anomaly = Neighbourhoods(xy[theirs]), stations["anomaly"]
    return difference_where_they_meet(xy[own], anomaly[own], stations["spacing"][own], near, anomaly[theirs])


def _warning(row: dict[str, Any]) -> str | None:
    offset, notable = row["mgal"] * MGAL, _NOTABLE_IF_TAKEN_OUT if row["applied"] else _NOTABLE_IF_LEFT_IN
    if abs(offset) <= max(notable, 3 * row["sigma_mgal"] * MGAL):
        return None
    hint = POTSDAM_HINT if looks_like_potsdam(offset) else "check `datum` and `normal_gravity`"
    size = f"{row['mgal']:+.1f} ± {row['sigma_mgal']:.1f} mGal"
    action = "It was taken out, which is right only if the held source is" if row["applied"] else "It was left in"
    return f"{row['source']} lies {size} from {row['against']}: {hint}. {action}"
