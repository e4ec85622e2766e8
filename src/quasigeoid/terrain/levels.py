"""The compiled loops that build the pyramid's levels and interpolate its cells. No digit depends on the window."""

from typing import Any

import numpy as np

from quasigeoid.terrain.compiled import Fields, exact_entry, exact_part
from quasigeoid.units import Array


@exact_part
def _cubic_weights(t: float) -> Fields:
    """Catmull-Rom's, for the nodes at −1, 0, 1 and 2."""
    return ((2 - t) * t - 1) * t / 2, (3 * t - 5) * t * t / 2 + 1, ((4 - 3 * t) * t + 1) * t / 2, (t - 1) * t * t / 2


@exact_entry
def interpolate_surfaces(cells: Array, count: int, row: Array, col: Array, row0: int = 0, col0: int = 0) -> Array:
    """The cells' first `count` numbers between their centres, as (number, point). They start at `row0`, `col0`."""
    heights, last_row, last_col = np.zeros((count, len(row))), cells.shape[0] - 1, cells.shape[1] - 1
    for k in range(len(row)):
        y, x = min(max(row[k], row0), row0 + last_row), min(max(col[k], col0), col0 + last_col)
        by_row, by_col = _cubic_weights(y - int(y)), _cubic_weights(x - int(x))
        for surface in range(count):
            total = 0.0
            for a in range(4):
                p = np.uint64(min(max(int(y) - row0 + a - 1, 0), last_row))
                for b in range(4):
                    q = np.uint64(min(max(int(x) - col0 + b - 1, 0), last_col))
                    total += by_row[a] * by_col[b] * cells[p, q, surface]
            heights[surface, k] = total
    return heights


@exact_entry
def fill_cells(top: Array, reference: Array, row: Array, col: Array, cells: Array) -> None:
    """Fill `cells` with top and bottom. Where `top` is NaN the two are one, so that there is no mass.

    The bottom is `reference` interpolated at the crossings of fractional rows and columns, which rise.
    """
    first = int(row[0]) - 1
    across = np.zeros((int(row[-1]) + 3 - first, len(col)))
    for q in range(len(col)):
        by_col = _cubic_weights(col[q] - int(col[q]))
        for b in range(4):
            j = min(max(int(col[q]) + b - 1, 0), reference.shape[1] - 1)
            for i in range(len(across)):
                across[i, q] += by_col[b] * reference[min(max(first + i, 0), reference.shape[0] - 1), j]
    for p in range(len(row)):
        w, i = _cubic_weights(row[p] - int(row[p])), int(row[p]) - 1 - first
        a, b, c, d, heights, line = across[i], across[i + 1], across[i + 2], across[i + 3], top[p], cells[p].ravel()
        for q in range(len(col)):
            bottom = np.float32(w[0] * a[q] + w[1] * b[q] + w[2] * c[q] + w[3] * d[q])
            line[2 * q], line[2 * q + 1] = bottom if np.isnan(heights[q]) else np.float32(heights[q]), bottom


@exact_part
def _children(fine: Array, at: Any, moment: int) -> Fields:
    """South-west, south-east, north-west and north-east."""
    p0, p1, q0, q1 = at
    south, north = (fine[p0, q0, moment], fine[p0, q1, moment]), (fine[p1, q0, moment], fine[p1, q1, moment])
    return np.float64(south[0]), np.float64(south[1]), np.float64(north[0]), np.float64(north[1])


@exact_entry
def merge_blocks(fine: Array, rows: float, cols: float, coarse: Array) -> None:
    """Fill `coarse` with the next level: mean, variance, cx and cy of both surfaces, for blocks of two by two.

    `fine` is such a level, or cells with the two heights alone. Its last row and column may be narrower than the
    others: `rows` and `cols` count them by their width.
    """
    depth = fine.shape[2]
    last_left = min(1.0, 1 / (cols - 2 * (coarse.shape[1] - 1)))
    for i in range(coarse.shape[0]):
        lower = min(1.0, 1 / min(rows - 2 * i, 2.0))  # the first child's share of the block's side
        p0, p1, upper = np.uint64(2 * i), np.uint64(min(2 * i + 1, fine.shape[0] - 1)), 1 - lower
        for j in range(coarse.shape[1]):
            left = 0.5 if j + 1 < coarse.shape[1] else last_left
            at, right = (p0, p1, np.uint64(2 * j), np.uint64(min(2 * j + 1, fine.shape[1] - 1))), 1 - left
            w0, w1, w2, w3 = lower * left, lower * right, upper * left, upper * right
            for surface in range(2):
                first = surface * (depth >> 1)
                a, b, c, d = _children(fine, at, first)
                mean = w0 * a + w1 * b + w2 * c + w3 * d
                variance = w0 * a * a + w1 * b * b + w2 * c * c + w3 * d * d - mean * mean
                cx = 0.5 * left * right * (lower * (b - a) + upper * (d - c))
                cy = 0.5 * lower * upper * (left * (c - a) + right * (d - b))
                if depth == 8:
                    a, b, c, d = _children(fine, at, first + 1)
                    variance += w0 * a + w1 * b + w2 * c + w3 * d
                    a, b, c, d = _children(fine, at, first + 2)
                    cx += left * (w0 * a + w2 * c) + right * (w1 * b + w3 * d)
                    a, b, c, d = _children(fine, at, first + 3)
                    cy += lower * (w0 * a + w1 * b) + upper * (w2 * c + w3 * d)
                coarse[i, j, 4 * surface], coarse[i, j, 4 * surface + 1] = mean, variance
                coarse[i, j, 4 * surface + 2], coarse[i, j, 4 * surface + 3] = cx, cy


