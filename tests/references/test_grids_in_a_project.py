"""What the DEM, gravity and the compared surfaces state about their heights."""

import numpy as np
import pyproj
import pytest
import rasterio

from quasigeoid.config.sources import DemSource, GravitySource, SurfaceSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids import products
from quasigeoid.grid import Grid, Lattice
from quasigeoid.references.reference import GEOCENTRIC, Fact, Reference
from quasigeoid.steps.ingest.ingest_dem import OpenDem
from quasigeoid.steps.ingest.ingest_gravity import read_gravity
from quasigeoid.steps.publish.other_surface import OtherSurface
from quasigeoid.tides import HeightTides

NODES = Lattice(49, -117, 0.5, 0.5, 5, 5)
ZETA = Grid(NODES, np.full(NODES.shape, -15.0))
SEPARATION = Grid(NODES, np.random.default_rng(0).uniform(-0.4, 0, NODES.shape))
GEOID = Grid(NODES, ZETA.values + SEPARATION.values)


def dem_of(folder, own_crs, unit=None, corner=None, **options):
    corner = corner or rasterio.Affine(0.5, 0, -117.25, 0, -0.5, 51.25)
    with rasterio.open(path := folder / "dem.tif", "w", "GTiff", 5, 5, 1, own_crs, corner, "float32") as raster:
        raster.write(np.full((1, 5, 5), 1000, "f4"))
        if unit:
            raster.set_band_unit(1, unit)
    return OpenDem.open(DemSource(path=str(path), **options), [path], [], NODES.bounds).files[0].read().values[2, 2]


@pytest.mark.parametrize(
    ("own_crs", "options", "metres"),
    [
        ("EPSG:4269+6360", {}, 304.8006),
        ("EPSG:4269", {"crs": "EPSG:4269+8228"}, 304.8),
        ("EPSG:4326+5715", {}, -1000),
        ("EPSG:4326+5715", {"crs": "EPSG:4269"}, -1000),
        ("EPSG:4269+6358", {}, -304.8006),
        ("EPSG:4979", {"crs": "EPSG:4326+3855"}, 1000),
    ],
)
def test_a_dem_takes_its_unit_and_direction_from_its_system(tmp_path, own_crs, options, metres):
    assert dem_of(tmp_path, own_crs, **options) == pytest.approx(metres, abs=1e-4)


def test_a_dem_above_the_ellipsoid_or_with_two_units_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"dem.tif: .*says ellipsoidal heights.*gdalwarp"):
        dem_of(tmp_path, "EPSG:4979")
    with pytest.raises(InputError, match="US survey foot, but the band says the unit is metre"):
        dem_of(tmp_path, "EPSG:4269+6360", "metre")
    assert dem_of(tmp_path, "EPSG:4269+6360", "metre", units={"value": "m"}) == 1000


def test_the_gnss_heights_of_gravity_become_geocentric(put):
    path = put("g.csv", "lat,lon,h_ell,gravity\n33,-107,1500,979100\n")
    found = read_gravity(path, GravitySource(name="g", path=str(path), crs="EPSG:6319"), None).stations
    expected = pyproj.Transformer.from_crs(6319, 9989).transform(33, -107, 1500, 2021.04)[2]
    assert found["ellipsoidal_height"][0] == pytest.approx(expected, abs=1e-3) and expected < 1499.5


def compared(path, product=GEOCENTRIC, usual="normal", **options):
    surface = OtherSurface.open(path, SurfaceSource(path=str(path), **options), NODES.bounds)
    return surface.as_quasigeoid(SEPARATION, product, usual)


@pytest.mark.parametrize("writer", [products.write_geotiff, products.write_isg, products.write_xyz])
def test_a_geoid_that_says_so_is_compared_as_one(tmp_path, writer):
    writer(path := tmp_path / "official", GEOID, products.ProductLabel("a", heights="orthometric"))
    found, warnings = compared(path)
    assert np.abs(found.values + 15).max() < 1e-4 and not warnings
    with pytest.raises(InputError, match="orthometric heights, but `kind: quasigeoid` says normal"):
        compared(path, kind="quasigeoid")


def test_icgems_functional_is_the_kind(put):
    rows = "".join(
        f"{lon} {lat} {value}\n" for lat, lon, value in zip(*map(np.ravel, (*NODES.mesh(), GEOID.values)), strict=True)
    )
    path = put("a.gdf", f"functional geoid\nunit meter\ngrid_format long_lat_value\nend_of_head\n{rows}")
    np.testing.assert_allclose(compared(path)[0].values, -15)


def test_a_surface_that_does_not_say_is_of_the_benchmarks_kind_with_a_warning(tmp_path):
    products.write_gtx(path := tmp_path / "official.gtx", GEOID, None)
    found, (warning,) = compared(path, usual="orthometric")
    assert np.abs(found.values + 15).max() < 1e-5 and f"{-100 * SEPARATION.values.min():.1f} cm" in warning
    assert np.array_equal(compared(path, kind="geoid")[0].values, found.values) and not compared(path, kind="geoid")[1]


def test_a_surface_is_compared_in_the_products_frame_and_tides(tmp_path):
    label = products.ProductLabel("a", "EPSG:6319", tide_system="tide_free")
    products.write_geotiff(path := tmp_path / "official.tif", ZETA, label)
    product = Reference(tides=Fact(HeightTides("mean_tide", "mean_tide"), "a test")).or_else(GEOCENTRIC)
    rise = pyproj.Transformer.from_crs(6319, 9989).transform(50, -116, 0, 2021.04)[2]
    tide = -0.198 * 1.3 * (1.5 * np.sin(np.radians(50)) ** 2 - 0.5)
    assert compared(path, product)[0].values[2, 2] == pytest.approx(-15 + rise + tide, abs=1e-4) and rise < -0.2


def test_a_dem_with_no_unit_on_axes_in_feet_is_asked_about(tmp_path):
    in_feet = "+proj=tmerc +lat_0=50 +lon_0=-116 +ellps=GRS80 +units=us-ft"
    corner = rasterio.Affine(2e5, 0, -5e5, 0, -2e5, 5e5)
    with pytest.raises(InputError, match=r"no unit of height.*`units: {value: usft}`"):
        dem_of(tmp_path, in_feet, corner=corner)
    assert dem_of(tmp_path, in_feet, corner=corner, units={"value": "usft"}) == pytest.approx(304.8006, abs=1e-4)
    assert dem_of(tmp_path, in_feet, corner=corner, units={"value": "m"}) == pytest.approx(1000)
    assert dem_of(tmp_path, in_feet, "metre", corner) == pytest.approx(1000)
