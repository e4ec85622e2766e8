"""Tables and grids as people make them: the answer is the right one, or a refusal whose advice leads to it."""

import io
import re
import shlex
import struct

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

import quasigeoid as qg
from quasigeoid.cli import main
from quasigeoid.config import limits
from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids import products
from quasigeoid.formats.tables.reader import read_by_role
from quasigeoid.grid import Grid, Lattice

POINT = "id,lat,lon,h_ell\n1,51,11,100\n"


def plane(lat, lon):
    return 30 + 0.2 * np.asarray(lat) + 0.25 * np.asarray(lon)


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    path, nodes = tmp_path_factory.mktemp("grid") / "plane.gri", Lattice(-70, -90, 10, 10, 15, 19)
    products.write_gravsoft(path, Grid(nodes, plane(*nodes.mesh())), products.ProductLabel("plane"))
    return path


@pytest.fixture
def heights(put, capsys):
    """The first row that `quasigeoid heights` gives, or its refusal as text."""

    def run(grid, points, flags=""):
        failed = main(["heights", str(grid), str(put("points.txt", points)), *shlex.split(flags)])
        out, err = capsys.readouterr()
        return err if failed else pd.read_csv(io.StringIO(out)).iloc[0]

    return run


def table(header, row, encoding="utf-8"):
    return f"{header}\n{row}\n".encode(encoding)


@pytest.mark.parametrize(
    ("points", "lat", "lon", "flags"),
    [
        (table("Nr;B;;;L;;;h_el", "1;50;45;0,0;15;45;0,0;200,00"), 50.75, 15.75, ""),
        (table("id,lat,min,sec,lon,min,sec,h_ell", "1,50,45,36,-0,45,0.0,200"), 50.76, -0.75, ""),
        (table("LAT,LATMIN,LONG,LONGMIN,h_ell", "50,45.6,15,45.0,200"), 50.76, 15.75, ""),
        (
            table("lat_d,lat_m,lat_s,lon,h_ell", "50,45,36,15.5,200"),
            50.76,
            15.5,
            "--columns lat,lat,lat,lon,ellipsoidal_height",
        ),
        (table("id;lat;NS;lon;EW;h_ell", "1;48,0;N;4,0;W;200\n3;;;;;100"), 48, -4, ""),
        (table("id;lat;NS;lon;EO;h_ell", "1;48,0;N;4,0;O;200"), 48, -4, ""),
        (table("id;lat;NS;lon;OW;h_ell", "1;48,0;N;4,0;O;200"), 48, 4, ""),
        (table("id;NS;lat;EW;lon;h_ell", "1;S;48,0;W;4,0;200"), -48, -4, ""),
        (table("lat,lon,h_ell,NS,EW", "48,4,200,South,West"), -48, -4, ""),
        (table("Latitude (S),Longitude,h_ell", "25.0,28.0,200"), -25, 28, ""),
        (table("Latitude (N),Longitude (W),h_ell", "48,4,200"), 48, -4, "--units lat=deg,lon=deg"),
        (table("Lat_S,Long. Oeste,h_ell", "33.5,70.5,200"), -33.5, -70.5, "--columns 'lon=Long. Oeste'"),
        (table("Longitudes are positive west\nlat,lon,h_ell", "48.5,4.5,200"), 48.5, -4.5, ""),
        (table("Nr;B [DD.MMSS];L [DD.MMSS];h_el", "1;50,4536;15,4500;200"), 50.76, 15.75, ""),
        (table("lat (DDMMSS),lon (DDDMMSS),h_el", "504536.0,-154500,200"), 50.76, -15.75, ""),
        (table("lat,lon,h_el", "5045.6,01545.0,200"), 50.76, 15.75, "--units lat=ddmm,lon=ddmm"),
        (table("Point,Latitude,Longitude,WGS84 Height", "1,51.0,17.0,200"), 51, 17, ""),
        (table("Latitude,Longitude,Height (ETRS89)", "51.0,17.0,200"), 51, 17, ""),
        (table("Latitude,Longitude,height_GRS80", "51.0,17.0,200"), 51, 17, ""),
        (table("Punkt;Breite;Länge;h ell", "1;51,0;11,0;200", "cp1252"), 51, 11, ""),
        (table("Szerokość geodezyjna;Długość geodezyjna;Wysokość elipsoidalna", "51;17;200", "cp1250"), 51, 17, ""),
        (table("Пункт;Широта;Долгота;Высота", "Рп1;55,0;37,0;200", "cp1251"), 55, 37, "--to normal"),
        (
            table("Nokta;Enlem;Boylam;Yüksekliği", "Şişli;41,0;29,0;200", "cp1254"),
            41,
            29,
            "--columns ellipsoidal_height=Yüksekliği",
        ),
        (
            table("B, град;L, град;H, м", "55,0;37,0;200"),
            55,
            37,
            "--columns 'lat=B, град,lon=L, град,ellipsoidal_height=H, м'",
        ),
        (table("""id;B [° ' "];L [° ' "];h_el""", "1;51 30 00;17 00 00;200"), 51.5, 17, ""),
        (table("lat,lon,Altura_m_s", "51,17,200"), 51, 17, "--columns ellipsoidal_height=Altura_m_s"),
        (table("lat,lon,Alt_cm_x", "51,17,20000"), 51, 17, "--columns ellipsoidal_height=Alt_cm_x"),
        (table("id,lat,lon,h_ell", "west,51,17,200"), 51, 17, ""),
        (table("lat,lon,h_ell", "50.4536,15.45,200"), 50.76, 15.75, "--units lat=dd.mmss"),
        (table("lat,lon,code,h_ell,flag,year", "51,17,12,200,N,2020"), 51, 17, ""),
    ],
)
def test_what_can_be_understood(heights, surface, points, lat, lon, flags):
    row = heights(surface, points, flags)
    assert not isinstance(row, str), row
    assert (row.zeta, row.normal_height) == pytest.approx((plane(lat, lon), 200 - plane(lat, lon)), abs=1e-4)


