import gzip
import lzma
import zipfile

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quasigeoid.config import limits
from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.numbers import parse_angle
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.formats.tables.reader import read_by_role
from quasigeoid.grid import Bounds

SILESIA = Bounds(14, 19, 49, 53)
STATIONS = ("id", "lat", "lon", "height", "gravity", "free_air")
BENCHMARKS = ("id", "lat", "lon", "height", "ellipsoidal_height", "zeta", "sigma")
PLAIN = "id,lat,lon,height,gravity\nŁąka,50.5,16.25,1203.125,980712.43\n007,51.125,17.75,-1.5,981148.1\n"
POLISH = PLAIN.replace(",", ";").replace(".", ",")
SPACED = PLAIN.replace(",", "  ")
BODY = PLAIN.partition("\n")[2]
FRAME = pd.DataFrame(
    [("Łąka", 50.5, 16.25, 1203.125, 980712.43), ("007", 51.125, 17.75, -1.5, 981148.1)], columns=STATIONS[:5]
)


@pytest.fixture
def read(tmp_path):
    def reader(content, roles=STATIONS, required=(), area=SILESIA, sigma_kind="length", **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "table.txt"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = TableSource(path=str(path), **options)
        return read_by_role(path, source, roles=roles, required=required, area=area, sigma_kind=sigma_kind)

    return reader


def assert_stations(table):
    assert table["id"].tolist() == ["Łąka", "007"]
    numbers = [table[role] for role in STATIONS[1:5]]
    np.testing.assert_allclose(numbers, [[50.5, 51.125], [16.25, 17.75], [1203.125, -1.5], [9.8071243, 9.811481]], 1e-9)


SPELLINGS = {
    "plain": PLAIN,
    "bom and crlf": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": PLAIN.replace("\n", "\r"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "cp1250": POLISH.encode("cp1250"),
    "stray byte": PLAIN.encode() + b"# \xff\n",
    "excel hint": "sep=;\n" + POLISH,
    "spaces": SPACED,
    "spaces and decimal commas": SPACED.replace(".", ","),
    "spaces and units": SPACED.replace("height", "height [m]"),
    "spaces and a remark": SPACED.replace(".43", ".43 moved in 1990"),
    "title": "Gravity survey of 2021, station list v 1.2\n\n" + PLAIN,
    "comments and gaps": "# made by hand\n" + PLAIN.replace("\n007", "\n\n,,,,\n# resurveyed\n007"),
    "header as a comment": "# survey\n# " + SPACED,
    "header repeated": PLAIN.replace("\n007", "\nid,lat,lon,height,gravity\n007"),
    "total": PLAIN + "Total,101.625,34,1201.625,1961860.53\n",
    "closing delimiters": PLAIN.replace("\n", ",\n"),
    "words": "Station,LATITUDE (°),Longitude_WGS84,Normal height [m],Observed gravity (mGal)\n" + BODY,
    "row of units": PLAIN.replace("gravity\n", "gravity\n,deg,deg,m,m/s²\n")
    .replace("980712.43", "9.8071243")
    .replace("981148.1", "9.811481"),
    "quoted": PLAIN.replace("Łąka", '"Łąka"').replace("980712.43", '"980,712.43"'),
    "grouped": POLISH.replace("980712", "980\xa0712").replace("1203", "1.203").replace("-1", "−1"),
    "dms": PLAIN.replace("50.5", "50°30'00\"N").replace("51.125", "51 07 30").replace("17.75", "E17:45"),
    "dms in columns": "id,lat_deg,lat_min,lat_sec,lon,H,g\nŁąka,50,30,0,16.25,1203.125,980712.43\n"
    "007,51,7,30.0,17.75,-1.5,981148.1\n",
    "gzip": gzip.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(read, name):
    assert_stations(read(SPELLINGS[name], required=STATIONS[:5]))


def test_columns_by_position_and_by_header(read):
    assert_stations(read(BODY.replace("\n", ",9\n"), columns=list(STATIONS[:5])))
    assert_stations(read("a,lat,lon,c,d\n" + BODY, columns={"id": "A", "height": "c", "gravity": "d"}))
    assert "height" not in read(PLAIN, columns=["id", "lat", "lon", "skip"])


def test_an_incomplete_first_row_is_not_a_title(read):
    table = read("A,B,1,\nB,C,2.5,1.5\nC,D,3.5,2.5\n", ["dh", "length_km"], columns=["from", "to", "dh", "length_km"])
    assert table["dh"].tolist() == [1, 2.5, 3.5]


def test_lines_count_what_was_skipped(read):
    table = read('title\n\nid,lat,lon,note\n# c\nA,50,16,"two\n\nlines"\nB,51,17,\n')
    assert table.lines.tolist() == [5, 8]
    assert "'lat' → lat [deg]" in table.description and "not used: 'note'" in table.description


def test_a_guessed_code_page_warns_only_where_it_matters(read):
    assert "cp1250" in read(POLISH.encode("cp1250")).warnings[0]
    assert not read(("Sieć\n" + POLISH.replace("Łąka", "A")).encode("cp1250")).warnings
    assert read("id,lat,lon\nЛуг,50,16\n".encode("cp1251"), encoding="cp1251")["id"][0] == "Луг"


def test_containers(read, tmp_path):
    folder = tmp_path / 'it\'s "żółw" #1!'
    folder.mkdir()
    FRAME.to_parquet(folder / "t.parquet")
    points = geopandas.GeoDataFrame(
        FRAME.drop(columns=["lat", "lon"]), geometry=geopandas.points_from_xy(FRAME.lon, FRAME.lat), crs=4258
    ).to_crs(2180)
    points.to_parquet(folder / "geo.parquet")
    points.to_file(tmp_path / "t.gpkg")
    points.to_file(tmp_path / "t.shp")
    (tmp_path / "t.gpkg").rename(folder / "t.gpkg")
    with zipfile.ZipFile(folder / "shape.zip", "w") as archive:
        for part in tmp_path.glob("t.*"):
            archive.write(part, part.name)
    for name in ("t.parquet", "geo.parquet", "t.gpkg", "shape.zip", "../t.shp"):
        assert_stations(read(folder / name, required=STATIONS[:5]))


def test_workbooks_and_archives_with_several_tables(read, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Survey"], [], [None, *FRAME.columns], *([None, *row] for row in FRAME.values.tolist())]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx").lines.tolist() == [4, 5]
    assert_stations(read(tmp_path / "t.xlsx", decimal=","))
    book.copy_worksheet(book.active).title = "second"
    book.save(tmp_path / "t.xlsx")
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("first", "")
        archive.writestr("data/second", PLAIN)
    for name in ("t.xlsx", "t.zip"):
        with pytest.raises(InputError, match=r"name .*one.* with `layer`"):
            read(tmp_path / name)
        assert_stations(read(tmp_path / name, layer="second"))


def test_units(read):
    table = read("lat,lon,H (ft),fa_uGal,sigma\n50,16,100,2500,0.5\n", (*STATIONS, "sigma"), sigma_kind="gravity")
    assert [table[role][0] for role in ("height", "free_air", "sigma")] == pytest.approx([30.48, 2.5e-5, 5e-6])
    assert read("lat,lon,g\n50,16,981.1\n", units={"gravity": "Gal"})["gravity"][0] == pytest.approx(9.811)
    table = read(
        'od;do;dh [mm];length (m);xi ["];underground\nA;B;1,5;850;3600e-3;yes\n',
        ["dh", "length_km", "xi", "underground"],
    )
    assert [values[0] for values in table.columns.values()] == pytest.approx([0.0015, 0.85, np.radians(0.001), 1])


def test_heights_named_by_a_letter(read):
    table = read("lat,lon,h,H\n50,16,140,100\n", BENCHMARKS)
    assert (table["ellipsoidal_height"][0], table["height"][0]) == (140, 100)
    assert read("lat,lon,h,h_ell\n50,16,100,140\n", BENCHMARKS)["height"][0] == 100
    assert "height" not in read("lat,lon,H,zeta\n50,16,100,40\n", BENCHMARKS)
    for header, roles in (("h,q", STATIONS), ("H,q", BENCHMARKS), ("H,H", BENCHMARKS)):
        with pytest.raises(InputError, match="normal or an ellipsoidal"):
            read(f"lat,lon,{header}\n50,16,100,1\n", roles)


def test_projected_coordinates(read):
    def table(header, epsg, northing_first, **options):
        east, north = pyproj.Transformer.from_crs(4258, epsg, always_xy=True).transform(16.25, 50.5)
        row = f"{north},{east}" if northing_first else f"{east},{north}"
        found = read(f"{header}\n{row}\n", crs=f"EPSG:{epsg}", **options)
        assert (found["lat"][0], found["lon"][0]) == pytest.approx((50.5, 16.25), abs=1e-8)
        return found

    table("northing,easting", 2180, True)
    table("X,Y", 25833, False)
    table("X,Y", 2180, True, columns={"x": "Y", "y": "X"})
    assert "northing" in table("X,Y", 2177, True).warnings[0]
    assert "easting" in table("x,y", 2180, False).warnings[0]
    with pytest.raises(InputError, match="both fit"):
        table("X,Y", 2180, True)
    with pytest.raises(InputError, match="swapped"):
        table("X,Y", 25833, True)


def test_longitudes_follow_the_area(read):
    assert read("lat,lon\n50,359\n50,1\n", area=Bounds(-3, 3, 49, 51))["lon"].tolist() == [-1, 1]
    assert read("lat,lon\n-17,-179\n", area=Bounds(177, 183, -20, -15))["lon"].tolist() == [181]
    assert read("17.5 S 179 W\n", area=None, columns=["lat", "skip", "lon"])["lon"].tolist() == [-179]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (BODY, 1, "ambiguous table"),
        ("lat,lon,elevation,height\n50,16,1,2\n", 1, "could each be height"),
        ("lat,lon\n16,50\n", None, "look swapped"),
        ("lat,lon\n50,16\n" + "16,50\n" * 20, None, "look swapped"),
        ("lat,lon\n10,100\n", None, "no point lies"),
        ("lat,lon\n50,16\n95,16\n", 3, "outside -90 to 90"),
        ("lat,lon\n50,16\n,16\n", 3, "lat is empty"),
        ("lat,lon\n50,16\n#DIV/0!,16\n", 3, "no angle"),
        ("lat,lon\n50°61',16\n", 2, "no angle"),
        ("lat,lon\n16°E,50°N\n", 2, "no angle"),
        ("lat (dms),lon\n50.3015,16\n", 2, "one number"),
        ("x,y\n300000,300000\n", None, "set `crs`"),
        ("lat,lon,g\n50,16,9.811\n", 2, "m/s2"),
        ("lat,lon,g\n50,16,981.1\n", 2, "like Gal"),
        ("lat,lon,g\n50,16,12.5\n", 2, "anomalies"),
        ("lat,lon,free_air\n50,16,25300\n", 2, "uGal"),
        ("lat,lon,free_air\n50,16,0.00025\n", 2, "m/s2"),
        ("lat,lon,height\n50,16,120\n50,17,-9999\n", 3, "no data"),
        ("lat,lon,height [yd]\n50,16,120\n", 1, "not a known unit"),
        ("lat,lon,height\n50,16,12O\n", 2, "not a number"),
        ("lat,lon,height\n50,16,120\n50,16,120,5\n", 3, "has 4 cells"),
        ("lat lon height free_air\n50 16 1 2\n50 16 1 2\n50 16 2\n", 4, "cannot be told"),
        ("lat;lon;height\n50,5;16,5;1.234\n", 2, "decimals or thousands"),
        ('id,lat,lon\n"A,50,16\nB,51,17\n', 2, "not closed"),
        ('id,lat,lon\n"A,50,16\nB",51,17\n', 2, "not closed"),
        ("id,height\nA,1\n", 1, "no column for lat"),
        ("lat,lon\n", None, "no rows"),
        ("", None, "empty"),
        ("<!DOCTYPE html><p>Not found", None, "web page"),
        (gzip.compress(PLAIN.encode())[:-12], None, "cut short"),
    ],
    ids=lambda value: "packed" if isinstance(value, bytes) else None,
)
def test_refusals(read, text, line, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text, required=("lat", "lon"))
    assert refusal.value.line == line and refusal.value.path.name == "table.txt"


