"""The gravimetric surface: the sum of its three components, with its error and what to warn of."""

from typing import Any

import numpy as np

from quasigeoid.gravity import uncertainty
from quasigeoid.grid import Grid, Lattice
from quasigeoid.levelling.separation import cover_corrections, geoid_separation
from quasigeoid.units import WORTH_A_WARNING, plate_gradient

_BIAS_OF_NOTE = 1.0  # m, about what DEMs and stations' heights are good to
_ONE_SIDED = 0.9  # of the biased area; the edges of a true canopy leave a few per cent on the other side


def restore(
    model_and_terrain: dict[str, Grid],
    integrated: dict[str, Grid],
    gridded: dict[str, Grid],
    dem_cell: float,
    lake_sigma: Grid,
) -> dict[str, Grid]:
    """The gravimetric surface first, then its components, its errors of short and long range, and N − ζ."""
    zeta_residual = integrated["zeta_residual"]
    nodes, height = zeta_residual.lattice, model_and_terrain["height"].values
    parts = {name: model_and_terrain[name].values for name in ("zeta_model", "zeta_terrain")} | {
        "zeta_residual": zeta_residual.values
    }
    anomaly, coverage, gravity_error = (gridded[name].on(nodes).values for name in ("anomaly", "coverage", "sigma"))
    terrain_error = uncertainty.terrain_error(model_and_terrain["relief"], dem_cell, parts["zeta_terrain"], coverage)
    free_air = model_and_terrain["free_air"].values + anomaly
    fields = {"zeta": sum(parts.values()), **parts, "height": height, "free_air": free_air, "coverage": coverage}
    fields["sigma"] = np.sqrt(gravity_error**2 + terrain_error.values**2 + lake_sigma.values**2)
    fields["long_range_sigma"] = integrated["long_range_sigma"].values
    ground = height - gridded["dem_bias"].on(nodes).values
    of_rock, covers = free_air - plate_gradient() * ground, ("ice_thickness", "lake_thickness")
    for_bouguer, for_geoid = cover_corrections(ground, *(model_and_terrain[name].values for name in covers))
    fields["bouguer"] = of_rock + for_bouguer
    fields["separation"] = geoid_separation(nodes.lat[:, None], ground, of_rock + for_geoid)
    fields["interpolation_sigma"] = uncertainty.interpolation_error(
        Grid(nodes, parts["zeta_terrain"] + parts["zeta_residual"] + parts["zeta_model"])
    ).values
    if not all(np.isfinite(values).all() for values in fields.values()):
        raise ArithmeticError("the gravimetric surface has nodes with no finite value")
    return {name: Grid(nodes, np.asarray(values)) for name, values in fields.items()}


def review(coverage: Grid, nodes: Lattice, cap: float, reduction: str) -> dict[str, Any]:
    """The share of the region, and of its integration margin, that gravity covers; and what to warn of."""
    covered, (lat, lon) = coverage.values > 0.5, coverage.lattice.mesh()
    inner = nodes.bounds.contains(lat, lon)
    region, margin = covered[inner].mean(), covered[nodes.bounds.widened(cap).contains(lat, lon) & ~inner].mean()
    warnings = []
    if not covered.any():
        warnings.append("there is no gravity: the surface is the global model and the terrain alone")
    elif region < 0.99 or margin < 0.9:
        shares = f"{region:.0%} of the region and {margin:.0%} of the integration margin"
        warnings.append(f"gravity covers {shares}; elsewhere the residual fades to zero")
    if reduction == "topography":
        warnings.append("removing all topography counts its long waves twice: this suits short profiles, not a country")
    return {"coverage": {"region": region, "margin": margin}, "warnings": warnings}


def describe_dem_bias(bias: Grid, effect: Grid) -> tuple[dict[str, Any], list[str]]:
    """Where in the region the DEM was found to lie off the ground, and what correcting for it did to the surface."""
    values = bias.on(effect.lattice).values
    biased, largest = np.abs(values) > _BIAS_OF_NOTE, float(effect.values.flat[np.abs(effect.values).argmax()])
    sides = {
        side: {"share": float(where.mean()), "mean_m": float(np.abs(values[where]).mean())}
        for side, where in (("above", biased & (values > 0)), ("below", biased & (values < 0)))
        if where.any()
    }
    record = {
        "share": biased.mean(),
        "mean_m": float(values[biased].mean()) if biased.any() else 0.0,
        "sides": sides,
        "mean_effect_m": effect.values.mean(),
        "largest_effect_m": largest,
    }
    if not sides or abs(largest) <= WORTH_A_WARNING:
        return record, []
    found = " and ".join(
        f"{part['mean_m']:.1f} m {side} the ground over {part['share']:.1%} of the region"
        for side, part in sides.items()
    )
    main = next((side for side, part in sides.items() if part["share"] >= _ONE_SIDED * biased.mean()), "both")
    causes = {
        "above": "A canopy, buildings or another height system would do that",
        "below": "Another height system, or an error of the DEM or of those heights, would do that",
        "both": "It goes both ways, as errors of the DEM or of those heights do, and either may be at fault",
    }
    return record, [
        f"by the stations' heights, the DEM lies {found}. {causes[main]}. The DEM was taken to be wrong, which moved "
        f"the surface by {100 * effect.values.mean():+.1f} cm on average and {100 * largest:+.1f} cm at most; "
        "`terrain.dem_bias: none` leaves it as it is"
    ]
