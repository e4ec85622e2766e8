"""The compiled sum over the cells nearest to a point: exact prisms, and a smooth surface in the middle.

The sum is in single precision, as that of `far_zone` is, and its rounding stays under 0.001 mGal for cells of 1'.
"""

import math
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy import float32 as F
from numpy.typing import NDArray

from quasigeoid.terrain.compiled import Frame, entry, part, reinterpret
from quasigeoid.units import Array

_LANES = 8  # the list of edges is padded to a multiple of a vector
_TINY = F(1e-6)  # m. The prism's formulas are continuous, so this much distance avoids their 0/0 at no cost.
_ATANH = tuple(F(1 / (2 * k + 1)) for k in range(4))
_PATCH = 7  # cells a side that shape the smooth surface over the middle three
_SIDES = ((1, -1.5), (1, 1.5), (0, -1.5), (0, 1.5))  # of their rim: whether each runs along a row, and how far off
_ALONG, _OUTWARD = 6, 4  # Gauss's points on a piece of a side, and on the way to each of those
_SAMPLES = len(_SIDES) * _ALONG * _OUTWARD
_MOST_PIECES = 16  # enough for cells that are square in degrees, up to the latitude of 86°


def _atan_series() -> tuple[F, ...]:
    """The polynomial in t² that interpolates atan(t)/t from 0 to 1 at Chebyshev's nodes."""
    series = np.polynomial.Chebyshev.interpolate(lambda square: np.arctan(square**0.5) / square**0.5, 8, (0, 1))
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef.astype(F))


@cache
def _gauss_rules(pieces: int) -> NDArray[F]:
    """Samples of the four triangles that meet at a point and fill three by three cells, as (piece, line, sample).

    Each side of the rim is cut into `pieces`. The lines: the row and column, from the middle cell, of the place on the
    rim towards which a sample lies; its share of the way there; its weight; and 1 if that side runs along a row.
    """
    along, outward = (np.transpose(np.polynomial.legendre.leggauss(count)) for count in (_ALONG, _OUTWARD))
    samples = []
    for piece, (on_row, rim), (place, width) in product(range(pieces), _SIDES, along):
        on_side = 1.5 * (place + 2 * piece + 1 - pieces) / pieces
        towards, share = (rim, on_side) if on_row else (on_side, rim), 0.375 * width / pieces
        samples += [(*towards, (1 + t) / 2, share * (1 + t) * length, on_row) for t, length in outward]
    return np.ascontiguousarray(np.reshape(samples, (pieces, _SAMPLES, -1)).swapaxes(1, 2), F)


def rules_for_cells(frame: Frame) -> NDArray[F]:
    """A narrow cell's long side passes close to the point, so it is cut into pieces as long as the short one."""
    width = frame.dlon * math.cos(frame.south + frame.dlat * (frame.rows - 1) / 2)
    return _gauss_rules(min(int(max(width / frame.dlat, frame.dlat / width)), _MOST_PIECES))


_ATAN = _atan_series()


@part
def _asinh(side: Any, length: Any, rest: Any) -> Any:
    """asinh(side/√rest), where length² = side² + rest and the side is positive.

    It is half the logarithm of (side + length)²/rest. A power of two is taken out of that ratio, and a series gives the
    rest. A call to the C library would keep the loops scalar: `python -m benchmarks hand_made` shows the cost.
    """
    above = (side + length) * (side + length)
    exponent = np.int32(reinterpret(above) - reinterpret(rest) + (1 << 22)) >> 23
    above = reinterpret(np.int32(reinterpret(above) - (exponent << 23)))
    s = (above - rest) / (above + rest)
    c, t = _ATANH, s * s
    return s * (c[0] + t * (c[1] + t * (c[2] + t * c[3]))) + F(np.int32(exponent)) * F(math.log(2) / 2)


@part
def _atan(above: Any, below: Any) -> Any:
    """atan of the quotient of two positive numbers, likewise."""
    is_steep = above > below
    t = (below if is_steep else above) / (above if is_steep else below)
    c, s = _ATAN, t * t
    tail = c[4] + s * (c[5] + s * (c[6] + s * (c[7] + s * c[8])))
    angle = t * (c[0] + s * (c[1] + s * (c[2] + s * (c[3] + s * tail))))
    return F(math.pi / 2) - angle if is_steep else angle


