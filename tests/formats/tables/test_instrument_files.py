"""Raw readings are refused by name, and the tables that are made from them are read."""

import pytest

from quasigeoid.config.sources import GravitySource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.containers import read_sheet

CG5_TABLE = (
    "/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ-----TIME\n"
    " 1.0000000   5.0000000   978.1234   3123.456 0.012   -1.2    0.5 -2.10  0.031  60   0 08:10:00\n"
)
CG6_TABLE = "Station\tCorrGrav\tX\tY\tTideCorr\tTiltCorr\tLonUser\nA\t4012.331\t0.8\t-1.2\t0.03\t0.001\t3.0\n"


def sheet_of(put, text, **options):
    path = put("file.txt", text)
    return read_sheet(path, GravitySource(name="g", path=str(path), **options))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n/\tCG-5 SURVEY\n/\tOperator:\tBA\nLine\t1.000N\n" + CG5_TABLE, "line 2: .* Scintrex CG-5 .* absolute"),
        (CG5_TABLE, "relative readings of a Scintrex gravimeter"),
        ("/\t\tCG-6 Survey\n/\n/" + CG6_TABLE, "Scintrex CG-6 .* tie them to absolute gravity"),
        (CG6_TABLE, "relative readings .'CorrGrav' beside 'TideCorr'"),
        ("station,lat,lon,dial reading,feedback,tide\nA,45.5,9.812345,2750.12,0.31,0.02\n", "relative readings"),
        ("410001+?......1\n110002+000000A1 32...8+02014400 331.08+00151230\n", "level's Leica GSI .* from, to, dh"),
        ("*110002+0000000000000A01 32...8+0000000002014400 332.08+0000000000151230 \n", "level's Leica GSI"),
        ("110001+00000101 81..00+00512345 82..00+00498765 83..00+00012000\n", "Leica GSI .* points as CSV"),
        ("For M5|Adr     4|KD1   12   1|Rb   1.17000 m   |HD   6.970 m   |   | \n", "Trimble DiNi .* sections"),
        ("For_M5|Adr 00001|PI1 2154|Y 100.0 m|X 200.0 m|Z 5.0 m|\n", "M5 file, which is not read"),
    ],
)
def test_raw_readings_are_refused_by_name(put, text, cause):
    with pytest.raises(InputError, match=cause):
        sheet_of(put, text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("CG-5 survey\nlat,lon,height,gravity\n45.5,3.0,612,980571.2\n", {}),
        ("/ CG-5 SURVEY\n/ lat lon height gravity\nLine 1\n45.5 3.0 612 980571.2\n", {}),
        ("/ CG-6 Survey\n/ lat lon FreeAir\nLine 1\n45.5 3.0 12.5\n", {}),
        ("lat,lon,reading,tide,drift,g [m/s2]\n45.5,3.0,4012.3,0.02,0.01,9.805712\n", {}),
        ("lat,lon,reading,tide,drift,fa\n45.5,3.0,4012.3,0.02,0.01,12.5\n", {}),
        ("lat,lon,g,tide,drift\n45.5,3.0,571.2,0.02,0.01\n", {"datum": 980000}),
    ],
)
def test_reduced_tables_may_keep_traces_of_the_meter(put, text, options):
    assert sheet_of(put, text, **options).text(0).to_pylist() == ["45.5"]
