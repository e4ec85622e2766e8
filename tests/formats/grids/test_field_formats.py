"""NGS's .bin, Canada's .byn and Trimble's .ggf, against the GeoTIFF, GDAL's readers and the bytes' known places."""

import gzip
import struct
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from quasigeoid.config.schema import Product
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.product_formats import published_formats, refuse_unwritable
from quasigeoid.formats.grids.products import ProductLabel
from quasigeoid.formats.grids.stated_surface import surface_reference
from quasigeoid.grid import Grid, Lattice
from quasigeoid.runtime.folder import check_apart
from quasigeoid.steps.publish.export import export, product_labels
from quasigeoid.steps.publish.heights import open_surface
from quasigeoid.tides import HeightTides

LABEL = ProductLabel("Próba", "EPSG:9701", "EPSG:9651", tide_system="zero_tide")
WRITERS = {each.suffix: each.write for each in published_formats(["ngs", "byn", "ggf"])}
SUFFIXES = ("bin", "byn", "ggf")
CORNERS = {
    "Poland": (50, 16),
    "Colombia": (4.5, -74.25),
    "Chile": (-34.1, -71.3),
    "Australia": (-35.5, 149),
    "Greenwich": (-0.2, -0.3),
    "up to Greenwich": (51, -1.05),
    "Fiji": (-17, 179.7),
    "Fiji from the west": (-17, -180.3),
    "counted to 360": (40, 255),
}


def rough(south=50, west=16):
    """Decimetres between nodes and unequal steps, so that any slip shows; of both signs; with voids."""
    nodes = Lattice(south, west, 1 / 60, 1.5 / 60, 31, 43)
    values = np.copysign(40, south) + np.random.default_rng(1).normal(0, 0.2, nodes.shape)
    values[:3, :9] = values[20, 30] = np.nan
    return Grid(nodes, values)


@pytest.fixture
def written(tmp_path):
    def write(suffix, grid=None, label=LABEL):
        WRITERS[suffix](path := tmp_path / f"surface.{suffix}", grid or rough(), label)
        return path

    return write


def patched(path, offset, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, offset, *values)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("place", CORNERS)
def test_heights_are_those_of_the_geotiff(written, convert, place):
    grid = rough(*CORNERS[place])
    box = grid.lattice.bounds.widened(0.02)
    lat, lon = np.random.default_rng(2).uniform((box.south, box.west), (box.north, box.east), (600, 2)).T
    points = pd.DataFrame({"lat": lat, "lon": (lon + 180) % 360 - 180, "ellipsoidal_height": 100}).to_csv(index=False)
    expected = convert(written("tif", grid), points)[0]
    ok = expected.status == "ok"
    assert_array_equal(ok, np.isfinite(grid.sample(lat, lon)))
    assert 400 < ok.sum() < 560
    for suffix in SUFFIXES:
        found = convert(written(suffix, grid), points, "--to", "normal")[0]
        assert_array_equal(found.status, expected.status)
        assert_allclose(found.normal_height[ok].astype(float), expected.normal_height[ok].astype(float), atol=1.1e-4)


@pytest.mark.parametrize("place", CORNERS)
@pytest.mark.parametrize(("suffix", "driver"), [("bin", "NGSGEOID"), ("byn", "BYN")])
def test_gdal_finds_the_nodes_values_and_voids(written, suffix, driver, place):
    grid = rough(*CORNERS[place])
    with rasterio.open(written(suffix, grid)) as file:
        assert file.driver == driver
        values = file.read(1, masked=True).astype(float).filled(np.nan) * file.scales[0]
        lon, lat = np.array(file.xy([30, 0], [0, 42]))
    box = grid.lattice.bounds
    assert_allclose([*lat, *box.wrap(lon)], [box.south, box.north, box.west, box.east], rtol=0, atol=1e-9)
    assert_allclose(values, grid.north_up, rtol=0, atol=5.1e-5)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_bytes_repeat_whatever_marks_a_void_and_a_packed_file_is_read(written, tmp_path, suffix):
    grid = rough()
    first = written(suffix, grid).read_bytes()
    for void in (-np.nan, np.inf):
        other = Grid(grid.lattice, np.where(np.isnan(grid.values), void, grid.values))
        assert written(suffix, other).read_bytes() == first
    (packed := tmp_path / f"packed.{suffix}.gz").write_bytes(gzip.compress(first))
    assert_allclose(open_surface(packed).onto(grid.lattice), grid.values, atol=6e-5)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_that_is_cut_short_is_refused(written, suffix):
    path = written(suffix)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=rf"surface\.{suffix}.*the header announces"):
        open_surface(path)


