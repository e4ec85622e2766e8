"""The compiled sum over the cells nearest to a point: exact prisms, and a smooth surface in the middle."""

import math
from typing import Any

import numpy as np

from quasigeoid.terrain.compiled import Fields, Frame, entry, part, reinterpret
from quasigeoid.units import Array

_TINY = 1e-200
_ATANH = tuple(1 / (2 * k + 1) for k in range(10))
_ATAN, _ATAN_TAIL = (tuple((-1) ** k / (2 * k + 1) for k in range(first, first + 10)) for first in (0, 10))
_PATCH = 7  # cells a side that shape the smooth surface over the middle three


def _gauss_rule() -> Array:
    """Samples of the four triangles that meet at a point and fill three by three cells.

    The rows: the row and column, from the middle cell, of the place on the rim towards which a sample lies; its share
    of the way there; its weight; and 1 if that rim runs along a row.
    """
    along, outward = (np.transpose(np.polynomial.legendre.leggauss(count)) for count in (6, 4))
    samples = []
    for on_row, rim in ((1, -1.5), (1, 1.5), (0, -1.5), (0, 1.5)):
        for place, width in along:
            towards = (rim, 1.5 * place) if on_row else (1.5 * place, rim)
            samples += [(*towards, (1 + t) / 2, 0.375 * (1 + t) * width * length, on_row) for t, length in outward]
    return np.ascontiguousarray(np.transpose(samples))


_RULE = _gauss_rule()
_SAMPLES = _RULE.shape[1]


@part
def _series(c: Any, t: float) -> float:
    """A polynomial of ten terms, written out because a loop here would keep its callers scalar."""
    low, high = (
        c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4]))),
        c[5] + t * (c[6] + t * (c[7] + t * (c[8] + t * c[9]))),
    )
    return low + t * t * t * t * t * high


