"""Gravity files as agencies hold them."""

import boule
import numpy as np
import pandas as pd
import pytest

from quasigeoid.config.sources import GravitySource
from quasigeoid.errors import InputError
from quasigeoid.steps.ingest.ingest_gravity import read_gravity
from quasigeoid.units import MGAL

ICGEM = "modelname TEST\nnumber_of_points 2\nlatlimit_north 51.3\nend_of_head ====\n"
ICGEM += "1 17.0 51.1 120.0 12.5\n2 16.5 51.3 140 14.5\n"
GEOSOFT = "/ Long Lat Elev FreeAir\n/ ==== === ==== ====\n"
GEOSOFT += "Line 10\n17.0 51.1 121.0 12.5\nTie 20\n16.5 51.3 142.4 14.5\n16.4 51.2 143 *\n"
MGD77 = "".join(
    [f"{'4CRUISE01MGD77':78}{number:02d}\n" for number in range(1, 25)]
    + [
        f"5CRUISE01+00198201130146000{lat:+08d}{lon:+09d}{'9' * 46}9811453+00805{value:+05d}{'9' * 12}\n"
        for lat, lon, value in ((5110000, 1700000, 125), (5120000, 1690000, 9999), (5130000, 1650000, 145))
    ]
)
EOL = "".join(
    f"{1234:8d}{5110000:8d}{1703000:9d} 3 11{12108:8d}{kind:2d} 4 1{'':8}{981145310:9d}{1390:6d}{35:6d}{'':47}{1:6d}\n"
    for kind in (1, 9)
)


@pytest.fixture
def read(put):
    def read(text, **options):
        return read_gravity(put("gravity.txt", text), GravitySource(name="g", path="", **options), None)

    return read


@pytest.mark.parametrize(
    ("text", "columns", "tracks"),
    [
        (ICGEM, ["id", "lon", "lat", "ellipsoidal_height", "free_air"], []),
        (GEOSOFT, None, ["Line 10", "Tie 20"]),
        (GEOSOFT, ["lon", "lat", "height", "free_air"], ["Line 10", "Tie 20"]),
        (MGD77, None, ["CRUISE01"]),
    ],
    ids=["icgem", "geosoft", "geosoft by position", "mgd77"],
)
def test_the_makers_layouts(read, text, columns, tracks):
    data = read(text, columns=columns)
    stations = [data.stations[name][:2] for name in ("lat", "lon", "value")]
    np.testing.assert_allclose(stations, [[51.1, 51.3], [17, 16.5], [12.5 * MGAL, 14.5 * MGAL]])
    assert data.tracks == tracks and np.isnan(data.stations["value"][2:]).all()


def test_bgi_gives_its_land_stations_and_is_checked_against_itself(read):
    data = read(EOL)
    assert [data.stations[name].item() for name in ("lon", "height", "value")] == pytest.approx(
        [17.03, 121.08, 9.8114531]
    )
    with pytest.raises(InputError, match="own free-air"):
        read(EOL.replace("  1390", "  9390"))


def test_gravity_less_a_constant_and_the_advice_on_it(read):
    text = "Nr;B;L;H;g\n1;51,10;17,03;121,08;145,31\n2;51,23;16,01;142,47;160,51\n"
    for options in ({}, {"datum": 980000}, {"columns": {"free_air": "g"}}):
        with pytest.raises(InputError, match="`datum: 981000`"):
            read(text, **options)
    data, options = read(text, datum=981000), GravitySource(name="g", path="", datum=981000)
    anomaly = options.conventions("gravity").to_free_air(
        data.stations["value"], data.stations["lat"], data.stations["height"], 0
    )
    assert anomaly[0] / MGAL == pytest.approx(
        981145.31 - boule.GRS80.normal_gravity((None, 51.1, 121.08)) + 0.86, abs=0.01
    )


def test_a_grid_of_observed_gravity_is_not_taken_as_anomalies_in_microgal(read):
    text = "50 51 16 17 1 1\n981100 981110\n981020 981030\n"
    for options in ({}, {"units": {"free_air": "uGal"}}):
        with pytest.raises(InputError, match="`quantity: gravity`"):
            read(text, **options)
    assert read(text, quantity="gravity").stations["value"].max() == pytest.approx(9.8111)


