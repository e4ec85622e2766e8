"""The closing summary of a run."""

from collections.abc import Iterator
from typing import Any


def verdict(summary: dict[str, Any]) -> Iterator[str]:
    yield summary["name"] + " (all data and figures are synthetic)" * summary["synthetic"]
    for source in summary.get("gravity", {}).get("sources", []):
        line = f"  gravity      {source['name']}: {source['used']:,} of {source['stations']:,} stations used"
        if source["used"]:
            line += (
                f"; sd {source['free_air_mgal']['sd']:.1f} mGal, {source['after_terrain_mgal']['sd']:.1f} once reduced"
            )
        if source.get("noise_mgal"):
            line += f"; noise {source['noise_mgal']:.2f}" + f", offset {source['offset_mgal']:+.2f}" * (
                not source["held"]
            )
        yield line
    if (fit := summary.get("benchmarks")) and fit["used"]:
        yield (
            f"  benchmarks   {fit['used']} of {fit['count']} used; sd {_cm(fit['sd_m'])} before the fit, "
            f"{_cm(fit['sd_after_four_parameters_m'])} after four parameters; leave-one-out RMS {_cm(fit['loo_rms_m'])}"
        )
        if fit["used"] < fit["scored"]:
            yield (
                f"               on all {fit['scored']}: sd {_cm(fit['sd_all_m'])}, "
                f"leave-one-out RMS {_cm(fit['loo_rms_all_m'])}"
            )
        if away := fit["neighbourhood"]:
            yield f"               with no benchmark within {away['radius_km']:.0f} km: RMS {_cm(away['rms_m'])}"
        datums = fit.get("height_datums", [])
        for other in datums[1:]:
            offset = f"{100 * other['offset_m']:+.1f} ± {100 * other['sigma_m']:.1f} cm"
            yield f"  datums       the product is on {datums[0]['name']}; heights on {other['name']} differ by {offset}"
    if edits := summary.get("edits"):
        excluding = sum(edit["action"] == "exclude" for edit in edits)
        yield f"  edits        {excluding} to exclude, {len(edits) - excluding} to keep"
    for key in ("official_model", "previous_release"):
        if summary.get(key, {}).get("nodes"):
            name = (
                "the synthetic truth"
                if summary["synthetic"] and key == "official_model"
                else f"the {key.replace('_', ' ')}"
            )
            yield f"  difference   from {name}: mean {_cm(summary[key]['mean_m'])}, sd {_cm(summary[key]['sd_m'])}"
    for name in ("xi", "eta"):
        if (part := summary.get("deflections", {}).get(name)) and part["loo_rms_arcsec"]:
            sd, rms = part["sd_arcsec"], part["loo_rms_arcsec"]
            yield f'  deflections  {name}: sd {sd:.2f}" gravimetric; leave-one-out RMS {rms:.2f}"'
    if network := summary.get("levelling"):
        yield f"  levelling    {network['marks']:,} marks adjusted from {network['sections']:,} sections"
    if best := summary.get("comparison", {}).get("best"):
        nested = summary["comparison"]["nested_rms_cm"]
        yield f"  comparison   {best} scores best; cross-validated, choosing the best gives {nested:.2f} cm RMS"
    yield from (f"  warning: {warning}" for warning in summary["warnings"])


def _cm(metres: float | None) -> str:
    return "unknown" if metres is None else f"{metres * 100:.2f} cm"
