import gzip
import lzma
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from quasigeoid.config import limits
from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import is_grid, open_grid
from quasigeoid.grid import Bounds, Lattice

NODES = Lattice(50, 16, 1 / 60, 1 / 40, 12, 15)
AREA = Bounds(14, 19, 49, 53)


def plane(lat, lon):
    return 30 * (lat - 50) + 7 * (lon - 16)


def opened(path, area=None, **options):
    return open_grid(path, GridSource(path=str(path), **options), area)


def raster(path, nodes, values=None, *, south_up=False, crs="EPSG:4326", unit=None, scale=1, offset=0, **profile):
    values, box = plane(*nodes.mesh()) if values is None else values, nodes.cell_bounds
    step, edge = (nodes.dlat, box.south) if south_up else (-nodes.dlat, box.north)
    transform = rasterio.Affine(nodes.dlon, 0, box.west, 0, step, edge)
    with rasterio.open(path, "w", None, nodes.cols, nodes.rows, 1, crs, transform, values.dtype, **profile) as file:
        file.write(values if south_up else values[::-1], 1)
        if unit:
            file.units, file.scales, file.offsets = [unit], [scale], [offset]
    return path


@pytest.mark.parametrize(("name", "south_up"), [("a.tif", False), ("b.tif", True), ("c.nc", False), ("d.bil", False)])
def test_rasters(tmp_path, name, south_up):
    path = raster(tmp_path / f"it's ż #?! {name}", NODES, plane(*NODES.mesh()).astype("f4"), south_up=south_up)
    file = opened(path)
    assert is_grid(path, GridSource(path="."))
    assert_array_equal(file.onto(NODES), plane(*NODES.mesh()).astype("f4"))
    part = file.read(Bounds(16.06, 16.14, 49, 50.04))
    assert part.lattice.shape == (4, 5)
    assert_allclose(part.values, plane(*part.lattice.mesh()), atol=1e-5)
    with pytest.raises(InputError, match="outside"):
        file.read(Bounds(20, 21, 50, 51))


def test_scale_feet_and_voids(tmp_path):
    stored = np.array([[100, -1], [7, 300]], dtype=np.int16)
    path = raster(tmp_path / "a.tif", NODES.part(0, 0, 2, 2), stored, unit="ft", scale=0.5, offset=10, nodata=-1)
    file = opened(path, nodata=7)
    assert_allclose(file.read().values, np.array([[60, np.nan], [np.nan, 160]]) * 0.3048)
    assert file.unit == "metre" and len(file.points(AREA)[2]) == 2


def test_onto_interpolates_and_averages(tmp_path):
    values = np.random.default_rng(1).normal(size=NODES.shape)
    blocks = opened(raster(tmp_path / "a.tif", NODES, values)).onto(NODES.blocks(3, 5))
    assert_allclose(blocks, values.reshape(4, 3, 3, 5).mean(axis=(1, 3)), atol=1e-6)
    fine = NODES.refined(3, 2).part(-3, -3, 40, 35)
    found, (lat, lon) = opened(raster(tmp_path / "b.tif", NODES)).onto(fine), fine.mesh()
    assert_array_equal(np.isfinite(found), NODES.cell_bounds.contains(lat, lon))
    between = NODES.bounds.contains(lat, lon)
    assert_allclose(found[between], plane(lat, lon)[between], atol=1e-5)


def test_tiles_of_mixed_width_leave_no_seam(tmp_path):
    tiles = [
        Lattice(south + 1 / 12, west, 1 / 12, 1 / n, 12, n) for south, n in ((49, 12), (50, 8)) for west in (16, 17)
    ]
    for target in (Lattice(49.5, 16.5, 1 / 12, 1 / 12, 13, 13), Lattice(49.5, 16.5, 1 / 37, 1 / 37, 38, 38)):
        parts = [opened(raster(tmp_path / f"{k}.tif", tile)).onto(target) for k, tile in enumerate(tiles)]
        assert_allclose(np.fmax.reduce(parts), plane(*target.mesh()), atol=plane(50 + 1 / 24, 16 + 1 / 16))


@pytest.mark.parametrize(
    ("west", "cols", "start"), [(0, 360, -3), (0, 361, -3), (-180, 360, 177), (350, 20, -3), (-190, 20, 177)]
)
def test_across_greenwich_and_180(tmp_path, west, cols, start):
    nodes = Lattice(-5, west, 1, 1, 11, cols)
    file = opened(raster(tmp_path / "a.tif", nodes, np.sin(np.radians(nodes.mesh()[1]))))
    box = Bounds(start, start + 6, -2, 2)
    grid = file.read(box)
    assert grid.lattice.bounds == box
    assert_allclose(grid.values[0], np.sin(np.radians(grid.lattice.lon)), atol=1e-12)
    fine = grid.lattice.refined(2, 2)
    assert_allclose(file.onto(fine)[0], np.sin(np.radians(fine.lon)), atol=1e-5)
    assert_array_equal(np.unique(file.points(box)[1]), grid.lattice.lon)


