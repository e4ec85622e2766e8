"""Whether the stations are triangulated or collocated, and what the relief's part of the residuals says."""

from typing import Any

import numpy as np

from quasigeoid.collocation.tiles import thinned
from quasigeoid.gravity.gridding import misfits_of
from quasigeoid.gravity.relief import harm_of_spreading
from quasigeoid.gravity.uncertainty import error_between_stations
from quasigeoid.steps.compute.adjust_gravity import Adjusted, as_sites
from quasigeoid.units import WORTH_A_WARNING, plate_gradient

_SAMPLE = 400  # stations that are left out in turn; they give the mean misfit to about 5 %
_SIGNIFICANT = 3.0  # standard errors by which collocation must predict them better


def describe_relief(adjusted: Adjusted, density: float) -> dict[str, Any]:
    """The density in kg/m³ that the stations suggest, if any do, and the harm in metres of triangulating them."""
    stations, gradient = adjusted.stations, adjusted.offsets.relief_gradient
    variation = float(np.sqrt(adjusted.model.relief.sum()))
    harm = harm_of_spreading(
        stations["lat"], stations["lon"], stations["ground_relief"], gradient, adjusted.model.relief
    )
    densities: dict[str, Any] = {
        "density": density + gradient / plate_gradient(1),
        "density_sigma": adjusted.offsets.sigmas["relief"][0] / plate_gradient(1),
        "density_variation": variation / plate_gradient(1),
    }
    if not stations["ground_relief"].any():  # the figures would only repeat the priors
        densities = dict.fromkeys(densities)
    return densities | {
        "mean_relief_m": stations["ground_relief"].mean(),
        "harm_of_triangulation_m": harm,
    }


def reason_to_collocate(adjusted: Adjusted, relief: dict[str, Any]) -> str | None:
    """Why the data favour collocation, or None if triangulation, which is faster, does as well."""
    stations = adjusted.stations
    if any(len(np.unique(stations[label])) > 1 for label in ("source", "survey")):
        return "the stations come from several sources or surveys"
    if (stations["track"] >= 0).any():
        return "the stations lie on tracks"
    if relief["harm_of_triangulation_m"] > WORTH_A_WARNING:
        return "the stations do not sample the relief fairly"
    return "it predicts left-out stations better" if _predicts_better(adjusted) else None


def _predicts_better(adjusted: Adjusted) -> bool:
    """Clearly, and by enough to matter, than a plane through each station's neighbours. That stands for a triangle."""
    stations, sites = adjusted.stations, as_sites(adjusted.stations)
    sample = thinned(sites.lat, sites.lon, _SAMPLE)
    sample = sample[np.isfinite(stations["misfit"][sample])]
    of_planes, spacing = stations["misfit"][sample], stations["spacing"][sample]
    if not len(sample) or error_between_stations(of_planes, spacing) <= WORTH_A_WARNING:
        return False
    collocated = misfits_of(sites, stations["anomaly"], adjusted.model, adjusted.offsets, sample)
    gain = np.abs(of_planes) - np.abs(collocated)
    saved = error_between_stations(of_planes, spacing) - error_between_stations(collocated, spacing)
    return bool(gain.mean() > _SIGNIFICANT * gain.std() / np.sqrt(len(gain)) and saved > WORTH_A_WARNING)


def warnings_of_triangulation(relief: dict[str, Any]) -> list[str]:
    """For a user who has chosen it."""
    if relief["harm_of_triangulation_m"] <= WORTH_A_WARNING:
        return []
    return [
        f"the stations lie {relief['mean_relief_m']:+.0f} m from the smoothed ground on average, as in valleys, and "
        "their residuals follow the relief. Triangulation spreads that over the ridges, which costs about "
        f"{100 * relief['harm_of_triangulation_m']:.1f} cm RMS: set `gridding.method: auto`"
    ]
