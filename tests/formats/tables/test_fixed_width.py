"""Columns at fixed places, with spaces in names and empty cells."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.reader import read_by_role

ROLES = ["id", "lat", "lon", "height", "zeta"]
ROWS = """\
Church, north door   45.5000   3.0000   612.00  48.10
Bridge               45.6000  -3.1000           48.25
Pier 3               45.7000   3.2000  1402.50  48.30
"""
HEADER = "Station name        Latitude Longitude  Height   zeta\n"
WIDE_HEADER = "Station name         lat       lon      H [m]   zeta\n".replace("H [m]", "elev.")
UNITS = "                     deg       deg      m       m\n"


def table_of(folder, text, **options):
    path = folder / "stations.txt"
    path.write_text(text, encoding="utf-8")
    return read_by_role(path, TableSource(path=str(path), **options), roles=ROLES)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (ROWS, ROLES),
        ("Survey of 12 May 2020\n" + ROWS, ROLES),
        (HEADER + ROWS, None),
        (HEADER + ROWS, ROLES),
        ("Network 2.1\n\n" + WIDE_HEADER + UNITS + "-" * 50 + "\n" + ROWS + "End of the list\n", None),
        ("# " + HEADER.replace("name  ", "name") + ROWS, None),
        ("id lat lon height zeta\n" + ROWS, None),
        (HEADER + ROWS.replace("Pier", HEADER + "Pier"), None),
        (HEADER + ROWS.replace(".", ","), None),
    ],
)
def test_names_and_empty_cells_keep_their_columns(tmp_path, text, columns):
    table = table_of(tmp_path, text, columns=columns)
    assert table["id"].tolist() == ["Church, north door", "Bridge", "Pier 3"]
    np.testing.assert_array_equal(table["height"], [612, np.nan, 1402.5])
    assert (table["lon"].tolist(), table["zeta"].tolist()) == ([3, -3.1, 3.2], [48.1, 48.25, 48.3])


def test_rows_with_as_many_words_may_have_other_columns(tmp_path):
    text = "id  lat   lon  height  zeta\nA   45.5  3.5  61.25\nB   45.6  3.6          48.5\n"
    table = table_of(tmp_path, text)
    np.testing.assert_array_equal([table["height"], table["zeta"]], [[61.25, np.nan], [np.nan, 48.5]])
    assert "line 2, end early" in table.warnings[0]


def test_a_heading_may_stand_over_an_empty_column(tmp_path):
    table = table_of(tmp_path, "id  lat   lon  height  zeta\nA   45.5  3.5          48.1\nB   45.6  3.6          48.5")
    assert np.isnan(table["height"]).all() and table["zeta"].tolist() == [48.1, 48.5]


@pytest.mark.parametrize("columns", [ROLES[:4], ["skip", "skip", *ROLES[1:4]]])
def test_a_list_may_count_names_or_their_words(tmp_path, columns):
    text = "Old mill      45.5  3.5  612.5\nStone bridge  45.6  3.6  613.5\n"
    assert table_of(tmp_path, text, columns=columns)["lat"].tolist() == [45.5, 45.6]


def test_a_number_in_every_name_is_no_latitude(tmp_path):
    table = table_of(tmp_path, "BM 12   45.5  3.5  61.5\nBM 13   45.6  3.6  61.5\n", columns=ROLES[:4])
    assert (table["id"].tolist(), table["lat"].tolist()) == (["BM 12", "BM 13"], [45.5, 45.6])


def test_aligned_numbers_alone_are_split_at_spaces(tmp_path):
    assert "spaces" in table_of(tmp_path, " 9.5   3.5\n10.5  -3.5\n", columns=["lat", "lon"]).description


def test_names_padded_by_bytes(tmp_path):
    names = ["Łąka Górna", "Most", "Żółć"]
    text = b"".join(name.encode().ljust(16) + b"45.5  3.5  612.5\n" for name in names).decode()
    assert table_of(tmp_path, text, columns=ROLES[:4])["id"].tolist() == names


def test_an_empty_cell_far_down(tmp_path):
    table = table_of(tmp_path, "A  45.5  3.5  612.5  48.5\n" * 900 + "B  45.5  3.5         48.6\n", columns=ROLES)
    assert np.isnan(table["height"][-1]) and table["zeta"][-1] == 48.6


@pytest.mark.parametrize(
    "odd_row", ["B 45.6 3.6 48.55", "Old mill 45.6 3.6 613.5 48.5", "B 45.6 3.6    48.5", "B 45.6 3.6 1 613.5 48.5"]
)
def test_rows_that_keep_to_no_places_are_refused(tmp_path, odd_row):
    with pytest.raises(InputError, match="line 3"):
        table_of(tmp_path, "A 45.5 3.5 612.5 48.5\n" * 2 + odd_row, columns=ROLES)


def test_thousands_set_apart_are_not_taken_for_a_column(tmp_path):
    with pytest.raises(InputError, match="columns cannot be told"):
        table_of(tmp_path, "A  45.5  3.5    612.5\n" * 2 + "B  45.6  3.6  1 613.5\n", columns=ROLES[:4])


STATION = st.tuples(
    st.lists(st.sampled_from(["Old", "mill", "BM", "7", "A-01", "on", "Hill"]), max_size=3).map(
        lambda words: " ".join(["Pt", *words])
    ),
    *(st.integers(-8000, 8000).map(lambda value: value / 100) for _ in range(2)),
    *(st.none() | st.integers(-9000, 9000).map(lambda value: value / 100) for _ in range(2)),
)


@settings(max_examples=200)
@example([("Pt 7 7", 1.0, 2.0, None, None)], "<", 8)
@given(st.lists(STATION, min_size=1, max_size=5), st.sampled_from("<>"), st.integers(8, 11))
def test_a_headed_table_is_read_rightly_or_refused(tmp_path_factory, stations, align, width):
    def line(name, *values):
        cells = ["" if value is None else value if isinstance(value, str) else f"{value:.2f}" for value in values]
        return f"{name:<20}" + "".join(f"{cell:{align}{width}}" for cell in cells)

    text = "\n".join(line(*row) for row in [ROLES, *stations])
    try:
        table = table_of(tmp_path_factory.mktemp("fixed"), text)
    except InputError as error:
        assert error.line
        return
    expected = np.array([station[1:] for station in stations], float)
    np.testing.assert_allclose(np.column_stack([table[role] for role in ROLES[1:]]), expected)