def test_projected(tmp_path):
    nodes = Lattice(300_000, 300_000, 500, 500, 80, 90)
    lon, lat = pyproj.Transformer.from_crs(2180, 4258, always_xy=True).transform(*nodes.mesh()[::-1])
    bare = raster(tmp_path / "bare.tif", nodes, plane(lat, lon), crs=None)
    with pytest.raises(InputError, match="set `crs`"):
        opened(bare)
    np.savetxt(tmp_path / "a.xyz", np.column_stack([a.ravel() for a in (*nodes.mesh(), plane(lat, lon))]))
    inner = Bounds(16.3, 16.7, 50.6, 50.8)
    for file in (
        opened(raster(tmp_path / "a.tif", nodes, plane(lat, lon), crs="EPSG:2180")),
        opened(bare, crs="EPSG:2180"),
        opened(tmp_path / "a.xyz", crs="EPSG:2180", columns=["y", "x", "value"]),
    ):
        assert file.lattice is None and file.step[0] == pytest.approx(0.5 / 111.2, rel=0.01)
        grid, coarse = file.read(inner), Lattice.spanning(inner, 0.02, 0.04)
        assert_allclose(grid.values, plane(*grid.lattice.mesh()), atol=1e-4)
        assert_allclose(file.onto(coarse), plane(*coarse.mesh()), atol=1e-4)
        assert_allclose(file.points(inner)[2], plane(lat, lon)[inner.contains(lat, lon)])
        assert_allclose(file.sample(np.array([50.7, 52]), np.array([16.5, 16.5])), [24.5, np.nan], atol=1e-4)
        assert np.isnan(file.read().values[0, 0]) and np.isnan(file.onto(NODES)).all()


def test_packed_srtm(tmp_path):
    heights = (np.arange(1201**2).reshape(1201, 1201) % 7).astype(">i2")
    heights[0, 0] = -32768
    (tmp_path / "S01W002.hgt.gz").write_bytes(gzip.compress(heights.tobytes(), 1))
    (tmp_path / "S01W002.hgt.xz").write_bytes(lzma.compress(heights.tobytes(), preset=0))
    with zipfile.ZipFile(tmp_path / "tile.zip", "w") as archive:
        archive.writestr("S01W002.hgt", heights.tobytes())
    for path in list(tmp_path.iterdir()):
        found = opened(path).onto(Lattice(-1, -2, 1 / 1200, 1 / 1200, 1201, 1201))
        assert_array_equal(found[::-1], np.where(heights < 0, np.nan, heights))
    assert len(list(tmp_path.iterdir())) == 3


def test_a_window_of_a_plain_srtm_tile_is_what_gdal_reads(tmp_path):
    heights, path = np.random.default_rng(0).integers(-400, 8800, (1201, 1201)).astype(">i2"), tmp_path / "S01W002.hgt"
    heights[1000, 320] = -32768
    heights.tofile(path)
    with rasterio.open(path) as tile:
        expected = tile.read(1, masked=True)[::-1].astype(float).filled(np.nan)
    found = opened(path).onto(Lattice(-1, -2, 1 / 1200, 1 / 1200, 1201, 1201).part(150, 300, 90, 40))
    assert_array_equal(found, expected[150:240, 300:340])
    assert np.isnan(found).sum() == 1


def test_xyz_in_any_order_with_gaps_and_rounding(tmp_path):
    lat, lon = (a.ravel() for a in NODES.mesh())
    kept = np.random.default_rng(1).permutation(np.flatnonzero(lon != NODES.lon[3]))[:150]
    expected = np.full(NODES.size, np.nan)
    expected[kept] = plane(lat, lon)[kept]
    path = tmp_path / "a.xyz"
    for columns, header, options in (
        ((lat, lon), "", {"area": AREA}),
        ((lon, lat), "", {"area": AREA}),
        ((lon, lat), "", {"columns": ["lon", "lat", "height"]}),
        ((lat, lon), "Latitude Longitude anything", {}),
        ((lon, lat), "X Y Z", {}),
    ):
        np.savetxt(path, np.column_stack([*columns, expected])[kept], "%.4f", header=header, comments="")
        assert_allclose(opened(path, **options).onto(NODES).ravel(), expected, atol=1e-4)
        assert not is_grid(path, GridSource(path="."))


def test_xyz_across_180(tmp_path):
    (tmp_path / "a").write_text("".join(f"{lon} {lat} {lon % 360}\n" for lat in (-17, -16) for lon in (-179, 179, 180)))
    assert opened(tmp_path / "a").read().values.tolist() == [[179, 180, 181]] * 2


GRAVSOFT = "50 50.5 16 17 0.5 0.5\n1 2 3\n4 9999 6\n"
ISG_1 = (
    "begin_of_head\nunits : meters\nlat min = 49.75\nlat max = 50.75\nlon min = 15.75\nlon max = 17.25\n"
    "delta lat = 0.5\n"
    "delta lon = 0.5\nnrows = 2\nncols = 3\nnodata = -9999.0\nISG format = 1.0\nend_of_head\n1 2 3\n4 -9999 6\n"
)


