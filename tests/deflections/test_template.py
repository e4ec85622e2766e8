"""The template against the published worked point, Stokes's function and a point mass."""

import numpy as np
import pytest
from scipy.integrate import quad

from quasigeoid.deflections.template import kernel_integral, template_deflections, zones
from quasigeoid.ellipsoid import geodetic_to_plane, normal_gravity
from quasigeoid.grid import Grid, Lattice
from quasigeoid.units import ARCSEC, MEAN_RADIUS, MGAL

PRINTED = np.array([0.02628, 0.008, 0.005, 0.005, 0.002, 0.0015]) * ARCSEC / MGAL


def test_the_worked_point_zone_by_zone():
    order = np.argsort([1, 7, 9, 15, 2, 6, 10, 14, 3, 5, 11, 13, 16, 4, 8, 12])
    sums = [
        np.array([12, 12, 11, 12, 12, 12, 11, 11])[np.argsort([1, 7, 9, 15, 3, 5, 11, 13])],
        np.array([24, 23, 22, 23, 24, 24, 22, 22, 24, 24, 22, 22, 23, 24, 22, 22])[order],
        np.array([41, 85, 100, 23, 53, 79, 95, 40, 63, 80, 78, 53, 28, 79, 97, 62])[order],
        np.array([13, 69, 84, -20, -2, 54, 81, -20, -11, 35, 70, 13, 6, 8, 79, 43])[order],
    ]
    found = [zone.deflection(row * MGAL, c) for zone, row, c in zip(zones(103.6e3), sums, PRINTED[:4], strict=True)]
    printed = [[-0.024, -0.059], [-0.023, -0.074], [1.271, -0.136], [1.856, 0.445]]
    assert np.array(found) / ARCSEC == pytest.approx(np.array(printed), abs=0.0005)
    assert np.sum(found, axis=0) / ARCSEC == pytest.approx([3.080, 0.176], abs=0.001)


def test_the_printed_constants_follow_from_the_kernel():
    for zone, printed in zip(zones(308.5e3), PRINTED[:5], strict=True):
        assert zone.constants(9.81) == pytest.approx(printed, rel=0.04)
    assert zones()[0].constants(9.81) == pytest.approx(PRINTED[0], rel=2e-4)
    outermost = zones()[-1].constants(9.81)
    assert outermost == pytest.approx([outermost[0]] * 8)


@pytest.mark.parametrize("ring", [(1.5e3, 2.7e3), (49.5e3, 71.3e3), (300e3, 1000e3)])
def test_the_kernel_integral_by_parts_from_stokes_function(ring):
    def stokes(psi):
        s = np.sin(psi / 2)
        return 1 / s - 6 * s + 1 - 5 * np.cos(psi) - 3 * np.cos(psi) * np.log(s + s**2)

    a, b = np.array(ring) / MEAN_RADIUS
    expected = quad(lambda psi: stokes(psi) * np.cos(psi), a, b)[0] - stokes(b) * np.sin(b) + stokes(a) * np.sin(a)
    assert np.diff(kernel_integral(ring))[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("centre", [(52.0, 19.0), (-33.0, 25.0), (-17.0, 180.0)])
def test_the_zenith_leans_away_from_a_buried_mass(centre):
    lattice, gm, depth = Lattice(centre[0] - 2, centre[1] - 3, 0.01, 0.015, 401, 401), 1e5, 12e3
    east, north = np.moveaxis(geodetic_to_plane(*lattice.mesh(), centre), -1, 0)
    pull = gm / (east**2 + north**2 + depth**2) ** 1.5
    near = np.s_[170:231:5, 170:231:5]
    lat, lon = (values[near] for values in lattice.mesh())
    found = template_deflections(Grid(lattice, pull * depth), lat, (lon + 180) % 360 - 180, 160e3)
    for values, offset in ((found.xi, north), (found.eta, east)):
        true = (pull * offset)[near] / normal_gravity(lat)
        assert np.abs(values - true).max() < 0.02 * true.max()


def test_a_lattice_of_points_gets_what_each_would_get_alone_even_past_the_edge():
    grid = Grid(Lattice(50, 15, 0.05, 0.05, 30, 40), np.random.default_rng(0).normal(size=(30, 40)) * 20 * MGAL)
    lat, lon = Lattice(49.93, 14.02, 0.8, 0.4, 3, 11).mesh()
    together = template_deflections(grid, lat, lon, 60e3)
    for index in np.ndindex(lat.shape):
        alone = template_deflections(grid, lat[index], lon[index], 60e3)
        assert together.xi_by_zone[:, *index] == pytest.approx(alone.xi_by_zone, abs=1e-12)
        assert together.eta[index] == pytest.approx(alone.eta, abs=1e-12)
    assert not template_deflections(grid, np.full(9, 40.0), np.arange(9), 60e3).xi.any()
    assert template_deflections(grid, [], [], 60e3).xi.shape == (0,)


def test_the_radius_cuts_the_last_ring():
    assert zones(60e3)[-1].radii == (49_500, 60_000)
    with pytest.raises(ValueError, match="radius"):
        zones(2000e3)