@part
def _corner(x: Any, y: Any, signed_z: Any) -> Any:
    """The antiderivatives at one corner of a prism (Nagy, Papp and Benedek 2000), for positive x and y.

    Written with asinh for the logarithms, each is odd or even in every coordinate. The three angles make a right one.
    """
    z, side = abs(signed_z) + _TINY, math.copysign(F(1), signed_z)
    length = np.sqrt(x * x + y * y + z * z)
    lx, ly, lz = _asinh(x, length, y * y + z * z), _asinh(y, length, x * x + z * z), _asinh(z, length, x * x + y * y)
    angle_x, angle_y = _atan(y * z, x * length), _atan(x * z, y * length)
    ax, ay, az = x * angle_x, y * angle_y, z * (F(math.pi / 2) - angle_x - angle_y)
    potential = x * y * lz + y * z * lx + z * x * ly - F(0.5) * (x * ax + y * ay + z * az)
    return side * potential, x * ly + y * lx - az, side * (ay - x * lz - z * lx), side * (ax - y * lz - z * ly)


@part
def _add_prism(edges: Array, n: int, plan: Any, top: float, bottom: float, density: float) -> int:
    """List a prism's four vertical edges from place n on: x, y, top, bottom, and the density with the edge's sign."""
    x, y, dx, dy = plan
    for k in range(4):
        east, north, at = (k & 1) * 2 - 1, (k & 2) - 1, np.uint64(n + k)
        edges[0, at], edges[1, at] = x + east * dx / 2, y + north * dy / 2
        edges[2, at], edges[3, at], edges[4, at] = top, bottom, east * north * density
    return n + 4


@part
def _sum_edges(edges: Array, count: int, total: Array) -> None:
    potential = down = north = east = F(0)
    for k in range(count):
        x, y = abs(edges[0, k]) + _TINY, abs(edges[1, k]) + _TINY
        sign_x, sign_y, weight = math.copysign(F(1), edges[0, k]), math.copysign(F(1), edges[1, k]), edges[4, k]
        top, bottom = _corner(x, y, edges[2, k]), _corner(x, y, edges[3, k])
        potential += weight * sign_x * sign_y * (top[0] - bottom[0])
        down += weight * sign_x * sign_y * (top[1] - bottom[1])
        north += weight * sign_x * (top[2] - bottom[2])
        east += weight * sign_y * (top[3] - bottom[3])
    total[0], total[1], total[2], total[3] = total[0] + potential, total[1] + down, total[2] + north, total[3] + east


@part
def _cubic_weight(offset: Any) -> Any:
    """Catmull-Rom's, of a node that many cells away."""
    d = min(abs(offset), F(2))
    return (F(1.5) * d - F(2.5)) * d * d + F(1) if d < F(1) else ((F(2.5) - F(0.5) * d) * d - F(4)) * d + F(2)


