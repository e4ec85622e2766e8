import math

import numpy as np
import pytest
from scipy import ndimage

from quasigeoid.errors import InputError
from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem, reference_surface
from quasigeoid.terrain.exact import exact_fields, prism_fields
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import DEGREE, MGAL, G, plate_gradient


def mountains(south=46.0, west=8.0, step=1 / 1200, shape=(333, 467), size=350):
    """Synthetic relief with slopes of some 20 degrees at the default step."""
    noise = np.random.default_rng(0).standard_normal(shape)
    heights = sum(
        part / part.std() * share
        for part, share in ((ndimage.gaussian_filter(noise, 14), 1), (ndimage.gaussian_filter(noise, 3), 0.15))
    )
    return Grid(Lattice(south, west, step, step, *shape), (1500 + size * heights).astype("f4"))


def points(grid, count):
    box = grid.lattice.bounds.widened(-3 * grid.lattice.dlat)
    return np.random.default_rng(1).uniform((box.south, box.west), (box.north, box.east), (count, 2)).T


def on_surface(masses, lat, lon, threads=1):
    pyramid = masses.around(np.atleast_1d(lat).astype(float), np.atleast_1d(lon).astype(float))
    return pyramid.heights[0], pyramid.fields(pyramid.heights[0], threads)


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("residual", [True, False])
@pytest.mark.parametrize(
    ("place", "zeta_mm", "anomaly_mgal"),
    [((46, 8, 1 / 1200), 0.05, 0.008), ((-68, 179, 1 / 120), 0.6, 0.008), ((-3, -60, 1 / 50), 1, 0.02)],
)
def test_the_pyramid_equals_the_exact_sum(place, zeta_mm, anomaly_mgal, residual, smooth):
    """The error in ζ grows with the DEM's extent, which is 40, 300 and 1,000 km. The first has the cells of SRTM."""
    grid = mountains(*place)
    dem = Dem.from_grid(grid)
    masses = Masses(dem, reference_surface(dem, 720) if residual else None, smooth=smooth)
    lat, lon = points(grid, 6)
    height, fields = on_surface(masses, lat, lon)
    error = np.sqrt(
        np.mean((fields.T - [exact_fields(masses, *at) for at in zip(lat, lon, height, strict=True)]) ** 2, axis=0)
    )
    assert error[0] / 9.81 < zeta_mm / 1000 and error[1] < anomaly_mgal * MGAL
    assert error[2:].max() < 0.1 * MGAL  # 0.02 seconds of arc


@pytest.mark.parametrize(("south", "dlat", "dlon"), [(70, 3, 3), (-82, 3, 3), (5, 1.5, 6)])
def test_narrow_cells_are_summed_as_well_as_square_ones(south, dlat, dlon):
    """A smooth synthetic hill of 1,000 m. The cells' sides are in seconds of arc."""
    width = dlon * math.cos(math.radians(south))
    lattice = Lattice(south, 10, dlat / 3600, dlon / 3600, int(200 / dlat), int(200 / width))
    north, east = np.meshgrid(*(np.linspace(-3000, 3000, count) for count in lattice.shape), indexing="ij")
    masses = Masses(Dem.from_grid(Grid(lattice, 1000 * np.exp(-(north**2 + east**2) / 1200**2))))
    shares = np.random.default_rng(0).uniform(0.35, 0.65, (2, 4))
    lat, lon = south + shares[0] * lattice.rows * lattice.dlat, 10 + shares[1] * lattice.cols * lattice.dlon
    height, fields = on_surface(masses, lat, lon)
    error = fields.T - [exact_fields(masses, *at) for at in zip(lat, lon, height, strict=True)]
    assert np.abs(error[:, 1:]).max() < 0.015 * MGAL


@pytest.mark.parametrize("degrees", [15, 45])
def test_a_cap_as_large_as_a_continent_has_its_closed_forms_field(degrees):
    """On top of a cap of radius ψ and thickness h, V = 2πGρh (2R sin(ψ/2) − h/2) and A = 2πGρh (1 + sin(ψ/2))."""
    count = 12 * degrees
    lattice = Lattice(-degrees, -degrees, degrees / count, degrees / count, 2 * count + 1, 2 * count + 1)
    lat, lon = np.radians(lattice.mesh())
    past_the_rim = (np.degrees(np.arccos(np.cos(lat) * np.cos(lon))) - degrees) / lattice.dlat
    masses = Masses(Dem.from_grid(Grid(lattice, 100 * np.clip(0.5 - past_the_rim, 0, 1))))
    potential, down = on_surface(masses, 0, 0)[1][:2, 0] / (100 * plate_gradient())
    half_chord = math.sin(math.radians(degrees) / 2)
    assert potential == pytest.approx(2 * masses.radius * half_chord - 100 / 2, rel=2e-5)
    assert down == pytest.approx(1 + half_chord, rel=1e-4)


