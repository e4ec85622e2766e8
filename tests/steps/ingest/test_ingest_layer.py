"""Reading the grids of lakes, ice and density onto the DEM's cells, on synthetic ground."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
from layered import LAKE_LEVEL, Layered

from quasigeoid import storage
from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.ingest.ingest_layer import LayerGrids
from quasigeoid.terrain.dem import Dem

COUNTRY = Layered()
CELLS, HEIGHTS = COUNTRY.cells, COUNTRY.heights
LAKE, ICE, ROCK = COUNTRY.grids.values()


@pytest.fixture
def ingest(tmp_path):
    def ingest(key, *grids, heights=HEIGHTS, **options):
        """Each of `grids` is values on the DEM's cells, a grid, or a file. Returns the result and the warnings."""
        sources = []
        for number, grid in enumerate(grids):
            path = grid if hasattr(grid, "suffix") else tmp_path / f"given-{number}.tif"
            if path is not grid:
                storage.write_grid(path, grid if isinstance(grid, Grid) else Grid(CELLS, grid.astype("f4")), "")
            sources.append((GridSource(path=str(path), **options), [path]))
        dem = Dem.from_grid(Grid(CELLS, heights))
        opened = LayerGrids.open(key, sources, CELLS, lambda nodes: dem.lattice_means(nodes).values)
        opened.write(tmp_path / "layer.tif", dem)
        return storage.read_grid(tmp_path / "layer.tif").values, opened.warnings

    return ingest


def test_parts_that_overlap_give_the_whole_in_either_order(ingest):
    voided = np.where(LAKE > 0, LAKE, np.nan)
    west, east = (Grid(CELLS, voided).on(CELLS.part(10, col, 80, 100)) for col in (50, 120))
    for parts in ((west, east), (east, west)):
        values, warnings = ingest("lake_depth", *parts)
        np.testing.assert_allclose(values, LAKE, atol=1e-4)
        assert not warnings


def test_a_fine_projected_grid_in_feet_with_voids_on_land_keeps_the_volume(ingest, tmp_path):
    x, y = np.meshgrid(430_000 + 100.0 * np.arange(700), 5_140_000 - 100.0 * np.arange(420))
    lat, lon = pyproj.Transformer.from_crs(32632, 4326).transform(x, y)
    depth = Grid(CELLS, LAKE).sample(lat, lon)
    profile = {"width": 700, "height": 420, "count": 1, "dtype": "float32", "crs": "EPSG:32632", "nodata": -9999}
    place = rasterio.Affine(100, 0, 429_950, 0, -100, 5_140_050)
    with rasterio.open(tmp_path / "utm.tif", "w", transform=place, **profile) as file:
        file.write(np.where(depth > 0, depth / 0.3048, -9999).astype("f4"), 1)
    values, _ = ingest("lake_depth", tmp_path / "utm.tif", units={"depth": "ft"})
    assert values.sum() == pytest.approx(LAKE.sum(), rel=0.002) and np.abs(values - LAKE).max() < 20


def test_densities_in_either_unit_and_the_first_grid_holds(ingest, tmp_path):
    lat, lon = CELLS.mesh()
    table = pd.DataFrame({"lat": lat.ravel(), "lon": lon.ravel(), "rho": ROCK.ravel() / 1000})
    table.to_csv(tmp_path / "density.xyz", index=False)
    local = Grid(CELLS.part(40, 60, 20, 20), np.full((20, 20), 3100.0))
    expected = ROCK.copy()
    expected[40:60, 60:80] = 3100
    np.testing.assert_allclose(ingest("rock_density", local, tmp_path / "density.xyz")[0], expected, rtol=1e-6)
    assert np.isnan(ingest("rock_density", local)[0]).sum() == CELLS.size - 400
    np.testing.assert_allclose(
        ingest("rock_density", np.where(HEIGHTS > 0, ROCK, 0))[0][HEIGHTS > 0], ROCK[HEIGHTS > 0]
    )


def where(present, values, outside=np.nan):
    return np.where(present > 0, values, outside)


FAR_AWAY = Grid(Lattice(10, 50, 0.01, 0.01, 30, 30), np.full((30, 30), 2500.0))


