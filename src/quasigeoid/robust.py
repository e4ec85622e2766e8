"""A measure of scatter that blunders do not spoil."""

from typing import Any

import numpy as np

from quasigeoid.units import Array

_MEDIAN_OF_NORMAL = 0.6745
"""Half of all normal errors are smaller than this many standard deviations."""


def robust_rms(errors: Array, axis: int | None = None) -> Any:
    """The RMS that normal errors about zero would have if their median size were that of these."""
    return np.median(np.abs(errors), axis=axis) / _MEDIAN_OF_NORMAL


def robust_rms_of_rows(errors: Array, axis: int) -> Array:
    """The same for many short rows with no NaN, which sort five times as fast as numpy finds their medians."""
    sizes, count = np.sort(np.abs(errors), axis=axis), errors.shape[axis]
    return np.asarray((sizes.take((count - 1) // 2, axis) + sizes.take(count // 2, axis)) / 2 / _MEDIAN_OF_NORMAL)
