"""RTKLIB's solutions, NMEA logs and GPX, through `quasigeoid heights`."""

import gzip
from functools import reduce
from operator import xor

import pyproj
import pytest

LEGEND = "% program   : RTKPOST ver.2.4.3\n% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,ns=# of satellites)\n"
DEGREES = "%  GPST          latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m) age(s)\n"
ROW = "2024/05/01 10:00:00.000   -0.500000000  -71.250000000   400.1234   1  12   0.0040   1.00\n"
NORMAL_HEIGHT = 400.1234 + 0.2 * 0.5 + 0.3 * 71.25
X, Y, Z = pyproj.Transformer.from_crs(4979, 4978).transform(-0.5, -71.25, 400.1234)
DMS = """%  GPST , latitude(d'"), longitude(d'"), height(m), Q, ns\n"""


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        (LEGEND + DEGREES + ROW, ""),
        (LEGEND + DEGREES + ROW + LEGEND + DEGREES + ROW, ""),
        (LEGEND + DEGREES.replace("GPST", "UTC") + ROW.replace("2024/05/01 10:00:00", "2312 295200"), "Z"),
        (LEGEND + DMS + "2312,295200.000,  -0,30,00.00000, -71,15,00.00000, 400.1234, 1, 2\n", ""),
        (LEGEND + DMS.replace(",", " ") + "2024/05/01 10:00:00.000 -0 30 00.0 -71 15 00.0 400.1234 1 9\n", ""),
        (LEGEND + "%  JST;latitude(deg);longitude(deg);height(m)\n2312;295200.000;-0.5;-71.25;400.1234", "+09:00"),
        (f"%  GPST x-ecef(m) y-ecef(m) z-ecef(m) Q ns\n2312 295200.000 {X:.5f} {Y:.5f} {Z:.5f} 1 8\n", ""),
    ],
)
def test_rtklib_needs_no_flags(heights_on_plane, text, zone):
    table, messages = heights_on_plane(text)
    assert "warning" not in messages
    assert table.normal_height.tolist() == pytest.approx([NORMAL_HEIGHT] * len(table), abs=1e-4)
    assert set(table.time) == {f"2024-05-01T10:00:00.000{zone}"}


GEODETIC = LEGEND.replace("ellipsoidal", "geodetic")


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (GEODETIC + DEGREES + ROW, "", "line 2: 'WGS84/geodetic' says that RTKLIB has already taken a geoid"),
        (GEODETIC + DEGREES + ROW, "--columns skip,skip,lat,lon,ellipsoidal_height", "out-height=ellipsoidal"),
        (LEGEND + DEGREES + ROW + GEODETIC + DEGREES + ROW, "", "line 6: 'WGS84/geodetic'"),
        (LEGEND.replace("WGS84", "Tokyo") + DEGREES + ROW, "", "Tokyo datum"),
        ("%  GPST e-baseline(m) n-baseline(m) u-baseline(m)\n2312 0.0 1.0 2.0 3.0\n", "", "holds baselines"),
        (LEGEND + DEGREES + ROW + ROW[:58], "", "line 5: this row has 5 values"),
        (LEGEND + DEGREES + ROW + DMS, "", "line 5: a solution with other columns"),
        (LEGEND + DEGREES, "", "holds no solution"),
        (LEGEND + ROW, "", "lacks the line that heads"),
        (DEGREES + ROW, "", "may be a normal or an ellipsoidal height"),
    ],
)
def test_rtklib_refusals_give_the_cause(heights_on_plane, text, flags, cause):
    table, messages = heights_on_plane(text, flags)
    assert table is None and cause in messages


@pytest.mark.parametrize("columns", ["skip,skip,lat,lon,ellipsoidal_height", "'ellipsoidal_height=height(m)'"])
def test_rtklib_columns_may_be_named_as_in_the_file(heights_on_plane, columns):
    table, _ = heights_on_plane(LEGEND + DEGREES + ROW, f"--columns {columns}")
    assert table.normal_height[0] == pytest.approx(NORMAL_HEIGHT, abs=1e-4)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def gga(talker="GP", time="100000.00", quality=4, heights="430.1234,M,-30.000,M"):
    return sentence(f"{talker}GGA,{time},0030.0000,S,07115.0000,W,{quality},12,0.8,{heights},1.0,0001")


def test_a_published_gga_sentence(heights_on_plane):
    table, _ = heights_on_plane("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n")
    assert table.loc[0, ["lat", "lon", "ellipsoidal_height"]].tolist() == pytest.approx([48.1173, 11.5166667, 592.3])
    assert table.time[0] == "12:35:19"


@pytest.mark.parametrize(
    "log",
    [
        sentence("GPGSV,1,1,01,05,40,083,46") + gga("GN") + sentence("PUBX,00,1"),
        "12,0.8,430.1,M,,*55\n" + gga("BD"),
        "NMEA," + gga().strip() + ",1714557600000\n",
        b"\xb5b\x01\x07\x00\x00\x02\x01\xfe" + gga("GA").encode(),
        gzip.compress(gga().encode(), mtime=0),
    ],
)
def test_gga_gives_altitude_plus_separation(heights_on_plane, log):
    table, messages = heights_on_plane(log)
    assert table.normal_height.tolist() == pytest.approx([NORMAL_HEIGHT], abs=1e-4) and "warning" not in messages