def test_bin_counts_longitudes_east_and_answers_to_its_name(written):
    path = written("bin", rough(40, -105))
    assert struct.unpack_from("<4d3i", path.read_bytes()) == (40, 255, 1 / 60, 1.5 / 60, 31, 43, 1)
    assert open_surface(path, format="ngs").lattice.shape == (31, 43)


def test_byn_carries_the_label(written):
    label = ProductLabel("a", "EPSG:7912", "EPSG:6647", tide_system="mean_tide", heights="orthometric", epoch=2010.25)
    path = written("byn", label=label)
    assert struct.unpack_from("<hd2h4x6h16x2hfh", path.read_bytes(), 22) == (
        (1, 10_000, 4, 2, 0, 0, 0, 0, 1, 0, 1, 2014, 2010.25, 0)
    )
    stated = surface_reference(open_surface(path))
    assert (stated.height_kind, stated.frame.value.name, stated.epoch.value) == ("orthometric", "ITRF2014", 2010.25)
    assert stated.tides.value == HeightTides("mean_tide", "mean_tide") and "2013" in stated.datum.value
    canadian = surface_reference(open_surface(written("byn", label=ProductLabel("a", frame="EPSG:4955"))))
    assert (canadian.height_kind, canadian.frame.value.name) == ("normal", "NAD83(CSRS)")


@pytest.mark.parametrize("tides", [{"tide_system": None}, {"gnss_tide_system": "tide_free"}])
def test_byn_claims_no_frame_or_tides_for_which_it_has_no_code(written, tides):
    stated = surface_reference(open_surface(written("byn", label=replace(LABEL, **tides))))
    assert (stated.height_kind, stated.frame, stated.tides, stated.epoch) == ("normal", None, None, None)


def test_byn_of_other_writers(written):
    unlabelled = surface_reference(open_surface(patched(written("byn"), 22, "<h", 0)))
    hybrid = surface_reference(open_surface(patched(written("byn"), 42, "<h", 2)))
    for stated in (unlabelled, hybrid):
        assert (stated.kind.value, stated.tides) == ("levelled", None)
    with pytest.raises(InputError, match="no surface of heights"):
        surface_reference(open_surface(patched(written("byn"), 40, "<h", 2)))
    with pytest.raises(InputError, match="factor is 0"):
        open_surface(patched(written("byn"), 24, "<d", 0))
    tiny = Grid(Lattice(0, 0, 2 / 3600, 2 / 3600, 3, 3), np.ones((3, 3)))
    with pytest.raises(InputError, match="bounds are scaled"):
        open_surface(patched(written("byn", tiny), 50, "<h", 1))


@pytest.mark.parametrize("suffix", ["byn", "ggf"])
def test_a_geoid_gives_no_normal_heights(written, convert, suffix):
    label = ProductLabel("A name that is far longer than the header has room for", heights="orthometric")
    with pytest.raises(InputError, match="gives orthometric heights"):
        convert(written(suffix, label=label), "lat,lon,ellipsoidal_height\n50.2,16.5,100\n", "--to", "normal")


def test_ggf_has_each_field_where_public_readers_look(written):
    grid = rough(40, -105)
    data = written("ggf", grid).read_bytes()
    assert data[:48] == b"\1\0TNL GRID FILE\0" + b"Proba (quasi-geoid)".ljust(32, b"\0")
    assert_allclose(struct.unpack_from("<6d2I", data, 48), (40, 40.5, 255, 256.05, 1 / 60, 1.5 / 60, 31, 43))
    void, divisor = struct.unpack_from("<2d", data, 120)
    assert divisor == 1 and data[136:146] == bytes([2, 0, 0x84, 4, 2, 8, 2, 1, 0, 0])
    values = np.frombuffer(data[146:-16], "<f4").astype(float).reshape(31, 43)
    assert_allclose(np.where(values == void, np.nan, values), grid.north_up, atol=1e-5)
    assert_allclose(struct.unpack("<2d", data[-16:]), (np.nanmin(grid.values), np.nanmax(grid.values)), atol=1e-5)
    assert abs(void) * 1e-20 > 1e6  # no weight in an interpolation makes a height of it


