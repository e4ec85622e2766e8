"""The compiled sum over rings of ever coarser blocks on the sphere. Each level fills the hole that the next one leaves.

A level's ring depends only on the block that holds the point. So neighbouring points share the list of their coarse
rings, and only the finer ones are listed again.

The sum is in single precision, which doubles its speed. Differences that would cancel are rewritten so that they do
not, and the rounding stays under 0.001 mGal. A bare number would turn a formula to double precision, hence `F(2)`.
"""

import math
from typing import Any

import numpy as np
from numpy import float32 as F

from quasigeoid.terrain.compiled import Frame, entry, exact_part, part, reinterpret
from quasigeoid.units import Array

_LANES = 16  # the list is padded to a multiple of the widest vector
_MOMENTS = 4  # the row of the list at which a block's eight moments start, after its row, column, height and width
_DENSITY = _MOMENTS + 8  # the last row of the list
_SINE, _VERSINE = (tuple(F((-1) ** k / math.factorial(2 * k + first)) for k in range(8)) for first in (1, 2))
_ATANH = tuple(F(1 / (2 * k + 1)) for k in range(5))


@part
def _series(c: Any, t: Any) -> Any:
    return c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * (c[5] + t * (c[6] + t * c[7]))))))


@part
def _sine_and_versine(angle: Any) -> Any:
    """sin and 1 − cos, up to half a turn."""
    square = angle * angle
    return angle * _series(_SINE, square), square * _series(_VERSINE, square)


@exact_part
def _offset(value: Any, large: Any, small: Any) -> Any:
    """value − large − small, in that order, which the compiler would otherwise be free to change."""
    return value - large - small


@part
def _log(ratio: Any, tanh_of_half: Any) -> Any:
    """ln of a ratio. Near 1 it comes from (ratio − 1)/(ratio + 1), which the caller knows to more digits."""
    bits = reinterpret(ratio)
    exponent = np.int32(bits - 0x3F3504F3) >> 23  # leaves a mantissa from √½ to √2
    mantissa = reinterpret(np.int32(bits - (exponent << 23)))
    s = (mantissa - F(1)) / (mantissa + F(1)) if exponent else tanh_of_half
    c, t = _ATANH, s * s
    return F(2) * s * (c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4])))) + F(np.int32(exponent)) * F(math.log(2))


@part
def _sheet(x: Any, y: Any, z: Any, a: Any, b: Any, spread: Any, cx: Any, cy: Any) -> Any:
    """One end of a block of mass lines, in units of the block's distance, so that x² + y² = 1 and l² = 1 + z².

    It returns l, 1/l, z + l and its inverse; what averaging over the block adds to ln(z + l) and to its derivative by
    z; and that mean's derivatives by y and x. The average is taken to second order in the block's size (a, b:
    side²/24), the variance of its heights (spread), and their covariance with x and y (cx, cy).
    """
    length = np.sqrt(F(1) + z * z)
    large = length + abs(z)
    both = F(1) / (length * large)
    u, small = both * large, both * length
    s, w = (large, small) if z >= 0 else (small, large)
    u3, reciprocal = u * u * u, u * w
    tilt, size = F(0.5) * spread * z + cx * x + cy * y, a * x * x + b * y * y
    second = u3 * (z + F(2) * length) * w * w
    third = u3 * u * u * (F(3) * z * z + length * (F(9) * z + F(8) * length)) * w * w * w
    rest = (a + b) * reciprocal - u3 * tilt - size * second
    uneven = F(3) * u3 * u * u * tilt
    by_z = uneven * z + u3 * (F(3) * u * u * size - F(0.5) * spread - a - b)
    outward = reciprocal + uneven - (a + b) * second + size * third
    by_y, by_x = y * (outward - F(2) * b * second) - cy * u3, x * (outward - F(2) * a * second) - cx * u3
    return length, u, s, w, rest, by_z, by_y, by_x


