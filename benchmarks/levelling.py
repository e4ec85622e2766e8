"""A synthetic network of 100,000 marks in long lines between junctions, adjusted with standard errors."""

import resource
import sys
import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from quasigeoid.levelling.adjustment import NormalEquations
from quasigeoid.levelling.routes import lines_and_loops
from quasigeoid.units import Indices


def network(side: int = 32, between: int = 50) -> tuple[Indices, Indices]:
    """The ends of the sections of a square mesh of junctions, with `between` marks on each line."""
    junction = np.arange(side**2).reshape(side, side)
    first = np.r_[junction[:-1].ravel(), junction[:, :-1].ravel()]
    last = np.r_[junction[1:].ravel(), junction[:, 1:].ravel()]
    lines = np.c_[first, side**2 + np.arange(len(first) * between).reshape(len(first), between), last]
    return lines[:, :-1].ravel(), lines[:, 1:].ravel()


def measure() -> dict[str, float]:
    """The peer is SciPy's `spsolve` on the same normal equations, which gives heights but no standard errors.

    Peak memory is that of the whole process.
    """
    start, end = network()
    rng, marks = np.random.default_rng(0), int(start.max()) + 1
    true, length, fixed = rng.uniform(0, 1000, marks), rng.uniform(500, 3000, len(start)), np.arange(marks) == 0
    sigma = 0.75e-3 * np.sqrt(length / 1000)
    observed = true[end] - true[start] + rng.normal(0, sigma)

    began = time.perf_counter()
    adjusted = NormalEquations(start, end, sigma, fixed).adjust(observed, true)
    solved = time.perf_counter()
    lines_and_loops(start, end, length, sigma, fixed)
    traced = time.perf_counter()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    identity = sparse.eye_array(marks, format="csr")
    design = (sparse.diags_array(1 / sigma) @ (identity[end] - identity[start]))[:, 1:]
    peer = true[0] + spsolve((design.T @ design).tocsc(), design.T @ (observed / sigma))
    peer_seconds = time.perf_counter() - traced
    return {
        "marks": marks,
        "seconds": solved - began,
        "lines_and_loops_seconds": traced - solved,
        "peak_memory_mb": peak,
        "peer_seconds": peer_seconds,
        "ratio_to_peer": (solved - began) / peer_seconds,
        "difference_from_peer_mm": float(np.abs(adjusted.values[1:] - peer).max() * 1000),
        "variance_factor": adjusted.variance_factor,
    }


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name}: {value:.6g}")