@pytest.mark.parametrize("text", [GRAVSOFT, GRAVSOFT * 2, ISG_1])
def test_text_grids(tmp_path, text):
    (tmp_path / "a").write_text(text)
    grid = opened(tmp_path / "a").read()
    assert grid.lattice == Lattice(50, 16, 0.5, 0.5, 2, 3)
    assert_array_equal(grid.values, [[4, np.nan, 6], [1, 2, 3]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GRAVSOFT[:-3], "cut short"),
        (GRAVSOFT + "7 8 9\n", "announces 6"),
        (GRAVSOFT.replace("9999", "***"), "line 3: a value"),
        (ISG_1[:-3], "cut short"),
        (ISG_1.replace("17.25", "17.5"), "do not give 3"),
        ("50 16 1\n50 17 1\n51 16 1\n51 17 1\n", "either order"),
        ("lat lon z\n50 16 1\n50 17 1\n51 16 1\n50 16 2\n", "line 2: this node comes again"),
        ("lat lon z\n" + "".join(f"{50 + k**0.5:.4f} {16 + k**0.7:.4f} 1\n" for k in range(30)), "scattered"),
        ("II*\0" + "\0\1" * 50, "damaged"),
    ],
    ids=range(9),
)
def test_refusals(tmp_path, text, cause):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / "a")


@pytest.mark.parametrize("name", ["a.tif", "a.gtx", "a.asc"])
def test_a_cut_raster_is_refused(tmp_path, name):
    nodes = Lattice(50, 16, 0.01, 0.01, 100, 100)
    path = raster(tmp_path / name, nodes, plane(*nodes.mesh()).astype("f4"))
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(InputError, match="cut short"):
        opened(path).read()


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_GRID_CELLS", 100)
    with pytest.raises(InputError, match="limit"):
        opened(raster(tmp_path / "a.tif", NODES)).read()


def test_format_samples(mirror):
    folder = mirror / "formats"
    body = np.loadtxt((folder / "isg/example.1.isg").read_text().splitlines()[-4:])
    for number in (1, 2, 3):
        grid = opened(folder / f"isg/example.{number}.isg").read()
        box = grid.lattice.bounds
        assert (box.south, box.north, box.west, box.east) == pytest.approx((40, 41, 120, 121 + 2 / 3), abs=1e-6)
        # The sparse sample lists the same rows from the south.
        assert_array_equal(grid.values if number == 3 else grid.north_up, np.where(body < 0, np.nan, body))
    for path in (folder / "gdf").iterdir():
        file = opened(path)
        assert file.lattice == Lattice(16, 150, 2, 2, 7, 8) and file.unit == "mgal"
        assert_array_equal(file.read().values, np.tile(np.arange(8), (7, 1)))
    for name, voids in (("simple_surfer", 0), ("simple_surfer_masked", 2)):
        file = opened(folder / f"surfer/{name}.grd")
        assert file.lattice == Lattice(0, 0, 10, 1, 3, 11) and np.isnan(file.read().values).sum() == voids
        assert file.read().values[:, 0].tolist() == [-1, 1, 2] and file.warnings
    for path in (folder / "gtx").iterdir():
        stored = np.fromfile(path, ">f4", offset=40)
        void = (stored == np.float32(-88.8888)) | (np.abs(stored) > 1000)
        assert_array_equal(opened(path).read().values.ravel(), np.where(void, np.nan, stored))
    with pytest.raises(InputError, match="no projection is stated"):
        opened(folder / "esri/hugo_site.asc")
    stored = np.loadtxt(folder / "esri/hugo_site.asc", skiprows=6)[::-1]
    assert_array_equal(
        opened(folder / "esri/hugo_site.asc", crs="EPSG:3857").points(Bounds(-1, 1, -1, 1))[2], stored[stored > 0]
    )


def test_real_grids(mirror):
    for path in (mirror / "auvergne").glob("*.xyz"):
        lat, lon, values = np.loadtxt(path).T
        grid = opened(path, Bounds(0, 6, 44, 48)).read()
        assert grid.lattice.size == len(values)
        assert_allclose(grid.sample(lat, lon), values, atol=1e-6)
    path = mirror / "new-mexico/nmdtm"
    assert_array_equal(opened(path).read().north_up.ravel(), np.array(path.read_text().split()[6:151_206], dtype=float))
    path = mirror / "southern-africa/etopo1-shm-southern-africa-topography.gdf.xz"
    lon, lat, values = np.loadtxt(path, skiprows=30).T
    assert_allclose(opened(path).read().sample(lat, lon), values, atol=1e-6)
    path = mirror / "poland/srtm3/N50E015.hgt"
    stored = np.fromfile(path, ">i2")
    assert_array_equal(opened(path).read().north_up.ravel(), np.where(stored == -32768, np.nan, stored))


def test_a_gravsoft_grid_with_its_label_on_one_line(put):
    values = np.arange(30_000).reshape(150, 200) / 1000
    path = put("a.gri", "50 51.49 16 17.99 0.01 0.01 " + " ".join(map(str, values.ravel())))
    np.testing.assert_array_equal(open_grid(path, GridSource(path="a")).read().north_up, values)