def test_what_cannot_be_summed_is_refused():
    globe, place = Grid(Lattice(-60, -120, 1, 1, 121, 241), np.ones((121, 241))), np.array([10.0, 11.0])
    with pytest.raises(InputError, match="spans 180° of longitude"):
        Masses(Dem.from_grid(globe)).around(place, place)
    masses = Masses(Dem.from_grid(globe), cutoff=500e3)
    with pytest.raises(InputError, match="point 1 has no height"):
        masses.around(place, place).effects(np.array([500, np.nan]))
    with pytest.raises(InputError, match="at least one point"):
        masses.around(place[:0], place[:0])


def test_results_depend_on_neither_tile_nor_threads():
    grid = mountains(shape=(700, 900))
    dem = Dem.from_grid(grid)
    masses = Masses(dem, reference_surface(dem, 2190))
    lat, lon = points(grid, 5000)
    lat[:2], lon[:2] = [45.9, 46.3], [7.9, 9.2]  # off the DEM
    together = on_surface(masses, lat, lon, threads=2)[1]
    for k in range(12):
        np.testing.assert_allclose(on_surface(masses, lat[k], lon[k])[1][:, 0], together[:, k], rtol=1e-10)


def test_a_level_cap_attracts_as_bullard_says():
    dem = Dem.from_grid(Grid(Lattice(-2, -2, 1 / 120, 1 / 120, 481, 481), np.full((481, 481), 1000, "f4")))
    # LaFehr 1991: the plate's 111.97 mGal and 1.11 for the curvature out to 166.7 km.
    assert on_surface(Masses(dem, cutoff=166.7e3), 0.003, 0.001)[1][1, 0] / MGAL == pytest.approx(113.08, abs=0.02)


def test_the_cut_off_sum_is_the_papers_two_zones():
    lattice = Lattice(-1.6, -1.6, 100 / DEGREE * 3, 100 / DEGREE * 3, 1200, 1200)

    def height(x, y):
        return 700 + 400 * np.sin(x / 9e3) * np.cos(y / 14e3) + 2e-3 * x

    masses = Masses(
        Dem.from_grid(Grid(lattice, height(*(np.array(lattice.mesh()[::-1]) * DEGREE)))), cutoff=167e3, smooth=False
    )
    lat, lon, scale = lattice.lat[600], lattice.lon[590], masses.radius * math.pi / 180 / DEGREE
    own, fields = on_surface(masses, lat, lon)
    expected = 0
    for side, inner, outer in ((300, -1, 34_650), (1050, 34_650, 168_000)):  # the zones meet along cell edges
        x, y = (part.ravel() for part in np.meshgrid(*[np.arange(side / 2 - outer, outer, side)] * 2))
        keep = np.maximum(abs(x), abs(y)) > inner
        x, y = x[keep], y[keep]
        level, top = own + (x * x + y * y) / (2 * masses.radius), height(lon * DEGREE + x, lat * DEGREE + y)
        wide = scale * (1 + top / 2 / masses.radius)
        spans = [((part - side / 2) * wide, (part + side / 2) * wide) for part in (x, y)]
        expected += prism_fields(*spans, (-level, top - level), 2670) @ np.clip(
            (167e3 / scale - np.hypot(x, y)) / side + 0.5, 0, 1
        )
    assert fields[0, 0] / 9.81 == pytest.approx(expected[0] / 9.81, abs=0.002)
    assert fields[1, 0] / MGAL == pytest.approx(expected[1] / MGAL, abs=0.02)


def test_the_terrain_correction_of_a_slope_is_the_same_anywhere_in_a_cell():
    lattice, slope = Lattice(-0.15, -0.15, 1 / 1200, 1 / 1200, 361, 361), 0.3
    masses = Masses(Dem.from_grid(Grid(lattice, np.zeros(lattice.shape))), cutoff=10e3)
    masses = Masses(
        Dem.from_grid(Grid(lattice, 5000 + slope * np.radians(lattice.mesh()[1]) * masses.radius)), cutoff=10e3
    )
    azimuth = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    expected = 2 * np.pi * G * 2670 * 10e3 * np.mean(1 - 1 / np.hypot(1, slope * np.sin(azimuth)))
    found = masses.around(np.zeros(5), np.linspace(0, 1 / 1200, 5)).terrain_correction()
    np.testing.assert_allclose(found / MGAL, expected / MGAL, atol=0.1)
    assert np.ptp(found) < 0.02 * MGAL


