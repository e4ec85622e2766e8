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

_LANES = 8  # the list is padded to a multiple of a vector
_PAGE = 128
"""The list is kept as (page, line, block), with so many blocks to a page. With that known, the compiler has no
addresses to work out."""
_ROW, _COL, _HIGH, _WIDE, _TOP, _BOTTOM, _DENSITY = 0, 1, 2, 3, 4, 8, 12
"""A page's lines: a block's centre and sides in cells, four moments each of its top and bottom, and its density."""
_SINE, _VERSINE = (tuple(F((-1) ** k / math.factorial(2 * k + first)) for k in range(8)) for first in (1, 2))
_ATANH = tuple(F(1 / (2 * k + 1)) for k in range(4))
_SMALL_ANGLE = 0.06  # radians, up to which two terms of those series give all the digits


@part
def _series(c: Any, t: Any, is_small: bool) -> Any:
    if is_small:
        return c[0] + t * c[1]
    return c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * (c[5] + t * (c[6] + t * c[7]))))))


@part
def _sine_and_versine(angle: Any, is_small: bool) -> Any:
    """sin and 1 − cos, up to half a turn."""
    square = angle * angle
    return angle * _series(_SINE, square, is_small), square * _series(_VERSINE, square, is_small)


@exact_part
def _offset(value: Any, large: Any, small: Any) -> Any:
    """value − large − small, in that order, which the compiler would otherwise be free to change."""
    return value - large - small


@part
def _twice_atanh(small: Any, large: Any) -> Any:
    """ln((large + small)/(large − small)). A power of two is taken out of the ratio, and a series gives the rest."""
    above, below = max(large + small, F(1e-6)), max(large - small, F(1e-6))
    exponent = np.int32(reinterpret(above) - reinterpret(below) + (1 << 22)) >> 23
    above = reinterpret(np.int32(reinterpret(above) - (exponent << 23)))
    s = (above - below if exponent else small + small) / (above + below)
    c, t = _ATANH, s * s
    return F(2) * s * (c[0] + t * (c[1] + t * (c[2] + t * c[3]))) + F(np.int32(exponent)) * F(math.log(2))


@part
def _surface(x: Any, y: Any, z: Any, spread: Any, cx: Any, cy: Any) -> Any:
    """The top or the bottom of a block, at height z, in units of the block's distance: x² + y² = 1 and l² = 1 + z².

    It returns l and u = 1/l; the powers z u, z u³, z u⁵, u³ and u⁵, in which the block's width enters; and what its
    uneven heights add to the potential and to the derivatives by z, y and x. Those heights have a variance (spread) and
    a covariance with x and y (cx, cy).
    """
    length = np.sqrt(F(1) + z * z)
    u = F(1) / length
    u2 = u * u
    u3, half_spread = u2 * u, F(0.5) * spread
    u5, tilt = u3 * u2, half_spread * z + cx * x + cy * y
    outward = F(3) * u5 * tilt
    uneven = -u3 * tilt, outward * z - u3 * half_spread, outward * y - u3 * cy, outward * x - u3 * cx
    return length, u, (z * u, z * u3, z * u5, u3, u5), uneven


@part
def _block(x: Any, y: Any, a: Any, b: Any, thickness: Any, top: Any, bottom: Any) -> Any:
    """The potential of a block of vertical lines for a unit of area, and its derivatives by the block's z, y and x.

    One line gives asinh z at its top less that at its bottom. The mean over the block is taken to second order in its
    size, where a and b are its side²/24 along x and y. `top` and `bottom` are the last four arguments of `_surface`.
    """
    l1, u1, high, rough1 = _surface(x, y, top[0], top[1], top[2], top[3])
    l0, u0, low, rough0 = _surface(x, y, bottom[0], bottom[1], bottom[2], bottom[3])
    zu, zu3, zu5, u3, u5 = high[0] - low[0], high[1] - low[1], high[2] - low[2], high[3] - low[3], high[4] - low[4]
    both, along = a + b, a * x * x + b * y * y
    second, third = F(2) * zu + zu3, F(8) * zu + F(4) * zu3 + F(3) * zu5
    outward = both * second - along * third - zu
    change_of_u = -thickness * (top[0] + bottom[0]) * u1 * u0 / (l1 + l0)
    return (
        _twice_atanh(thickness, l1 + l0) + along * second - both * zu + rough1[0] - rough0[0],
        change_of_u + F(3) * along * u5 - both * u3 + rough1[1] - rough0[1],
        y * (outward + F(2) * b * second) + rough1[2] - rough0[2],
        x * (outward + F(2) * a * second) + rough1[3] - rough0[3],
    )