def test_faults_in_the_options(read, monkeypatch):
    for options, cause in (
        ({"columns": ["id", "latt"]}, "did you mean 'lat'"),
        ({"columns": ["id", "lon", "lat"]}, "swapped"),
        ({"columns": {"height": "Hn"}}, "none of the headers"),
        ({"encoding": "polish"}, "not a known encoding"),
        ({"crs": "EPSG:1"}, "unknown"),
        ({"decimal": ","}, "`decimal` is"),
    ):
        with pytest.raises(InputError, match=cause):
            read(PLAIN, **options)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 50)
    with pytest.raises(InputError, match="limit"):
        read(SPELLINGS["gzip"])


@pytest.mark.parametrize(
    ("cell", "degrees"), [("-0 30 00", -0.5), ("0°30′S", -0.5), ("1d30m36s", 1.51), ("1-30-36,0", 1.51)]
)
def test_angles(cell, degrees):
    assert parse_angle(cell, "NS") == pytest.approx(degrees)


@given(st.lists(st.text("=+-@'\"#,;| a1.ż%", min_size=1).map(str.strip).filter(bool), min_size=1, max_size=5))
def test_written_ids_are_inert_and_come_back(tmp_path_factory, ids):
    path = tmp_path_factory.mktemp("csv") / "out.csv"
    write_csv(path, {"id": ids, "height": np.full(len(ids), 1.23456), "zeta": [np.nan] * len(ids)}, {"height": 2})
    table = read_by_role(path, TableSource(path="."), roles=BENCHMARKS)
    assert table["id"].tolist() == ids and (table["height"] == 1.23).all() and np.isnan(table["zeta"]).all()
    assert not pd.read_csv(path, dtype=str)["id"].str.match(r"[=@]|[-+].*[a=@]").any()


