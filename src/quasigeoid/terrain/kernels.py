"""The compiled sums over terrain masses.

They share one file because numba's disk cache only notices changes in the file that holds the calling function.

Every sum gives four numbers per unit Gρ: the potential, the downward attraction, and the attraction to the north and to
the east. Masses lie between a top and a bottom surface; where the top is the lower one they count as negative.
Offsets are mass less point: x east, y north, z up.

A point's work has two phases. The first lists prism corners and mass lines in buffers. The second runs down each
buffer in a loop with no call and no branch, which the compiler vectorises.
"""

import math
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from quasigeoid.units import Array

Fields = tuple[float, float, float, float]

_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_entry = njit(cache=True, **_FLAGS)
# Parts are inlined. Compiled apart, they would round differently in the process that compiles them and in later ones.
_part = njit(forceinline=True, **_FLAGS)

_BUFFER = 1032  # not a power of two, so that the rows of a buffer fall in different cache sets
_TINY = 1e-200
_ATANH = tuple(1 / (2 * k + 1) for k in range(10))
_ATAN, _ATAN_TAIL = (tuple((-1) ** k / (2 * k + 1) for k in range(first, first + 10)) for first in (0, 10))
_ALONG, _ALONG_WEIGHT = np.polynomial.legendre.leggauss(6)
_OUTWARD, _OUTWARD_WEIGHT = np.polynomial.legendre.leggauss(4)