def test_ggf_of_version_0_with_scaled_integers_from_the_south(tmp_path):
    header = struct.pack("<H14s32s6d2I4dH", 0, b"TNL GRID FILE", b"x", 10, 11, 230, 232, 1, 1, 2, 3, 0, 0, 9999, 1e3, 2)
    values = struct.pack("<6i", -30_001, -30_002, -30_003, -31_001, -31_002, 9_999_000)
    (path := tmp_path / "any.name").write_bytes(header + bytes([0x86, 0, 8, 4, 1, 1, 0, 0]) + values)
    grid = open_surface(path).read()
    assert grid.lattice == Lattice(10, -130, 1, 1, 2, 3)
    assert_allclose(grid.values, [[-30.001, -30.002, -30.003], [-31.001, -31.002, np.nan]])
    assert_allclose(open_surface(patched(path, 143, "B", 2)).read().values, grid.values[:, ::-1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ((0, "<H", 2), "version 2"),
        ((138, "B", 0xA4), "not on latitudes"),
        ((139, "B", 16), "another unit"),
        ((141, "B", 2), "other numbers"),
        ((142, "B", 0), "which way"),
        ((128, "<dHB", 0.001, 2, 0x86), "scaled by 0.001"),
        ((56, "<d", 50.6), "contradict"),
        ((80, "<d", np.nan), "contradict"),
    ],
)
def test_a_doubtful_ggf_is_refused(written, change, cause):
    with pytest.raises(InputError, match=rf"surface\.ggf.*{cause}"):
        open_surface(patched(written("ggf"), *change))


@pytest.mark.parametrize(
    ("name", "suffix", "nodes", "advice"),
    [
        ("byn", "byn", Lattice(50, 16, 0.001, 0.001, 9, 9), r"3\.6″: set a region\.spacing_arcmin"),
        ("byn", "byn", Lattice(50, 16, 1 / 3600, 1 / 3600, 9, 9), "from 2 to"),
        ("byn", "byn", Lattice(50, 16, 1 / 60, 0.0166667, 9, 900), "spacing_arcmin"),
        ("byn", "byn", Lattice(50.3333, 16, 0.1, 0.1, 9, 9), r"region\.south .* 50\.33,"),
        ("byn", "byn", Lattice(50, -16.001, 0.1, 0.1, 9, 9), r"region\.west .* -16\.01,"),
        ("ngs", "bin", Lattice(50, 16, 1, 1.5, 9, 9), "steps up to 1°"),
        ("ngs", "bin", Lattice(82, 16, 1, 1, 9, 9), "north pole"),
        ("ngs", "bin", Lattice(0, 170, 1, 1, 9, 200), "both Greenwich and 180°"),
    ],
)
def test_nodes_that_a_format_cannot_hold_are_refused(written, name, suffix, nodes, advice):
    refuse_unwritable(["gravsoft", "xyz", "ggf"], nodes)
    with pytest.raises(InputError, match=advice):
        refuse_unwritable(["ggf", name], nodes)
    with pytest.raises(InputError, match=advice):
        written(suffix, Grid(nodes, np.zeros(nodes.shape)))


@pytest.mark.parametrize(("suffix", "step"), [("bin", 1), ("byn", 2 / 3600), ("byn", 9)])
def test_gdal_reads_the_steps_at_the_limits(written, suffix, step):
    nodes = Lattice(10, 16, step, step, 4, 5)
    with rasterio.open(written(suffix, Grid(nodes, np.ones(nodes.shape)))) as file:
        assert file.shape == (4, 5) and file.res == pytest.approx((step, step))


def test_both_settings_add_up_and_no_input_may_lie_where_a_file_goes(tmp_path):
    zeta = rough()
    half = Grid(zeta.lattice, np.full(zeta.lattice.shape, 0.5))
    settings = Product(formats=["ngs", "byn", "ggf", "xyz"], text_formats=["gravsoft", "xyz"])
    components = {"zeta": zeta} | dict.fromkeys(("separation", "coverage", "interpolation_sigma"), half)
    fit = dict.fromkeys(("correction", "sigma", "uplift"), half)
    export(tmp_path, components, fit, product_labels("a", settings, ["normal"], None, None), settings, None)
    for name, above in (("quasigeoid", 0.5), ("geoid", 1)):
        for suffix in ("tif", "gtx", "isg", "gri", "xyz", *SUFFIXES):
            found = open_surface(tmp_path / f"{name}.{suffix}").onto(zeta.lattice)
            assert_allclose(found, zeta.values + above, atol=6e-5)
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="would write over"):
            check_apart(tmp_path.resolve(), path, writes_points=False)
