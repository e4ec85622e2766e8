import math

import numpy as np
import pytest
from scipy.integrate import dblquad, quad
from scipy.special import eval_legendre

from quasigeoid.stokes.kernel import Kernel, cell_inverse_cube, cell_inverse_distance, ring_integral, stokes_function


def spectrum(function, degree, cap=math.pi):
    return quad(lambda psi: function(psi) * eval_legendre(degree, math.cos(psi)) * math.sin(psi), 0, cap, limit=400)[0]


@pytest.mark.parametrize("degree", [0, 1, 2, 3, 10, 45])
def test_stokes_function_has_its_spectrum(degree):
    assert spectrum(stokes_function, degree) == pytest.approx(2 / (degree - 1) if degree > 1 else 0, abs=1e-8)


@pytest.mark.parametrize("psi", [0, 1e-4, 0.03, 1, math.pi])
def test_ring_integral(psi):
    assert ring_integral(psi) == pytest.approx(spectrum(stokes_function, 0, psi) / 2 if psi else 0, abs=1e-9)


@pytest.mark.parametrize(("x", "y"), [(2, 0), (0, -3), (-4, 6)])
def test_cell_integral_of_the_gradient(x, y):
    expected = dblquad(lambda b, a: math.hypot(a, b) ** -3, x - 1, x + 1, y - 1.5, y + 1.5)[0]
    assert cell_inverse_cube(x, y, 2, 3) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("x", "y", "z"), [(0, 0, 0.5), (2, 0, 0), (-4, 6, 3), (0, 3, 10)])
def test_cell_integral_of_the_distance(x, y, z):
    expected = dblquad(lambda b, a: 1 / math.hypot(a, b, z), x - 1, x + 1, y - 1.5, y + 1.5)[0]
    assert cell_inverse_distance(x, y, 2, 3, z) == pytest.approx(expected, rel=1e-8)
    assert cell_inverse_distance(0, 0, 1, 1) == pytest.approx(4 * math.asinh(1))


def test_the_taper_removes_low_degrees_and_the_shift_zeroes_the_rim():
    whole = Kernel(math.pi, taper=(4, 8))
    shares = [spectrum(whole, degree) * (degree - 1) / 2 for degree in (2, 4, 6, 8, 12)]
    assert shares == pytest.approx([0, 0, 0.5, 1, 1], abs=1e-3)
    assert Kernel(0.02, (50, 120), meissl=True)(0.02) == pytest.approx(0, abs=1e-9)


def test_the_response_is_the_capped_spectrum():
    kernel, degrees = Kernel(math.radians(1.5), (50, 120), meissl=True), [20, 100, 200, 700]
    expected = [spectrum(kernel, degree, kernel.cap) * (degree - 1) / 2 for degree in degrees]
    np.testing.assert_allclose(kernel.response(np.array(degrees)), expected, atol=2e-3)
