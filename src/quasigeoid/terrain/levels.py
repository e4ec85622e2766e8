"""The compiled loops that build the pyramid's levels and interpolate its cells. No digit depends on the window."""

from typing import Any

import numpy as np
from numpy import float32 as F

from quasigeoid.terrain.compiled import Fields, exact_entry, exact_part
from quasigeoid.units import Array


@exact_part
def _cubic_weights(t: float) -> Fields:
    """Catmull-Rom's, for the nodes at −1, 0, 1 and 2."""
    return ((2 - t) * t - 1) * t / 2, (3 * t - 5) * t * t / 2 + 1, ((4 - 3 * t) * t + 1) * t / 2, (t - 1) * t * t / 2


@exact_part
def _four_nodes(at: float, first: int, count: int) -> Any:
    """The nodes round a place along one axis of a window, and their weights. The window's last nodes repeat."""
    at = min(max(at, first), first + count - 1)
    node, last = int(at) - first, count - 1
    nodes = max(node - 1, 0), node, min(node + 1, last), min(node + 2, last)
    unsigned = np.uint64(nodes[0]), np.uint64(nodes[1]), np.uint64(nodes[2]), np.uint64(nodes[3])
    return unsigned, _cubic_weights(at - int(at))


@exact_part
def _along_row(cells: Array, p: Any, q: Any, surface: int, w: Fields) -> Any:
    west = w[0] * cells[p, q[0], surface] + w[1] * cells[p, q[1], surface]
    return west + (w[2] * cells[p, q[2], surface] + w[3] * cells[p, q[3], surface])


@exact_entry
def interpolate_surfaces(cells: Array, first: int, stop: int, row: Array, col: Array, corner: Any) -> Array:
    """The cells' numbers from `first` up to `stop` between their centres, as (number, point).

    `corner` is the row and the column of the first cell.
    """
    heights = np.empty((stop - first, len(row)))
    for k in range(len(row)):
        p, by_row = _four_nodes(row[k], corner[0], cells.shape[0])
        q, by_col = _four_nodes(col[k], corner[1], cells.shape[1])
        for surface in range(first, stop):
            a, b = _along_row(cells, p[0], q, surface, by_col), _along_row(cells, p[1], q, surface, by_col)
            c, d = _along_row(cells, p[2], q, surface, by_col), _along_row(cells, p[3], q, surface, by_col)
            heights[surface - first, k] = by_row[0] * a + by_row[1] * b + (by_row[2] * c + by_row[3] * d)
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
def _children(fine: Array, at: Any, moment: int) -> Any:
    """South-west, south-east, north-west and north-east."""
    p0, p1, q0, q1 = at
    return fine[p0, q0, moment], fine[p0, q1, moment], fine[p1, q0, moment], fine[p1, q1, moment]


@exact_part
def _merged(fine: Array, at: Any, first: int, left: Any, lower: Any, are_cells: bool) -> Any:
    """One surface's mean, variance, cx and cy in a block. `left` and `lower` are the first child's shares of its sides.

    The variance comes from the differences between the children, so single precision loses nothing.
    """
    right, upper = F(1) - left, F(1) - lower
    a, b, c, d = _children(fine, at, first)
    eastward, northward = lower * (b - a) + upper * (d - c), left * (c - a) + right * (d - b)
    mean, twist = a + right * (b - a) + upper * northward, (d - c) - (b - a)
    cx, cy = left * right * eastward, lower * upper * northward
    variance = cx * eastward + cy * northward + left * right * lower * upper * twist * twist
    cx, cy = F(0.5) * cx, F(0.5) * cy
    if not are_cells:
        w0, w1, w2, w3 = lower * left, lower * right, upper * left, upper * right
        a, b, c, d = _children(fine, at, first + 1)
        variance += w0 * a + w1 * b + w2 * c + w3 * d
        a, b, c, d = _children(fine, at, first + 2)
        cx += left * (w0 * a + w2 * c) + right * (w1 * b + w3 * d)
        a, b, c, d = _children(fine, at, first + 3)
        cy += lower * (w0 * a + w1 * b) + upper * (w2 * c + w3 * d)
    return mean, variance, cx, cy


@exact_part
def _merge_row(fine: Array, i: int, cols: range, left: Any, lower: Any, are_cells: bool, coarse: Array) -> None:
    p0, p1 = np.uint64(2 * i), np.uint64(min(2 * i + 1, fine.shape[0] - 1))
    for j in cols:
        at, block = (p0, p1, np.uint64(2 * j), np.uint64(min(2 * j + 1, fine.shape[1] - 1))), coarse[i, np.uint64(j)]
        top = _merged(fine, at, 0, left, lower, are_cells)
        bottom = _merged(fine, at, 1 if are_cells else 4, left, lower, are_cells)
        block[0], block[1], block[2], block[3] = top
        block[4], block[5], block[6], block[7] = bottom


@exact_entry
def merge_blocks(fine: Array, rows: float, cols: float, coarse: Array) -> None:
    """Fill `coarse` with the next level: mean, variance, cx and cy of both surfaces, for blocks of two by two.

    `fine` is such a level, or cells with the two heights alone. Its last row and column may be narrower than the
    others: `rows` and `cols` count them by their width.
    """
    last, are_cells = coarse.shape[1] - 1, fine.shape[2] == 2
    for i in range(coarse.shape[0]):
        lower = F(min(1.0, 1 / min(rows - 2 * i, 2.0)))
        if are_cells:  # as a constant, so that the compiler makes a loop for each case
            _merge_row(fine, i, range(last), F(0.5), lower, True, coarse)
        else:
            _merge_row(fine, i, range(last), F(0.5), lower, False, coarse)
        _merge_row(fine, i, range(last, last + 1), F(min(1.0, 1 / (cols - 2 * last))), lower, are_cells, coarse)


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