@part
def _place_blocks(page: Array, count: int, frame: Frame, point: Any, is_local: bool, placed: Array) -> None:
    """Fill `placed` with where a page's blocks lie from the point. With `is_local`, all the angles are small.

    Each block is summed in its own frame, whose vertical is its own. Its lines are: the direction to the point as x
    and y; the distance, and one over it; the block's two sides, and its area times its density; how far the Earth's
    curvature lowers the point; and the angle between the two meridians. Lengths are in metres.
    """
    row, col, height, sin_p, cos_p = point
    radius, r, dlat, dlon = F(frame.radius), F(frame.radius + height), F(frame.dlat), F(frame.dlon)
    i, j, up, right = F(math.floor(row)), F(math.floor(col)), F(row % 1), F(col % 1)
    curved = F(0) if frame.planar else F(1)
    for k in range(count):
        along, across = _offset(page[_ROW, k], i, up) * dlat, _offset(page[_COL, k], j, right) * dlon
        high = dlat * page[_HIGH, k]
        if not is_local:
            across -= F(2 * math.pi) * np.rint(across * F(0.5 / math.pi))
        sin_d, ver_d = _sine_and_versine(along, is_local)
        sin_l, ver_l = _sine_and_versine(across, is_local)
        sin_b, cos_b = sin_p * (F(1) - ver_d) + cos_p * sin_d, cos_p * (F(1) - ver_d) - sin_p * sin_d
        dx, dy = radius * cos_b * dlon * page[_WIDE, k], radius * high
        # A block is wider on its equatorward side, which moves its centre of mass.
        if is_local:
            sin_d -= high * high * sin_p / (F(12) * max(cos_p, F(1e-4)))
        else:
            shift = high * high * sin_b / (F(12) * max(cos_b, F(1e-4)))
            sin_d, ver_d = sin_d - shift * (F(1) - ver_d), ver_d - shift * sin_d
            sin_b, cos_b = sin_b - shift * cos_b, cos_b + shift * sin_b
        x, y = r * cos_p * sin_l, r * (sin_d - sin_b * cos_p * ver_l)
        distance = np.sqrt(x * x + y * y)
        unit = F(1) / distance
        placed[0, k], placed[1, k], placed[2, k], placed[3, k] = x * unit, y * unit, distance, unit
        placed[4, k], placed[5, k], placed[6, k] = dx, dy, dx * dy * page[_DENSITY, k]
        placed[7, k] = curved * (r * (ver_d + cos_b * cos_p * ver_l) - (dx * dx + dy * dy) / (F(24) * r))
        placed[8, k] = F(0.5) * sin_l * (sin_p + sin_b)


@part
def _cut_off(placed: Array, count: int, cutoff: Any) -> None:
    """Leave each block the share of its area that lies within the cut-off."""
    for k in range(count):
        x, y, distance, dx, dy = placed[0, k], placed[1, k], placed[2, k], placed[4, k], placed[5, k]
        share = F(0.5) + (cutoff - distance) / np.sqrt(x * dx * x * dx + y * dy * y * dy)
        placed[6, k] *= min(max(share, F(0)), F(1)) if distance > F(0.9) * cutoff else F(1)


@part
def _moments(page: Array, surface: int, k: int) -> Any:
    """Of a block's `_TOP` or `_BOTTOM`: the mean height, its variance, and its covariances with x and y."""
    return page[surface, k], page[surface + 1, k], page[surface + 2, k], page[surface + 3, k]


