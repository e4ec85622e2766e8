"""Global gravity field models in ICGEM's format, or as bare `n m C S` lines."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.config.sources import ModelSource
from quasigeoid.errors import InputError
from quasigeoid.formats.gfc_header import NEEDS_EPOCH, ModelHeader, check_degree, read_header
from quasigeoid.formats.numbers import parse_numbers
from quasigeoid.formats.packed import Content, unpack
from quasigeoid.formats.text import Lines, column_of, split_lines, split_words, widths
from quasigeoid.harmonics.model import GlobalModel, coefficient_count, coefficient_index, degrees_and_orders
from quasigeoid.harmonics.truncation import degree_to_use, ellipsoidal_degree
from quasigeoid.units import Array

_C20 = -4.8417e-4
_LARGEST_ERROR = 1.0  # m of ζ in one degree; larger numbers after C and S are no errors
_LAST_FULL_ORDER = 2159  # the usual ellipsoidal degree; it excuses the orders of a file that has lost its tail
# Lower case, with Fortran's D exponent as e. The keys are spelt here as that leaves them.
_FOLD = bytes.maketrans(b"DdABCEFGINORST", b"eeabcefginorst")
_TIMED = {"gfct": "gfct", "trne": "trnd", "eot": "trnd", "acos": "acos", "asin": "asin"}
_CUT = "the file is cut short: fetch it again"

_Timed = tuple[int, str, list[str]]  # a time-variable term: its line, its key and its numbers


def describe_model(path: Path, options: ModelSource) -> str:
    """One line about the model, from its header alone."""
    header = read_header(content := unpack(path), options)
    degree = "degree not stated" if header.degree is None else f"degree {header.degree}"
    parts = [
        content.described(header.name),
        degree + (f", wanted to {options.max_degree}" if options.max_degree not in (None, header.degree) else ""),
        f"GM {header.gm:.10g} m³/s², radius {header.radius:.10g} m",
        header.tide_system or "tide system not stated",
        "unnormalised" if header.normalised is False else "",
        f"epoch {options.epoch:g}" if options.epoch else "",
    ]
    return "; ".join(filter(None, parts))


def read_model(path: Path | str, options: ModelSource) -> GlobalModel:
    """Read a global model in ICGEM's format (Barthelmes and Förste 2011), or as bare `n m C S` lines.

    Parameters
    ----------
    path
        The file. It may be packed with gzip, xz, bzip2 or zip.
    options
        The highest degree and the epoch wanted, and the constants of a file with no header. A model that was
        converted from ellipsoidal harmonics is read whole if that degree lies near its top.

    Returns
    -------
    GlobalModel
        Fully normalised coefficients, with `gm` in m³/s², `radius` in metres, `degree` and `tide_system`.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> from pathlib import Path
    >>> _ = Path("tiny.gfc").write_text("0 0 1 0\\n2 0 -4.84165e-4 0\\n2 1 0 0\\n2 2 2.439e-6 -1.4e-6\\n")
    >>> source = qg.ModelSource(path="tiny.gfc", gm=3.986005e14, radius=6378137, tide_system="tide_free")
    >>> qg.read_model("tiny.gfc", source).degree
    2
    """
    path = Path(path)
    header = read_header(content := unpack(path), options)
    timed: list[_Timed] = []
    blocks = [_static_terms(rows, lines, path, timed) for rows, lines in _blocks(content, header)]
    terms = np.concatenate([*blocks, _at_epoch(timed, header, options.epoch, path)], axis=1)
    if not terms.size:
        raise InputError(f"no coefficients follow the header, so {_CUT}", path)
    n, m = terms[:2]
    if (wrong := (m < 0) | (m > n) | (n % 1 != 0) | (m % 1 != 0) | ~np.isfinite(terms).all(axis=0)).any():
        raise InputError("this is not a degree, an order, C and S: correct the line", path, int(terms[4][wrong][0]))
    if header.degree is None:
        check_degree(int(n.max()), options, path)
    whole = header.degree or int(n.max())
    ellipsoidal = None if header.normalised is False else ellipsoidal_degree(n, m, np.hypot(*terms[2:4]))
    degree = degree_to_use(options.max_degree or whole, whole, ellipsoidal)
    check_degree(degree, options.model_copy(update={"max_degree": degree}), path)
    n, m, c, s, lines, error = terms[:, n <= degree]
    places = coefficient_index(n, m, degree)
    _check_complete(places, lines, degree, ellipsoidal or _LAST_FULL_ORDER, path)
    c20 = float(c[places == 2][0])
    if header.normalised is False or (header.normalised is None and abs(c20 / _C20 / math.sqrt(5) - 1) < 0.01):
        c, s, error = (_normalised(n, m, part) for part in (c, s, error))
    _check_sizes(n, m, c, s, lines, path)
    full = np.zeros((2, coefficient_count(degree)))
    full[:, places] = c, s
    full[0, 0] = full[0, 0] or 1.0
    by_degree = header.radius * np.sqrt(np.bincount(n.astype(int), error**2, degree + 1))
    stated = by_degree.tolist() if by_degree[2:].all() and by_degree.max() < _LARGEST_ERROR else None
    cut_size = header.radius * float(np.linalg.norm([c[n == degree], s[n == degree]])) if degree < whole else 0.0
    return GlobalModel(
        header.name,
        header.gm,
        header.radius,
        degree,
        full[0],
        full[1],
        header.tide_system,
        stated,
        options.max_degree,
        cut_size,
    )


def _blocks(content: Content, header: ModelHeader) -> Iterator[tuple[pa.Array, Lines]]:
    """The words of the lines after the header, some megabytes at a time."""
    rest, number, previous = b"", 1, b""

    def split(data: bytes) -> tuple[pa.Array, Lines]:
        data = re.sub(rb"[#!][^\n]*", b"", data) if b"#" in data or b"!" in data else data
        skip = max(header.lines + 1 - number, 0)
        return split_words(split_lines(data.translate(_FOLD).decode("latin-1"))[skip:], number + skip)

    for chunk in content.chunks():
        whole, ended, rest = (rest + chunk).removeprefix(b"\xef\xbb\xbf").rpartition(b"\n")
        if ended:
            yield split(whole)
            number, previous = number + whole.count(b"\n") + 1, whole[whole.rfind(b"\n") + 1 :]
    if rest := rest.strip(b"\x1a\x00 \t\r"):
        # With no line feed after it, the last line is whole only if it ends as the one before does.
        last, before = rest.translate(_FOLD).split(), previous.translate(_FOLD).split() or [b""]
        exponents = [len(words[-1].partition(b"e")[2]) for words in (last, before)]
        alike = last[0] == before[0] or last[0].isdigit()
        if alike and (len(last) < len(before) or exponents[0] < min(exponents[1], 3)):
            raise InputError(f"the last line is incomplete, so {_CUT}", content.path, number)
        yield split(rest)


def _static_terms(rows: pa.Array, lines: Lines, path: Path, timed: list[_Timed]) -> Array:
    """Rows of n, m, C, S, line and stated error. Time-variable terms are put aside in `timed`."""
    if not len(rows):
        return np.empty((6, 0))
    keys = column_of(rows, 0)
    keyed = not keys[0].as_py().isdigit()
    if keyed and not (static := pc.equal(keys, "gfc").to_numpy(zero_copy_only=False)).all():
        for line, (key, *numbers) in zip(lines[~static].tolist(), rows.filter(~static).to_pylist(), strict=True):
            if key not in _TIMED:
                raise InputError(f"a line must start with gfc, gfct, trnd, dot, acos or asin, or {_CUT}", path, line)
            timed.append((line, _TIMED[key], numbers))
        rows, lines = rows.filter(static), lines[static]
    if (short := widths(rows) < 4 + keyed).any():
        raise InputError(f"the line lacks some of n, m, C and S: correct it, or {_CUT}", path, int(lines[short][0]))
    names = ("the degree", "the order", "C", "S")
    numbers = [parse_numbers(column_of(rows, k + keyed), lines, path, name) for k, name in enumerate(names)]
    error = np.zeros(len(rows))
    if (widths(rows) >= 6 + keyed).all():
        with suppress(InputError):  # they are optional, and may be a remark
            error = np.hypot(*(parse_numbers(column_of(rows, k + keyed), lines, path, "an error") for k in (4, 5)))
    return np.array([*numbers, lines, np.nan_to_num(error)])


def _at_epoch(timed: list[_Timed], header: ModelHeader, epoch: float | None, path: Path) -> Array:
    """Sum each coefficient's bias, trend and periodic terms. With no epoch, each is taken at its own reference."""
    sums: dict[tuple[float, float], Array] = {}
    references: dict[tuple[float, float], float] = {}
    lapsed = {}
    if header.intervals and timed and epoch is None:
        raise InputError(NEEDS_EPOCH, path, timed[0][0])
    for line, key, words in sorted(timed, key=lambda term: term[1] != "gfct"):
        periodic = key in ("acos", "asin")
        dates = 2 if header.intervals else int(key == "gfct")
        try:
            n, m, c, s, *more = map(float, words)
            if len(more) - dates - periodic not in (0, 2, 4):
                raise ValueError
            frequency = 2 * math.pi / more.pop() if periodic else 0.0
            span = [_decimal_year(date) for date in more[len(more) - dates :]]
        except (ValueError, ZeroDivisionError, OverflowError):
            raise InputError(
                f"this {key} line lacks a number or a valid date: correct it, or {_CUT}", path, line
            ) from None
        if header.intervals and epoch is not None and not span[0] <= epoch < span[1]:
            lapsed[n, m] = line
            continue
        if key == "gfct":
            if (n, m) in sums:
                raise InputError(f"degree {n:g}, order {m:g} has two values for one time: remove one", path, line)
            error = math.hypot(*more[:2]) if len(more) > dates else 0.0
            sums[n, m], references[n, m] = np.array([n, m, 0, 0, line, error]), span[0]
        if (n, m) not in sums:
            raise InputError(f"this {key} line has no gfct line to give its reference epoch: add it", path, line)
        years = 0.0 if epoch is None else epoch - (span[0] if span else references[n, m])
        weight = {"gfct": 1, "trnd": years, "acos": math.cos(frequency * years), "asin": math.sin(frequency * years)}[
            key
        ]
        sums[n, m][2:4] += weight * c, weight * s
    if missed := [line for term, line in lapsed.items() if term not in sums]:
        raise InputError(f"no interval of this coefficient holds {epoch:g}: choose another `epoch`", path, missed[0])
    return np.array(list(sums.values())).reshape(-1, 6).T