@part
def _log(value: float) -> float:
    """ln to full precision.

    A call to the C library's would keep the loops scalar: `python -m benchmarks hand_made` shows what
    its log and atan would cost.
    """
    bits = reinterpret(value)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa from √½ to √2
    mantissa = reinterpret(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    return 2 * s * _series(_ATANH, s * s) + exponent * math.log(2)


@part
def _atan(numerator: float, denominator: float) -> float:
    """atan of a quotient, likewise; 0/0 gives 0."""
    small, large = min(abs(numerator), abs(denominator)), max(abs(numerator), abs(denominator)) + _TINY
    folded = small > (math.sqrt(2) - 1) * large
    t = (small - large if folded else small) / (small + large if folded else large)
    t4 = t * t * t * t
    angle = t * (_series(_ATAN, t * t) + t4 * t4 * t4 * t4 * t4 * _series(_ATAN_TAIL, t * t)) + (
        math.pi / 4 if folded else 0.0
    )
    return math.copysign(math.pi / 2 - angle if abs(numerator) > abs(denominator) else angle, numerator * denominator)


@part
def _log_sum(a: float, rest: float, length: float) -> float:
    """ln(a + l) with l² = a² + rest, free of cancellation. Where it is singular, its factor is zero."""
    return _log((a + length if a >= 0 else rest / (length - a)) + _TINY)


@part
def _corner(x: float, y: float, z: float) -> Fields:
    """The antiderivatives at one corner of a prism (Nagy, Papp and Benedek 2000)."""
    length = math.sqrt(x * x + y * y + z * z)
    lx, ly = _log_sum(x, y * y + z * z, length), _log_sum(y, x * x + z * z, length)
    lz = _log_sum(z, x * x + y * y, length)
    ax, ay, az = x * _atan(y * z, x * length), y * _atan(x * z, y * length), z * _atan(x * y, z * length)
    potential = x * y * lz + y * z * lx + z * x * ly - (x * ax + y * ay + z * az) / 2
    return potential, x * ly + y * lx - az, ay - x * lz - z * lx, ax - y * lz - z * ly


@entry
def corner_fields(x: Array, y: Array, z: Array) -> Array:
    """`_corner` for arrays, as (field, corner)."""
    fields = np.empty((4, len(x)))
    for k in range(len(x)):
        fields[0, k], fields[1, k], fields[2, k], fields[3, k] = _corner(x[k], y[k], z[k])
    return fields


@part
def _add_prism(corners: Array, n: int, plan: Any, top: float, bottom: float, density: float) -> int:
    x, y, dx, dy = plan
    for k in range(8):
        east, north, up = (k & 1) * 2 - 1, (k & 2) - 1, (k & 4) // 2 - 1
        corners[0, n + k], corners[1, n + k] = x + east * dx / 2, y + north * dy / 2
        corners[2, n + k], corners[3, n + k] = top if up > 0 else bottom, east * north * up * density
    return n + 8


@part
def _sum_corners(corners: Array, count: int, total: Array) -> None:
    potential = down = north = east = 0.0
    for k in range(count):
        v, d, n, e = _corner(corners[0, k], corners[1, k], corners[2, k])
        sign = corners[3, k]
        potential, down, north, east = potential + sign * v, down + sign * d, north + sign * n, east + sign * e
    total[0], total[1], total[2], total[3] = total[0] + potential, total[1] + down, total[2] + north, total[3] + east


@part
def _cubic_weight(offset: float) -> float:
    """Catmull-Rom's, of a node that many cells away."""
    d = min(abs(offset), 2.0)
    return (1.5 * d - 2.5) * d * d + 1 if d < 1 else ((2.5 - 0.5 * d) * d - 4) * d + 2


@part
def _sample_surfaces(cells: Array, i: int, j: int, up: float, right: float, weights: Array, sampled: Array) -> None:
    """Top and bottom at the samples of a point that lies `up` and `right` of the centre of the window's cell i, j."""
    last_row, last_col, half = cells.shape[0] - 1, cells.shape[1] - 1, _PATCH // 2
    for a in range(_PATCH):
        for k in range(_SAMPLES):
            row, col = up + _RULE[2, k] * (_RULE[0, k] - up), right + _RULE[2, k] * (_RULE[1, k] - right)
            weights[a, k] = _cubic_weight(min(max(row, -i), last_row - i) - (a - half))
            weights[_PATCH + a, k] = _cubic_weight(min(max(col, -j), last_col - j) - (a - half))
    for k in range(_SAMPLES):
        sampled[0, k] = sampled[1, k] = 0
    for a in range(_PATCH):
        p = min(max(i + a - half, 0), last_row)
        for b in range(_PATCH):
            q = min(max(j + b - half, 0), last_col)
            top, bottom = np.float64(cells[p, q, 0]), np.float64(cells[p, q, 1])
            for k in range(_SAMPLES):
                weight = weights[a, k] * weights[_PATCH + b, k]
                sampled[0, k] += weight * top
                sampled[1, k] += weight * bottom


@part
def _line_end(square: float, z: float) -> tuple[float, float, float]:
    """z + l, 1/l and 1/(l(z + l)) at one end of a vertical line of mass, whose distance has this square."""
    length = math.sqrt(square + z * z)
    reciprocal = 1 / (length * (z + length))
    return z + length, reciprocal * (z + length), reciprocal


@part
def _sum_wedges(sampled: Array, place: Any, top: float, base: float, sag: float, levelled: bool, total: Array) -> None:
    """The masses between the sampled surfaces and a prism from `base` to `top`, which count from the point."""
    up, right, height, dx, dy, density = place
    potential = down = north = east = 0.0
    for k in range(_SAMPLES):
        to_row, to_col = _RULE[0, k] - up, _RULE[1, k] - right
        x, y = _RULE[2, k] * to_col * dx, _RULE[2, k] * to_row * dy
        area, square = _RULE[3, k] * abs(to_row if _RULE[4, k] else to_col) * dx * dy * density, x * x + y * y
        level = height + square * sag
        s3, u3, r3 = _line_end(square, sampled[0, k] - level)
        s2, u2, r2 = _line_end(square, top)
        s1, u1, r1 = _line_end(square, base)
        s0, u0, r0 = _line_end(square, base if levelled else sampled[1, k] - level)
        outward = area * (r3 - r2 + r1 - r0)
        potential += area * _log(s3 * s1 / (s2 * s0))
        down += area * (u3 - u2 + u1 - u0) - 2 * sag * square * outward
        north, east = north - y * outward, east - x * outward
    total[0], total[1], total[2], total[3] = total[0] + potential, total[1] + down, total[2] + north, total[3] + east


@entry
def sum_near(cells: Array, window: Array, frame: Frame, points: Array, surfaces: Array) -> Array:
    """The four fields as (point, field). `window` is the row of `Rings.layout` that describes `cells`.

    The rows of `points` are the fractional row and column in the whole DEM, and the height. Those of `surfaces` are
    the top and the bottom there.

    Flat tops would put a cliff beside every point on a slope. So the innermost three by three cells are one prism at
    the point's own heights, plus the wedges between that and the smooth surfaces. All that has the density of the
    point's own cell, and a neighbour of another density adds a flat-topped prism of the difference.
    """
    _, row0, col0, rows, cols, reach_rows, reach_cols = window
    fields, corners = np.zeros((points.shape[1], 4)), np.empty((4, 8 * (2 * reach_rows + 1) * (2 * reach_cols + 1)))
    weights, sampled = np.empty((2 * _PATCH, _SAMPLES)), np.empty((2, _SAMPLES))
    sag, is_layer = 0.0 if frame.planar else 0.5 / frame.radius, cells.shape[2] == 3
    for k in range(points.shape[1]):
        row, col, height = points[0, k], points[1, k], points[2, k]
        i0, j0, radius = math.floor(row + 0.5), math.floor(col + 0.5), frame.radius + height
        smooth_density = 0.0
        if frame.smooth and row0 <= i0 < row0 + rows and col0 <= j0 < col0 + cols:
            smooth_density = np.float64(cells[i0 - row0, j0 - col0, 2]) if is_layer else 1.0
        dy, convergence = radius * frame.dlat, math.tan(frame.south + row * frame.dlat) / (2 * frame.radius)
        n = 0
        for i in range(max(i0 - reach_rows, row0), min(i0 + reach_rows + 1, row0 + rows)):
            dx = radius * frame.dlon * math.cos(frame.south + i * frame.dlat)
            for j in range(max(j0 - reach_cols, col0), min(j0 + reach_cols + 1, col0 + cols)):
                top = np.float64(cells[i - row0, j - col0, 0])
                bottom = height if frame.levelled else np.float64(cells[i - row0, j - col0, 1])
                density = np.float64(cells[i - row0, j - col0, 2]) if is_layer else 1.0
                if abs(i - i0) <= 1 and abs(j - j0) <= 1:
                    density -= smooth_density
                if not density or (is_layer and top <= bottom):
                    continue
                x, y, level = (j - col) * dx, (i - row) * dy, height
                if i != i0 or j != j0:
                    y, level = y + x * x * convergence, height + (x * x + y * y) * sag
                n = _add_prism(corners, n, (x, y, dx, dy), top - level, bottom - level, density)
        if smooth_density:
            dx, up, right = radius * frame.dlon * math.cos(frame.south + row * frame.dlat), row - i0, col - j0
            top, base = surfaces[0, k] - height, 0.0 if frame.levelled else surfaces[1, k] - height
            _sample_surfaces(cells, i0 - row0, j0 - col0, up, right, weights, sampled)
            if is_layer:
                base = min(base, top)
                for sample in range(_SAMPLES):
                    sampled[1, sample] = min(sampled[0, sample], sampled[1, sample])
            n = _add_prism(corners, n, (-right * dx, -up * dy, 3 * dx, 3 * dy), top, base, smooth_density)
            place = up, right, height, dx, dy, smooth_density
            _sum_wedges(sampled, place, top, base, sag, frame.levelled, fields[k])
        _sum_corners(corners, n, fields[k])
    return fields
