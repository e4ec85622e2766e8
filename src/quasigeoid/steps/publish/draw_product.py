"""Judging the fitted surface: against other people's, and whether its nodes are close enough."""

from typing import Any

import numpy as np

from quasigeoid.grid import Grid


def difference(product: Grid, other: Grid) -> tuple[Grid, dict[str, float]]:
    """The product less another surface on the same nodes, and the statistics where both have values."""
    values = product.values - other.values
    finite = values[np.isfinite(values)]
    figures = (
        {"mean_m": finite.mean(), "sd_m": finite.std(), "min_m": finite.min(), "max_m": finite.max()}
        if len(finite)
        else {}
    )
    return Grid(product.lattice, values), {"nodes": len(finite), **figures}


def spacing_advice(interpolation: Grid, sigma: Grid) -> tuple[dict[str, Any], list[str]]:
    """What interpolating between the nodes costs in the roughest twentieth of the region, and a spacing that would do.

    The error falls about as the spacing to the power 1.5. It is harmless at half the nodes' own error, or 5 mm.
    """
    rough, spacing = float(np.percentile(interpolation.values, 95)), 60 * interpolation.lattice.dlat
    harmless = max(float(np.median(sigma.values)) / 2, 0.005)
    advised = float(f"{spacing * (harmless / rough) ** (2 / 3):.1g}") if rough > 1.5 * harmless else None
    record = {
        "rms_m": np.sqrt(np.mean(interpolation.values**2)),
        "roughest_m": rough,
        "advised_spacing_arcmin": advised,
    }
    warning = (
        f"interpolating between nodes {spacing:.3g}′ apart costs {100 * rough:.1f} cm RMS or more in the roughest "
        f"twentieth of the region: set region.spacing_arcmin to {advised}, or give `points`"
    )
    return record, [warning] * bool(advised)
