"""The field of the layers, on synthetic ground."""

import numpy as np
import pytest
from layered import Layered, prism_field

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem, reference_surface
from quasigeoid.terrain.ground import Cell, Ground
from quasigeoid.terrain.layer_waves import layer_waves
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import DEGREE, MGAL, plate_gradient

KEYS = ("lake_depth", "ice_thickness", "rock_density")


def masses_of(ground, **more):
    return Masses(ground.floor, layers=ground.layers(2670), **more)


@pytest.mark.parametrize("step", [1 / 1200, 1 / 240])
@pytest.mark.parametrize("zone", ["shore", "lake", "ice", "fjord", "land"])
def test_the_layers_agree_with_harmonicas_prisms(zone, step):
    """What they change against ground that is all rock, with the flat-topped cells that prisms have."""
    country = Layered(step)
    ground, (lat, lon) = country.ground(*KEYS), country.places(zone, 6)
    masses = masses_of(ground, smooth=False)
    pyramid = masses.around(lat, lon)
    height = pyramid.heights[0]
    found = pyramid.fields(height) - Masses(ground.surface, smooth=False).around(lat, lon).fields(height)

    surface, (lake, ice, rock) = country.heights.clip(0), (country.grids[key] for key in KEYS)
    np.testing.assert_allclose(height, Grid(country.cells, surface).sample(lat, lon), atol=1e-3)
    bodies = [(surface - lake, surface, 1000 - 2670), (surface - ice, surface, 917 - 2670)]
    bodies += [(country.heights, 0, 1030 - 2670), (0, surface - lake - ice, rock - 2670)]
    expected = np.array(
        [prism_field(country.cells, bodies, *at, masses.radius) for at in zip(lat, lon, height, strict=True)]
    )
    assert np.abs(found[0] - expected[:, 0]).max() / 9.81 < 0.00025
    assert np.abs(found[1] / MGAL - expected[:, 1]).max() < 0.02


@pytest.mark.parametrize("zone", ["shore", "lake", "ice", "land"])
def test_smooth_layers_of_the_rocks_own_density_change_nothing(zone, monkeypatch):
    """Between the cells' centres too. And rock that is denser throughout scales the whole field."""
    monkeypatch.setattr("quasigeoid.terrain.ground.COVERS", dict.fromkeys(("sea", "lake", "ice"), 2670))
    country = Layered()
    country.heights = country.heights.clip(0)
    lat, lon = np.array(country.places(zone, 40)) + np.random.default_rng(0).uniform(-0.5, 0.5, (2, 40)) / 240
    layered = masses_of(country.ground("lake_depth", "ice_thickness")).around(lat, lon)
    height = layered.heights[0]
    plain = Masses(country.ground().surface).around(lat, lon).fields(height)
    country.grids["rock_density"][:] = 2900
    denser = masses_of(country.ground("rock_density")).around(lat, lon).fields(height)
    for error in (layered.fields(height) - plain, denser - plain * 2900 / 2670):
        assert np.abs(error[0]).max() / 9.81 < 0.00025 and np.abs(error[2:]).max() < 0.5 * MGAL  # 0.1"
        # On the shore, the smooth floor rises up to some metres through the smooth surface.
        assert np.abs(error[1]).max() < (1 if zone == "shore" else 0.04) * MGAL


def test_results_depend_on_neither_window_nor_threads():
    country = Layered(shape=(500, 700))
    masses = masses_of(country.ground(*KEYS))
    lat, lon = np.hstack([country.places(zone, 300) for zone in country.zones])
    pyramid, shared = masses.around(lat, lon), masses.coarse_levels(masses.shared_blocks())
    height = pyramid.heights[0]
    together = pyramid.fields(height, threads=2)
    for k in range(0, len(lat), 100):
        alone = masses.around(lat[[k]], lon[[k]], shared).fields(height[[k]])
        np.testing.assert_allclose(alone[:, 0], together[:, k], rtol=1e-9)


def open_sea(cells, depth):
    floor, sea = (
        Dem.from_grid(Grid(cells, values)).read for values in (-depth.astype("f4"), np.full(cells.shape, Cell.SEA))
    )
    return Ground(cells, floor, sea, True)


def residual_effects(ground, degree, lat, lon, height):
    reference = reference_surface(ground.as_rock(2670), degree)
    effects = masses_of(ground, reference=reference).around(lat, lon).effects(height)
    waves = layer_waves(masses_of(ground), degree).effects(lat, lon, height)
    return {name: values - waves[name] for name, values in effects.items()}


@pytest.mark.parametrize("degree", [360, 2190])
@pytest.mark.parametrize("height", [0, 3000])
def test_a_level_sea_five_kilometres_deep_leaves_no_residual_field(degree, height):
    """Its water lies higher than rock of the same mass would, which alone gives 35 cm."""
    cells = Lattice(-2.5, 10, 1 / 60, 1 / 60, 301, 301)
    lat, lon = np.array([0, 0.31, -0.5]), np.array([12.5, 12.77, 12.2])
    effects = residual_effects(open_sea(cells, np.full(cells.shape, 5000.0)), degree, lat, lon, np.full(3, height))
    assert np.abs(effects["potential"]).max() / 9.81 < 0.002 and np.abs(effects["terrain_anomaly"]).max() < 0.1 * MGAL


@pytest.mark.parametrize(("wavelength", "kept"), [(12e3, 1), (30e3, 0), (70e3, 0)])
def test_waves_of_the_sea_floor_act_from_their_true_depth_unless_the_model_holds_them(wavelength, kept):
    """Parker's first term, for ridges of 100 m under 4 km of water and a model of degree 2190, which ends at 18 km."""
    cells = Lattice(-1.5, 10, 1 / 120, 1 / 120, 361, 361)
    k = 2 * np.pi / wavelength
    ground = open_sea(cells, 4000 - 100 * np.cos(k * cells.mesh()[0] * DEGREE))
    lat = np.array([0, 0.25, 0.5]) * wavelength / DEGREE
    effects = residual_effects(ground, 2190, lat, np.full(3, 11.5), np.zeros(3))
    amplitude = kept * plate_gradient(1640) * 100 * np.exp(-k * 4000)
    np.testing.assert_allclose(effects["terrain_anomaly"], amplitude * np.array([1, 0, -1]), atol=0.1 * MGAL)
    np.testing.assert_allclose(effects["potential"], amplitude / k * np.array([1, 0, -1]), atol=0.0006 * 9.81)
    np.testing.assert_allclose(effects["xi"] * 9.81, amplitude * np.array([0, 1, 0]), atol=0.06 * MGAL)
