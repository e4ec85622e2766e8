"""The tables and the summary of an adjusted network. Potentials are written in g.p.u., and gravity in mGal."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid.config.levelling import Levelling
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import listed
from quasigeoid.files.atomic import replacing
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.levelling.adjustment import Adjustment, NormalEquations
from quasigeoid.levelling.heights import GAMMA_45, normal_correction, number_to_height
from quasigeoid.levelling.routes import Routes, lines_and_loops
from quasigeoid.levelling.sections import bokun_sigma, split_risk
from quasigeoid.steps.levelling.mark_gravity import PointGravity
from quasigeoid.steps.levelling.network import Network
from quasigeoid.storage import Columns
from quasigeoid.units import FREE_AIR_GRADIENT, GPU, MGAL, Array, plate_gradient

MM = GAMMA_45 / 1000  # m²/s² in a millimetre of height
_DECIMALS = {"lat": 8, "lon": 8, "gravity": 3, "gravity_sigma": 3, "length_km": 3, "standardised_residual": 2}
_SEA_LEVEL_RANGE = 2.0  # m from the datum


@dataclass(frozen=True, eq=False)
class Solution:
    """`gravity` is by point, `height` (normal) by mark, and the others by section, in m²/s²."""

    network: Network
    source: PointGravity
    gravity: Array
    height: Array
    difference: Array
    split: Array
    sigma: Array
    equations: NormalEquations
    adjustment: Adjustment


def write_results(settings: Levelling, solution: Solution, folder: Path) -> dict[str, Any]:
    network, adjustment = solution.network, solution.adjustment
    label = np.unique(network.line, return_inverse=True)[1]
    lines, loops = lines_and_loops(network.start, network.end, network.length, solution.sigma, network.roots, label)
    line_of = lines.matrix.tocsc().indices
    tables = {
        "marks": _marks(solution),
        "sections": _sections(solution, line_of),
        "lines": _lines(solution, lines),
        "loops": _loops(settings, solution, loops),
    }
    (folder / "tide_gauges.csv").unlink(missing_ok=True)
    if np.isfinite(network.points["sea_level"][: network.size]).any():
        tables["tide_gauges"] = _tide_gauges(solution)
    for name, table in tables.items():
        decimals = {key: 3 if key.endswith("_mm") else _DECIMALS.get(key, 6) for key in table}
        with replacing(folder / f"{name}.csv") as temporary:
            write_csv(temporary, table, decimals)

    worst, blunder = _worst_loop(tables["loops"]), _likeliest_blunder(solution, line_of)
    origins, counts = np.unique(network.origin, return_counts=True)
    summary: dict[str, Any] = {name: len(next(iter(table.values()))) for name, table in tables.items()}
    summary |= {
        "fixed_marks": int(network.fixed.sum()),
        "intermediate_points": len(network.origin) - network.size,
        "length_km": float(network.length.sum() / 1000),
        "gravity_origins": dict(zip(origins.tolist(), counts.tolist(), strict=True)),
        "degrees_of_freedom": adjustment.degrees_of_freedom,
        "variance_factor": adjustment.variance_factor if adjustment.degrees_of_freedom else None,
        "largest_sigma_mm": float(tables["marks"]["sigma"].max() * 1000),
        "loops_over_tolerance": int(np.sum(tables["loops"]["within_tolerance"] == "no")),
        "worst_loop": worst,
        "likeliest_blunder": blunder,
    }
    warnings = [*network.warnings, *solution.source.warnings, *_findings(summary, adjustment)]
    return summary | {"warnings": warnings + _cautions(settings, network, tables)}


def _marks(solution: Solution) -> Columns:
    network, adjustment, marks = solution.network, solution.adjustment, slice(solution.network.size)
    lat, gravity = network.points["lat"][marks], solution.gravity[marks]
    gamma = normal_gravity(lat, solution.height)
    return {
        "id": network.id,
        "geopotential_number": adjustment.values / GPU,
        "normal_height": solution.height,
        "orthometric_height": number_to_height(adjustment.values, "orthometric", lat, gravity),
        "dynamic_height": number_to_height(adjustment.values, "dynamic", lat),
        "sigma": adjustment.sigma / gamma,
        "lat": lat,
        "lon": network.points["lon"][marks],
        "gravity": gravity / MGAL,
        "gravity_origin": network.origin[marks],
        "gravity_sigma": solution.source.sigma[marks] / MGAL,
        "sigma_a_priori": adjustment.sigma_a_priori / gamma,
        "fixed": np.where(network.fixed, "yes", "no"),
    }


def _sections(solution: Solution, line_of: Array) -> Columns:
    network, adjustment = solution.network, solution.adjustment
    ends = np.array([network.start, network.end])
    lat, height = network.points["lat"][ends], solution.height[ends]
    free_air = solution.gravity[ends] - normal_gravity(lat, height)
    bouguer, split = free_air - plate_gradient() * height, solution.split / GAMMA_45
    short = normal_correction(network.dh, lat, height, bouguer, "bouguer", height_squared=False)
    return {
        "from": network.id[network.start],
        "to": network.id[network.end],
        "line": line_of + 1,
        "dh": network.dh,
        "length_km": network.length / 1000,
        "geopotential_difference": solution.difference / GPU,
        "sigma": solution.sigma / GPU,
        "residual": adjustment.residuals / GPU,
        "standardised_residual": adjustment.standardised,
        "redundancy": adjustment.redundancy,
        "normal_correction": normal_correction(network.dh, lat, height, free_air) + split,
        "normal_correction_without_h2": short + split,
        "split_correction_mm": solution.split / MM,
        "split_risk_mm": _split_risks(solution) / MM,
    }


def _split_risks(solution: Solution) -> Array:
    """A section may hide a hill: it may climb for half its length as steeply as it and its neighbours do."""
    network, gravity = solution.network, solution.gravity
    ends = np.array([network.start, network.end])
    climb, run = (
        np.bincount(ends.ravel(), np.tile(values, 2))[ends].sum(axis=0) - values
        for values in (np.abs(network.dh), network.length)
    )
    risk = split_risk(network.dh, gravity[network.end] - gravity[network.start], climb / run * network.length / 2)
    height = solution.source.heights(solution.height)
    for section, between in network.intermediate.items():
        way = [network.start[section], *between, network.end[section]]
        risk[section] = np.linalg.norm(split_risk(np.diff(height[way]), np.diff(gravity[way])))
    return risk


def _lines(solution: Solution, lines: Routes) -> Columns:
    network, (first, last) = solution.network, lines.ends
    section = lines.matrix.indices[lines.matrix.indptr[:-1]]  # any one of each line
    gravity_sigma = np.hypot(solution.source.sigma[network.start], solution.source.sigma[network.end]) / np.sqrt(2)
    return {
        "line": np.arange(len(first)) + 1,
        "name": network.line[section],
        "from": network.id[first],
        "to": network.id[last],
        "sections": np.diff(lines.matrix.indptr),
        "length_km": lines.total(network.length) / 1000,
        "dh": lines.matrix @ network.dh,
        "geopotential_difference": lines.matrix @ solution.difference / GPU,
        "sigma": lines.sigma(solution.sigma) / GPU,
        "sigma_bokun": lines.sigma(bokun_sigma(network.dh, network.dh_sigma, gravity_sigma)) / GPU,
        "residual": lines.matrix @ solution.adjustment.residuals / GPU,
    }


def _loops(settings: Levelling, solution: Solution, loops: Routes) -> Columns:
    network, (first, last), number = solution.network, loops.ends, solution.adjustment.values
    misclosure = loops.matrix @ solution.difference - (number[last] - number[first])
    length = loops.total(network.length) / 1000
    tolerance = settings.loop_tolerance_mm_per_root_km * np.sqrt(length)
    repeat = np.diff(loops.matrix.indptr) == 2
    return {
        "loop": np.arange(len(first)) + 1,
        "kind": np.where(first != last, "between_fixed", np.where(repeat, "repeated_section", "closed")),
        "length_km": length,
        "misclosure": misclosure / GPU,
        "misclosure_mm": misclosure / MM,
        "raw_misclosure_mm": (loops.matrix @ network.dh - (solution.height[last] - solution.height[first])) * 1000,
        "sigma_mm": loops.sigma(solution.sigma) / MM,
        "tolerance_mm": tolerance,
        "within_tolerance": np.where(np.abs(misclosure / MM) <= tolerance, "yes", "no"),
        "marks": np.array([" > ".join(network.id[marks]) for marks in loops.marks], dtype=object),
    }


def _tide_gauges(solution: Solution) -> Columns:
    network, adjustment = solution.network, solution.adjustment
    gauges = np.flatnonzero(np.isfinite(network.points["sea_level"][: network.size]))
    offset, gravity = network.points["sea_level"][gauges], solution.gravity[gauges]
    number = adjustment.values[gauges] + (gravity - FREE_AIR_GRADIENT * offset / 2) * offset
    height = number_to_height(number, "normal", network.points["lat"][gauges])
    variance = adjustment.sigma_a_priori[gauges] ** 2
    between = variance + variance[0] - 2 * solution.equations.covariances(gauges[0])[gauges]
    return {
        "id": network.id[gauges],
        "geopotential_number": number / GPU,
        "normal_height": height,
        "sigma": adjustment.sigma[gauges] / gravity,
        "geopotential_difference": (number - number[0]) / GPU,
        "height_difference": height - height[0],
        "difference_sigma": np.sqrt(between.clip(0)) * adjustment.scale / gravity,
    }


def _worst_loop(loops: Columns) -> dict[str, Any] | None:
    if not len(loops["loop"]):
        return None
    worst = np.argmax(np.abs(loops["misclosure_mm"]) / loops["tolerance_mm"])
    figures = {key: loops[key][worst].item() for key in ("loop", "kind", "length_km", "misclosure_mm", "tolerance_mm")}
    return figures | {"marks": listed(loops["marks"][worst].split(" > "))}


def _likeliest_blunder(solution: Solution, line_of: Array) -> dict[str, Any] | None:
    adjustment, suspects = solution.adjustment, solution.adjustment.suspects()
    if not len(suspects):
        return None
    first = suspects[0]
    standardised = abs(float(adjustment.standardised[first]))
    return {
        "sections": listed(map(solution.network.section_name, suspects.tolist()), 4),
        "lines": np.unique(line_of[suspects] + 1).tolist(),
        "standardised_residual": standardised,
        "size_mm": abs(float(adjustment.residuals[first] / adjustment.redundancy[first] / MM)),
        "significant": standardised > adjustment.critical_value,
    }


def _findings(summary: dict[str, Any], adjustment: Adjustment) -> list[str]:
    """Warnings from the statistical tests."""
    warnings, worst, blunder = [], summary["worst_loop"], summary["likeliest_blunder"]
    if summary["loops_over_tolerance"]:
        warnings.append(
            f"{summary['loops_over_tolerance']} of {summary['loops']} loops miss their tolerance; the worst, through "
            f"{worst['marks']}, by {abs(worst['misclosure_mm']):.1f} mm where {worst['tolerance_mm']:.1f} is allowed"
        )
    if blunder and blunder["significant"]:
        warnings.append(
            f"the likeliest blunder is {blunder['size_mm']:.1f} mm (standardised residual "
            f"{blunder['standardised_residual']:.1f}) in one of these sections, and the heights still hold it: "
            f"{blunder['sections']}"
        )
    if adjustment.fails_global_test:
        warnings.append(f"the residuals are {adjustment.scale:.1f} times as large as the a priori errors imply")
    if not adjustment.degrees_of_freedom:
        warnings.append("the network has no loop, so nothing checks it and its sigmas are a priori")
    return warnings


def _cautions(settings: Levelling, network: Network, tables: dict[str, Columns]) -> list[str]:
    """Warnings about sections that should be split, and about tide gauges."""
    warnings, risk = [], tables["sections"]["split_risk_mm"]
    risky = np.argsort(-risk, kind="stable")[: np.count_nonzero(risk > settings.split_tolerance_mm)]
    if len(risky):
        names = listed((f"{network.section_name(k)} by {risk[k]:.1f} mm" for k in risky), 4)
        warnings.append(f"split these sections at intermediate points, or they may be wrong: {names}")
    if (gauges := tables.get("tide_gauges")) and (odd := np.abs(gauges["normal_height"]) > _SEA_LEVEL_RANGE).any():
        warnings.append(
            f"mean sea level at {listed(gauges['id'][odd])} is over {_SEA_LEVEL_RANGE:g} m from the datum; "
            "sea_level counts up from the mark, so it is negative for a mark on land"
        )
    return warnings
