import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import eval_legendre

from quasigeoid.ellipsoid import gaussian_radius, geodetic_to_plane, normal_gravity
from quasigeoid.grid import Grid, Lattice
from quasigeoid.levelling.separation import geoid_separation
from quasigeoid.stokes import convolution
from quasigeoid.stokes.gradient import vertical_gradient
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.solution import Anomalies, helper_lattices
from quasigeoid.stokes.spherical import stokes_fft, vening_meinesz
from quasigeoid.units import ARCSEC, MEAN_RADIUS, MGAL


def harmonic(lattice, degree):
    """A zonal harmonic about a tilted axis, and so one of that degree with every order."""
    lat, lon = np.radians(lattice.mesh())
    values = eval_legendre(degree, np.sin(lat) * math.sin(0.3) + np.cos(lat) * math.cos(0.3) * np.cos(lon - 1))
    return 20 * MGAL * values / np.abs(values).max()


def test_a_single_harmonic_gives_its_known_potential():
    """With the default kernel, a degree far above the taper comes back as R Δg/(n − 1)."""
    lattice, degree = Lattice(-47, -75, 1 / 60, 1 / 60, 241, 361), 900
    nodes, anomaly = lattice.part(100, 150, 40, 60), Grid(lattice, harmonic(lattice, degree))
    found = stokes_fft(anomaly.values[None], lattice, nodes, Kernel(math.radians(1.5), (50, 120), True), MEAN_RADIUS)[0]
    expected = MEAN_RADIUS / (degree - 1) * anomaly.on(nodes).values
    assert np.abs(found - expected).max() < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize("kernel", [Kernel(math.radians(1)), Kernel(math.radians(1), (50, 120), True)])
@pytest.mark.parametrize(("south", "west"), [(48, 14), (-62, 177), (-1.5, -3)])
def test_a_cap_gives_the_harmonic_times_the_truncated_spectrum(kernel, south, west):
    lattice, degree = Lattice(south, west, 1 / 60, 1 / 50, 181, 301), 240
    nodes, anomaly = lattice.part(70, 120, 40, 60), Grid(lattice, harmonic(lattice, degree))
    factor = quad(lambda psi: kernel(psi) * eval_legendre(degree, math.cos(psi)) * math.sin(psi), 0, kernel.cap)[0]
    found = stokes_fft(anomaly.values[None], lattice, nodes, kernel, MEAN_RADIUS)[0]
    np.testing.assert_allclose(found / 9.81, MEAN_RADIUS * factor / 2 * anomaly.on(nodes).values / 9.81, atol=3e-4)


@pytest.mark.parametrize(("south", "step"), [(-1, 0.01), (48, 0.01), (-72, 0.004)])
def test_interpolated_stencils_give_the_sums_of_each_rows_own(south, step, monkeypatch):
    lattice = Lattice(south, 10, step, step / math.cos(math.radians(south)), 120, 120)
    values, kernel = np.random.default_rng(0).normal(20, 10, (1, *lattice.shape)), Kernel(math.radians(0.5), (50, 120))

    def sums():
        return stokes_fft(values, lattice, lattice, kernel, MEAN_RADIUS), *vening_meinesz(
            values, lattice, lattice, kernel
        )

    interpolated = sums()
    monkeypatch.setattr(convolution, "_STENCIL_SPACING", 0)
    for found, exact in zip(interpolated, sums(), strict=True):
        assert 0 < np.abs(found - exact).max() < 1e-5 * np.abs(exact).max()


def test_nodes_on_every_third_row_get_the_same_sums():
    lattice, kernel = Lattice(48, 10, 0.01, 0.015, 120, 120), Kernel(math.radians(0.5))
    values, nodes = np.random.default_rng(0).normal(20, 10, (1, *lattice.shape)), Lattice(48.05, 10, 0.03, 0.03, 35, 60)
    found, of_all = (stokes_fft(values, lattice, each, kernel, MEAN_RADIUS)[0] for each in (nodes, lattice))
    np.testing.assert_allclose(found, of_all[5:110:3, ::2], rtol=1e-12)


