"""LAPACK's Cholesky factor, without the copies and checks that would take as long as a small matrix itself."""

import numpy as np
from scipy.linalg import blas, lapack

from quasigeoid.units import Array

_STRIP = 256  # columns that are mirrored at a time, which is 20 MB of a matrix of 10,000. It changes no result.


def diagonal(matrix: Array) -> Array:
    """A view of a square matrix's diagonal, which can be written to."""
    return np.asarray(np.einsum("ii->i", matrix))


def cholesky(matrix: Array) -> Array:
    """The lower triangle L with L Lᵀ = C. It reads the upper half of C, and takes its place."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, clean=True, overwrite_a=True)
    if failed:
        raise ArithmeticError("the covariance of some observations is not positive definite")
    return np.asarray(factor)


def whiten(factor: Array, columns: Array) -> Array:
    """L⁻¹ times some columns."""
    return np.asarray(blas.dtrsm(1.0, factor, columns, lower=True)) if columns.size else columns


def solve_with_factor(factor: Array, vector: Array) -> Array:
    """C⁻¹ times a vector."""
    return np.asarray(blas.dtrsv(factor, blas.dtrsv(factor, vector, lower=True), lower=True, trans=1))


def inverse_of_factor(factor: Array) -> Array:
    """L⁻¹."""
    return np.asarray(lapack.dtrtri(factor, lower=True)[0])


def inverse(matrix: Array) -> Array:
    """C⁻¹, in half the time of a general inverse. It takes the place of C."""
    whole = lapack.dpotri(cholesky(matrix), lower=True, overwrite_c=True)[0]
    for first in range(0, len(whole), _STRIP):  # mirror the lower half, with no copy of it all
        strip = slice(first, first + _STRIP)
        whole[strip, first:] += np.tril(whole[first:, strip], -1).T
    return np.asarray(whole)