def test_rows_are_chosen_and_heights_come_from_another_table(read, put):
    marks = put("marks.csv", "name,Altura_m_s\nA,120\nB,0\nC,50\nC,70\nD,30\n")
    text = "id,lat,lon,g,kind,height\n" + "".join(
        f"{name},{place},981140,{kind},{height}\n"
        for name, place, kind, height in [
            ("A", "51,17", "new", 0),
            ("B", "51,0", "NEW", 0),
            ("C", "51,16", "new", 0),
            ("D", "51,15", "new", 33),
            ("E", "0,0", "new", 5),
            ("F", ",", "new", 5),
            ("G", "51,14", "old", 5),
        ]
    )
    other = {"path": str(marks), "columns": {"height": "Altura_m_s"}, "nodata": 0}
    data = read(text, where={"kind": "new"}, nodata=0, heights_from=other)
    assert data.stations["id"].tolist() == list("ABCD") and data.stations["file_line"].tolist() == [2, 3, 4, 5]
    np.testing.assert_array_equal(data.stations["height"], [120, np.nan, np.nan, 33])
    assert "2 rows with no position" in str(data.warnings) and "several heights" in str(data.warnings)
    with pytest.raises(InputError, match="leaves no row: kind holds"):
        read(text, where={"kind": "newer"})


CRUISES = pd.DataFrame(
    {
        "SURVEY_ID": np.repeat(["V3014", "RC12", "EW96"], 7),
        "LAT": np.linspace(51, 52, 21).round(2),
        "LON": 17.5,
        "FREEAIR": np.arange(21) + 0.5,
        "GRA_QUALCO": [1, 2, 3, 4, 5, 6, None] * 3,
        "LINEID": ["a", "b", None] * 7,
    }
)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: CRUISES.to_csv(path, sep="\t", index=False, float_format="%g"),
        lambda path: CRUISES.rename(columns=str.lower).iloc[:, ::-1].to_csv(path, index=False),
        CRUISES.to_parquet,
    ],
    ids=["tabs", "lower case in another order", "parquet"],
)
def test_mgd77t_gives_a_line_for_each_cruise_and_no_bad_rows(write, tmp_path):
    write(tmp_path / "ship")
    data = read_gravity(tmp_path / "ship", GravitySource(name="g", path=""), None)
    good = CRUISES.query("not GRA_QUALCO >= 4")
    np.testing.assert_allclose(data.stations["value"] / MGAL, good.FREEAIR)
    assert np.take(data.tracks, data.stations["track"]).tolist() == good.SURVEY_ID.tolist()
    assert "qualco" not in data.description.lower()  # among the columns that are not used
    assert "9 rows that GRA_QUALCO" in str(data.warnings) and "`normal_gravity` and `datum`" in str(data.warnings)


def test_mgd77t_rows_may_end_early_and_leave_different_cells_empty(read):
    rows = ["A1\t51.1\t17.5\t120.5\t5.5", "A1\t51.2\t17.5\t\t6.5\t1", "A1\t51.3\t17.5\t130.5\t7.5"]
    data = read("\n".join(["SURVEY_ID\tLAT\tLON\tCORR_DEPTH\tFREEAIR\tGRA_QUALCO\tLINEID", *rows]))
    assert data.stations["value"] / MGAL == pytest.approx([5.5, 6.5, 7.5]) and data.tracks == ["A1"]


def test_the_config_overrules_mgd77t_and_a_wrong_code_has_its_line(read):
    text = CRUISES.to_csv(index=False, float_format="%g")
    data = read(text, where={"GRA_QUALCO": ["1", "5"]}, columns={"line": "LINEID"})
    assert len(data.stations["lat"]) == 6 and data.tracks == ["a", "b"]
    with pytest.raises(InputError, match="GRA_QUALCO") as refusal:
        read(text.replace(",3.5,4,", ",3.5,poor,"))
    assert refusal.value.line == 5
    with pytest.raises(InputError, match="only rows that"):
        read(CRUISES.assign(GRA_QUALCO=4).to_csv(index=False))
