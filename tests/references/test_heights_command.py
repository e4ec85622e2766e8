"""`quasigeoid heights` on files that state what their heights are, each in its own way."""

import re
import shlex

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio

import quasigeoid as qg
from quasigeoid import storage
from quasigeoid.config.sources import PointSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids import products
from quasigeoid.steps.fit.point_input import read_points

WORLD = qg.Lattice(-60, -170, 10, 10, 14, 35)
US_FOOT = 1200 / 3937
STATE_PLANE = "A,1106839.65,583521.51"  # 44.1° N, 71.2° W in New Hampshire's US survey feet


@pytest.fixture
def surface(tmp_path):
    def surface(*label, value=-27.0, writer=products.write_geotiff, name="surface.tif", **more):
        writer(tmp_path / name, qg.Grid(WORLD, np.full(WORLD.shape, value)), products.ProductLabel("a", *label, **more))
        return tmp_path / name

    return surface


@pytest.fixture
def american(surface):
    return surface("EPSG:6319", "EPSG:5703", heights="orthometric")


def foreign(path, band="geoid_undulation", **tags):
    """A GeoTIFF with PROJ's tags, and none of the product's."""
    corner = rasterio.Affine(10, 0, -175, 0, -10, 75)
    with rasterio.open(path, "w", "GTiff", 35, 14, 1, "EPSG:4326", corner, "float32") as raster:
        raster.write(np.full((1, 14, 35), 50, "f4"))
        raster.update_tags(**tags)
        raster.set_band_description(1, band)
    return path


def advice_of(error):
    return [shlex.split(flags) for flags in re.findall(r"`(--[\w-]+ [^`]+)`", str(error.value))]


def with_z(path, crs, z, **attributes):
    x, y = pyproj.Transformer.from_crs(6318, pyproj.CRS(crs).to_2d(), always_xy=True).transform([-71.2], [44.1])
    geometry = geopandas.points_from_xy(x, y, [z], crs=crs)
    geopandas.GeoDataFrame({"name": ["A"], **attributes}, geometry=geometry).to_file(path)
    return path


@pytest.mark.parametrize("header", ["elevation", "height", "H", "z", "orthometric_height", "Elevation (ft)"])
def test_a_compound_system_gives_the_unit_and_the_kind(american, convert, header):
    table, notes = convert(american, f"id,easting,northing,{header}\n{STATE_PLANE},1000\n", "--crs", "EPSG:6525+6360")
    assert float(table.ellipsoidal_height[0]) == pytest.approx(1000 * US_FOOT - 27, abs=1e-4)
    assert "44.100000° north, 71.200000° west" in notes and "orthometric height 1000.0000 US survey foot" in notes


@pytest.mark.parametrize(
    ("header", "row", "crs"),
    [
        ("id,easting,northing,elevation", STATE_PLANE, "EPSG:6525"),
        ("id,Easting (usft),Northing (usft),elevation", STATE_PLANE, "EPSG:6524"),
        ("id,lat,lon,Ellipsoid Height (ft),Ortho Height", "A,44.1,-71.2,911", "EPSG:6318"),
    ],
)
def test_a_height_with_no_unit_among_feet_is_asked_about(american, convert, header, row, crs):
    given = f"{header}\n{row},1000\n", "--crs", crs, "--to", "ellipsoidal"
    with pytest.raises(InputError, match="is in feet") as error:
        convert(american, *given)
    found = convert(american, *given, *advice_of(error)[0])[0]
    assert float(found.ellipsoidal_height[0]) == pytest.approx(1000 * US_FOOT - 27, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "flags", "both"),
    [
        (
            "Elevation (m)",
            "--crs EPSG:6318+6360",
            r"US survey foot, but the header 'Elevation \(m\)' says the unit is m",
        ),
        ("normal_height", "--crs EPSG:6318+5703", "normal heights, but `--crs` .* orthometric heights"),
        ("elevation", "--crs EPSG:6318+7968", "Datum 1929, but the grid .* Datum 1988"),
        ("elevation", "--crs EPSG:6318+5703 --to orthometric", "needs ellipsoidal heights, but .* orthometric heights"),
        ("elevation", "--crs EPSG:6318+6357", "depths downwards, but 'elevation' is headed as a height"),
    ],
)
def test_a_contradiction_is_refused_with_both_statements(american, convert, header, flags, both):
    with pytest.raises(InputError, match=both):
        convert(american, f"lat,lon,{header}\n44.1,-71.2,100\n", *flags.split())


