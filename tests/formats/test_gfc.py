import gzip
import math

import numpy as np
import pytest

from quasigeoid.config.sources import ModelSource
from quasigeoid.errors import InputError
from quasigeoid.formats.gfc import describe_model, read_model
from quasigeoid.harmonics.model import coefficient_index
from quasigeoid.harmonics.truncation import describe_cut

HEAD = (
    "modelname Toy\nearth_gravity_constant 0.3986004415D+15\nradius 6378136.3\nmax_degree 22\n"
    "tide_system zero tide\nend_of_head ====\n"
)
CONSTANTS = {"gm": 3.986004415e14, "radius": 6378136.3}
TERMS = {(n, m): (1e-7 / n + 1e-10 * m, -1e-9 * m) for n in range(2, 23) for m in range(n + 1)}
TERMS[2, 0] = (-4.84165e-4, 0)


def lines(terms=TERMS, key="gfc "):
    return "".join(f"{key}{n} {m} {c:.14e} {s:.14e}\n" for (n, m), (c, s) in terms.items())


def unnormalised():
    def factor(n, m):
        return math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))

    return lines({term: np.multiply(values, factor(*term)) for term, values in TERMS.items()})


def model(path, **options):
    return read_model(path, ModelSource(path=str(path), **options))


def term(found, n, m):
    place = coefficient_index(n, m, found.degree)
    return found.c[place], found.s[place]


@pytest.fixture
def written(tmp_path):
    def write(content):
        (tmp_path / "toy.gfc").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "toy.gfc"

    return write


BY_ORDER = lines(dict(sorted(TERMS.items(), key=lambda item: item[0][::-1])))
SPELLINGS = {
    "plain": HEAD + lines(),
    "by order": HEAD + BY_ORDER,
    "fortran, errors and crlf": HEAD + lines().replace("e", "D").replace("\n", " 0.1d-9 0.1d-9\r\n"),
    "no last line feed": HEAD + lines().rstrip(),
    "unnormalised": "norm unnormalized\n" + HEAD + unnormalised(),
    "gzip": gzip.compress((HEAD + lines()).encode()),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(written, name):
    found = model(written(SPELLINGS[name]))
    assert (found.name, found.degree, found.gm, found.tide_system) == ("Toy", 22, 3.986004415e14, "zero_tide")
    np.testing.assert_allclose([term(found, *key) for key in TERMS], list(TERMS.values()), rtol=1e-12)
    assert term(found, 0, 0) == (1, 0) and term(found, 1, 1) == (0, 0)


def test_no_header(written):
    path = written(lines(key=""))
    assert term(model(path, max_degree=20, **CONSTANTS), 20, 3) == pytest.approx(TERMS[20, 3], abs=1e-20)
    with pytest.raises(InputError, match="set `gm`"):
        describe_model(path, ModelSource(path="."))
    with pytest.raises(InputError, match="ends at degree 22"):
        model(path, max_degree=23, **CONSTANTS)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        *((HEAD + lines()[:-cut], {}, "cut short") for cut in (2, 3, 5, 12, 22, 45, 52, 54, 500)),
        (HEAD + BY_ORDER[: BY_ORDER.index("gfc 15 15")], {"max_degree": 20}, "cut short"),
        (HEAD, {}, "cut short"),
        (SPELLINGS["gzip"][:-20], {}, "cut short"),
        (HEAD + lines(), {"max_degree": 30}, "ends at degree 22"),
        (HEAD + lines(), {"tide_system": "tide_free"}, "the file is zero_tide"),
        (HEAD + lines(), {"radius": 6378137}, "remove `radius`"),
        (HEAD + lines() + "gfc 5 5 0.0 0.0\n", {}, "given twice"),
        (HEAD + lines() + "gfc 5 6 0.0 0.0\n", {}, "not a degree, an order"),
        ("norm fully_normalized\n" + HEAD + unnormalised(), {}, "not the Earth's"),
        ("product_type topography\n" + HEAD + lines(), {}, "topography"),
        ("lat,lon\n1,2\n", {}, "no coefficients"),
    ],
    ids=lambda value: "",
)
def test_refusals(written, text, options, cause):
    with pytest.raises(InputError, match=cause):
        model(written(text), **options)


def test_time_variable_terms(written):
    static = lines({key: values for key, values in TERMS.items() if key != (3, 1)})
    timed = "gfct 3 1 1e-6 2e-6 20050101\ntrnd 3 1 1e-9 0\nacos 3 1 1e-8 0 1.0\nasin 3 1 0 1e-8 1.0\n"
    path = written(HEAD + static + timed)
    assert term(model(path, epoch=2007.25), 3, 1) == pytest.approx((1.00225e-6, 2.01e-6), abs=1e-18)
    assert term(model(path), 3, 1) == term(model(path, epoch=2005), 3, 1)
    timed = "".join(
        f"gfct 3 1 {c} 0 {span}\ntrnd 3 1 1e-9 0 {span}\n"
        for c, span in ((1e-6, "20000101.0000 20100101.0000"), (2e-6, "20100101.0000 20200101.0000"))
    )
    path = written("format icgem2.0\n" + HEAD + static + timed)
    assert term(model(path, epoch=2012), 3, 1)[0] == pytest.approx(2.002e-6, abs=1e-18)
    for options in ({}, {"epoch": 2030}):
        with pytest.raises(InputError, match="`epoch`"):
            model(path, **options)