PACKED = "\n".join(f"50.{k + 10}{k % 6}7,15.{59 - k}{k % 6}1,200" for k in range(40))


@pytest.mark.parametrize(
    ("points", "advice", "flags", "lat", "lon"),
    [
        (table("B [Grad];L [Grad];h ell", "52,5;13,5;200"), "--units lat=deg", "--units lat=deg,lon=deg", 52.5, 13.5),
        (table("B [Grad];L [Grad];h ell", "50;10;200"), "--units lat=gon", "--units lat=gon,lon=gon", 45, 9),
        (table("B;L;Höhe", "51,0;17,0;200"), "--to normal", "--to normal", 51, 17),
        (
            table("lat,lon,Elevation WGS84", "51,17,200"),
            "ellipsoidal_height=Elevation WGS84",
            "--columns 'ellipsoidal_height=Elevation WGS84'",
            51,
            17,
        ),
        (table("Ellipsoidal heights\nlat,lon,height", "51.5,17,200"), "--to normal", "--to normal", 51.5, 17),
        (
            table("Lat_DDMMSS;Lon_DDMMSS;h_el", "50,4536;15,45;200"),
            "lat=HEADER",
            "--columns lat=Lat_DDMMSS,lon=Lon_DDMMSS --units lat=dd.mmss,lon=dd.mmss",
            50.76,
            15.75,
        ),
        (
            table("lat (DMS);lon (DMS);h_el", "50,4536;15,45;200"),
            "lat=dd.mmss",
            "--units lat=dd.mmss,lon=dd.mmss",
            50.76,
            15.75,
        ),
        (
            table("lat,lon,h_el", PACKED),
            "lat=dd.mmss",
            "--units lat=dd.mmss,lon=dd.mmss",
            50 + 10 / 60 + 7 / 3600,
            15 + 59 / 60 + 1 / 3600,
        ),
        (
            table("lat,a,lon,b2,h_ell", "50,45,15,30,200"),
            "--columns",
            "--columns lat,lat,lon,lon,ellipsoidal_height",
            50.75,
            15.5,
        ),
        (table("lat,a,lon,b2,h_ell", "50,45,15,30,200"), "--units lat=deg", "--units lat=deg,lon=deg", 50, 15),
        (table("lat,lon,side,h_ell", "48,4,O,200"), "lon=deg_west", "--units lon=deg_west", 48, -4),
        (table("lat,lon (W),h_ell", "48,-4,200"), "lon=deg_east", "--units lon=deg_east", 48, -4),
        (table("lat,lon,h_ell,side", "48,4,200,S"), "lat_hemisphere=", "--columns lat_hemisphere=side", -48, 4),
        (
            table("Heights in feet\nlat,lon,h_ell", "48.5,4,656.168"),
            "ellipsoidal_height=ft",
            "--units ellipsoidal_height=ft",
            48.5,
            4,
        ),
        (
            table("lat,lon,h_ell,u", "48.5,4,656.168,ft"),
            "ellipsoidal_height=ft",
            "--units ellipsoidal_height=ft",
            48.5,
            4,
        ),
        (table("lat NAD27,lon NAD27,h_ell", "35,-80,200"), "--crs", "--crs EPSG:4267", 35.0001, -79.9998),
    ],
)
def test_what_is_asked_and_where_the_advice_leads(heights, surface, points, advice, flags, lat, lon):
    assert advice in heights(surface, points)
    assert heights(surface, points, flags).normal_height == pytest.approx(200 - plane(lat, lon), abs=2e-4)


