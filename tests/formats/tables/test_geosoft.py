"""Geosoft's line records are known by their form."""

import pytest

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.reader import read_by_role

HEADER, ROW = "/ XYZ EXPORT\n/ Longitude Latitude FreeAir\n/==== ==== ====\n", " -82.0 33.5 10.5\n"


def table_of(put, text, **options):
    path = put("lines.xyz", text)
    return read_by_role(path, TableSource(path=str(path), **options), roles=("lat", "lon", "free_air", "line"))


@pytest.mark.parametrize("header", [HEADER, "Longitude Latitude FreeAir\n"])
@pytest.mark.parametrize(
    ("records", "names"),
    [
        (("LINE 1000", "line 1000"), ["Line 1000", "Line 1000"]),
        (("Special 20", "Line NS-01"), ["Special 20", "Line NS-01"]),
        (("Ligne 10.1", "Профиль 7"), ["Ligne 10.1", "Профиль 7"]),
        (("Flight 3\nLine\t10\nDate 2020/05/01", "Tie20 // reflown"), ["Line 10", "Tie 20"]),
        (("Line North", "Line South"), ["Line North", "Line South"]),
    ],
)
def test_records_name_the_rows_after_them(put, header, records, names):
    table = table_of(put, header + "".join(f"{record}\n{ROW}" for record in records))
    assert (table["line"].tolist(), table["lat"].tolist()) == (names, [33.5, 33.5])


@pytest.mark.parametrize("title", ["Survey 2020", "Test data", "Base stations"])
def test_a_title_of_two_words_is_no_record(put, title):
    assert "line" not in table_of(put, f"{title}\n{ROW}{ROW}", columns=["lon", "lat", "free_air"])


@pytest.mark.parametrize(("row", "cut"), [(ROW, "NaN 33.5"), (ROW, "-82.0 33.5"), ("Mill" + ROW, "Barn 82.0")])
def test_a_row_that_was_cut_short_is_no_record(put, row, cut):
    with pytest.raises(InputError, match="line 4: this row has 2 values"):
        table_of(put, f"Line 1\n{row}{row}{cut}\n{row}")