def test_real_tables(read, mirror):
    path = mirror / "southern-africa/southern-africa-gravity.csv.xz"
    table, expected = read(path, area=Bounds(12, 33, -35, -18)), pd.read_csv(path)
    found = np.transpose([table["lon"], table["lat"], table["height"], table["gravity"] * 1e5])
    np.testing.assert_allclose(found, expected, rtol=1e-14)
    for name, columns, scale in (
        ("auvergne/gnss.dat", "lat lon zeta", 1),
        ("new-mexico/nmfa", "id lat lon height free_air", 1e-5),
        ("new-mexico/nmfa-egm96.dat", "id lat lon height free_air", 1e-5),
        ("new-mexico/nmzeta.dat", "id lat lon height zeta", 1),
        ("new-mexico/nmgpslev.dat", "id lat lon height zeta", 1),
        ("new-mexico/nmdfv", "id lat lon height xi eta", np.radians(1 / 3600)),
    ):
        roles = columns.split()
        table, expected = read(mirror / name, roles, roles, None, columns=roles), np.loadtxt(mirror / name)
        np.testing.assert_allclose(table[roles[-1]], expected[:, len(roles) - 1] * scale)
        assert not table.warnings
    with pytest.raises(InputError, match="look swapped"):
        read(mirror / "new-mexico/nmfa", area=Bounds(-108, -105, 31, 35), columns=["id", "lon", "lat"])
