"""The one conversion, against published parameters and closed forms."""

import numpy as np
import pyproj
import pytest

from quasigeoid.errors import InputError
from quasigeoid.references.conversion import Heights, Surface, convert
from quasigeoid.references.reference import GEOCENTRIC, Fact, Reference
from quasigeoid.references.systems import of_system
from quasigeoid.tides import HeightTides


def gnss(code, epoch=None):
    return Reference(epoch=epoch and Fact(epoch, "a test")).or_else(of_system(f"EPSG:{code}", "a test"))


def at(lat, lon, reference, height=100.0):
    return Heights(np.array([lat], float), np.array([lon], float), np.array([height]), reference)


def constant(value):
    return lambda lat, lon: np.full(lat.shape, value)


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (9274, "orthometric"),  # EVRF2000 Austria
        (5730, "normal"),  # EVRF2000
        (7837, "normal"),  # DHHN2016
        (6360, "orthometric"),  # NAVD88 in feet
        (5799, "orthometric"),  # DVR90, an ensemble
        (8690, "normal"),  # Slovenia's SVS2010, whose name says nothing
        (5711, "levelled"),  # AHD, which is normal-orthometric
    ],
)
def test_a_vertical_systems_kind_is_that_of_its_datum(code, kind):
    assert of_system(f"EPSG:{code}", "").kind.value == kind
    assert of_system(pyproj.CRS(f"EPSG:4326+{code}").to_wkt("WKT1_GDAL"), "").kind.value == kind


@pytest.mark.parametrize(("national", "lat", "lon"), [(9701, 51, 17), (9781, 45, 3)], ids=["ETRF2000-PL", "RGF93 v2b"])
def test_a_national_frame_is_reached_through_its_parent(national, lat, lon):
    # EUREF's Technical Note 1, ITRF2014 to ETRF2000 at 2010 with its rates. The rotations change no height.
    shift = np.array([54.7, 52.2, -74.1]) + 14.5 * np.array([0.1, 0.1, -1.9])
    p, q = np.radians([lat, lon])
    rise = shift @ [np.cos(p) * np.cos(q), np.cos(p) * np.sin(q), np.sin(p)] / 1000 + (2.12 + 14.5 * 0.11) * 6.367e-3
    there = convert(at(lat, lon, gnss(7912, 2024.5)), gnss(national))
    assert there.values[0] - 100 == pytest.approx(rise, abs=0.003) and abs(rise) > 0.005
    back = convert(at(lat, lon, gnss(national, 2024.5), there.values[0]), gnss(7912))
    assert back.values[0] == pytest.approx(100, abs=1e-4)


@pytest.mark.parametrize(("code", "lat", "lon"), [(4989, -25, -50), (4959, -41, 174), (6667, 35, 138)])
def test_frames_with_no_tie_are_refused_if_stated_and_warned_of_if_assumed(code, lat, lon):
    with pytest.raises(InputError, match="no precise transformation"):
        convert(at(lat, lon, gnss(code, 2024.5)), gnss(9989))
    found = convert(at(lat, lon, gnss(code)), GEOCENTRIC)
    assert found.values[0] == 100 and "200 cm" in found.warnings[0]


def test_a_frame_that_was_fixed_before_the_land_rose_needs_the_uplift():
    given, sweden = at(63, 18, gnss(7912, 2024.5)), gnss(4977, 1999.5)
    with pytest.raises(InputError, match=r"land has risen since SWEREF99.*uplift"):
        convert(given, sweden)
    still, rising = (convert(given, sweden, uplift=constant(rate)).values[0] for rate in (0, 0.009))
    assert still - rising == pytest.approx(25 * 0.009)


def test_the_epoch_is_asked_for_only_where_it_could_cost_a_centimetre():
    assert convert(at(33, -107, gnss(7912)), gnss(9989)).values[0] == pytest.approx(100, abs=0.005)
    with pytest.raises(InputError, match=r"changes with time.*`epoch"):
        convert(at(33, -107, gnss(7912)), gnss(6319))
    assert convert(at(33, -107, gnss(6319)), gnss(6319, 2010), uplift=constant(0.0002)).values[0] == 100
    with pytest.raises(InputError, match=r"holds for the epoch 2010.* 15 cm"):
        convert(at(33, -107, gnss(6319)), gnss(6319, 2010), uplift=constant(0.005))
    assert "14 cm" in convert(at(33, -107, gnss(6319, 2024)), gnss(6319, 2010)).warnings[0]


def test_a_levelled_height_goes_back_to_the_gnss_height_that_gave_it():
    tides = Fact(HeightTides("zero_tide", "mean_tide"), "a test")
    geoid = Surface(Reference(Fact("orthometric", "a test"), tides=tides).or_else(gnss(6319, 2010)), constant(-24.0))
    points = Reference(tides=Fact(HeightTides("tide_free", "mean_tide"), "a test")).or_else(gnss(7912, 2020))
    levelled = convert(at(60, -150, points), geoid.reference, geoid, constant(0.01))
    in_nad83 = pyproj.Transformer.from_crs(7912, 6319).transform(60, -150, 100, 2020)[2]
    assert levelled.values[0] == pytest.approx(in_nad83 - 0.1 - 0.1206 * 0.625 + 24, abs=1e-4)
    back = convert(at(60, -150, geoid.reference, levelled.values[0]), points, geoid, constant(0.01))
    assert back.values[0] == pytest.approx(100, abs=1e-6)


@pytest.mark.parametrize(
    ("given", "target", "both"),
    [
        ("4326+7968", "4326+5703", "National Geodetic Vertical Datum 1929, but .* North American Vertical Datum 1988"),
        ("4326+5621", "4326+9274", "normal heights, but .* orthometric heights"),
        ("4979", "4326+3855", "ellipsoidal heights, but .* orthometric heights"),
    ],
)
def test_a_contradiction_is_refused_with_both_statements(given, target, both):
    with pytest.raises(InputError, match=both):
        convert(at(40, -100, gnss(given)), gnss(target))


def test_a_neighbours_model_of_the_uplift_is_not_asked_for():
    poland = Heights(np.array([49.2, 52, 54.8]), np.array([22.5, 14.7, 18.3]), np.zeros(3), gnss(9989, 2024.5))
    assert convert(poland, gnss(9701)).values[1] == convert(at(52, 14.7, poland.reference, 0.0), gnss(9701)).values[0]


def test_a_stray_point_does_not_hide_the_uplift():
    norway = Heights(np.array([60, 60.1, 0]), np.array([10, 10.1, 0]), np.zeros(3), gnss(9989, 2024.5))
    with pytest.raises(InputError, match="land has risen"):
        convert(norway, gnss(4937))


@pytest.mark.parametrize("national", [9701, 4937])
def test_an_exact_chain_goes_before_a_tie_that_declares_two_frames_equal(national):
    given = at(52, 19, gnss(8403, 2024.5))  # ETRF2014
    through_itrf = convert(convert(given, gnss(7912, 2024.5)), gnss(national)).values[0]
    assert convert(given, gnss(national)).values[0] == pytest.approx(through_itrf, abs=1e-4)
    assert abs(through_itrf - 100) > 0.01