def test_damaged_sentences_are_counted_and_no_fix_has_no_position(heights_on_plane):
    table, messages = heights_on_plane(gga() + gga().replace("430", "431") + gga(quality=0) + gga()[:62])
    assert table.status.tolist() == ["ok", "no position"]
    assert "2 GGA sentences that fail their checksum or are cut short were skipped, the first on line 2" in messages


@pytest.mark.parametrize("dated", ["GPRMC,235959.00,A,0030.0,S,07115.0,W,0,0,311224,,", "GNZDA,235959.00,31,12,2024,,"])
def test_gga_takes_its_date_across_midnight(heights_on_plane, dated):
    table, _ = heights_on_plane(gga(time="235959.00") + sentence(dated) + gga(time="000000.00"))
    assert table.time.tolist() == ["2024-12-31T23:59:59.00Z", "2025-01-01T00:00:00.00Z"]


def test_an_empty_separation_is_asked_about(heights_on_plane):
    log, advice = gga(heights="400.1234,M,,M"), "--columns ellipsoidal_height=receiver_alt"
    for flags in ("", "--to normal"):
        table, messages = heights_on_plane(log, flags)
        assert table is None and advice in messages
    assert heights_on_plane(log, advice)[0].normal_height[0] == pytest.approx(NORMAL_HEIGHT, abs=1e-4)
    assert "line 2: the geoid separation is empty" in heights_on_plane(gga() + log, advice)[1]


@pytest.mark.parametrize(
    ("log", "said"),
    [
        (gga().replace("430", "431"), "every GGA sentence fails"),
        (gga().replace(",", ";"), "edited or damaged"),
        (gga() + gga().replace("GGA,", "GGA ,"), "warning: 1 GGA sentences that fail"),
        (sentence("GPGLL,0030.0,S,07115.0,W,100000,A"), "no GGA sentence"),
        (gga(heights="1400.0,F,-98.0,F"), "a number of metres"),
        (sentence("GPDTM,999,,0.08,N,0.07,E,-47.7,W84") + gga(), "local datum"),
        (gga(heights="400.123,M,0.0,M"), "warning: the geoid separation is 0"),
        (gga(heights="400.123,M,46.9,M"), "warning: the geoid separation is written to 0.1 m"),
        (gga().split("*")[0], "warning: the GGA sentences have no checksums"),
    ],
)
def test_doubtful_logs_say_why(heights_on_plane, log, said):
    assert said in heights_on_plane(log)[1]


def test_a_table_that_quotes_sentences_is_no_log(heights_on_plane):
    table, _ = heights_on_plane(f'id,lat,lon,h_ell,raw\nA,10,10,105,"{gga().strip()}"\n')
    assert table.normal_height.tolist() == [100]


def gpx(extra=""):
    point = f'lat="-0.5" lon="-71.25"><ele>430.1234</ele><time>2024-05-01T10:00:00Z</time>{extra}'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><metadata><name>Survey</name></metadata>
<wpt {point}<name>Łąka &amp; las</name><extensions><ele>5</ele></extensions></wpt>
<rte><name>Route</name><rtept {point}</rtept></rte>
<trk><trkseg><trkpt {point}</trkpt></trkseg></trk></gpx>"""


GEOID_HEIGHT = "<geoidheight>-30</geoidheight>"


def test_gpx_with_geoid_heights_needs_no_flags(heights_on_plane):
    table, _ = heights_on_plane(gpx(GEOID_HEIGHT))
    assert table.normal_height.tolist() == pytest.approx([NORMAL_HEIGHT] * 3, abs=1e-4)
    assert (table.name[0], table.time[2]) == ("Łąka & las", "2024-05-01T10:00:00Z")
    assert heights_on_plane(gpx(GEOID_HEIGHT), "--layer track_points")[0].layer.tolist() == ["track_points"]


@pytest.mark.parametrize("extra", ["", "<geoidheight>0</geoidheight>"])
def test_gpx_elevation_alone_is_asked_about(heights_on_plane, extra):
    assert "'elevation' may be a normal or an ellipsoidal height" in heights_on_plane(gpx(extra))[1]
    assert heights_on_plane(gpx(extra), "--to normal")[0].normal_height[0] == pytest.approx(
        NORMAL_HEIGHT + 30, abs=1e-4
    )


def test_a_gpx_point_that_lacks_its_geoid_height_gets_no_height(heights_on_plane):
    table, messages = heights_on_plane(gpx(GEOID_HEIGHT).replace(GEOID_HEIGHT, "", 1))
    assert table.status.tolist() == ["no height", "ok", "ok"] and "first on line 3" in messages


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gpx()[:-20], "line 5: the GPX is damaged"),
        (gpx().replace("430.1234", "430 ft"), "line 3: ele is '430 ft'"),
        ('<!DOCTYPE gpx [<!ENTITY a "1">]><gpx></gpx>', "entities"),
        ("<gpx></gpx>", "holds no points"),
    ],
)
def test_faulty_gpx_is_refused(heights_on_plane, text, cause):
    assert cause in heights_on_plane(text, "--to normal")[1]
