"""Warning of what the benchmarks' residuals show and the fit was not told: mixed epochs, and unread columns."""

import numpy as np
from scipy.special import fdtri

from quasigeoid.collocation.tiles import thinned
from quasigeoid.fit.effects import estimate_effects
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.references.conversion import WORTH_A_QUESTION
from quasigeoid.units import Array, Indices

_SAMPLE = 400
"""Benchmarks. They show a centimetre between two groups, in under a second."""

_FEWEST_SPARE = 6
"""Benchmarks beyond one for each group. Fewer cannot carry a trend and tell their own scatter too."""

_MOST_GROUPS = 40
"""More leave each too few of the sample."""

_FALSE_ALARM = 1e-4
"""For one column, if the covariance were exact. Real residuals are less regular, so this is kept far under 1 %."""


def mixed_epochs(fit: BenchmarkFit, years: Array) -> str:
    """The warning for GNSS heights of several years with no grid of the uplift."""
    span = f"the GNSS heights are of the epochs {years.min():.1f} to {years.max():.1f}, and no uplift is given"
    advice = "give `benchmarks.uplift` and `product.epoch`"
    sample = _sample(fit, np.floor(years))
    if len(sample) <= _FEWEST_SPARE:
        return f"{span}. Where the land rises by 1 cm a year they differ by {np.ptp(years):.0f} cm: {advice}"
    since = np.round(years[sample] - years.min(), 1)
    rate = estimate_effects(fit.subset(sample), since[:, None], rounds=1)
    per_year, sigma = float(rate.values[0]), float(rate.sigmas[0])
    return (
        f"{span}. The residuals show {1000 * per_year:+.1f} ± {1000 * sigma:.1f} mm a year, or "
        f"{100 * abs(per_year) * np.ptp(years):.1f} cm between the first epoch and the last: {advice}"
    )


def explaining_columns(fit: BenchmarkFit, groupings: dict[str, Indices]) -> list[str]:
    """A warning for each unread column whose groups have offsets of their own. `groupings` give each row's group."""
    warnings = []
    for label, codes in groupings.items():
        if (apart := _apart(fit, codes)) > WORTH_A_QUESTION:
            is_headed = not label.startswith("column ")
            datum, epoch = (
                f"set `columns: {{{role}: {label}}}`" if is_headed else f"write `{role}` for it in `columns`"
                for role in ("height_datum", "epoch")
            )
            column = f"the column {label}" if is_headed else label
            warnings.append(
                f"{column} is not read, but explains the residuals: its groups lie up to {100 * apart:.1f} cm apart. "
                f"If it names height datums, {datum}; if it dates the GNSS heights, {epoch}"
            )
    return warnings


def _apart(fit: BenchmarkFit, codes: Indices) -> float:
    """How far in metres some group lies from the largest one, or 0 if chance may have done it (Fisher's F)."""
    sample = _sample(fit, codes)
    groups, counts = np.unique(codes[sample], return_counts=True)
    tested, spare = len(groups) - 1, len(sample) - len(groups)
    if not 0 < tested < _MOST_GROUPS or spare < _FEWEST_SPARE:
        return 0.0
    membership = (codes[sample, None] == np.delete(groups, counts.argmax())).astype(float)
    found = estimate_effects(fit.subset(sample), membership, rounds=1)
    # One benchmark alone in its group is a blunder, and is named as such.
    shared = membership.sum(axis=0) > 1
    if not shared.any():
        return 0.0
    offsets, covariance = found.values[shared], found.covariance[np.ix_(shared, shared)]
    # The scatter was estimated with the offsets taken off, and so is too small by the share that they used up.
    ratio = offsets @ np.linalg.solve(covariance, offsets) / len(offsets) * spare / len(sample)
    if ratio < fdtri(len(offsets), spare, 1 - _FALSE_ALARM):
        return 0.0
    return float(np.abs(offsets[np.argmax(np.abs(offsets) - 2 * found.sigmas[shared])]))


def _sample(fit: BenchmarkFit, groups: Array | Indices) -> Indices:
    """An even sample in which every group remains, whatever the order of the rows."""
    order = fit.observations.order()
    return order[thinned(fit.lat[order], fit.lon[order], _SAMPLE, np.unique(groups, return_inverse=True)[1][order])]