@part
def _sum_list(listed: Array, count: int, frame: Frame, row: float, col: float, own_height: float, total: Array) -> None:
    """Each block is summed in its own frame, whose vertical is its own, and turned into the point's."""
    lat, height, r = frame.south + row * frame.dlat, F(own_height), F(frame.radius + own_height)
    sin_p, cos_p, radius, cutoff = F(math.sin(lat)), F(math.cos(lat)), F(frame.radius), F(frame.cutoff)
    dlat, dlon, curvature = F(frame.dlat), F(frame.dlon), F(0) if frame.planar else F(1) / r
    i, j, up, right = F(math.floor(row)), F(math.floor(col)), F(row % 1), F(col % 1)
    potential = down = north = east = F(0)
    for k in range(count):
        sin_d, ver_d = _sine_and_versine(_offset(listed[0, k], i, up) * dlat)
        across = _offset(listed[1, k], j, right) * dlon
        sin_l, ver_l = _sine_and_versine(across - F(2 * math.pi) * np.rint(across * F(0.5 / math.pi)))
        sin_b, cos_b = sin_p * (F(1) - ver_d) + cos_p * sin_d, cos_p * (F(1) - ver_d) - sin_p * sin_d
        high = dlat * listed[2, k]
        dx, dy = radius * cos_b * dlon * listed[3, k], radius * high
        # A block is wider on its equatorward side, which moves its centre of mass.
        shift = high * high * sin_b / (F(12) * max(cos_b, F(1e-4)))
        sin_d, ver_d = sin_d - shift * (F(1) - ver_d), ver_d - shift * sin_d
        sin_b, cos_b = sin_b - shift * cos_b, cos_b + shift * sin_b
        x, y, turn = r * cos_p * sin_l, r * (sin_d - sin_b * cos_p * ver_l), F(0.5) * sin_l * (sin_p + sin_b)
        drop = r * (ver_d + cos_b * cos_p * ver_l) - (dx * dx + dy * dy) * curvature * F(1 / 24)
        distance = np.sqrt(x * x + y * y)
        unit = F(1) / distance
        x, y, wide, high = x * unit, y * unit, dx * unit, dy * unit
        top, spread, cx, cy = listed[4, k], listed[5, k], listed[6, k], listed[7, k]
        bottom, low_spread, low_cx, low_cy = listed[8, k], listed[9, k], listed[10, k], listed[11, k]
        if frame.levelled:
            bottom, low_spread, low_cx, low_cy = height, F(0), F(0), F(0)
        if frame.planar:
            drop = F(0)
        area = dx * dy * (F(1) + (top + bottom) / radius) * listed[_DENSITY, k]
        if cutoff > 0:
            share = F(0.5) + (cutoff - distance) / np.sqrt(x * dx * x * dx + y * dy * y * dy)
            area *= min(max(share, F(0)), F(1)) if distance > F(0.9) * cutoff else F(1)
        a, b, per_x, per_y = wide * wide * F(1 / 24), high * high * F(1 / 24), wide * unit, high * unit
        thickness, z1 = _offset(top, bottom, F(0)) * unit, (_offset(top, height, F(0)) + drop) * unit
        z0 = z1 - thickness
        l1, u1, s1, _, v1, d1, y1, x1 = _sheet(x, y, z1, a, b, spread * unit * unit, cx * per_x, cy * per_y)
        l0, u0, _, w0, v0, d0, y0, x0 = _sheet(x, y, z0, a, b, low_spread * unit * unit, low_cx * per_x, low_cy * per_y)
        tanh_of_half, pull = thickness / (l1 + l0), area * unit
        by_z = pull * (d1 - d0 - tanh_of_half * (z1 + z0) * u1 * u0)  # the last term is u1 − u0
        by_y, by_x, lean = pull * (y1 - y0), pull * (x1 - x0), distance * curvature
        potential += area * (_log(s1 * w0, tanh_of_half) + _offset(v1, v0, F(0)))
        down += by_z * (F(1) - F(0.5) * lean * lean) - (x * by_x + y * by_y) * lean
        north -= by_y + turn * by_x
        east -= by_x - turn * by_y
    total[0], total[1], total[2], total[3] = potential, down, north, east


@part
def _ring(layout: Array, level: int, own_row: int, own_col: int) -> tuple[int, int, int, int]:
    """The start and the stop of the rows, and of the columns, of a level's ring round a cell, hole included."""
    _, row0, col0, rows, cols, _, _ = layout[level]
    i, j, reach_rows, reach_cols = (
        own_row >> level + 1,
        own_col >> level + 1,
        layout[level + 1, 5],
        layout[level + 1, 6],
    )
    i1, i2 = max(row0, 2 * (i - reach_rows)), min(row0 + rows, 2 * (i + reach_rows + 1))
    return i1, i2, max(col0, 2 * (j - reach_cols)), min(col0 + cols, 2 * (j + reach_cols + 1))


