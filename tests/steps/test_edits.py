"""The table of edits, what each row names, and what that does to the screening and the fit."""

import numpy as np
import pandas as pd
import pytest

from quasigeoid.config.method import Fit, Screening
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource
from quasigeoid.errors import InputError
from quasigeoid.formats.edits import read_edits, refuse_unknown_sources
from quasigeoid.gravity.flags import Flag
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.edits import SourceEdits
from quasigeoid.steps.fit.national_datum import COMPONENTS, to_national_datum
from quasigeoid.steps.publish.map_stations import shares_place
from quasigeoid.steps.remove.screen_stations import screen
from quasigeoid.units import MGAL

HEADER = "source,id,lat,lon,survey,file_line,action,reason\n"
STATIONS = {
    "id": np.array(["A", "B", "B", "C", "C", "007", "D", "=1"], object),
    "lat": np.array([50.1, 50.2, 50.3, 50.4, 50.4, 50.5, 50.5, -17.123456]),
    "lon": np.array([16.1, 16.2, 16.3, 16.4, 16.4, 16.5, 16.5, 181.5]),
    "file_line": np.arange(8) + 2,
    "survey": np.array([0, 0, 1, 1, 1, -1, -1, -1]),
    "track": np.array([-1, -1, -1, -1, -1, -1, 0, 0]),
}


@pytest.fixture
def edits(put):
    def edits(*rows):
        path = put("edits.csv", HEADER + "\n".join(rows))
        return SourceEdits(read_edits(path), path)

    return edits


def decided(edits):
    return edits.decide(STATIONS, ["1975", "2019"], ["cruise 4"])


@pytest.mark.parametrize(
    "text",
    [
        'source,id,lat,lon,action,reason\nhome,Łódź 1,50.1,16.1,exclude,"moved, ""twice"""\n',
        '\ufeffSource;ID;Lat;Lon;Action;Reason;who\r\n;;;\r\nhome;Łódź 1;50,1;16,1;Exclude;"moved, ""twice""";me\r\n',
        '#\naction\treason\tsource\tlatitude\tlon\tid\nexclude\tmoved, "twice"\thome\t50°06\'N\t16.1\tŁódź 1\n',
        f'source,survey,action,reason\n{HEADER}home,Łódź 1,50.1,16.1,,,exclude,"moved, ""twice"""',
    ],
    ids=["plain", "a spreadsheet's", "tabs and a comment", "pasted with a header of its own"],
)
def test_the_table_as_people_save_it(put, text):
    (edit,) = read_edits(put("edits.csv", text))
    assert (edit.source, edit.id, edit.action, edit.reason) == ("home", "Łódź 1", "exclude", 'moved, "twice"')
    assert (edit.lat, edit.lon) == pytest.approx((50.1, 16.1)) and edit.line == text.rstrip().count("\n") + 1


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("home,A,,,,,exclude,", "needs its reason"),
        ("home,A,,,,,drop,wrong", "'drop': write exclude or keep"),
        ("home,,,,,,exclude,wrong", "needs an id, or both lat and lon, or a survey"),
        ("home,,50.1,,,,exclude,wrong", "needs an id, or both lat and lon"),
        ("home,,5569000,16,,,exclude,wrong", "lat is '5569000'"),
        ("home,A,,,,,exclude,wrong, very", "put a reason that holds the delimiter in quotes"),
        ('home,A,,,,,exclude,"wrong\nhome,D,,,,,exclude,wrong', "a quote is not closed"),
        ("home,a,,,,,exclude,wrong", "nothing of home in the area has the id 'a'"),
        ("home,7,,,,,exclude,wrong", "has the id '7'"),
        ("home,,50.1001,16.1,,,exclude,wrong", "the nearest lies 11 m away, on line 2"),
        ("home,A,50.2,16.2,,,exclude,wrong", "has the id 'A' and the place 50.2, 16.2"),
        ("home,,,,1957,,exclude,wrong", r"it has 1975, 2019"),
        ("home,B,,,,,exclude,wrong", "2 rows of home have the id 'B', on lines 3, 4: give lat and lon too"),
        ("home,,50.5,16.5,,,exclude,wrong", "on lines 7, 8: give the id too"),
        ("home,,50.4,16.4,,,exclude,wrong", "this edit says exclude, and that on line 2 says keep"),
    ],
)
def test_a_wrong_edit_is_refused_with_its_line(edits, row, cause):
    with pytest.raises(InputError, match=f"edits.csv, line 3: .*{cause}"):
        decided(edits("home,C,,,,,keep,checked", row))