def _bitcast(_: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the reverse."""
    target = types.int64 if value == types.float64 else types.float64
    return target(value), lambda context, builder, _, args: builder.bitcast(args[0], context.get_value_type(target))


_reinterpret: Any = intrinsic(_bitcast)


@_part
def _series(c: Any, t: float) -> float:
    """A polynomial of ten terms, written out because a loop here would keep its callers scalar."""
    low, high = (
        c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4]))),
        c[5] + t * (c[6] + t * (c[7] + t * (c[8] + t * c[9]))),
    )
    return low + t * t * t * t * t * high


@_part
def _log(value: float) -> float:
    """ln to full precision.

    A call to the C library's would keep the loops scalar: with its log and atan the whole sum takes 1.6 times as
    long (`python -m benchmarks hand_made`).
    """
    bits = _reinterpret(value)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa from √½ to √2
    mantissa = _reinterpret(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    return 2 * s * _series(_ATANH, s * s) + exponent * math.log(2)


@_part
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


@_part
def _log_sum(a: float, rest: float, length: float) -> float:
    """ln(a + l) with l² = a² + rest, free of cancellation. Where it is singular, its factor is zero."""
    return _log((a + length if a >= 0 else rest / (length - a)) + _TINY)


@_part
def _corner(x: float, y: float, z: float) -> Fields:
    """The antiderivatives at one corner of a prism (Nagy, Papp and Benedek 2000)."""
    length = math.sqrt(x * x + y * y + z * z)
    lx, ly = _log_sum(x, y * y + z * z, length), _log_sum(y, x * x + z * z, length)
    lz = _log_sum(z, x * x + y * y, length)
    ax, ay, az = x * _atan(y * z, x * length), y * _atan(x * z, y * length), z * _atan(x * y, z * length)
    potential = x * y * lz + y * z * lx + z * x * ly - (x * ax + y * ay + z * az) / 2
    return potential, x * ly + y * lx - az, ay - x * lz - z * lx, ax - y * lz - z * ly


@_entry
def corner_fields(x: Array, y: Array, z: Array) -> Array:
    """`_corner` for arrays, as (field, corner)."""
    fields = np.empty((4, len(x)))
    for k in range(len(x)):
        fields[0, k], fields[1, k], fields[2, k], fields[3, k] = _corner(x[k], y[k], z[k])
    return fields


@_part
def _add_prism(corners: Array, n: int, x: float, y: float, dx: float, dy: float, top: float, bottom: float) -> int:
    for k in range(8):
        east, north, up = (k & 1) * 2 - 1, (k & 2) - 1, (k & 4) // 2 - 1
        corners[0, n + k], corners[1, n + k] = x + east * dx / 2, y + north * dy / 2
        corners[2, n + k], corners[3, n + k] = top if up > 0 else bottom, east * north * up
    return n + 8


@_part
def _sum_corners(corners: Array, count: int, total: Array) -> None:
    potential = down = north = east = 0.0
    for k in range(count):
        v, d, n, e = _corner(corners[0, k], corners[1, k], corners[2, k])
        sign = corners[3, k]
        potential, down, north, east = potential + sign * v, down + sign * d, north + sign * n, east + sign * e
    total[0], total[1], total[2], total[3] = total[0] + potential, total[1] + down, total[2] + north, total[3] + east


@_part
def _sheet(x: float, y: float, z: float, a: float, b: float, spread: float, cx: float, cy: float) -> Any:
    """One end of a block of mass lines: z + l, then the rest of ln(z + l) averaged over it, and that mean's gradient.

    The average is taken to second order in the block's size (a, b: side²/24), the variance of its heights (spread),
    and their covariance with x and y (cx, cy).
    """
    length = math.sqrt(x * x + y * y + z * z)
    reciprocal = 1 / (length * (z + length))
    u, w = reciprocal * (z + length), reciprocal * length
    u3 = u * u * u
    tilt, size = cx * x + cy * y, a * x * x + b * y * y
    second = u3 * (z + 2 * length) * w * w
    third = u3 * u * u * (3 * z * z + length * (9 * z + 8 * length)) * w * w * w
    rest = (a + b) * reciprocal - u3 * (spread * z / 2 + tilt) - size * second
    uneven = 3 * u3 * u * u * (spread * z / 2 + tilt)
    by_z = u - u3 * (spread / 2 + a + b) + uneven * z + 3 * u3 * u * u * size
    outward = reciprocal + uneven - (a + b) * second + size * third
    return z + length, rest, by_z, y * (outward - 2 * b * second) - cy * u3, x * (outward - 2 * a * second) - cx * u3


@_part
def _sum_lines(lines: Array, count: int, curvature: float, total: Array) -> None:
    """Each block is summed in its own frame, whose vertical is its own, and turned into the point's.

    The rows of `lines`: x, y, area, dx, dy, the convergence of the meridians; then z, spread, cx, cy of the top and of
    the bottom, with the covariances in units of the block's side.
    """
    potential = down = north = east = 0.0
    for k in range(count):
        x, y, area, dx, dy, turn = lines[0, k], lines[1, k], lines[2, k], lines[3, k], lines[4, k], lines[5, k]
        a, b = dx * dx / 24, dy * dy / 24
        s1, v1, z1, y1, x1 = _sheet(x, y, lines[6, k], a, b, lines[7, k], lines[8, k] * dx, lines[9, k] * dy)
        s0, v0, z0, y0, x0 = _sheet(x, y, lines[10, k], a, b, lines[11, k], lines[12, k] * dx, lines[13, k] * dy)
        by_z, by_y, by_x = area * (z1 - z0), area * (y1 - y0), area * (x1 - x0)
        potential += area * (_log(s1 / s0) + v1 - v0)
        down += by_z * (1 - (x * x + y * y) * curvature * curvature / 2) - (x * by_x + y * by_y) * curvature
        north -= by_y + turn * by_x
        east -= by_x - turn * by_y
    total[0], total[1], total[2], total[3] = total[0] + potential, total[1] + down, total[2] + north, total[3] + east


@_part
def _add_line(lines: Array, n: int, x: float, y: float, area: float, top: float, bottom: float) -> int:
    for row in range(3, 14):
        lines[row, n] = 0.0
    lines[0, n], lines[1, n], lines[2, n], lines[6, n], lines[10, n] = x, y, area, top, bottom
    return n + 1


@_part
def _cubic_weights(t: float) -> Fields:
    """Catmull-Rom's, for the nodes at −1, 0, 1 and 2."""
    return ((2 - t) * t - 1) * t / 2, (3 * t - 5) * t * t / 2 + 1, ((4 - 3 * t) * t + 1) * t / 2, (t - 1) * t * t / 2


@_part
def _across(cells: Array, i: int, columns: Any, w: Fields, surface: int) -> float:
    p, (a, b, c, d) = np.uint64(i), columns
    near = w[1] * cells[p, b, surface] + w[2] * cells[p, c, surface]
    return near + w[0] * cells[p, a, surface] + w[3] * cells[p, d, surface]


@_part
def _surfaces(cells: Array, row: float, col: float, row0: int, col0: int) -> tuple[float, float]:
    """Top and bottom, interpolated between the centres of a window's cells, the first of which is at `row0`, `col0`.

    Only whole numbers are counted from there, so that no digit depends on the window.
    """
    last_row, last_col = cells.shape[0] - 1, cells.shape[1] - 1
    row, col = min(max(row, row0), row0 + last_row), min(max(col, col0), col0 + last_col)
    i, j = int(row) - row0, int(col) - col0
    by_row, by_col = _cubic_weights(row - int(row)), _cubic_weights(col - int(col))
    columns = np.uint64(max(j - 1, 0)), np.uint64(j), np.uint64(min(j + 1, last_col)), np.uint64(min(j + 2, last_col))
    top = bottom = 0.0
    for a in range(4):
        p = min(max(i + a - 1, 0), last_row)
        top += by_row[a] * _across(cells, p, columns, by_col, 0)
        bottom += by_row[a] * _across(cells, p, columns, by_col, 1)
    return top, bottom


@_entry
def interpolate_surfaces(cells: Array, row: Array, col: Array) -> Array:
    heights = np.empty((2, len(row)))
    for k in range(len(row)):
        heights[0, k], heights[1, k] = _surfaces(cells, row[k], col[k], 0, 0)
    return heights


@_entry
def upsample(coarse: Array, row: Array, col: Array, fine: Array) -> None:
    """Fill `fine` with `coarse` interpolated at the crossings of fractional rows and columns, which rise."""
    rows, cols = coarse.shape
    first, last = int(col[0]) - 1, int(col[-1]) + 2
    line = np.empty(last - first + 1)
    for p in range(len(row)):
        by_row = _cubic_weights(row[p] - int(row[p]))
        for j in range(first, last + 1):
            line[j - first] = 0.0
            for a in range(4):
                i = min(max(int(row[p]) + a - 1, 0), rows - 1)
                line[j - first] += by_row[a] * coarse[i, min(max(j, 0), cols - 1)]
        for q in range(len(col)):
            w, j = _cubic_weights(col[q] - int(col[q])), int(col[q]) - 1 - first
            fine[p, q] = w[0] * line[j] + w[1] * line[j + 1] + w[2] * line[j + 2] + w[3] * line[j + 3]


@_entry
def merge_blocks(fine: Array, rows: float, cols: float) -> Array:
    """The next level of the pyramid: mean, variance, cx and cy of both surfaces, for blocks of two by two.

    `fine` is such a level, or cells with the two heights alone. Its last row and column may be narrower than the
    others: `rows` and `cols` count them by their width.
    """
    depth = fine.shape[2]
    coarse = np.empty(((fine.shape[0] + 1) // 2, (fine.shape[1] + 1) // 2, 8), np.float32)
    for i in range(coarse.shape[0]):
        lower = min(1.0, 1 / min(rows - 2 * i, 2.0))  # the first child's share of the block's side
        for j in range(coarse.shape[1]):
            left = min(1.0, 1 / min(cols - 2 * j, 2.0))
            for surface in range(2):
                mean = square = cx = cy = 0.0
                for k in range(4):
                    high, wide = 1 - lower if k // 2 else lower, 1 - left if k % 2 else left
                    p, q = min(2 * i + k // 2, fine.shape[0] - 1), min(2 * j + k % 2, fine.shape[1] - 1)
                    at, share = surface * (depth // 2), high * wide
                    z = np.float64(fine[p, q, at])
                    mean, square = mean + share * z, square + share * z * z
                    cx, cy = cx + share * z * (k % 2 - 0.5) * (1 - wide), cy + share * z * (k // 2 - 0.5) * (1 - high)
                    if depth == 8:
                        square += share * fine[p, q, at + 1]
                        cx, cy = cx + share * wide * fine[p, q, at + 2], cy + share * high * fine[p, q, at + 3]
                coarse[i, j, 4 * surface], coarse[i, j, 4 * surface + 1] = mean, square - mean * mean
                coarse[i, j, 4 * surface + 2], coarse[i, j, 4 * surface + 3] = cx, cy
    return coarse


@_part
def _sum_near(cells: Array, layout: Array, frame: Any, point: Any, corners: Array, lines: Array, total: Array) -> int:
    """The nearest cells as prisms, and the innermost three by three as a smooth surface. Returns the lines listed.

    Flat tops would put a cliff beside every point on a slope. The smooth part is one prism at the point's own heights,
    plus the wedges between that and the surfaces, by Gauss's rule over four triangles that meet at the point.
    """
    south, dlat, dlon, _, _, radius, _, levelled, smooth = frame
    row, col, height = point
    _, row0, col0, rows, cols, reach_rows, reach_cols = layout[0]
    i0, j0 = math.floor(row + 0.5), math.floor(col + 0.5)
    smooth = smooth and row0 <= i0 < row0 + rows and col0 <= j0 < col0 + cols
    dy, sag = (radius + height) * dlat, 0.0 if levelled else 0.5 / radius
    convergence = math.tan(south + row * dlat) / (2 * radius)
    n = 0
    for i in range(max(i0 - reach_rows, row0), min(i0 + reach_rows + 1, row0 + rows)):
        dx = (radius + height) * dlon * math.cos(south + i * dlat)
        for j in range(max(j0 - reach_cols, col0), min(j0 + reach_cols + 1, col0 + cols)):
            if smooth and abs(i - i0) <= 1 and abs(j - j0) <= 1:
                continue
            x, y = (j - col) * dx, (i - row) * dy
            level = height
            if i != i0 or j != j0:
                y, level = y + x * x * convergence, height + (x * x + y * y) * sag
            bottom = height if levelled else np.float64(cells[i - row0, j - col0, 1])
            n = _add_prism(corners, n, x, y, dx, dy, cells[i - row0, j - col0, 0] - level, bottom - level)
    count = 0
    if smooth:
        dx = (radius + height) * dlon * math.cos(south + row * dlat)
        top, bottom = _surfaces(cells, row, col, row0, col0)
        base = 0.0 if levelled else bottom - height
        n = _add_prism(corners, n, (j0 - col) * dx, (i0 - row) * dy, 3 * dx, 3 * dy, top - height, base)
        for side in range(4):
            rim = 1.5 if side % 2 else -1.5
            for a in range(len(_ALONG)):
                to_row = i0 - row + (rim if side < 2 else 1.5 * _ALONG[a])
                to_col = j0 - col + (1.5 * _ALONG[a] if side < 2 else rim)
                for b in range(len(_OUTWARD)):
                    t = (1 + _OUTWARD[b]) / 2
                    area = 0.75 * t * abs(to_row if side < 2 else to_col) * _ALONG_WEIGHT[a] * _OUTWARD_WEIGHT[b]
                    x, y, area = t * to_col * dx, t * to_row * dy, area * dx * dy
                    upper, lower = _surfaces(cells, row + t * to_row, col + t * to_col, row0, col0)
                    level = height + (x * x + y * y) * sag
                    count = _add_line(lines, count, x, y, area, upper - level, top - height)
                    if not levelled:
                        count = _add_line(lines, count, x, y, area, base, lower - level)
    _sum_corners(corners, n, total)
    return count


@_part
def _sum_far(
    cells: Array, blocks: Array, layout: Array, frame: Any, point: Any, lines: Array, n: int, total: Array
) -> None:
    """Rings of ever coarser blocks on the sphere. Each level fills the hole that the next one leaves."""
    south, dlat, dlon, all_rows, all_cols, radius, cutoff, levelled, _ = frame
    row, col, height = point
    i0, j0 = math.floor(row + 0.5), math.floor(col + 0.5)
    sin_p, cos_p, r = math.sin(south + row * dlat), math.cos(south + row * dlat), radius + height
    curvature = 0.0 if levelled else 1 / r
    for level in range(len(layout)):
        start, row0, col0, rows, cols, reach_rows, reach_cols = layout[level]
        size, own_i, own_j = 1 << level, i0 >> level, j0 >> level
        i1, i2, j1, j2 = row0, row0 + rows, col0, col0 + cols
        if level + 1 < len(layout):
            ki, kj = layout[level + 1, 5], layout[level + 1, 6]
            i1, i2 = max(i1, 2 * ((own_i >> 1) - ki)), min(i2, 2 * ((own_i >> 1) + ki + 1))
            j1, j2 = max(j1, 2 * ((own_j >> 1) - kj)), min(j2, 2 * ((own_j >> 1) + kj + 1))
        elif cutoff > 0:
            ki = int(cutoff / (radius * dlat * size)) + 2
            kj = int(1.05 * cutoff / (radius * cos_p * dlon * size)) + 2
            i1, i2, j1, j2 = max(i1, own_i - ki), min(i2, own_i + ki + 1), max(j1, own_j - kj), min(j2, own_j + kj + 1)
        first = (j1 * size + (size - 1) / 2 - col) * dlon
        sin_first, cos_first, sin_step, cos_step = (
            np.sin(first),
            np.cos(first),
            np.sin(size * dlon),
            np.cos(size * dlon),
        )
        for i in range(i1, i2):
            high = min(size, all_rows - i * size)
            lat = south + (i * size + (high - 1) / 2) * dlat
            sin_b, cos_b = math.sin(lat), math.cos(lat)
            dx, dy, sin_l, cos_l = radius * cos_b * dlon * size, radius * dlat * high, sin_first, cos_first
            # A block is wider on its equatorward side, which moves its centre of mass.
            shift = dy * dy * sin_b / (12 * radius * radius * cos_b)
            sin_b, cos_b = sin_b - shift * cos_b, cos_b + shift * sin_b
            for j in range(j1, j2):
                if (j + 1) * size > all_cols:  # the DEM ends inside this block
                    wide = all_cols - j * size
                    across = (j * size + (wide - 1) / 2 - col) * dlon
                    dx, sin_l, cos_l = dx * wide / size, math.sin(across), math.cos(across)
                x, y = r * cos_p * sin_l, r * (sin_b * cos_p * cos_l - cos_b * sin_p)
                drop = r * (1 - sin_b * sin_p - cos_b * cos_p * cos_l) - (dx * dx + dy * dy) * curvature / 24
                drop = 0.0 if levelled else drop
                turn = sin_l * (sin_p + sin_b) / 2
                sin_l, cos_l = sin_l * cos_step + cos_l * sin_step, cos_l * cos_step - sin_l * sin_step
                if abs(i - own_i) <= reach_rows and abs(j - own_j) <= reach_cols:
                    continue
                share = 1.0
                if cutoff > 0 and x * x + y * y > (0.9 * cutoff) ** 2:
                    distance = math.sqrt(x * x + y * y)
                    share = min(1.0, 0.5 + (cutoff - distance) * distance / math.sqrt((x * dx) ** 2 + (y * dy) ** 2))
                    if share <= 0:
                        continue
                k = np.uint64(n)
                if level:
                    at = np.uint64(start + (i - row0) * cols + j - col0)
                    for moment in range(8):
                        lines[6 + moment, k] = blocks[at, moment]
                else:
                    _add_line(lines, n, x, y, 0.0, cells[i - row0, j - col0, 0], cells[i - row0, j - col0, 1])
                if levelled:
                    lines[10, k], lines[11, k], lines[12, k], lines[13, k] = height, 0.0, 0.0, 0.0
                area = share * dx * dy * (1 + (lines[6, k] + lines[10, k]) / radius)
                lines[0, k], lines[1, k], lines[2, k], lines[3, k], lines[4, k], lines[5, k] = x, y, area, dx, dy, turn
                lines[6, k] += drop - height
                lines[10, k] += drop - height
                n += 1
                if n == _BUFFER - 8:
                    _sum_lines(lines, n, curvature, total)
                    n = 0
    _sum_lines(lines, n, curvature, total)


@_entry
def sum_pyramid(cells: Array, blocks: Array, layout: Array, frame: Any, row: Array, col: Array, height: Array) -> Array:
    """The four fields at points given by fractional row and column of the whole DEM, as (point, field).

    `cells` is level 0 and `blocks` the other levels, one after another. A row of `layout` describes one level: its
    start in `blocks`, its first row and column, its counts of both, and the half-widths of its hole round a point.
    `frame` holds the DEM's first latitude and steps in radians, and its rows and columns; the sphere's radius; a
    cut-off distance or 0; whether the bottom is the point's level plane; and whether to smooth the inner cells.
    """
    fields = np.zeros((len(row), 4))
    corners, lines = np.empty((4, 8 * (2 * layout[0, 5] + 1) * (2 * layout[0, 6] + 1))), np.empty((14, _BUFFER))
    for k in range(len(row)):
        point = (row[k], col[k], height[k])
        listed = _sum_near(cells, layout, frame, point, corners, lines, fields[k])
        _sum_far(cells, blocks, layout, frame, point, lines, listed, fields[k])
    return fields
