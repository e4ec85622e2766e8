"""Letters in and beside a coordinate: the right side, or a question whose advice leads to it."""

import re

import pytest


def zeta(lat, lon):
    return pytest.approx(0.2 * lat + 0.3 * lon, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "cell", "lat"),
    [
        ("Latitude (DDMMSS.S)", "481500.0", 48.25),
        ("lat [ddmmss,s]", "481500,0", 48.25),
        ("lat (DD MM SS.S)", "48 15 00.0", 48.25),
        ("lat (DD°MM'SS.S)", "48°15'00.0", 48.25),
        ("lat (deg min s)", "48 15 00.0", 48.25),
        ("lat (DDMMSS.S S)", "481500.0", -48.25),
        ("lat (d m s South)", "48 15 00", -48.25),
    ],
)
def test_a_pattern_of_digits_is_no_hemisphere(heights_on_plane, header, cell, lat):
    table, messages = heights_on_plane(f"{header};lon;h_ell\n{cell};16;100\n")
    assert table is not None, messages
    assert table.zeta[0] == zeta(lat, 16)


@pytest.mark.parametrize(
    ("text", "lat", "lon"),
    [
        ("piste;lat;PE;lon;IL;h_ell\n1;20,5;E;40,25;L;100", -20.5, -40.25),
        ("lat;a;lon;h_ell\n20,5;E;40,25;100", -20.5, 40.25),
        ("lat;a;lon;c;h_ell\n20,5;S;40,25;Z;100", 20.5, -40.25),  # Czech
        ("lat;a;lon;c;h_ell\n20,5;ю.ш.;40,25;в.д.;100", -20.5, 40.25),
        ("nr;a;lat;c;lon;h_ell\n1;南纬;20,5;西经;40,25;100", -20.5, -40.25),
        ("lat;a;lon;c;h_ell\n20,5;etelä;40,25;länsi;100", -20.5, -40.25),
        ("lat;a;lon;c;h_ell\n20,5;LS;40,25;BT;100", -20.5, 40.25),
        ("lat;lon;a;c;h_ell\n20,5;40,25;G;D;100", -20.5, 40.25),
        ("lat;lon;side;h_ell\n20,5;40,25;V;100", 20.5, -40.25),
        ("lat;NS;lon;EW;h_ell\n20,5;N;40,25;V;100", 20.5, -40.25),
        ("lat;min;a;lon;min;c;h_ell\n20;30;E;40;15;L;100", -20.5, -40.25),
        ("lat (DDMMSS);a;lon (DDMMSS);c;h_ell\n203000;E;401500;L;100", -20.5, -40.25),
        ("lat [gon];a;lon [gon];c;h_ell\n20,5;E;40,5;L;100", -18.45, -36.45),
        ("lat (DDMMSS_S);lon;h_ell\n203000;40,25;100", 20.5, 40.25),
    ],
)
def test_unknown_letters_are_asked_about_and_the_advice_works(heights_on_plane, text, lat, lon):
    true_side = {"lat": "south" if lat < 0 else "north", "lon": "west" if lon < 0 else "east"}
    answers = []
    table, messages = heights_on_plane(text)
    assert table is None
    while table is None and len(answers) < 2:
        offered = re.findall(r"--units ((lat|lon)=\S+?_(\w+))", messages)
        answers += [answer for answer, name, side in offered if side == true_side[name]]
        assert offered, messages
        table, messages = heights_on_plane(text, f"--units {','.join(answers)}")
    assert table.zeta[0] == zeta(lat, lon)


@pytest.mark.parametrize("north", ["P", "", "-"])
def test_rows_on_both_sides_are_not_offered_one_answer(heights_on_plane, north):
    rows = f"lat;a;lon;h_ell\n{f'20,5;{north};40,25;100{chr(10)}' * 400}21,5;E;40,25;100\n"
    table, messages = heights_on_plane(rows)
    assert table is None and "deg_south" not in messages and "make any southern values negative" in messages
    table, _ = heights_on_plane(rows.replace("21,5", "-21,5"), "--units lat=deg_north")
    assert table.zeta.iloc[[0, -1]].tolist() == [zeta(20.5, 40.25), zeta(-21.5, 40.25)]


def test_known_letters_after_a_long_gap_are_seen(heights_on_plane):
    table, messages = heights_on_plane("lat;a;lon;h_ell\n" + "20,5;;40,25;100\n" * 400 + "21,5;S;40,25;100\n")
    assert table is None and "must be N or S" in messages


@pytest.mark.parametrize(
    ("text", "lat"),
    [
        ("piste,lat,lon,h_ell\nA,20.5,40.25,100\nB,21,41,100", 20.5),
        ("lat,lon,country,method,h_ell\n20.5,40.25,SA,GPS,100", 20.5),
        ("lat,lon,order,h_ell\n-20.5,40.25,A,100", -20.5),
        ("lat,lon,order,h_ell\n20.5,40.25,A,100\n21,41,B,100\n22,42,C,100", 20.5),
        ("lat,lon,used,h_ell\n20.5,40.25,Y,100\n21,41,N,100", 20.5),
        ("lat,lon,line,h_ell\n20.5,40.25,A,100", 20.5),
        ("lat,a,lon,c,h_ell\n20.5,S,40.25,E,100", -20.5),
        ("a,lat,c,lon,order,h_ell\nS,20.5,E,40.25,A,100", -20.5),
        ("lat,lon,h_ell,Q,ns\n20.5,40.25,100,1,12", 20.5),
    ],
)
def test_letters_that_leave_no_doubt_raise_no_question(heights_on_plane, text, lat):
    table, messages = heights_on_plane(text)
    assert table is not None, messages
    assert table.zeta[0] == zeta(lat, 40.25)
