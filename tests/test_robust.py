import numpy as np
import pytest
from scipy.stats import median_abs_deviation

from quasigeoid.robust import robust_rms, robust_rms_of_rows


@pytest.mark.parametrize("count", [1, 2, 7, 8])
@pytest.mark.parametrize("axis", [0, 1])
def test_both_equal_scipys_deviation_about_zero(count, axis):
    errors = np.random.default_rng(count).standard_t(2, (count, count + 3))
    expected = median_abs_deviation(errors, axis, center=lambda *_, **__: 0.0, scale="normal")
    for ours in (robust_rms, robust_rms_of_rows):
        np.testing.assert_allclose(ours(errors, axis), expected, rtol=1e-4)