def test_a_source_that_the_config_lacks_is_refused(edits):
    given = edits("benchmark,A,,,,,exclude,wrong")
    with pytest.raises(InputError, match=r"line 2: the config has no source 'benchmark': did you mean 'benchmarks'"):
        refuse_unknown_sources(given.edits, ["home", "benchmarks"], given.path)


@pytest.mark.parametrize(
    ("named", "rows"),
    [
        ("007,,,,", [5]),
        ("B,50.3,16.3,,", [2]),
        ("B,,,1975,", [1]),
        ("C,,,,", [3, 4]),
        ("C,,,,6", [4]),
        ("'=1,,,,", [7]),
        (",-17.12346,-178.5,,", [7]),
        (",,,2019,", [2, 3, 4]),
        (",,,cruise 4,", [6, 7]),
    ],
)
def test_what_an_edit_names(edits, named, rows):
    found = decided(edits(f"home,{named},exclude,wrong"))
    assert list(np.flatnonzero(found.excluded)) == rows and found.matched == [len(rows)]


def test_a_stations_edit_goes_before_its_surveys_in_any_order(edits):
    rows = "home,,,,2019,,exclude,drifts", "home,C,,,,,keep,absolute"
    one, other = decided(edits(*rows)), decided(edits(*rows[::-1]))
    assert list(np.flatnonzero(one.excluded)) == [2] and list(np.flatnonzero(one.kept)) == [3, 4]
    assert np.array_equal(one.edit, other.edit)


def reduced_stations():
    """Row 0 is a blunder of 30 mGal, and row 1 has no value."""
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform((50, 16), (50.3, 16.4), (200, 2)).T
    zeros = ("height", "dem_height", "relief", "model_anomaly", "terrain_anomaly", "setting")
    anomaly = (rng.normal(0, 0.5, 200) + 30 * (np.arange(200) == 0)) * MGAL
    stations = {"lat": lat, "lon": lon, "anomaly": anomaly, "free_air": anomaly} | dict.fromkeys(zeros, 0 * lat)
    stations |= {"gravity_sigma": np.nan * lat, "track": np.full(200, -1), "survey": np.full(200, -1)}
    flag = np.where(np.arange(200) == 1, Flag.NO_VALUE, Flag.NONE).astype(np.uint8)
    return stations | {"flag": flag, "id": np.arange(200).astype(str), "file_line": np.arange(200) + 2}


def test_edits_overrule_the_screening(edits):
    stations = reduced_stations()

    def screened(*rows):
        return screen(stations, (50, 16), Screening(), 1, edits(*rows).decide(stations) if rows else None)

    assert list(np.flatnonzero(screened()["used"] == 0)) == [0, 1]
    found = screened("home,0,,,,,keep,a salt dome", "home,5,,,,,exclude,moved")
    assert list(np.flatnonzero(found["used"] == 0)) == [1, 5] and list(found["flag"][[0, 5]]) == [
        Flag.KEPT,
        Flag.EXCLUDED,
    ]
    with pytest.raises(InputError, match=r"line 2: the row with the id '1' cannot be kept: no value"):
        screened("home,1,,,,,keep,please")


