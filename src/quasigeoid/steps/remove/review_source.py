"""What a reduced source shows of faults in its file or its settings."""

from collections.abc import Iterator

import numpy as np

from quasigeoid.datums import OLD_FORMULAS, linear_gradient_error
from quasigeoid.errors import InputError
from quasigeoid.gravity.flags import Flag
from quasigeoid.gravity.overlap import POTSDAM_HINT, looks_like_potsdam
from quasigeoid.steps.remove.reduce_gravity import Reduction
from quasigeoid.storage import Columns
from quasigeoid.units import FELT_RADIUS, FREE_AIR_GRADIENT, MEAN_GRAVITY, MGAL, SEA_DENSITY, plate_gradient

_ZETA_PER_ANOMALY = FELT_RADIUS / MEAN_GRAVITY  # about what the default kernel makes of an even error over a wide area


def review(reduction: Reduction, reduced: Columns) -> list[str]:
    """Refuse a source in another unit, and warn of what looks wrong or had to be assumed."""
    return [*_heights(reduction, reduced), *_values(reduction, reduced), *_assumptions(reduction, reduced)]


def _heights(reduction: Reduction, reduced: Columns) -> Iterator[str]:
    usable = np.isfinite(reduced["anomaly"] + reduced["dem_height"])
    height, dem = reduced["height"][usable], reduced["dem_height"][usable]
    if reduction.airborne:
        if reduction.options.airborne is None:
            yield f"it lies {np.median(height - dem):,.0f} m above the DEM, and was taken as flown: state `airborne`"
        return
    if (high := dem > 100).sum() >= 20 and abs(np.median(height[high] / dem[high]) - 3.28) < 0.3:
        raise InputError("the heights are 3.3 times the DEM's: for feet, state `units: {height: ft}`", reduction.path)
    if len(height) >= 30 and abs(step := np.median(height - dem)) > max(20, np.median(reduced["relief"])):
        yield f"its heights lie {step:+.0f} m from the DEM's: is either of them ellipsoidal?"


def _values(reduction: Reduction, reduced: Columns) -> Iterator[str]:
    good, quantity = np.isfinite(reduced["anomaly"]), reduction.quantity
    if good.sum() < 30 or reduction.terrain.reduction == "topography":
        return
    observed, residual = reduced["free_air"][good], reduced["anomaly"][good]
    predicted = observed - residual
    spreads = [np.subtract(*np.percentile(values, [90, 10])) for values in (observed, predicted, residual)]
    if spreads[1] > 10 * MGAL and spreads[0] > 0 and np.corrcoef(observed, predicted)[0, 1] > 0.5:
        ratio = spreads[0] / spreads[1]
        if quantity != "gravity" and not 0.2 < ratio < 5:
            cause = f"the anomalies vary {ratio:.2g} times as much as the global model and the terrain predict"
            raise InputError(f"{cause}: state their unit, as in `units: {{{quantity}: um/s2}}`", reduction.path)
    if spreads[2] > max(1.2 * spreads[0], 15 * MGAL):
        yield f"the reductions make its anomalies rougher: check that they are {quantity}, and the heights"
    if abs(offset := float(np.median(residual))) > 8 * MGAL:
        hint = POTSDAM_HINT if looks_like_potsdam(offset) else "check `datum`, `normal_gravity` and `quantity`"
        yield f"it lies {offset / MGAL:+.1f} mGal from the global model: {hint}"


def _assumptions(reduction: Reduction, reduced: Columns) -> Iterator[str]:
    options = reduction.options
    if count := int(np.sum(reduced["flag"] == Flag.NO_DEPTH)):
        error = plate_gradient(options.density - SEA_DENSITY) * 100 * _ZETA_PER_ANOMALY
        yield (
            f"{count:,} Bouguer anomalies lie at sea where the DEM has no floor, and are not used, since each 100 m of "
            f"water is worth up to {100 * error:.0f} cm: add a DEM with bathymetry, or give depths as negative heights"
        )
    if reduction.quantity != "gravity" and options.normal_gravity in OLD_FORMULAS and not options.free_air_gradient:
        error = np.abs(linear_gradient_error(reduced["lat"], reduced["height"], FREE_AIR_GRADIENT)).mean()
        if error * _ZETA_PER_ANOMALY > 0.002:
            yield (
                f"anomalies on {options.normal_gravity} were usually made with a constant gradient, which is worth up "
                f"to {100 * error * _ZETA_PER_ANOMALY:.1f} cm here: if these were, state `free_air_gradient: 0.3086`"
            )
