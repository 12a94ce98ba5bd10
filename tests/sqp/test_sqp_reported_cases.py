"""Small nonlinear programs on which other solvers have failed."""

import numpy as np
import pytest
from nonlinear_problems import FORCED, NLP, each_derivative, quadratic, through_scipy
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint

from sqic_py import minimize

# Through SciPy each algorithm takes the same path, which test_sqp_algorithms.py checks.
ROUTES = {**{name: (minimize, name) for name in ("auto", *FORCED)}, "scipy": (through_scipy, "auto")}
pytestmark = [pytest.mark.parametrize(("entry", "algorithm"), ROUTES.values(), ids=ROUTES), each_derivative]


def test_fixed_variable(entry, algorithm, derivatives):
    objective = quadratic([[0.8, 0.6], [0.6, 1.7]], [0, -5])
    result = NLP([1.0, 1.0], **objective, lb=[0, -np.inf], ub=[0, np.inf]).solve(algorithm, derivatives, entry)
    assert result.success and result.x[0] == 0
    assert_allclose(result.x[1], 50 / 17, rtol=1e-6)


def test_large_objective(entry, algorithm, derivatives):
    M = np.c_[np.linspace(-5, 5, 10), np.ones(10)]
    problem = NLP(
        [1, 0.05],
        lambda x: 1e4 * np.sum((M @ (x - [2, 0.1])) ** 2),
        lambda x: 2e4 * M.T @ M @ (x - [2, 0.1]),
        lambda x: 2e4 * M.T @ M,
        lb=0,
        ub=[3, 1],
    )
    arguments = problem.arguments(derivatives) | {"constraints": LinearConstraint([1, -1], 0)}
    result = entry(**arguments, options={"algorithm": algorithm})
    assert result.success
    assert_allclose(result.x, [2, 0.1], atol=1e-8)


def test_no_call_outside_the_bounds(entry, algorithm, derivatives):
    Q, b, first = np.array([[8.0, 4], [4, 4]]), np.array([0, 2.0]), np.array([1.0, 0])

    def f(x):
        return np.exp(x[0]) * (x @ Q @ x / 2 + b @ x + 1)

    def hessian(x):
        cross = np.outer(first, Q @ x + b)
        return f(x) * np.outer(first, first) + np.exp(x[0]) * (cross + cross.T + Q)

    problem = NLP(
        [0.99, -0.99],
        f,
        lambda x: f(x) * first + np.exp(x[0]) * (Q @ x + b),
        hessian,
        lambda x: np.array([x[0] ** 2 + x[1], x[0] * x[1]]),
        lambda x: np.array([[2 * x[0], 1], [x[1], x[0]]]),
        lambda x, v: np.array([[2 * v[0], v[1]], [v[1], 0]]),
        l=[1, -10],
        u=[1, np.inf],
        lb=-1,
        ub=1,
    )
    result = problem.solve(algorithm, derivatives, entry)
    problem.assert_solved(result)
    assert result.fun == pytest.approx(1.50931095, abs=1e-6)


def test_infeasible_system(entry, algorithm, derivatives):
    problem = NLP(
        [1.0, 1.0],
        **quadratic(np.eye(2), [0, 0]),
        c=lambda x: np.array([x[1] - np.exp(x[0]), x[0] - x[1] ** 2]),
        J=lambda x: np.array([[-np.exp(x[0]), 1], [1, -2 * x[1]]]),
        W=lambda x, v: np.diag([-v[0] * np.exp(x[0]), -2 * v[1]]),
    )
    result = problem.solve(algorithm, derivatives, entry)
    assert (result.success, result.status) == (False, 4) and "infeasible" in result.message
    assert result.nit < 100
    # The sum of the violations is exp(x₁) - x₁ + x₂² - x₂ between the two curves.
    assert abs(problem.c(result.x)).sum() == pytest.approx(0.75, abs=1e-6)