def test_below_the_reference_surface_the_field_is_continued_harmonically():
    lattice = Lattice(-0.5, -0.5, 1 / 120, 1 / 120, 121, 121)
    masses = Masses(
        Dem.from_grid(Grid(lattice, np.full(lattice.shape, 200.0))), Grid(lattice, np.full(lattice.shape, 500.0))
    )
    heights = np.array([200.0, 600, 700, 800])
    effects = masses.around(np.zeros(4), np.zeros(4)).effects(heights)
    assert effects["terrain_anomaly"][0] == pytest.approx(-300 * plate_gradient(), rel=0.02)
    from_above = np.polyval(np.polyfit(heights[1:], effects["potential"][1:], 2), 200)
    assert effects["potential"][0] == pytest.approx(from_above, abs=1e-3)  # the correction itself is 0.1


@pytest.mark.parametrize("south", [50.0, -50.0])
def test_a_hill_to_the_north_east_tilts_the_zenith_away(south):
    lattice = Lattice(south, -70, 1 / 120, 1 / 120, 100, 100)
    heights = np.zeros(lattice.shape)
    heights[60, 70] = 500
    effects = Masses(Dem.from_grid(Grid(lattice, heights))).around(lattice.lat[[40]], lattice.lon[[40]]).effects()
    north, east = 20 * DEGREE / 120, 30 * DEGREE / 120 * math.cos(math.radians(lattice.lat[50]))
    mass = 2670 * 500 * (DEGREE / 120) ** 2 * math.cos(math.radians(lattice.lat[60]))
    expected = -G * mass * np.array([north, east]) / math.hypot(north, east) ** 3 / 9.81
    np.testing.assert_allclose([effects["xi"][0], effects["eta"][0]], expected, rtol=0.03)


@pytest.mark.parametrize(("degree", "kept"), [(300, 1), (430, 0)])
def test_the_reference_surface_is_sharp_at_every_latitude(degree, kept):
    for south in (0, 58):
        lattice = Lattice(south, 0, 1 / 120, 1 / 120, 120, 2400)
        halves = round(degree * math.cos(math.radians(south + 0.5)) * 20 / 180)  # so that the edges mirror the wave
        wave = 100 * np.cos(np.pi * halves * (lattice.mesh()[1] + 1 / 240) / 20)
        reference = reference_surface(Dem.from_grid(Grid(lattice, wave)), 360).resampled(lattice)
        assert np.abs(reference.values - kept * wave)[:, 600:-600].max() < 2


def test_cell_means_weigh_part_cells_and_skip_voids():
    dem = Dem.from_grid(Grid(Lattice(0, 0, 1, 1, 2, 3), np.array([[0, 8, np.nan], [4, 12, np.nan]])))
    np.testing.assert_allclose(
        dem.cell_means(np.array([0.5, 0, 0, 9]), np.array([0.5, 0.25, 1.5, 0]), 1, 1), [6, 2, 8, np.nan]
    )


def test_the_means_over_a_lattice_are_those_of_its_cells():
    grid = mountains()
    grid.values[100:140, 200:260] = np.nan
    dem, nodes = Dem.from_grid(grid), Lattice(45.99, 8.0031, 0.0073, 0.011, 45, 40)
    expected = dem.cell_means(*(part.ravel() for part in nodes.mesh()), nodes.dlat, nodes.dlon).reshape(nodes.shape)
    assert np.isnan(expected).any()
    np.testing.assert_allclose(dem.lattice_means(nodes).values, expected, atol=1e-3)


def test_a_small_dem_seen_from_afar_is_a_point_mass():
    lattice = Lattice(0, 0, 1e-5, 1e-5, 10, 10)
    masses = Masses(Dem.from_grid(Grid(lattice, np.full(lattice.shape, 10.0))))
    mass, distance = 2670 * 10 * (masses.radius * math.radians(1e-4)) ** 2, masses.radius * math.radians(2**0.5)
    assert masses.around(np.ones(1), np.ones(1)).fields(np.zeros(1))[0, 0] == pytest.approx(G * mass / distance, 1e-3)