@pytest.mark.parametrize(
    ("name", "options", "degree", "tide"),
    [
        ("formats/gfc/EGM2008_20.gfc", {"max_degree": 20}, 20, "tide_free"),
        ("formats/gfc/EGM96-truncated-21x21", CONSTANTS, 21, None),
        ("formats/gfc/EIGEN-6S4-v2-truncated", {"epoch": 2010.5}, 3, "tide_free"),
        ("formats/gfc/ITSG-Grace2018s.gfc", {}, 10, "zero_tide"),
        ("formats/gfc/g007_eigen_05c_coef", {"epoch": 2010}, 8, "tide_free"),
        ("models/EGM96.gfc", {}, 360, "tide_free"),
        ("models/GGM05S.gfc", {}, 180, "zero_tide"),
        ("models/eigen-6s.gfc", {"epoch": 2010}, 240, "tide_free"),
        ("models/EGM2008_converted.gfc.gz", {}, 2190, "tide_free"),
        ("auvergne/ITU_GGC16.gfc", CONSTANTS, 280, None),
    ],
)
def test_real_models(mirror, name, options, degree, tide):
    found = model(mirror / name, **options)
    assert (found.degree, found.tide_system) == (degree, tide)
    # Every model sees the same Earth, whose C20 differs by 4.2e-9 between the tide systems.
    assert term(found, 2, 0)[0] == pytest.approx(
        -4.841695e-4 if tide == "zero_tide" or "ITU" in name else -4.841653e-4, abs=5e-10
    )
    assert term(found, 3, 3) == pytest.approx((7.213e-7, 1.4144e-6), abs=5e-10)
    assert found.name in describe_model(mirror / name, ModelSource(path=".", **options))


def test_whole_model_against_a_plain_reading(mirror):
    n, m, c, s = np.loadtxt(mirror / "auvergne/ITU_GGC16.gfc", usecols=range(4)).T
    np.testing.assert_array_equal(term(model(mirror / "auvergne/ITU_GGC16.gfc", **CONSTANTS), n, m), [c, s])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("EGM2008_20.gfc", "missing, from degree 21"),  # its header says 90
        ("EIGEN-6S4-v2-truncated", "set `epoch`"),
        ("dummy_missing_degree_1", "not the Earth's"),  # the dummies' coefficients are all 1
        ("dummy_small_d_icgem", "not the Earth's"),
        ("dummy_unknown_tide_icgem", "not the Earth's"),
        ("unnormalized_coefficients.gfc", "header's `norm`"),  # normalised values under the other label
    ],
)
def test_refused_samples(mirror, name, cause):
    with pytest.raises(InputError, match=cause):
        model(mirror / "formats/gfc" / name)


def test_stated_errors_are_summed_by_degree(mirror):
    path = next(mirror.glob("models/EGM96*"))
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        errors = [line.split()[5:7] for line in file if line.split()[:2] == ["gfc", "100"]]
    model = read_model(path, ModelSource(path="model"))
    assert model.degree_errors[100] == pytest.approx(model.radius * np.linalg.norm(np.array(errors, float)))
    converted = read_model(mirror / "models/EGM2008_converted.gfc.gz", ModelSource(path="model", max_degree=30))
    assert converted.degree_errors is None


def converted(ellipsoidal, whole, zeros):
    """Terms that die away beyond a degree. Those of higher orders are zeros, or are left out."""
    terms = {
        (n, m): (1e-5 / n**3 * 0.2 ** max(n - ellipsoidal, 0) * (m <= ellipsoidal), 0)
        for n in range(2, whole + 1)
        for m in range(n + 1 if zeros else min(n, ellipsoidal) + 1)
    }
    return lines(terms | {(2, 0): TERMS[2, 0]})


@pytest.mark.parametrize(
    ("ellipsoidal", "whole", "zeros", "asked", "used"),
    [
        (59, 65, True, 59, 65),
        (39, 44, False, 42, 44),
        (59, 65, False, 55, 65),
        (59, 65, False, 40, 40),
        (44, 44, True, 43, 43),
    ],
)
def test_a_model_from_ellipsoidal_harmonics_keeps_its_tail(written, ellipsoidal, whole, zeros, asked, used):
    path = written(converted(ellipsoidal, whole, zeros))
    cut, uncut = model(path, max_degree=asked, **CONSTANTS), model(path, **CONSTANTS)
    assert (cut.degree, uncut.degree) == (used, whole) and term(cut, used, 7) == term(uncut, used, 7)
    assert bool(describe_cut(cut.degree, cut.asked_degree, cut.cut_size, 70)) == (used != asked)


def test_a_file_that_lost_its_last_orders_is_not_taken_as_converted(written):
    with pytest.raises(InputError, match="cut short"):
        model(written(HEAD + BY_ORDER[: BY_ORDER.index("gfc 20 20")]))


def test_a_high_cut_is_warned_of_far_from_the_equator():
    assert "stripes" in describe_cut(1800, 1800, 3.8e-4, 69)[0]
    assert (
        not describe_cut(1800, 1800, 3.8e-4, 20) + describe_cut(360, 360, 0.012, 69) + describe_cut(2190, None, 0, 69)
    )
