"""A measure of scatter that blunders do not spoil."""

from typing import Any

import numpy as np

from quasigeoid.units import Array

_MEDIAN_OF_NORMAL = 0.6745
"""Half of all normal errors are smaller than this many standard deviations."""


def robust_rms(errors: Array, axis: int | None = None) -> Any:
    """The RMS that normal errors about zero would have if their median size were that of these."""
    return np.median(np.abs(errors), axis=axis) / _MEDIAN_OF_NORMAL
