"""Testing whether a column that is not read, such as a campaign's code under another header, explains the misfits.

Its values are taken for surveys, and their offsets are estimated from what the adjustment has left. The noise was
estimated without them, and so is too large if they are real. That errs towards silence.
"""

import math
from dataclasses import replace

import numpy as np

from quasigeoid.collocation.tiles import thinned
from quasigeoid.gravity.adjustment import estimate_offsets
from quasigeoid.gravity.offsets import families_of
from quasigeoid.steps.compute.adjust_gravity import Adjusted, Source, as_sites, number_groups
from quasigeoid.units import MEAN_GRAVITY, MGAL, WORTH_A_WARNING, Array, Indices

_SAMPLE = 30_000  # stations, which take a second
_SHOWN = 5.0  # standard errors; real fields are not normal, so this is more than for a survey that the user has named
_LONGEST_WAVE = 300e3  # m; Stokes's kernel leaves longer ones to the global model


def warnings_of_unread_columns(adjusted: Adjusted, sources: list[Source]) -> list[str]:
    """One for each column whose groups have offsets that cost the surface something."""
    warnings = []
    for number, source in enumerate(sources):
        own = np.flatnonzero(adjusted.stations["source"] == number)
        if not len(own) or source.offset == "none":
            continue
        for label, codes in source.unread.items():
            offsets, effects = _offsets_of_groups(adjusted, own, codes[adjusted.stations["row"][own]])
            if len(effects) and effects.max() > WORTH_A_WARNING:
                warnings.append(
                    f"{source.name}: the column {label} is not read, but explains the misfits. The stations of "
                    f"{len(offsets)} of its values lie up to {np.abs(offsets).max() / MGAL:.1f} mGal from the rest, "
                    f"which costs up to about {100 * effects.max():.1f} cm. If it names campaigns, set "
                    f"`columns: {{survey: {label.removeprefix('column ')}}}`"
                )
    return warnings


def _offsets_of_groups(adjusted: Adjusted, rows: Indices, codes: Indices) -> tuple[Array, Array]:
    """The offsets in m/s² that the data show among some stations' groups, and the effect of each on ζ in metres."""
    stations = adjusted.stations
    sample = thinned(stations["lat"][rows], stations["lon"][rows], _SAMPLE, codes)
    rows, codes = rows[sample], codes[sample]
    sites = as_sites(stations).take(rows)
    names = [[str(code) for code in range(codes.max() + 1)]]
    _, group, groups = number_groups(np.zeros(len(rows), int), codes, names, np.ones(len(rows), bool))
    as_surveys, none_estimated = (
        replace(sites, survey=group, line=np.full(len(rows), -1)),
        np.zeros_like(adjusted.estimated),
    )
    tried = families_of(as_surveys, none_estimated, groups.source, np.empty(0, int))
    families = {name: tried[name] for name in ("level", "relief", "survey")}
    found = estimate_offsets(sites, stations["anomaly"][rows], np.ones(len(rows), bool), [], adjusted.model, families)
    shown = np.flatnonzero(np.abs(found.values["survey"]) > _SHOWN * found.sigmas["survey"])
    # An offset σ over a group of some width has a wave ℓ twice as long, and gives ζ an error of σℓ/2πγ.
    widths = np.array([2 * math.sqrt(3 * sites.position[group == each].var(axis=0).sum() / 2) for each in shown])
    offsets = found.values["survey"][shown]
    return offsets, np.abs(offsets) * np.minimum(2 * widths, _LONGEST_WAVE) / (2 * math.pi * MEAN_GRAVITY)