@part
def _list_level(values: Array, layout: Array, level: int, frame: Frame, own: Any, listed: Array, first: int) -> int:
    """List a level's ring from place `first` on, and return where it ends. A row of `values` is a block or a cell."""
    start, row0, col0, _, cols, reach_rows, reach_cols = layout[level]
    size, own_i, own_j, n = 1 << level, own[0] >> level, own[1] >> level, np.uint64(first)
    i1, i2, j1, j2 = _ring(layout, level, own[0], own[1])
    for i in range(i1, i2):
        high = min(size, frame.rows - i * size)  # the DEM may end inside a block
        for j in range(j1, j2):
            if abs(i - own_i) <= reach_rows and abs(j - own_j) <= reach_cols:
                continue
            wide, at = min(size, frame.cols - j * size), np.uint64(start + (i - row0) * cols + j - col0)
            listed[0, n], listed[1, n] = F(2 * i * size + high - 1) * F(0.5), F(2 * j * size + wide - 1) * F(0.5)
            listed[2, n], listed[3, n], listed[_DENSITY, n] = high, wide, F(1)
            if level:
                for moment in range(8):
                    listed[_MOMENTS + moment, n] = values[at, moment]
            else:
                for moment in range(8):
                    listed[_MOMENTS + moment, n] = F(0) if moment % 4 else values[at, moment // 4]
            n += np.uint64(1)
    return int(np.int64(n))


@part
def _list_layer(values: Array, layout: Array, level: int, own: Any, listed: Array, first: int) -> int:
    """`_list_level` for a layer, whose blocks have places and sizes of their own. Those with no mass are left out."""
    start, row0, col0, _, cols, reach_rows, reach_cols = layout[level]
    size, own_i, own_j, n = 1 << level, own[0] >> level, own[1] >> level, np.uint64(first)
    i1, i2, j1, j2 = _ring(layout, level, own[0], own[1])
    for i in range(i1, i2):
        for j in range(j1, j2):
            if abs(i - own_i) <= reach_rows and abs(j - own_j) <= reach_cols:
                continue
            at = np.uint64(start + (i - row0) * cols + j - col0)
            if level and values[at, 12]:
                listed[0, n], listed[1, n] = F(i * size) + values[at, 8], F(j * size) + values[at, 9]
                listed[2, n], listed[3, n], listed[_DENSITY, n] = values[at, 10], values[at, 11], values[at, 12]
                for moment in range(8):
                    listed[_MOMENTS + moment, n] = values[at, moment]
                n += np.uint64(1)
            elif not level and values[at, 2] and values[at, 0] > values[at, 1]:
                listed[0, n], listed[1, n], listed[2, n], listed[3, n], listed[_DENSITY, n] = i, j, 1, 1, values[at, 2]
                for moment in range(8):
                    listed[_MOMENTS + moment, n] = F(0) if moment % 4 else values[at, moment // 4]
                n += np.uint64(1)
    return int(np.int64(n))


@entry
def sum_far(pyramid: Any, layout: Array, first: int, stop: int, frame: Frame, points: Array) -> Array:
    """The four fields of the levels from `first` up to `stop`, as (point, field).

    `pyramid` is the cells, the fine levels, the coarse levels, each with a row for a block, and the first coarse level.
    `layout` is `Rings.layout`, and `points` are as `sum_near` takes them.
    """
    cells, fine, coarse, shared = pyramid
    in_ring, in_level = 4 * (2 * layout[1:, 5] + 1) * (2 * layout[1:, 6] + 1), layout[:-1, 3] * layout[:-1, 4]
    room = _LANES + int(np.minimum(in_ring, in_level).sum())
    listed = np.empty((_DENSITY + 1, room // 32 * 32 + 48), F)  # rows of this length fall in different cache sets
    fields, ends, before = np.zeros((points.shape[1], 4)), np.zeros(stop + 1, np.int64), (0, 0)
    for k in range(points.shape[1]):
        own = math.floor(points[0, k] + 0.5), math.floor(points[1, k] + 0.5)
        for level in range(stop - 1, first - 1, -1):
            if not k or own[0] >> level != before[0] >> level or own[1] >> level != before[1] >> level:
                values = coarse if level >= shared else fine if level else cells
                if cells.shape[1] == 3:
                    ends[level] = _list_layer(values, layout, level, own, listed, ends[level + 1])
                else:
                    ends[level] = _list_level(values, layout, level, frame, own, listed, ends[level + 1])
        before, count = own, -(-ends[first] // _LANES) * _LANES
        for n in range(ends[first], count):  # a copy of the first block, with no mass
            for line in range(len(listed)):
                listed[line, n] = F(0) if line == _DENSITY else listed[line, 0]
        _sum_list(listed, count, frame, points[0, k], points[1, k], points[2, k], fields[k])
    return fields