@part
def _weigh_patch(rule: Array, offset: Any, axis: int, own: int, last: int, weights: Array) -> None:
    """Each sample's weights for the patch's rows (axis 0) or columns. The point lies `offset` from cell `own`."""
    for a in range(_PATCH):
        for k in range(_SAMPLES):
            at = min(max(offset + rule[2, k] * (rule[axis, k] - offset), F(-own)), F(last - own))
            weights[a, k] = _cubic_weight(at - F(a - _PATCH // 2))


@part
def _sample_surface(cells: Array, i: int, j: int, surface: int, level: float, weights: Array, sampled: Array) -> None:
    """The top (surface 0) or the bottom at the samples round the window's cell i, j, counted from a `level`."""
    last_row, last_col, half = cells.shape[0] - 1, cells.shape[1] - 1, _PATCH // 2
    for k in range(_SAMPLES):
        sampled[k] = 0
    for a in range(_PATCH):
        line = cells[min(max(i + a - half, 0), last_row)]
        for b in range(_PATCH):
            weights[2, 0, b] = line[min(max(j + b - half, 0), last_col), surface] - level
        for k in range(_SAMPLES):
            along = F(0)
            for b in range(_PATCH):
                along += weights[1, b, k] * weights[2, 0, b]
            sampled[k] += weights[0, a, k] * along


@part
def _line_end(square: Any, z: Any) -> Any:
    """asinh(z/ρ), 1/l and z/l at one end of a vertical line of mass, whose distance ρ has this square."""
    length = np.sqrt(square + z * z)
    return math.copysign(_asinh(abs(z), length, square), z), F(1) / length, z / length


@part
def _sum_wedges(
    rule: Array, sampled: Array, place: Any, top: Any, base: Any, sag: Any, levelled: bool, total: Array
) -> None:
    """The masses between the sampled surfaces and a prism from `base` to `top`. All count from the point."""
    up, right, dx, dy, density = place
    potential = down = north = east = F(0)
    for k in range(_SAMPLES):
        to_row, to_col = rule[0, k] - up, rule[1, k] - right
        x, y = rule[2, k] * to_col * dx, rule[2, k] * to_row * dy
        area, square = rule[3, k] * abs(to_row if rule[4, k] else to_col) * dx * dy * density, x * x + y * y
        v3, u3, t3 = _line_end(square, sampled[0, k] - square * sag)
        v2, u2, t2 = _line_end(square, top)
        v1, u1, t1 = _line_end(square, base)
        v0, u0, t0 = _line_end(square, base if levelled else sampled[1, k] - square * sag)
        inward = area * (t3 - t2 + t1 - t0)
        potential += area * (v3 - v2 + v1 - v0)
        down += area * (u3 - u2 + u1 - u0) + F(2) * sag * inward
        north, east = north + y * inward / square, east + x * inward / square
    total[0], total[1], total[2], total[3] = total[0] + potential, total[1] + down, total[2] + north, total[3] + east


@entry
def sum_near(cells: Array, window: Array, frame: Frame, points: Array, surfaces: Array, rules: Array) -> Array:
    """The four fields as (point, field). `window` is the row of `Rings.layout` that describes `cells`.

    The rows of `points` are the fractional row and column in the whole DEM, and the height. Those of `surfaces` are
    the top and the bottom there. `rules` are from `rules_for_cells`.

    Flat tops would put a cliff beside every point on a slope. So the innermost three by three cells are one prism at
    the point's own heights, plus the wedges between that and the smooth surfaces. All that has the density of the
    point's own cell, and a neighbour of another density adds a flat-topped prism of the difference.
    """
    _, row0, col0, rows, cols, reach_rows, reach_cols = window
    fields = np.zeros((points.shape[1], 4))
    edges = np.zeros((5, 4 * (2 * reach_rows + 1) * (2 * reach_cols + 1) + 2 * _LANES), F)
    weights, sampled = np.empty((3, _PATCH, _SAMPLES), F), np.empty((2, _SAMPLES), F)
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
                if not density or top == bottom or (is_layer and top < bottom):
                    continue
                x, y, level = (j - col) * dx, (i - row) * dy, height
                if i != i0 or j != j0:
                    y, level = y + x * x * convergence, height + (x * x + y * y) * sag
                n = _add_prism(edges, n, (x, y, dx, dy), top - level, bottom - level, density)
        if smooth_density:
            dx, up, right = radius * frame.dlon * math.cos(frame.south + row * frame.dlat), row - i0, col - j0
            top, base = surfaces[0, k] - height, 0.0 if frame.levelled else surfaces[1, k] - height
            base = min(base, top) if is_layer else base
            n = _add_prism(edges, n, (-right * dx, -up * dy, 3 * dx, 3 * dy), top, base, smooth_density)
            place = F(up), F(right), F(dx), F(dy), F(smooth_density)
            for piece in range(len(rules)):
                _weigh_patch(rules[piece], F(up), 0, i0 - row0, rows - 1, weights[0])
                _weigh_patch(rules[piece], F(right), 1, j0 - col0, cols - 1, weights[1])
                for surface in range(2):
                    _sample_surface(cells, i0 - row0, j0 - col0, surface, height, weights, sampled[surface])
                for sample in range(_SAMPLES if is_layer else 0):
                    sampled[1, sample] = min(sampled[0, sample], sampled[1, sample])
                _sum_wedges(rules[piece], sampled, place, F(top), F(base), F(sag), frame.levelled, fields[k])
        while n % _LANES:
            n = _add_prism(edges, n, (dy, dy, dy, dy), 0.0, 0.0, 0.0)
        _sum_edges(edges, n, fields[k])
    return fields
