"""The sparse adjustment against dense algebra, and the network's lines and loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quasigeoid.levelling.adjustment import NormalEquations
from quasigeoid.levelling.routes import lines_and_loops


def random_network(seed):
    """A tree with extra sections, some of them repeats."""
    rng = np.random.default_rng(seed)
    marks = rng.integers(2, 60)
    later = np.arange(1, marks)
    extra = rng.integers(0, marks, rng.integers(0, 25))
    start = np.r_[np.maximum(later - rng.geometric(0.7, marks - 1), 0), extra]
    end = np.r_[later, (extra + rng.integers(1, marks, len(extra))) % marks]
    fixed = np.isin(np.arange(marks), rng.integers(0, marks, rng.integers(1, 5)))
    return rng, start, end, rng.uniform(0.3, 3, len(start)), fixed


@given(st.integers(0, 10**6))
def test_against_dense_least_squares(seed):
    rng, start, end, sigma, fixed = random_network(seed)
    observed, given = rng.normal(size=len(start)), rng.normal(size=len(fixed))
    design = np.eye(len(fixed))[end] - np.eye(len(fixed))[start]
    free, right = design[:, ~fixed] / sigma[:, None], (observed - design[:, fixed] @ given[fixed]) / sigma
    cofactor = np.linalg.inv(free.T @ free)
    found = NormalEquations(start, end, sigma, fixed).adjust(observed, given)
    assert found.values[~fixed] == pytest.approx(cofactor @ free.T @ right, abs=1e-9)
    assert found.values[fixed] == pytest.approx(given[fixed])
    assert found.sigma_a_priori[~fixed] == pytest.approx(np.sqrt(np.diag(cofactor)))
    assert found.redundancy == pytest.approx(1 - np.diag(free @ cofactor @ free.T), abs=1e-9)


@given(st.integers(0, 10**6))
def test_loops_are_independent_conditions_and_lines_cover_the_network(seed):
    rng, start, end, sigma, fixed = random_network(seed)
    lines, loops = lines_and_loops(start, end, sigma**2, sigma, fixed, rng.integers(0, 2, len(start)) * (seed % 2))
    level = rng.normal(size=len(fixed))
    for routes in (lines, loops):
        first, last = routes.ends
        assert routes.matrix @ (level[end] - level[start]) == pytest.approx(level[last] - level[first], abs=1e-9)
    assert np.all((first == last) | (fixed[first] & fixed[last]))
    assert (abs(lines.matrix).toarray() > 0).sum(axis=0).tolist() == [1] * len(start)
    freedom = len(start) - np.count_nonzero(~fixed)
    assert len(loops.marks) == freedom
    assert not freedom or np.linalg.matrix_rank(loops.matrix.toarray()) == freedom


def mesh(side):
    number = np.arange(side**2).reshape(side, side)
    start, end = np.r_[number[:-1].ravel(), number[:, :-1].ravel()], np.r_[number[1:].ravel(), number[:, 1:].ravel()]
    return start, end, np.ones(len(start)), number.ravel() == 0


def test_the_loops_of_a_mesh_are_its_cells():
    start, end, ones, fixed = mesh(9)
    assert lines_and_loops(start, end, ones, ones, fixed)[1].total(ones).tolist() == [4] * 64


def test_a_blunder_is_found_and_sized():
    start, end, sigma, fixed = mesh(12)
    observed = np.random.default_rng(1).normal(size=len(start))
    equations = NormalEquations(start, end, sigma, fixed)
    sound = equations.adjust(observed, np.zeros(len(fixed)))
    assert not sound.fails_global_test
    assert np.nanmax(np.abs(sound.standardised)) < sound.critical_value
    observed[77] += 30
    found = equations.adjust(observed, np.zeros(len(fixed)))
    assert found.suspects().tolist() == [77]
    assert -found.residuals[77] / found.redundancy[77] == pytest.approx(30, abs=4)


def test_a_long_open_line_has_no_checks_and_errors_that_grow_with_its_root():
    marks = np.arange(3000)
    found = NormalEquations(marks[:-1], marks[1:], np.ones(2999), marks == 0).adjust(np.full(2999, 0.7), marks * 0.0)
    assert found.values == pytest.approx(0.7 * marks, abs=1e-9)
    assert found.sigma == pytest.approx(np.sqrt(marks))
    assert np.isnan(found.standardised).all()
    assert not len(found.suspects())


def test_a_part_without_a_fixed_mark_is_refused():
    with pytest.raises(ValueError, match="fixed mark"):
        NormalEquations(np.array([0, 2]), np.array([1, 3]), np.ones(2), np.arange(4) == 0)