@pytest.mark.parametrize("header", ["height", "Altitude", "h", "Z"])
def test_the_height_of_a_3d_system_is_ellipsoidal(american, convert, header):
    table = convert(american, f"id,lat,lon,{header}\nA,44.1,-71.2,400\n", "--crs", "EPSG:6319")[0]
    assert table.orthometric_height[0] == "427.0000"


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "fgb"])
def test_the_z_of_points_is_what_their_system_says(american, convert, tmp_path, suffix):
    levelled = convert(american, with_z(tmp_path / f"a.{suffix}", "EPSG:6525+6360", 1000))[0]
    assert float(levelled.ellipsoidal_height[0]) == pytest.approx(1000 * US_FOOT - 27, abs=1e-4)
    flat = with_z(tmp_path / f"b.{suffix}", "EPSG:6318", 400)
    with pytest.raises(InputError, match="may be an orthometric or an ellipsoidal height") as error:
        convert(american, flat)
    assert convert(american, flat, *advice_of(error)[0])[0].orthometric_height[0] == "427.0000"


def test_a_column_of_heights_goes_before_the_z(american, convert, tmp_path):
    table = convert(american, with_z(tmp_path / "a.gpkg", "EPSG:6319", 400, h_ell=[500]))[0]
    assert list(table) == ["name", "h_ell", "lat", "lon", "geoid_height", "orthometric_height", "status"]
    assert table.orthometric_height[0] == "527.0000"
    assert convert(american, with_z(tmp_path / "b.gpkg", "EPSG:6319", 400))[0].orthometric_height[0] == "427.0000"


@pytest.mark.parametrize(
    "columns", ["Elevation,Ortho Height\n400,433.9", "h_orth,Altitude\n433.9,400", "Height,Helmert height\n400,398"]
)
def test_two_levelled_heights_that_lie_far_apart_are_asked_about(surface, convert, columns):
    header, row = columns.split("\n")
    text = f"lat,lon,{header}\n44.1,-71.2,{row}\n"
    with pytest.raises(InputError, match=r"lies \d+\.\d m from") as error:
        convert(surface(), text)
    assert convert(surface(), text, *advice_of(error)[1])[0].normal_height[0] == "427.0000"


def test_two_levelled_heights_that_agree_are_read(surface, convert):
    assert (
        convert(surface(), "lat,lon,height,orthometric_height\n46,8,3000,3000.9\n")[0].ellipsoidal_height[0]
        == "2973.0000"
    )


@pytest.mark.parametrize(("code", "lat", "lon"), [(21781, 47, 8), (2053, -26, 28.2), (31255, 48, 13.5)])
def test_an_easting_called_y(surface, convert, code, lat, lon):
    east, north = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)
    notes = convert(surface(), f"Y,X,h_ell\n{east},{north},500\n", "--crs", f"EPSG:{code}")[1]
    found = re.search(r"at ([\d.]+)° (\w+), ([\d.]+)° east", notes)
    assert (float(found[1]), float(found[3])) == pytest.approx((abs(lat), lon), abs=1e-4)
    assert found[2] == ("north" if lat > 0 else "south")


def test_austrias_evrf_has_orthometric_heights(convert, tmp_path):
    grid = foreign(tmp_path / "a.tif", target_crs_epsg_code=9274)
    for flags in ((), ("--to", "orthometric")):
        assert convert(grid, "lat,lon,h_ell\n47,13,3000\n", *flags)[0].orthometric_height[0] == "2950.0000"