@st.composite
def spelt(draw, name, sides, seconds):
    """One coordinate, given in seconds of arc, as headers and cells."""
    (d, m, s), size = (abs(seconds) // 3600, abs(seconds) // 60 % 60, abs(seconds) % 60), abs(seconds) / 3600
    sign, side = "-" * (seconds < 0), sides[seconds < 0]
    word = {"N": "North", "S": "South", "E": "East", "W": "West"}[side]
    forms = [
        ([name], [f"{sign}{size:.9f}"]),
        ([f"{name} ({side})"], [f"{size:.9f}"]),
        ([f"{name}_{word}"], [f"{size:.9f}"]),
        ([f"{name} [deg {side}]"], [f"{size:.9f}"]),
        ([f"{name} [Grad]"], [f"{sign}{size:.9f}"]),
        ([f"{name} [gon]"], [f"{sign}{size / 0.9:.9f}"]),
        ([f"{name} [rad]"], [f"{sign}{np.radians(size):.11f}"]),
        ([name], [f"{d} {m} {s}{side}"]),
        ([name, draw(st.sampled_from([sides, "hem", ""]))], [f"{size:.9f}", draw(st.sampled_from([side, word]))]),
        ([sides, name], [side, f"{size:.9f}"]),
        (
            [name, *draw(st.sampled_from([("", ""), ("min", "sec"), ("[']", '["]'), ("m", "s"), ("p", "q")]))],
            [f"{sign}{d}", str(m), str(s)],
        ),
        ([name, "min", "sec", "dir"], [str(d), str(m), str(s), side]),
        ([f"{name} deg", f"{name} min"], [f"{sign}{d}", f"{m + s / 60:.7f}"]),
        ([f"{name} [{draw(st.sampled_from(['DD.MMSS', 'DDMMSS', 'dms', 'GMS']))}]"], [f"{sign}{d}.{m:02d}{s:02d}"]),
        ([f"{name} (DDMMSS)"], [f"{sign}{d}{m:02d}{s:02d}"]),
    ]
    return draw(st.sampled_from(forms))


HEIGHTS = [
    ("h_ell", "200.5"),
    ("Height (WGS84)", "200.5"),
    ("ITRF2014 height [cm]", "20050"),
    ("H_ETRS89_mm", "200500"),
]


@settings(max_examples=300)
@given(st.data(), st.integers(-80 * 3600, 80 * 3600), st.integers(-179 * 3600, 179 * 3600), st.sampled_from(";\t,"))
def test_any_spelling_gives_the_point_or_a_refusal(tmp_path_factory, data, lat, lon, delimiter):
    height = data.draw(st.sampled_from(HEIGHTS))
    parts = [data.draw(spelt("Latitude", "NS", lat)), data.draw(spelt("Longitude", "EW", lon))]
    parts += [([height[0]], [height[1]]), (["remark"], ["new pillar"])]
    parts = [(["id"], ["A1"]), *data.draw(st.permutations(parts))]
    header, row = (delimiter.join(cell for part in parts for cell in part[k]) for k in (0, 1))
    path = tmp_path_factory.getbasetemp() / "spelt.txt"
    path.write_bytes(table(header, row.replace(".", ",") if delimiter == ";" else row))
    try:
        found = read_by_role(
            path, TableSource(path=""), roles=("id", "height"), required=("lat", "lon", "ellipsoidal_height")
        )
    except InputError:
        return
    values = [found[role][0] for role in ("lat", "lon", "ellipsoidal_height")]
    assert values == pytest.approx([lat / 3600, lon / 3600, 200.5], abs=1e-7)


@pytest.mark.parametrize(
    ("crs", "lat", "lon"),
    [
        ("EPSG:4756", 16, 107),
        ("EPSG:4141", 32, 35),
        ("EPSG:4121", 38, 23),
        ("+proj=longlat +ellps=GRS80 +towgs84=-200,75,246", 38, 23),
    ],
)
def test_datums_on_a_modern_ellipsoid_keep_their_shift(put, crs, lat, lon):
    found = read_by_role(put("t.csv", f"lat,lon\n{lat},{lon}\n"), TableSource(path="", crs=crs), roles=("lat", "lon"))
    expected = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(lon, lat)
    assert (found["lon"][0], found["lat"][0]) == pytest.approx(expected, abs=1e-6) and abs(expected[0] - lon) > 5e-4


ROWS = [" ".join(f"{plane(lat, lon):.4f}" for lon in (10, 11, 12, 13)) for lat in (50, 51, 52)]
BY_COLUMNS = [f"{lon} {lat} {plane(lat, lon) - 2:.4f}" for lon in (10, 11, 12, 13) for lat in (50, 51, 52)]
LISTED = [(lat, lon, plane(lat, lon)) for lat in (50, 51, 52) for lon in (10, 11, 12, 13)]


@pytest.mark.parametrize(
    ("lines", "flags"),
    [
        (["50.0 10.0 1.0 1.0 3 4 1", *ROWS], ""),
        (["50.00000 10.00000 1.000000 1.000000 3 4 1 ver2.2", *ROWS], ""),
        (["52.0 10.0 60.0 60.0 3 4", *ROWS[::-1]], ""),
        (["10 13 50 52 1 1 2 0 1 1 0. Grille", " 99 ".join(" ".join(ROWS[::-1]).split()) + " 99"], ""),
        (["10 13 50 52 1 1 4 0 1 0 0. Grille", *ROWS], ""),
        (["10 13 50 52 1 1 1 1 1 0 2. Grille", *BY_COLUMNS], ""),
        (["BREITE;LAENGE;UNDULATION;EPSG_3D", *(f"{a};{b};{c};4937" for a, b, c in LISTED)], ""),
        ([f"{a} {b} {c}" for a, b, c in LISTED], "--grid-columns lat,lon,value"),
    ],
)
def test_agencies_layouts(heights, put, lines, flags):
    grid = put("grid.txt", "\n".join(lines))
    assert heights(grid, "lat,lon,h_ell\n50.25,12.5,100\n", flags).zeta == pytest.approx(plane(50.25, 12.5), abs=1e-4)
    assert not flags or flags in heights(grid, POINT)


def test_agencies_own_grids_equal_projs_copies(mirror):
    folder = mirror / "formats/national"
    for name, copy in {
        "EGM08_REDNAP_Canarias.txt": "es_ign_egm08-rednap-canarias",
        "GEOID_GRS80_Oesterreich.csv": "at_bev_GEOID_GRS80_Oesterreich",
        "RAC09.txt": "fr_ign_RAC09",
        "RAC23.mnt": "fr_ign_RAC23",
        "RAF09.txt.gz": "fr_ign_RAF09",
    }.items():
        theirs = qg.read_grid(folder / f"{copy}.tif")
        lat, lon = (part[1:-1, 1:-1] + 0.003 for part in theirs.lattice.mesh())
        difference = qg.normal_to_ellipsoidal(folder / name, lat, lon, 0) - theirs.sample(lat, lon)
        assert np.isfinite(difference).mean() > 0.5 and np.nanmax(np.abs(difference)) < 1e-4
    for name, lat, lon, value in [
        ("ggpf08-Hao.mnt", -17.95, -141.2 + 1 / 60, -6.6677),
        ("ausgeoid09_gda94_v1.01_clip_1x1.dat", -34, 142 + 2 / 60, 5.962),
        ("gnss-network-geoid.gsb", -36, 145 + 1 / 60, 8.147),
        ("egm84-30.pgm", 90, 0, 13.098),
    ]:
        assert qg.normal_to_ellipsoidal(folder / name, lat, lon, 0) == pytest.approx(value, abs=1e-4)
    assert qg.normal_to_ellipsoidal(folder / "egm84-30.pgm", 4.7, 78.8, 0) == pytest.approx(-104, abs=3)  # the lowest


def test_a_known_format_that_is_not_supported_is_named(heights, put):
    assert "Leica's GEM, which is not supported" in heights(put("a.gem", struct.pack("99x")), POINT)


def test_an_isg_with_a_rounded_step(heights, put):
    def isg(west, east, step, values):
        head = (
            f"lat min = 49.5\nlat max = 51.5\nlon min = {west}\nlon max = {east}\ndelta lat = 1\ndelta lon = {step}\n"
        )
        rows = " ".join(map(str, values)) + "\n"
        return put("g.isg", f"begin_of_head\n{head}nrows = 2\nncols = {len(values)}\nend_of_head\n{rows * 2}")

    point = "lat,lon,h_ell\n50.5,10.1,100\n"
    assert heights(isg(9.9917, 15.0083, 0.0167, np.linspace(30, 36, 301)), point).zeta == pytest.approx(30.12, abs=1e-4)
    assert heights(isg(10, 14, 0.0083, np.linspace(30, 34.8, 481)), point).zeta == pytest.approx(30.12, abs=1e-4)


@pytest.mark.parametrize("mark", [9999, 0, 99.99, -99.99])
def test_an_undeclared_void_is_never_blended(heights, put, mark):
    grid = put("g.txt", "B L N\n" + "".join(f"{a} {b} {mark if b == 13 else c}\n" for a, b, c in LISTED))
    near = "lat,lon,h_ell\n51,12.01,100\n"
    advice = re.search("`(--grid-nodata.*?)`", heights(grid, near))[1]
    assert heights(grid, near, advice).status == "outside" and heights(grid, POINT).zeta == pytest.approx(plane(51, 11))


@pytest.mark.parametrize("layout", ["turned", "uneven"])
def test_netcdf_is_placed_by_its_own_axes(tmp_path, layout):
    lat, lon = np.linspace(50, 53, 31), np.linspace(10, 15, 41)
    lat = lat + 0.02 * (lat - 50) * (53 - lat) * (layout == "uneven")
    with netcdf_file(tmp_path / "g.nc", "w") as file:
        for name, values, unit in (("lat", lat, "degrees_north"), ("lon", lon, "degrees_east")):
            file.createDimension(name, len(values))
            variable = file.createVariable(name, "d", (name,))
            variable[:], variable.units = values, unit
        values, turn = plane(lat[:, None], lon), -1 if layout == "turned" else 1
        file.createVariable("z", "d", ("lat", "lon")[::turn])[:] = values.T if turn < 0 else values
    with pytest.warns(UserWarning, match="no coordinate system"):
        assert qg.normal_to_ellipsoidal(tmp_path / "g.nc", 51.5, 11, 0) == pytest.approx(plane(51.5, 11), abs=1e-6)


def test_files_past_the_limits_are_refused(heights, put, surface, monkeypatch):
    assert "past the limit of 65,536 bytes" in heights(put("line.txt", "a grid\n" + "35.1234 2 " * 100_000), POINT)
    monkeypatch.setattr(limits, "MAX_READ_BYTES", 5000)
    assert "past the limit of 5,000 bytes" in heights(surface, POINT + "2,51,11,100\n" * 500)