@part
def _sum_page(page: Array, placed: Array, count: int, frame: Frame, height: Any, total: Array) -> None:
    """Add the fields of a page's blocks, turned into the point's frame, to the `total`."""
    radius, curvature = F(frame.radius), F(0) if frame.planar else F(1 / (frame.radius + height))
    potential = down = north = east = F(0)
    for k in range(count):
        x, y, distance, unit, turn = placed[0, k], placed[1, k], placed[2, k], placed[3, k], placed[8, k]
        wide, high = placed[4, k] * unit, placed[5, k] * unit
        top, spread, cx, cy = _moments(page, _TOP, k)
        bottom, low_spread, low_cx, low_cy = _moments(page, _BOTTOM, k)
        a, b, per_x, per_y = wide * wide * F(1 / 24), high * high * F(1 / 24), wide * unit, high * unit
        thickness, z = _offset(top, bottom, F(0)) * unit, (_offset(top, height, F(0)) + placed[7, k]) * unit
        upper = z, spread * unit * unit, cx * per_x, cy * per_y
        lower = z - thickness, low_spread * unit * unit, low_cx * per_x, low_cy * per_y
        of_unit_area, by_z, by_y, by_x = _block(x, y, a, b, thickness, upper, lower)
        area, lean = placed[6, k] * (F(1) + (top + bottom) / radius), distance * curvature
        potential += area * of_unit_area
        down += area * unit * (by_z * (F(1) - placed[7, k] * curvature) - (x * by_x + y * by_y) * lean)
        north -= area * unit * (by_y + turn * by_x)
        east -= area * unit * (by_x - turn * by_y)
    total[0], total[1], total[2], total[3] = total[0] + potential, total[1] + down, total[2] + north, total[3] + east


@part
def _level_bottoms(page: Array, count: int, height: Any) -> None:
    for k in range(count):
        for moment in range(4):
            page[_BOTTOM + moment, k] = F(0) if moment else height


