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
def interpolate_surfaces(cells: Array, row: Array, col: Array, row0: int = 0, col0: int = 0) -> Array:
    """Top and bottom as (surface, point), between the centres of cells of which the first is at `row0`, `col0`."""
    heights, last_row, last_col = np.zeros((2, len(row))), cells.shape[0] - 1, cells.shape[1] - 1
    for k in range(len(row)):
        y, x = min(max(row[k], row0), row0 + last_row), min(max(col[k], col0), col0 + last_col)
        by_row, by_col = _cubic_weights(y - int(y)), _cubic_weights(x - int(x))
        top = bottom = 0.0
        for a in range(4):
            p = np.uint64(min(max(int(y) - row0 + a - 1, 0), last_row))
            for b in range(4):
                q, weight = np.uint64(min(max(int(x) - col0 + b - 1, 0), last_col)), by_row[a] * by_col[b]
                top, bottom = top + weight * cells[p, q, 0], bottom + weight * cells[p, q, 1]
        heights[0, k], heights[1, k] = top, bottom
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
def merge_blocks(fine: Array, rows: float, cols: float) -> Array:
    """The next level of the pyramid: mean, variance, cx and cy of both surfaces, for blocks of two by two.

    `fine` is such a level, or cells with the two heights alone. Its last row and column may be narrower than the
    others: `rows` and `cols` count them by their width.
    """
    depth = fine.shape[2]
    coarse = np.empty(((fine.shape[0] + 1) // 2, (fine.shape[1] + 1) // 2, 8), np.float32)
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
    return coarse