@exact_part
def _child(fine: Array, p: Any, q: Any, surface: int) -> Fields:
    """A cell's or a block's mean, variance, cx and cy of one surface."""
    if fine.shape[2] == 3:
        return np.float64(fine[p, q, surface]), 0.0, 0.0, 0.0
    mean, variance = np.float64(fine[p, q, 4 * surface]), np.float64(fine[p, q, 4 * surface + 1])
    return mean, variance, np.float64(fine[p, q, 4 * surface + 2]), np.float64(fine[p, q, 4 * surface + 3])


@exact_part
def _rectangle(fine: Array, p: Any, q: Any) -> tuple[float, float, float, float, float]:
    """A cell's or a block's centre, sides and density."""
    if fine.shape[2] == 3:
        return 0.0, 0.0, 1.0, 1.0, np.float64(fine[p, q, 2]) if fine[p, q, 0] > fine[p, q, 1] else 0.0
    high, wide = np.float64(fine[p, q, 10]), np.float64(fine[p, q, 11])
    return np.float64(fine[p, q, 8]), np.float64(fine[p, q, 9]), high, wide, np.float64(fine[p, q, 12])


@exact_entry
def merge_layer(fine: Array, side: int, group: int, coarse: Array) -> None:
    """`merge_blocks` for a layer, from its cells or its blocks of `side` cells, `group` by `group` at a time.

    A layer may fill only part of a block, or vary in density. So a block is the rectangle of one density that has the
    same mass, centre and spread, and its moments are weighted by density. They are followed by the rectangle's row and
    column counted from the block's first cell, its two sides in cells, and its density. One with no mass is left as it
    is.
    """
    for i in range(coarse.shape[0]):
        for j in range(coarse.shape[1]):
            mass = y = x = yy = xx = 0.0
            top = bottom = (0.0, 0.0, 0.0, 0.0)
            for up in range(min(group, fine.shape[0] - group * i)):
                for right in range(min(group, fine.shape[1] - group * j)):
                    p, q = np.uint64(group * i + up), np.uint64(group * j + right)
                    row, col, high, wide, density = _rectangle(fine, p, q)
                    if not density:
                        continue
                    row, col, weight = row + up * side, col + right * side, density * high * wide
                    mass, y, x = mass + weight, y + weight * row, x + weight * col
                    yy, xx = yy + weight * (row * row + high * high / 12), xx + weight * (col * col + wide * wide / 12)
                    top = _added(top, _child(fine, p, q, 0), weight, (row, col, high, wide))
                    bottom = _added(bottom, _child(fine, p, q, 1), weight, (row, col, high, wide))
            if not mass:
                continue
            share = 1 / mass
            y, x = y * share, x * share
            high, wide = np.sqrt(12 * (yy * share - y * y)), np.sqrt(12 * (xx * share - x * x))
            for first, sums in ((0, top), (4, bottom)):
                mean = sums[0] * share
                coarse[i, j, first], coarse[i, j, first + 1] = mean, sums[1] * share - mean * mean
                coarse[i, j, first + 2] = (sums[2] * share - mean * x) / wide
                coarse[i, j, first + 3] = (sums[3] * share - mean * y) / high
            coarse[i, j, 8], coarse[i, j, 9], coarse[i, j, 10], coarse[i, j, 11] = y, x, high, wide
            coarse[i, j, 12] = mass / (high * wide)


@exact_part
def _added(sums: Fields, moments: Fields, weight: float, rectangle: Fields) -> Fields:
    """The weighted sums of h, h², hx and hy, with one more child's."""
    (mean, variance, cx, cy), (row, col, high, wide) = moments, rectangle
    by_x, by_y = mean * col + cx * wide, mean * row + cy * high
    square = variance + mean * mean
    return sums[0] + weight * mean, sums[1] + weight * square, sums[2] + weight * by_x, sums[3] + weight * by_y