@pytest.mark.parametrize(
    ("key", "values", "cause"),
    [
        ("lake_depth", -LAKE, "negative depth -300 at latitude 46.1"),
        ("ice_thickness", where(ICE, ICE, -9999), "negative depth -9999 .* set `nodata`"),
        ("lake_depth", 100 * LAKE, "more than any on Earth"),
        ("lake_depth", where(LAKE, LAKE_LEVEL - LAKE), "a floor's elevation"),
        ("lake_depth", where(LAKE, LAKE_LEVEL - LAKE, 0), "a floor's elevation"),
        ("lake_depth", where(LAKE, LAKE_LEVEL - LAKE / 20), "a floor's elevation"),
        ("lake_depth", (HEIGHTS - LAKE).clip(0), "a floor's elevation"),
        ("ice_thickness", where(ICE, HEIGHTS - ICE), "a floor's elevation"),
        ("ice_thickness", HEIGHTS.clip(0) - ICE, "a floor's elevation"),
        ("rock_density", ROCK / 16.018, "lies outside 1,000 to 3,500 kg/m³"),
        ("rock_density", ROCK - 2670, "lies outside 1,000 to 3,500 kg/m³"),
        ("rock_density", where(ICE, 4100, ROCK), "density 4100 at latitude 46.3"),
        ("rock_density", where(ICE, 2.67, ROCK), "density 2.67 at"),
        ("rock_density", np.digitize(ROCK, [0, 2600, 2700]), "classes of rock"),
        ("rock_density", FAR_AWAY, "wholly outside the area"),
        ("lake_depth", FAR_AWAY, "wholly outside the area"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(ingest, key, values, cause):
    with pytest.raises(InputError, match=f"given-0.tif: .*{cause}"):
        ingest(key, values)


@pytest.mark.parametrize(("key", "depth"), [("lake_depth", LAKE), ("ice_thickness", ICE)])
def test_a_dem_that_shows_the_floor_is_refused(ingest, key, depth):
    surface = np.where(depth > 0, HEIGHTS[depth > 0].mean(), HEIGHTS)
    with pytest.raises(InputError, match="already shows the floor"):
        ingest(key, depth, heights=surface - depth)


@pytest.mark.parametrize(("level", "depth"), [(5, LAKE), (310, LAKE), (-28, LAKE), (105, where(LAKE, 100, 0))])
def test_true_depths_pass_whatever_the_lakes_level(ingest, level, depth):
    assert not ingest("lake_depth", depth, heights=np.where(LAKE > 0, level, HEIGHTS))[1]


def test_a_misplaced_lake_and_an_empty_grid_are_warned_of(ingest):
    (warning,) = ingest("lake_depth", np.roll(LAKE, 50, axis=0))[1]
    assert "not level" in warning and " cm" in warning
    assert "changes nothing" in ingest("ice_thickness", 0 * ICE)[1][0]


def coarse(values, every):
    taken = values[::every, ::every].astype("f4")
    return Grid(Lattice(CELLS.south, CELLS.west, every * CELLS.dlat, every * CELLS.dlon, *taken.shape), taken)


@pytest.mark.parametrize("every", [3, 5, 8])
@pytest.mark.parametrize("outside", [0, np.nan])
@pytest.mark.parametrize(("key", "depth"), [("lake_depth", LAKE), ("ice_thickness", ICE)])
def test_a_floor_is_told_from_a_depth_in_a_grid_coarser_than_the_dem(ingest, key, depth, outside, every):
    assert not ingest(key, coarse(where(depth, depth, outside), every))[1]
    with pytest.raises(InputError, match="a floor's elevation"):
        ingest(key, coarse(where(depth, HEIGHTS - depth, outside), every))


def test_a_tile_that_lies_wholly_in_a_lake_is_no_floor(ingest):
    rows = np.abs(np.arange(30.0) - 14.5)
    slope = 280 + 8 * np.maximum.outer(rows, rows)
    assert not ingest("lake_depth", Grid(CELLS.part(30, 110, 30, 30), slope), heights=0 * HEIGHTS + 400)[1]


def test_a_unit_that_is_not_known_is_not_taken_for_metres_in_silence(ingest, tmp_path):
    with pytest.raises(InputError, match="depths in fathom are not supported"):
        ingest("lake_depth", LAKE, units={"depth": "fathom"})
    storage.write_grid(tmp_path / "chart.tif", Grid(CELLS, LAKE), "fathom")
    assert "read as metres" in ingest("lake_depth", tmp_path / "chart.tif")[1][0]


@pytest.mark.parametrize(
    ("key", "values", "text"),
    [
        ("lake_depth", LAKE > 0, "a mask or in kilometres"),
        ("ice_thickness", ICE / 1000, "a mask or in kilometres"),
        ("ice_thickness", where(ICE, ICE, 255), "exactly 255 m thick"),
        ("rock_density", where(LAKE, 1000, ROCK), "is that of water"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_values_that_are_possible_but_unlikely_are_warned_of(ingest, key, values, text):
    (warning,) = ingest(key, values)[1]
    assert text in warning


def test_a_density_of_zero_is_a_void_and_lightens_no_shore(ingest):
    density = ingest("rock_density", coarse(np.where(HEIGHTS > 0, 2900, 0), 5))[0]
    np.testing.assert_allclose(density[np.isfinite(density)], 2900, rtol=1e-6)
