import io

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose
from scipy.interpolate import RegularGridInterpolator

from quasigeoid.config.schema import Product
from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids import products
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.formats.vectors import mask_to_border, read_lines, write_layers
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.publish.export import product_labels

LABEL = products.ProductLabel("Próba", "EPSG:9701", "EPSG:9651", tide_system="zero_tide", credit="Urząd\nGeodezji")
WRITERS = {
    "tif": products.write_geotiff,
    "gtx": products.write_gtx,
    "isg": products.write_isg,
    "gri": products.write_gravsoft,
    "xyz": products.write_xyz,
}
CORNERS = {"Poland": (50, 16), "Chile": (-34.1, -71.3), "Greenwich": (-0.2, -0.3), "Fiji": (-17, 179.7)}


def rough(south=50, west=16, step=1 / 60):
    """Decimetres between nodes, so that any slip in registration shows."""
    nodes = Lattice(south, west, step, step, 31, 43)
    return Grid(nodes, 40 + np.random.default_rng(1).normal(0, 0.2, nodes.shape))


def by_proj(path, lat, lon):
    shift = pyproj.Transformer.from_pipeline(f"+proj=vgridshift +grids={path} +multiplier=1")
    return shift.transform(lon, lat, np.zeros(len(lat)))[2]


@pytest.fixture
def level(tmp_path):
    nodes = Lattice(49, 14, 1, 1, 6, 11)
    products.write_geotiff(tmp_path / "quasigeoid.tif", Grid(nodes, np.full(nodes.shape, 40.0)), LABEL)
    products.write_geotiff(tmp_path / "uncertainty.tif", Grid(nodes, np.full(nodes.shape, 0.02)), LABEL)
    return tmp_path / "quasigeoid.tif"


@pytest.mark.parametrize("step", [1 / 60, 0.02, 0.7 / 60])
@pytest.mark.parametrize("place", CORNERS)
def test_proj_gdal_and_heights_agree(tmp_path, convert, place, step):
    grid = rough(*CORNERS[place], step)
    nodes, box = grid.lattice, grid.lattice.bounds
    lat, lon = np.random.default_rng(2).uniform((box.south, box.west), (box.north, box.east), (200, 2)).T
    expected = RegularGridInterpolator((nodes.lat, nodes.lon), grid.values)((lat, lon))
    signed = (lon + 180) % 360 - 180
    points = pd.DataFrame({"lat": lat, "lon": signed, "ellipsoidal_height": 100}).to_csv(index=False)
    found = {}
    for suffix in ("tif", "gtx", "isg"):
        WRITERS[suffix](path := tmp_path / f"{place}{step}.{suffix}", grid, LABEL)
        found[f"heights {suffix}"] = 100 - convert(path, points)[0]["normal_height"].astype(float)
        if suffix != "isg":
            found[f"PROJ {suffix}"] = by_proj(path, lat, signed)
    with rasterio.open(path) as isg:
        axes = isg.xy(range(isg.height), [0] * isg.height)[1], isg.xy([0] * isg.width, range(isg.width))[0]
        found["GDAL isg"] = RegularGridInterpolator(axes, isg.read(1).astype(float))((lat, lon))
    assert np.ptp([expected, *found.values()], axis=0).max() < 0.0002


@pytest.mark.parametrize("suffix", WRITERS)
def test_voids_survive_and_bytes_repeat(tmp_path, suffix):
    grid = rough(-17, 179.7)
    grid.values[:2] = np.nan
    grid.values[5, 5] = -88.8888
    first, second = tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    for path in (first, second):
        WRITERS[suffix](path, grid, LABEL)
    assert first.read_bytes() == second.read_bytes()
    assert_allclose(open_grid(first, GridSource(path=".")).onto(grid.lattice), grid.values, atol=6e-5)


@pytest.mark.parametrize("words", [*range(0, 70, 3), 900])
def test_no_credit_hides_the_isg_header_from_gdal(tmp_path, words):
    products.write_isg(tmp_path / "a.isg", rough(), products.ProductLabel("ż", credit="Urząd " * words))
    with rasterio.open(tmp_path / "a.isg") as file:
        assert_allclose(file.read(1), rough().north_up, atol=6e-5)


