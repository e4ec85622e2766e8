"""Several gravimetric surfaces side by side."""

from typing import Any

import numpy as np

from quasigeoid import storage
from quasigeoid.config.method import Fit
from quasigeoid.fit.places import by_place
from quasigeoid.fit.validation import FOLDS, nested_cross_validation
from quasigeoid.grid import Grid
from quasigeoid.steps.fit.fit import prepare_fit, rms, scores
from quasigeoid.storage import Columns

_SCORES = ("mean_m", "sd_m", "sd_after_four_parameters_m", "loo_rms_m")


def compare(surfaces: dict[str, dict[str, Grid]], benchmarks: Columns, settings: Fit) -> dict[str, Any]:
    """Scores on the benchmarks that the main fit used, and the honest score of picking the best by them."""
    used, main = storage.select(benchmarks, benchmarks["used"].astype(bool)), next(iter(surfaces.values()))["zeta"]
    rows: list[dict[str, Any]] = [
        {"variant": name, "sd_from_main_cm": 100 * np.std(grids["zeta"].values - main.values)}
        for name, grids in surfaces.items()
    ]
    record: dict[str, Any] = {"variants": rows, "benchmarks": len(used["lat"])}
    if not len(used["lat"]):
        return record
    fits = [by_place(prepare_fit(used, grids["zeta"], grids["sigma"], settings))[0] for grids in surfaces.values()]
    for row, fit in zip(rows, fits, strict=True):
        found = scores(fit, *fit.leave_one_out())
        row |= {f"{key[:-2]}_cm": 100 * found[key] for key in _SCORES}
    if len(fits[0].lat) >= FOLDS:
        residual, choice = nested_cross_validation(fits)
        record["best"] = min(rows, key=lambda row: row["loo_rms_cm"])["variant"]
        record["nested_rms_cm"] = 100 * rms(residual)
        for number, row in enumerate(rows):
            row["chosen_share"] = np.mean(choice == number)
    return record