def _decimal_year(date: float) -> float:
    """From yyyymmdd.hhmm."""
    day, clock = divmod(round(date * 10_000), 10_000)
    year = day // 10_000
    moment = datetime(year, day // 100 % 100, 1) + timedelta(day % 100 - 1, hours=clock // 100, minutes=clock % 100)
    return year + (moment - datetime(year, 1, 1)) / (datetime(year + 1, 1, 1) - datetime(year, 1, 1))


def _check_complete(places: Lines, lines: Array, degree: int, last_order: int, path: Path) -> None:
    counts = np.bincount(places, minlength=coefficient_count(degree))
    n, m = degrees_and_orders(degree)
    if counts.max() > 1:
        place = counts.argmax()
        cause = f"degree {n[place]}, order {m[place]} is given twice: remove one"
        raise InputError(cause, path, int(lines[places == place].max()))
    missing = (counts == 0) & (n >= 2)
    if not counts[m > last_order].any():
        missing &= m <= last_order
    if missing.any():
        first = np.flatnonzero(missing)[n[missing].argmin()]
        cause = f"{missing.sum():,} terms to degree {degree} are missing, from degree {n[first]}, order {m[first]}"
        raise InputError(f"{cause}: set `max_degree` below that, or else {_CUT}", path)


def _normalised(n: Array, m: Array, values: Array) -> Array:
    from scipy.special import gammaln

    log_factor = (gammaln(n + m + 1) - gammaln(n - m + 1) - np.log((2 - (m == 0)) * (2 * n + 1))) / 2
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.sign(values) * np.exp(np.log(np.abs(values)) + log_factor))


def _check_sizes(n: Array, m: Array, c: Array, s: Array, lines: Array, path: Path) -> None:
    expected = np.where((n == 2) & (m == 0), _C20, (n == 0) & (c != 0))
    if (wrong := np.hypot(c - expected, s) > np.where(expected == 0, 1e-5, 1e-6)).any():
        k = wrong.argmax()
        cause = f"degree {n[k]:g}, order {m[k]:g} is {c[k]:.6g}, {s[k]:.6g} when normalised, which is not the Earth's"
        raise InputError(f"{cause}: check the line and the header's `norm`", path, int(lines[k]))