def test_geotiff_follows_proj(tmp_path):
    products.write_geotiff(tmp_path / "a.tif", rough(), LABEL)
    with rasterio.open(tmp_path / "a.tif") as file:
        tags = file.tags()
        assert tags["area_of_use"] == "latitude 50 to 50.5, longitude 16 to 16.7"
        assert (file.dtypes, file.descriptions, file.units) == (("float32",), ("geoid_undulation",), ("metre",))
        assert file.crs.to_epsg() == 9701 and np.isfinite(file.nodata)
    assert tags["TYPE"] == "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL" and tags["AREA_OR_POINT"] == "Point"
    assert (tags["target_crs_epsg_code"], tags["QUASIGEOID_FORMAT_VERSION"]) == ("9651", "1")
    assert (tags["TIFFTAG_COPYRIGHT"], tags["tide_system"]) == ("Urząd Geodezji", "zero_tide")
    for wrong in ({"crs": "EPSG:2180"}, {"crs": "nothing"}, {"vertical_crs": "EPSG:4326"}):
        with pytest.raises(InputError, match="the product's"):
            products.write_geotiff(tmp_path / "b.tif", rough(), products.ProductLabel("b", **wrong))


def test_heights_on_an_official_grid(mirror, convert):
    path = mirror / "poland/pl_gugik_geoid2021-PL-EVRF2007-NH.tif"
    lat, lon = np.random.default_rng(1).uniform((50, 15), (54, 23), (50, 2)).T
    east, north = pyproj.Transformer.from_crs(4258, 2180, always_xy=True).transform(lon, lat)
    points = pd.DataFrame({"X": north, "Y": east, "h": 0.0}).to_csv(index=False, sep=";", decimal=",")
    table, _ = convert(path, points, "--crs", "EPSG:2180", "--columns", "x=Y,y=X", "--to", "normal")
    assert_allclose(-table["normal_height"].astype(float), by_proj(path, lat, lon), atol=1e-4)


def test_heights_keeps_columns_and_marks_points(level, convert):
    text = "nr;lat;lon;h_ell;status\n007;50,50;16;140,5;Łąka\n=1+1;10;16;140;NA\nC;50;16;;\nD;;;1;\n"
    table, notes = convert(level, text.encode("cp1250"))
    assert list(table) == ["nr", "lat", "lon", "h_ell", "status", "zeta", "normal_height", "sigma", "status_new"]
    assert table.values.tolist()[:2] == [
        ["007", "50,50", "16", "140,5", "Łąka", "40.0000", "100.5000", "0.0200", "ok"],
        ["'=1+1", "10", "16", "140", "NA", "", "", "", "outside"],
    ]
    assert table["status_new"].tolist()[2:] == ["no height", "no position"]
    assert "1 outside" in notes and "cp1250" in notes


def test_heights_goes_there_and_back(level, convert, tmp_path):
    convert(level, "A 50 16 100\n", "--columns", "id,lat,lon,height", "--output", str(tmp_path / "out.csv"))
    text = (tmp_path / "out.csv").read_text()
    assert text == "id,lat,lon,height,zeta,ellipsoidal_height,sigma,status\nA,50,16,100,40.0000,140.0000,0.0200,ok\n"
    assert convert(level, text, "--to", "normal")[0]["normal_height"][0] == "100.0000"
    assert convert(level, "lat,lon,h,H\n50,16,140,1\n", "--to", "normal")[0]["normal_height"][0] == "100.0000"


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("lat,lon,h\n50,16,1\n", [], "--to normal"),
        ("lat,lon,h,H\n50,16,1,2\n", [], "both kinds"),
        ("lat,lon\n50,16\n", [], "no height"),
        ("lat,lon,normal_height\n50,16,1\n", ["--to", "normal"], "needs a column"),
        ("lat,lon,height\n16,50,1\n", [], "swapped"),
        ("X,Y,height\n300000,400000,1\n", [], "`--crs`"),
        ("X,Y,height\n300000,400000,1\n", ["--crs", "EPSG:2180"], "`--columns x=Y,y=X`"),
    ],
)
def test_heights_refuses(level, convert, text, flags, cause):
    with pytest.raises(InputError, match=cause):
        convert(level, text, *flags)


@pytest.mark.parametrize(("place", "epsg"), [("Poland", 2180), ("Fiji", 4326)])
def test_border_keeps_what_interpolation_needs(tmp_path, place, epsg):
    grid = rough(*CORNERS[place])
    lat, lon = grid.lattice.bounds.centre
    disc = shapely.Point(lon, lat).buffer(0.17)
    signed = shapely.transform(disc, lambda xy: (xy + 180) % 360 - 180)
    geopandas.GeoSeries([signed], crs=4326).to_crs(epsg).to_file(tmp_path / "border.gpkg")
    masked = mask_to_border(grid, tmp_path / "border.gpkg")
    x, y = shapely.get_coordinates(disc.segmentize(0.001)).T
    assert_allclose(masked.sample(y, x), grid.sample(y, x))
    distance = shapely.distance(disc, shapely.points(*grid.lattice.mesh()[::-1]))
    assert np.isnan(masked.values[distance > 1.5 * grid.lattice.dlat]).all()
    with pytest.raises(InputError, match="wholly outside"):
        mask_to_border(rough(0, 0), tmp_path / "border.gpkg")