def test_excluding_a_benchmark_is_leaving_out_its_row_and_keeping_one_uses_it(edits, tmp_path):
    nodes, rng = Lattice(50, 16, 0.1, 0.1, 11, 11), np.random.default_rng(0)
    components = {name: Grid(nodes, np.full(nodes.shape, 0.002)) for name in COMPONENTS}
    lat, lon = rng.uniform((50, 16), (51, 17), (30, 2)).T
    table = pd.DataFrame({"id": [f"P{k}" for k in range(30)], "lat": lat, "lon": lon, "zeta": rng.normal(0, 0.01, 30)})
    table.loc[3, "zeta"] += 0.3

    def fit(table, *rows, **settings):
        table.to_csv(path := tmp_path / "benchmarks.csv", index=False)
        benchmarks = path, BenchmarkSource(path=str(path))
        return to_national_datum(components, None, Product(), Fit(**settings), benchmarks, edits=edits(*rows))

    excluded = fit(table, "benchmarks,P7,,,,,exclude,subsided")
    np.testing.assert_array_equal(excluded.correction.values, fit(table.drop(7)).correction.values)
    assert list(np.flatnonzero(~excluded.benchmarks["used"])) == [3, 7] and np.isfinite(
        excluded.benchmarks["loo_residual"][7]
    )
    kept = fit(table, "benchmarks,P3,,,,,keep,a fault runs here")
    np.testing.assert_array_equal(kept.correction.values, fit(table, exclude_outliers=False).correction.values)
    assert kept.benchmarks["reason"][3] == "kept by an edit" and not any(
        "disagree" in text for text in kept.record["warnings"]
    )


@pytest.mark.parametrize(
    "text",
    [
        'source,id,action,reason\n# old, "see below\nhome,A,exclude,x\n# to here"\nhome,#2,keep,y',
        'source,id,action,reason\n"# of two\nlines",,,\n#home,C,keep,z\nhome,A,exclude,"x\ny"\nhome,#2,keep,y',
        f"sep=;\nsource;id;action;reason\nhome;A;exclude;a, b, c, d, e\n{HEADER}home,#2,,,,,keep,y",
    ],
    ids=["quotes in comments", "cells of two lines", "the map's commas after semicolons"],
)
def test_no_edit_is_lost(put, text):
    assert {edit.id for edit in read_edits(put("edits.csv", text))} == {"A", "#2"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,source,action,reason\n#1,home,exclude,x", "line 2: '#1' may start a comment"),
        ('source,id,action,reason\nhome,A,exclude,"x\nhome,B,exclude,pipe of 5"', "line 2: a quote is not closed"),
        ("source,station,survey,action,reason\nhome,A,1975,exclude,x", "line 2: the column 'station' is not read"),
        ("source,lat,latitude,lon,action,reason", "line 1: the header has lat twice"),
    ],
)
def test_a_row_that_might_be_lost_or_misread_is_refused(put, text, cause):
    with pytest.raises(InputError, match=cause):
        read_edits(put("edits.csv", text))


@pytest.mark.parametrize("name", ["0", "200"])
def test_a_station_is_kept_though_the_file_has_a_copy_of_it(edits, name):
    stations = {key: np.append(column, column[0]) for key, column in reduced_stations().items()}
    stations["id"] = np.arange(201).astype(str)
    found = screen(stations, (50, 16), Screening(), 1, edits(f"home,{name},,,,,keep,a dome").decide(stations))
    assert found["used"][[0, 200]].sum() == 1


def test_the_map_gives_the_line_where_a_place_names_two_of_its_points():
    """Rows 0 and 1 lie 0.8 m apart, and 2 and 3 on either side of 180°. Row 5 is a copy of row 4."""
    places = {"lat": np.array([50, 50.000007, 0, 0, 9, 9, 8]), "lon": np.array([16, 16, 180, -180, 9, 9, 8.0])}
    assert list(shares_place(places)) == [True] * 6 + [False]
    assert list(shares_place(places, np.array([0, 4]), np.arange(7) == 5)) == [True, False]
    assert not len(shares_place({"lat": np.empty(0), "lon": np.empty(0)}, np.empty(0, int), np.empty(0, bool)))


def test_a_header_in_words_and_a_typeset_minus(put):
    (edit,) = read_edits(put("edits.csv", "Source,Lat.,Lon.,File Line,Action,Reason\nhome,−17.5,178,12,keep,x"))
    assert (edit.lat, edit.lon, edit.file_line) == (-17.5, 178, 12)
