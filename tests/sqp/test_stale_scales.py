"""Scales that suit a start, or an earlier solve, must not pass a point that is no solution."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize_scalar

from sqic_py import NLPSolver, minimize


@pytest.mark.parametrize("tiny", [1e-12, 1e-20, 1e-40])
def test_a_start_that_is_zero_but_for_rounding(tiny):
    curve = NonlinearConstraint(lambda x: [x[0] - np.sin(x[1])], 0, 0, lambda x: [[1, -np.cos(x[1])]])
    aim = np.array([2, 3])
    result = minimize(lambda x: ((x - aim) ** 2).sum(), [tiny] * 2, jac=lambda x: 2 * (x - aim), constraints=curve)
    expected = minimize_scalar(lambda t: (np.sin(t) - 2) ** 2 + (t - 3) ** 2, (2, 3))
    assert result.success and result.fun == pytest.approx(expected.fun)


@pytest.mark.parametrize("weight", [1e-5, 1e-8, 1e-12])
def test_an_objective_that_shrinks_between_solves(weight):
    derivatives = {"jac": lambda x, w, t: w * np.sinh(x - t), "hess": lambda x, w, t: w * np.diag(np.cosh(x - t))}
    solver = NLPSolver(lambda x, w, t: w * np.cosh(x - t).sum(), [0.0, 0.0], args=(1.0, 1.0), **derivatives)
    solver.solve()
    solver.update(args=(weight, 1.05))
    result = solver.solve()
    assert result.success and result.x == pytest.approx([1.05, 1.05], abs=1e-6)


def test_a_minimizer_that_becomes_a_maximizer():
    derivatives = {"jac": lambda x, a: x**3 + a * x, "hess": lambda x, a: np.diag(3 * x**2 + a)}
    solver = NLPSolver(lambda x, a: x[0] ** 4 / 4 + a * x[0] ** 2 / 2, [0.0], args=(1.0,), **derivatives)
    assert solver.solve().x == [0]
    solver.update(args=(-1.0,))
    assert abs(solver.solve().x) == pytest.approx([1])


def test_sizes_that_are_given_for_a_later_solve():
    solver = NLPSolver(lambda x: (x - 1) @ (x - 1), [0.0], jac=lambda x: 2 * (x - 1), hess=lambda x: 2 * np.eye(1))
    solver.solve()
    assert solver.solve(x_scale=[1024.0]).x_scale == [1024]


def test_a_start_just_off_its_bound_keeps_the_multiplier():
    derivatives = {"jac": lambda x: x + 1, "hess": lambda x: np.eye(1)}
    solver = NLPSolver(lambda x: (x[0] + 1) ** 2 / 2, [1.0], bounds=[(0, None)], tol=1e-5, **derivatives)
    solver.solve()
    result = solver.solve([5e-6])
    assert result.success and result.x == [0] and result.z == pytest.approx([1])
