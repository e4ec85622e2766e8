"""The closed forms against quadrature of their spectrum."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0

from quasigeoid.gravity.bands import DEPTHS, anomaly_covariance, packed, potential_along_vertical, potential_covariance


def site(east, height):
    return np.array([[east, 0.0, 0.0]]), np.full((len(DEPTHS), 1), float(height))


def by_quadrature(depth, distance, heights, response=lambda k: 1):
    def integrand(scaled):
        k = scaled / depth
        return scaled**3 / 6 * np.exp(-k * (depth + heights)) * j0(k * distance) * response(k)

    return quad(integrand, 0, 60, limit=400)[0]


@pytest.mark.parametrize("band", [0, 3, 8])
@pytest.mark.parametrize(("distance", "height"), [(0, 0), (0.6, 300), (2.5, 4800)])
def test_a_band_has_its_spectrum_at_any_height(band, distance, height):
    depth, one = DEPTHS[band], np.eye(len(DEPTHS))[band]
    a, b = site(0, 100.0), site(distance * depth, height)
    expected = by_quadrature(depth, distance * depth, 100 + height)
    assert anomaly_covariance(packed(*a, origin=0), packed(*b, origin=0), one, False)[0, 0] == pytest.approx(
        expected, abs=2e-6
    )
    expected = by_quadrature(depth, distance * depth, 100 + height, lambda k: 1 / k)
    square = np.array([[(distance * depth) ** 2]])
    assert potential_covariance(square, a[1], b[1], one)[0, 0] == pytest.approx(expected, rel=1e-6)
    expected = by_quadrature(depth, 0, 100 + height, lambda k: 1 / k**2)
    assert potential_along_vertical(a[1], b[1], one)[0] == pytest.approx(expected, rel=1e-6)