def test_nothing_wraps_round_the_grid():
    lattice, spike = Lattice(0, 0, 0.1, 0.1, 20, 40), np.zeros((1, 20, 40))
    spike[0, 10, 0] = 1
    found = stokes_fft(spike, lattice, lattice, Kernel(math.radians(1)), MEAN_RADIUS)[0]
    assert found[10, 9] > 1 and np.abs(found[:, 12:]).max() < 1e-9


class Doublet:
    """Two opposite masses, 12 and 18 km deep: a field that dies away inside the cap, and is known at any height."""

    def __init__(self, lat, lon):
        self.centre = lat, lon
        self.lattice = Lattice(lat - 1.6, lon - 2.4, 0.01, 0.015, 321, 321)
        self.nodes = self.lattice.part(140, 140, 41, 41)

    def terrain(self, lattice):
        x, y = np.moveaxis(geodetic_to_plane(*lattice.mesh(), self.centre), -1, 0)
        return 600 + 450 * np.sin(x / 5e3) * np.cos(y / 7e3)

    def fields(self, lattice, height):
        """T, Δg, and T's slope to the north and east."""
        x, y = np.moveaxis(geodetic_to_plane(*lattice.mesh(), self.centre), -1, 0)
        total = 0
        for mass, depth in ((1e5, 12e3), (-1e5, 18e3)):
            distance = np.sqrt(x * x + y * y + (depth + height) ** 2)
            total = total + mass * np.array([distance**2, depth + height, -y, -x]) / distance**3
        return total

    def anomaly(self, lattice):
        return Grid(lattice, self.fields(lattice, self.terrain(lattice))[1])

    def zeta_error(self, integrator, continuation):
        kernel, surface = Kernel(math.radians(1.3)), Grid(self.nodes, self.terrain(self.nodes))
        helpers = [self.anomaly(lattice) for lattice in helper_lattices(self.nodes, kernel.cap)]
        found = Anomalies(self.anomaly(self.lattice), self.terrain(self.lattice), continuation).zeta(
            surface, kernel, integrator, helpers
        )
        return np.std(found.values - self.fields(self.nodes, surface.values)[0] / normal_gravity(self.centre[0]))


@pytest.mark.parametrize("integrator", ["spherical_fft", "polar", "polar_planar", "pizzetti", "planar"])
def test_each_integrator_recovers_a_field_on_rough_terrain(integrator):
    field = Doublet(-45, -70)  # ζ reaches 24 cm
    assert field.zeta_error(integrator, "sea_level") < 1e-3


def test_continuing_to_the_points_own_level_beats_none():
    field = Doublet(45, 10)
    assert field.zeta_error("spherical_fft", "point") < field.zeta_error("spherical_fft", "none") / 4


def test_the_vertical_gradient():
    field = Doublet(50, 10)
    below, on, above = (field.fields(field.lattice, np.full(field.lattice.shape, height))[1] for height in (-1, 0, 1))
    found = vertical_gradient(Grid(field.lattice, on), gaussian_radius(50)).values
    assert np.abs(found - (above - below) / 2).max() < 0.04 * np.abs(found).max()


@pytest.mark.parametrize("lat", [50, -50])
def test_vening_meinesz_gives_the_slope_in_both_hemispheres(lat):
    field = Doublet(lat, -70)
    height = field.terrain(field.nodes)
    found = Anomalies(field.anomaly(field.lattice), field.terrain(field.lattice)).deflections(
        Kernel(math.radians(1.3)), field.nodes
    )
    for name, slope in zip(("xi", "eta"), field.fields(field.nodes, height)[2:], strict=True):
        values = found[name].values + height * found[f"{name}_per_metre"].values
        assert np.abs(slope).max() / 9.81 > 2.5 * ARCSEC
        np.testing.assert_allclose(values / ARCSEC, -slope / 9.81 / ARCSEC, atol=0.1)


def test_the_separation_is_the_textbook_decimetre():
    assert geoid_separation(np.array(45.0), np.array(1000.0), np.array(-100 * MGAL)) == pytest.approx(-0.102, abs=1e-3)
