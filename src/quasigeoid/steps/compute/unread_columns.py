"""Testing whether a column that is not read, such as a campaign's code under another header, explains the misfits.

Its values are taken for surveys, and their offsets are estimated from what the adjustment has left. The noise was
estimated without them, and so is too large if they are real. That errs towards silence. The surveys of a
source that is held with `offset: none` are tested in the same way.
"""

import math
from dataclasses import replace

import numpy as np

from quasigeoid.collocation.model import Observations, no_design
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
        if not len(own):
            continue
        if source.offset != "none":
            for label, codes in source.unread.items():
                if harm := _harm_of_groups(adjusted, own, codes):
                    column = label if label.startswith("column ") else f"the column {label}"
                    warnings.append(
                        f"{source.name}: {column} is not read, but explains the misfits. Grouped by it, {harm}. "
                        f"If it names campaigns, {_how_to_read(label, source)}"
                    )
        elif source.surveys and (harm := _harm_of_groups(adjusted, own, source.stations["survey"] + 1)):
            warnings.append(
                f"{source.name}: `offset: none` leaves its surveys unadjusted, but {harm}. Remove that setting; the "
                "first source keeps its datum without it"
            )
    return warnings


def _how_to_read(label: str, source: Source) -> str:
    """A column with no header is labelled by its number, and can be named only in a list."""
    if label.startswith("column "):
        advice = f"write `survey` for {label} in the list of `columns`"
    else:
        advice = f"set `columns: {{survey: {label}}}`"
    if source.surveys:
        return f"{advice}. It then replaces the present surveys; to keep both, join the two codes in one column"
    return advice


def _harm_of_groups(adjusted: Adjusted, rows: Indices, codes: Indices) -> str | None:
    """In words, if it is worth a warning. `rows` are one source's stations; `codes` covers all that it read."""
    offsets, effects = _offsets_of_groups(adjusted, rows, codes[adjusted.stations["row"][rows]])
    if effects.max(initial=0) <= WORTH_A_WARNING:
        return None
    groups = "one group of stations lies" if len(offsets) == 1 else f"{len(offsets)} groups of stations lie up to"
    return (
        f"{groups} {np.abs(offsets).max() / MGAL:.1f} mGal from the rest, which costs up to about "
        f"{100 * effects.max():.1f} cm"
    )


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
    observations = Observations(sites, stations["anomaly"][rows], no_design(len(rows))).in_order()
    found = estimate_offsets(observations, [], adjusted.model, families)
    shown = np.flatnonzero(np.abs(found.values["survey"]) > _SHOWN * found.sigmas["survey"])
    # An offset σ over a group of some width has a wave ℓ twice as long, and gives ζ an error of σℓ/2πγ.
    # A square of side w has the variance w²/12 along each of its two axes.
    widths = np.array([math.sqrt(6 * sites.position[group == each].var(axis=0).sum()) for each in shown])
    offsets = found.values["survey"][shown]
    return offsets, np.abs(offsets) * np.minimum(2 * widths, _LONGEST_WAVE) / (2 * math.pi * MEAN_GRAVITY)