@pytest.mark.parametrize(
    "tags", [{"TYPE": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"}, {"band": "vertical_offset"}, {"TYPE": "VELOCITY"}]
)
def test_a_grid_that_says_it_is_no_geoid_is_refused(convert, tmp_path, tags):
    grid = foreign(tmp_path / "a.tif", **tags)
    with pytest.raises(InputError, match="nothing of the ellipsoid"):
        convert(grid, "lat,lon,h_ell\n60,10,100\n")
    with pytest.raises(InputError, match="nothing of the ellipsoid"):
        qg.ellipsoidal_to_normal(grid, 60, 10, 100)


@pytest.mark.parametrize(("name", "writer"), [("a.isg", products.write_isg), ("a.xyz", products.write_xyz)])
def test_a_text_grid_keeps_its_kind_frame_and_epoch(surface, convert, name, writer):
    grid = surface(heights="orthometric", frame="EPSG:6319", epoch=2010, writer=writer, name=name)
    table, notes = convert(grid, "lat,lon,h_ell\n33,-107,1500\n", "--frame", "EPSG:7912", "--epoch", 2020)
    in_nad83 = pyproj.Transformer.from_crs(7912, 6319).transform(33, -107, 1500, 2020)[2]
    assert float(table.orthometric_height[0]) == pytest.approx(in_nad83 + 27, abs=2e-4)
    assert "holds for the epoch 2010" in notes


def test_a_surface_from_gravity_alone_is_geocentric(surface, convert):
    table = convert(surface(fitted=False), "lat,lon,h_ell\n33,-107,1500\n", "--crs", "EPSG:6319")[0]
    geocentric = pyproj.Transformer.from_crs(6319, 9989).transform(33, -107, 1500, 2021.04)[2]
    assert float(table.normal_height[0]) == pytest.approx(geocentric + 27, abs=2e-4) and geocentric < 1499.5


def test_the_antenna_is_taken_off_and_put_back(surface, convert):
    table, notes = convert(surface(), "lat,lon,h_ell\n44,-71,400\n", "--antenna-height", 1.8)
    assert table.normal_height[0] == "425.2000" and "1.8 m above" in notes
    assert (
        convert(surface(), "lat,lon,height\n44,-71,425.2\n", "--antenna-height", 1.8)[0].ellipsoidal_height[0]
        == "400.0000"
    )
    with pytest.raises(InputError, match="in metres"):
        convert(surface(), "lat,lon,h_ell\n44,-71,400\n", "--antenna-height", 180)


def test_gnss_heights_are_tide_free(surface, convert):
    grid, text = surface(tide_system="mean_tide"), "lat,lon,h_ell\n60,10,100\n"
    assert "7.5 cm here: state `--tide-system`" in convert(grid, text)[1]
    table, notes = convert(grid, text, "--tide-system", "tide_free")
    assert float(table.normal_height[0]) == pytest.approx(127 - 0.1206 * 0.625, abs=1e-4) and "warning" not in notes


@pytest.mark.parametrize(
    ("cell", "flags"),
    [("2020.5", ()), ("2020-07-01", ()), ("1.7.2020", ()), ("20200701", ()), ("", ("--epoch", 2020.5))],
)
def test_the_uplift_beside_the_product_brings_points_to_its_epoch(surface, convert, tmp_path, cell, flags):
    grid = surface(epoch=2000, name="quasigeoid.tif")
    storage.write_grid(
        tmp_path / "uplift.tif", qg.Grid(qg.Lattice(50, 0, 10, 10, 3, 3), np.full((3, 3), 8.0)), "mm/year"
    )
    text = f"lat,lon,h_ell,epoch\n60,10,100,2000\n60,10,100,{cell}\n40,10,100,2000\n"
    table = convert(grid, text, *flags)[0]
    assert list(table.normal_height) == ["127.0000", "126.8360", ""] and table.status[2] == "no uplift"
    with pytest.raises(InputError, match=r"holds for the epoch 2000.*--epoch"):
        convert(grid, "lat,lon,h_ell\n60,10,100\n")


@pytest.mark.parametrize(
    ("value", "unit", "flags"),
    [(0.008, "m/yr", ()), (8, "millimetres per year", ()), (0.8, "", ("--uplift-units", "value=cm/a")), (8, "", ())],
)
def test_the_uplift_in_any_unit(surface, convert, tmp_path, value, unit, flags):
    storage.write_grid(tmp_path / "rise.tif", qg.Grid(WORLD, np.full(WORLD.shape, float(value))), unit)
    flags = "--uplift", tmp_path / "rise.tif", "--epoch", 2020, "--grid-epoch", 2000, *flags
    assert convert(surface(), "lat,lon,h_ell\n60,10,100\n", *flags)[0].normal_height[0] == "126.8400"


@pytest.mark.parametrize(("value", "cause"), [(0.008, "looks like metres"), (-9999, "more than any on Earth")])
def test_an_uplift_that_cannot_be_is_refused(surface, convert, tmp_path, value, cause):
    storage.write_grid(tmp_path / "rise.tif", qg.Grid(WORLD, np.full(WORLD.shape, float(value))), "")
    with pytest.raises(InputError, match=cause):
        convert(surface(epoch=2000), "lat,lon,h_ell\n60,10,100\n", "--uplift", tmp_path / "rise.tif", "--epoch", 2020)


def test_the_z_of_geojson_is_asked_about(american, convert, put):
    point = '{"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [-71.2, 44.1, 400]}}'
    with pytest.raises(InputError, match="may be an orthometric or an ellipsoidal height"):
        convert(american, put("a.geojson", point))
    assert convert(american, put("a.geojson", point), "--to", "orthometric")[0].orthometric_height[0] == "427.0000"


def test_a_receivers_time_is_the_epoch(american, convert):
    log = "% (lat/lon/height=WGS84/ellipsoidal)\n%  GPST latitude(deg) longitude(deg) height(m) Q ns\n"
    table = convert(american, f"{log}2020/01/01 10:00:00.000 33 -107 1500 1 12\n", "--frame", "EPSG:7912")[0]
    in_nad83 = pyproj.Transformer.from_crs(7912, 6319).transform(33, -107, 1500, 2020)[2]
    assert float(table.orthometric_height[0]) == pytest.approx(in_nad83 + 27, abs=2e-4)


def test_a_depth_stays_one_when_its_unit_is_given(surface, convert):
    given = surface(), "lat,lon,z (ft)\n52,19,100\n", "--crs", "EPSG:4326+5715"
    with pytest.raises(InputError, match="metre downwards") as error:
        convert(*given)
    assert convert(*given, *advice_of(error)[-1])[0].ellipsoidal_height[0] == "-57.4800"


def test_a_3d_code_does_not_make_metres_of_a_height_among_feet(american, convert):
    text = "lat,lon,Ellipsoid Height,Ortho Height (ft)\n44.1,-71.2,1000,1089\n"
    given = american, text, "--crs", "EPSG:6319", "--to", "orthometric"
    with pytest.raises(InputError, match="is in feet") as error:
        convert(*given)
    assert convert(*given, *advice_of(error)[1])[0].orthometric_height[0] == "331.8000"


@pytest.mark.parametrize(
    ("crs", "z", "column", "answer", "result"),
    [
        ("EPSG:6319", 400, {"elevation": [427]}, 1, {"ellipsoidal_height": "400.0000"}),
        ("EPSG:6319", 400, {"height": [427]}, 1, {"ellipsoidal_height": "400.0000"}),
        ("EPSG:6318+5703", 427, {"h": [400]}, 0, {"orthometric_height": "427.0000"}),
    ],
)
def test_the_system_does_not_speak_for_a_column_unlike_the_z(
    american, convert, tmp_path, crs, z, column, answer, result
):
    path = with_z(tmp_path / "a.gpkg", crs, z, **column)
    with pytest.raises(InputError, match="differs from the points' Z") as error:
        convert(american, path)
    assert result.items() <= dict(convert(american, path, *advice_of(error)[answer])[0].iloc[0]).items()


def test_a_column_that_repeats_the_z_is_of_its_kind(american, convert, tmp_path):
    path = with_z(tmp_path / "a.gpkg", "EPSG:6319", 400, elevation=[400.0])
    assert convert(american, path)[0].orthometric_height[0] == "427.0000"
    with pytest.raises(InputError, match="is three-dimensional"):
        read_points(path, PointSource(path=str(path)), WORLD.bounds)


@pytest.fixture
def swedish(surface, tmp_path):
    storage.write_grid(tmp_path / "uplift.tif", qg.Grid(WORLD, np.full(WORLD.shape, 10.0)), "mm/year")
    return surface("EPSG:4977", epoch=2000, name="quasigeoid.tif")


@pytest.mark.parametrize("cell", ["27-May-2010", "27.05.10", "2010-05", "40325", "31.02.2010"])
def test_the_usual_epoch_does_not_replace_one_that_is_not_understood(swedish, convert, cell):
    text = "lat,lon,h_ell,epoch\n62,17,100,2010\n62,17,100,{}\n"
    with pytest.raises(InputError, match=f"line 3.*{cell}"):
        convert(swedish, text.format(cell), "--epoch", 2020)
    assert list(convert(swedish, text.format("n/a"), "--epoch", 2020)[0].normal_height) == ["126.9000", "126.8000"]


def test_an_epoch_says_nothing_of_the_decimal_mark(surface, convert):
    assert convert(surface(), "lat;lon;h_ell;epoch\n52,1;19,1;500,250;2020.5\n")[0].normal_height[0] == "527.2500"


def test_a_receivers_time_is_not_the_epoch_of_a_frame_that_is_held_still(swedish, convert):
    log = "% (lat/lon/height=WGS84/ellipsoidal)\n%  GPST latitude(deg) longitude(deg) height(m) Q ns\n"
    log += "2020/01/01 10:00:00.000 62 17 100 1 12\n"
    with pytest.raises(InputError, match="epoch of their base station") as error:
        convert(swedish, log)
    assert convert(swedish, log, *advice_of(error)[0])[0].normal_height[0] == "126.8000"
    assert convert(swedish, log, "--epoch", 1999.5)[0].normal_height[0] == "127.0050"
    assert "of the epoch 2020.00" in convert(swedish, log, "--frame", "EPSG:7912")[1]


def test_an_antenna_below_its_point_is_refused(surface, convert):
    with pytest.raises(InputError, match="without a minus"):
        convert(surface(), "lat,lon,h_ell\n60,10,100\n", "--antenna-height", -2)


@pytest.mark.parametrize(("second", "is_warned"), [("Trieste", True), ("lhn 95", False), ("", False)])
def test_levelled_heights_on_several_datums_are_warned_of(surface, convert, put, second, is_warned):
    path = put("two.csv", f"lat,lon,height,datum\n47,9,500,LHN95\n47,10,500,{second}\n")
    of_points = " ".join(read_points(path, PointSource(path=str(path)), WORLD.bounds).warnings)
    for said in (convert(surface(), path)[1], of_points):
        assert ("several datums (LHN95, Trieste)" in said) == is_warned


@pytest.mark.parametrize("header", ["h (ITRF2014)", "Ellipsoidal height ITRF 2014", "h_ell_itrf2014"])
def test_a_frame_in_the_header_holds_for_the_height(american, convert, header):
    table = convert(american, f"lat,lon,{header}\n33,-107,1500\n", "--epoch", 2020)[0]
    in_nad83 = pyproj.Transformer.from_crs(7912, 6319).transform(33, -107, 1500, 2020)[2]
    assert float(table.orthometric_height[0]) == pytest.approx(in_nad83 + 27, abs=2e-4)
