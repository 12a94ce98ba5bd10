"""A working set that slides along the indices is foreseen, and a wrong forecast changes no answer."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sqic_py import QPSolver, solve_qp

WINDOW = 240


def tracking(channels, limit_by):
    """Smooth signals follow their targets within limits. Each stage holds one value of each channel."""
    steps = sp.kron(sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(WINDOW - 1, WINDOW)), sp.eye_array(channels))
    H = sp.eye_array(WINDOW * channels) + steps.T @ steps
    return {"H": H, "lb": -1, "ub": 1} if limit_by == "bounds" else {"H": H, "A": steps, "l": -0.5, "u": 0.5}


def iterations_of(problem, targets):
    """Of each re-solve, whose answer is compared with a fresh one."""
    solver, counts = QPSolver(c=-targets[0], **problem), []
    solver.solve()
    for target in targets[1:]:
        solver.update(c=-target)
        result = solver.solve()
        assert_allclose(result.x, solve_qp(c=-target, **problem).x, atol=1e-8)
        counts.append(result.iterations)
    return np.array(counts)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("limit_by", ["bounds", "rows"])
@pytest.mark.parametrize("channels", [1, 3])
def test_a_rolling_window_takes_fewer_steps_than_from_the_last_answer(channels, limit_by, direction):
    signal = 3 * np.random.default_rng(channels).normal(size=(WINDOW + 12, channels))
    targets = [signal[tick : tick + WINDOW].ravel() for tick in range(12)][::direction]
    problem = tracking(channels, limit_by)
    unforeseen = [
        solve_qp(c=-now, warm_start=solve_qp(c=-before, **problem), **problem).iterations
        for before, now in pairwise(targets)
    ]
    assert iterations_of(problem, targets)[1:].sum() < 0.75 * sum(unforeseen[1:])


@pytest.mark.parametrize("seed", range(4))
def test_a_window_that_jumps_and_stops_is_still_solved(seed):
    rng = np.random.default_rng(seed)
    signal, starts = 3 * rng.normal(size=2 * WINDOW), np.cumsum(rng.choice([0, 1, 1, 1, -2, 7], 25)) + 50
    problem = tracking(1, "bounds") | {"ub": np.where(rng.random(WINDOW) < 0.1, np.inf, 1)}
    assert iterations_of(problem, [signal[start : start + WINDOW] for start in starts]).size == 24


def test_a_copy_starts_from_the_answer_and_not_from_a_forecast():
    signal = 3 * np.random.default_rng(0).normal(size=WINDOW + 4)
    solver = QPSolver(c=np.zeros(WINDOW), **tracking(1, "bounds"))
    for tick in range(4):
        solver.update(c=-signal[tick : tick + WINDOW])
        solver.solve()
    assert solver.copy().solve().iterations == 0