def test_lines_and_layers(tmp_path):
    line = shapely.LineString([(16, 50), (17, 51)])
    frame = geopandas.GeoDataFrame({"Name": ["A", "A", None]}, geometry=[line] * 3, crs=4326)
    write_layers(tmp_path / "a.gpkg", {"lines": frame, "none": frame[:0]})
    assert [len(geopandas.read_file(tmp_path / "a.gpkg", layer=name)) for name in ("lines", "none")] == [3, 0]
    write_layers(tmp_path / "a.gpkg", {"lines": frame})
    assert len(pyogrio.list_layers(tmp_path / "a.gpkg")) == 1
    lines = read_lines(tmp_path / "a.gpkg")
    assert [name for name, _ in lines] == ["A", "A (2)", "line 3"] and lines[0][1].tolist() == [[50, 16], [51, 17]]
    with pytest.raises(InputError, match="polygons"):
        mask_to_border(rough(), tmp_path / "a.gpkg")


@pytest.fixture
def american(tmp_path):
    nodes = Lattice(32, -108, 1, 1, 3, 3)
    label = products.ProductLabel("geoid", "EPSG:6319", "EPSG:5703", heights="orthometric")
    products.write_geotiff(tmp_path / "geoid.tif", Grid(nodes, np.full(nodes.shape, -24.0)), label)
    return tmp_path / "geoid.tif"


def test_heights_changes_frame_at_an_epoch(american, convert):
    # The published Helmert transformation from ITRF2014 to NAD83(2011), at 2020: metres, and milliarcseconds.
    shift = np.array([1.0053, -1.90921, -0.54157]) + 10 * np.array([0.00079, -0.0006, -0.00144])
    scale = (0.36891 - 10 * 0.07201) * 1e-9
    lat, lon = np.radians([33, -107])
    rise = shift @ [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)] + scale * 6.37e6
    text = "lat,lon,ellipsoidal_height\n33,-107,1500\n"
    table, notes = convert(american, text, "--crs", "EPSG:7912", "--epoch", "2020")
    assert float(table.orthometric_height[0]) == pytest.approx(1524 + rise, abs=0.003) and "ITRF2014 to NAD83" in notes
    back = convert(
        american,
        f"lat,lon,orthometric_height\n33,-107,{table.orthometric_height[0]}\n",
        "--frame",
        "EPSG:7912",
        "--epoch",
        "2020",
    )
    assert float(back[0].ellipsoidal_height[0]) == pytest.approx(1500, abs=2e-4)
    with pytest.raises(InputError, match="--epoch"):
        convert(american, text, "--crs", "EPSG:7912")
    with pytest.raises(InputError, match="gives orthometric heights"):
        convert(american, text, "--to", "normal")


def test_heights_reaches_a_national_frame_through_its_parent(level, convert):
    text, flags = "lat,lon,ellipsoidal_height\n52,19,140\n", ("--crs", "EPSG:7912", "--epoch", "2020")
    chained, notes = convert(level, text, *flags)
    direct = convert(level, text, *flags, "--grid-frame", "EPSG:7931")[0]
    assert chained.normal_height[0] == direct.normal_height[0] and "ETRF2000-PL through ETRF2000" in notes
    assert 0 < abs(float(direct.normal_height[0]) - 100) < 0.03


def test_only_a_fitted_surface_names_a_national_system():
    settings = Product(crs="EPSG:6319", vertical_crs="EPSG:5703")
    fitted, unfitted = (product_labels("x", settings, kinds, None, "tide_free") for kinds in (["orthometric"], []))
    assert (fitted["geoid"].vertical_crs, fitted["quasigeoid"].vertical_crs) == ("EPSG:5703", None)
    assert {(label.crs, label.vertical_crs) for label in [*unfitted.values(), fitted["gravimetric"]]} == {
        ("EPSG:4979", None)
    }
    with pytest.raises(InputError, match=r"product\.vertical_crs"):
        product_labels("x", settings, ["normal"], None, "tide_free")


def test_the_isgs_columns_are_those_of_savetxt():
    values = np.r_[-9999, 0, -0.00001, 9.99996, -100.5, 120, np.random.default_rng(0).normal(0, 30, 594)].reshape(6, -1)
    np.savetxt(expected := io.StringIO(), values, "%10.4f")
    assert products._in_columns(values) == expected.getvalue()