@part
def _page_and_place(n: int) -> Any:
    """Of the list's nth block. As unsigned numbers they need no check for an index from the end."""
    return np.uint64(n) // np.uint64(_PAGE), np.uint64(n) % np.uint64(_PAGE)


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
def _copy_moments(values: Array, at: Any, is_cell: bool, slot: Array) -> None:
    """A cell has only the means of its top and bottom."""
    for moment in range(8):
        if is_cell:
            slot[_TOP + moment] = F(0) if moment % 4 else values[at, moment // 4]
        else:
            slot[_TOP + moment] = values[at, moment]


@part
def _list_level(values: Array, layout: Array, level: int, frame: Frame, own: Any, listed: Array, n: int) -> int:
    """List a level's ring from place n on, and return where it ends. A row of `values` is a block or a cell."""
    start, row0, col0, _, cols, reach_rows, reach_cols = layout[level]
    size, own_i, own_j = 1 << level, own[0] >> level, own[1] >> level
    i1, i2, j1, j2 = _ring(layout, level, own[0], own[1])
    for i in range(i1, i2):
        high = min(size, frame.rows - i * size)  # the DEM may end inside a block
        row, before_row = F(i * size + (high - 1) / 2), start + (i - row0) * cols - col0
        hole = (own_j - reach_cols, own_j + reach_cols + 1) if abs(i - own_i) <= reach_rows else (j2, j2)
        for first, stop in ((j1, min(hole[0], j2)), (max(hole[1], j1), j2)):
            edge = F(first * size)
            for j in range(first, stop):
                page, place = _page_and_place(n)
                slot, wide = listed[page, :, place], min(F(size), F(frame.cols) - edge)
                slot[_ROW], slot[_COL] = row, edge + F(0.5) * (wide - F(1))
                slot[_HIGH], slot[_WIDE], slot[_DENSITY] = F(high), wide, F(1)
                _copy_moments(values, np.uint64(before_row + j), not level, slot)
                n, edge = n + 1, edge + F(size)
    return n


@part
def _list_layer(values: Array, layout: Array, level: int, own: Any, listed: Array, n: int) -> int:
    """`_list_level` for a layer, whose blocks have places and sizes of their own. Those with no mass are left out."""
    start, row0, col0, _, cols, reach_rows, reach_cols = layout[level]
    size, own_i, own_j = 1 << level, own[0] >> level, own[1] >> level
    i1, i2, j1, j2 = _ring(layout, level, own[0], own[1])
    for i in range(i1, i2):
        for j in range(j1, j2):
            if abs(i - own_i) <= reach_rows and abs(j - own_j) <= reach_cols:
                continue
            page, place = _page_and_place(n)
            at, slot = np.uint64(start + (i - row0) * cols + j - col0), listed[page, :, place]
            if level and values[at, 12]:
                slot[_ROW], slot[_COL] = F(i * size) + values[at, 8], F(j * size) + values[at, 9]
                slot[_HIGH], slot[_WIDE], slot[_DENSITY] = values[at, 10], values[at, 11], values[at, 12]
            elif not level and values[at, 2] and values[at, 0] > values[at, 1]:
                slot[_ROW], slot[_COL], slot[_HIGH], slot[_WIDE], slot[_DENSITY] = i, j, 1, 1, values[at, 2]
            else:
                continue
            _copy_moments(values, at, not level, slot)
            n += 1
    return n


@entry
def sum_far(pyramid: Any, layout: Array, first: int, stop: int, frame: Frame, points: Array) -> Array:
    """The four fields of the levels from `first` up to `stop`, as (point, field).

    `pyramid` is the cells, the fine levels, the coarse levels, each with a row for a block, and the first coarse level.
    `layout` is `Rings.layout`, and `points` are as `sum_near` takes them.
    """
    cells, fine, coarse, shared = pyramid
    is_layer = cells.shape[1] == 3  # the third number is its density
    in_ring, in_level = 4 * (2 * layout[1:, 5] + 1) * (2 * layout[1:, 6] + 1), layout[:-1, 3] * layout[:-1, 4]
    room = _LANES + int(np.minimum(in_ring, in_level).sum())
    listed, placed = np.empty((room // _PAGE + 1, _DENSITY + 1, _PAGE), F), np.empty((9, _PAGE), F)
    widest = max((layout[stop, 5] + 1) * frame.dlat, (layout[stop, 6] + 1) * frame.dlon) * (1 << stop)
    is_local = widest < _SMALL_ANGLE and stop + 1 < len(layout)
    fields, ends, before = np.zeros((points.shape[1], 4)), np.zeros(stop + 1, np.int64), (0, 0)
    for k in range(points.shape[1]):
        own = math.floor(points[0, k] + 0.5), math.floor(points[1, k] + 0.5)
        for level in range(stop - 1, first - 1, -1):
            if not k or own[0] >> level != before[0] >> level or own[1] >> level != before[1] >> level:
                values = coarse if level >= shared else fine if level else cells
                if is_layer:
                    ends[level] = _list_layer(values, layout, level, own, listed, ends[level + 1])
                else:
                    ends[level] = _list_level(values, layout, level, frame, own, listed, ends[level + 1])
        before, count = own, -(-ends[first] // _LANES) * _LANES
        for n in range(ends[first], count):  # a copy of the first block, with no mass
            for line in range(_DENSITY + 1):
                listed[n // _PAGE, line, n % _PAGE] = F(0) if line == _DENSITY else listed[0, line, 0]
        lat, height = frame.south + points[0, k] * frame.dlat, points[2, k]
        point = points[0, k], points[1, k], height, F(math.sin(lat)), F(math.cos(lat))
        for start in range(0, count, _PAGE):
            page, on_page = listed[start // _PAGE], min(count - start, _PAGE)
            if is_local:  # as a constant, so that the compiler makes a loop for each case
                _place_blocks(page, on_page, frame, point, True, placed)
            else:
                _place_blocks(page, on_page, frame, point, False, placed)
            if frame.cutoff:
                _cut_off(placed, on_page, F(frame.cutoff))
            if frame.levelled:
                _level_bottoms(page, on_page, F(height))
            _sum_page(page, placed, on_page, frame, F(height), fields[k])
    return fields
