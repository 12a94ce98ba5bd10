"""Problems at the edges of what is well formed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.judges import check
from support.problem import make_problem

I2, ONES = np.eye(2), np.ones((2, 2))

SOLVABLE = {
    "no constraints": (make_problem(I2, [1, -2]), -2.5),
    "one variable": (make_problem([[2]], [-6], [[2]], u=4), -8),
    "all data zero": (make_problem(None, [0, 0], np.zeros((2, 2)), 0, 0), 0),
    "feasibility only": (make_problem(None, [0, 0], [[1, 1], [1, -1]], [3, 1], [3, 1]), 0),
    "empty rows": (make_problem(I2, [1, 1], np.zeros((3, 2)), [-1, 0, 0], [1, 0, np.inf]), -1),
    "empty column": (make_problem(np.diag([1, 0]), [0, 0], [[1, 0]], 2), 2),
    "free rows": (make_problem(I2, [1, 1], ONES), -1),
    "repeated equalities": (make_problem(I2, [0, 0], np.ones((5, 2)), 2, 2), 1),
    "repeated inequalities": (make_problem(I2, [0, 0], np.ones((5, 2)), 2), 1),
    "equality as two inequalities": (make_problem(I2, [0, 0], [[1, 1], [-1, -1]], [2, -2]), 1),
    "more equalities than variables": (
        make_problem(I2, [0, 0], [[1, 0], [1, 1], [1, -1]], [1, 3, -1], [1, 3, -1]),
        2.5,
    ),
    "every variable fixed": (make_problem(I2, [1, 1], [[1, 1]], 3, 3, [1, 2], [1, 2]), 5.5),
    "singular H with a valley": (make_problem(ONES, [-2, -2]), -2),
    "singular H cut by a row": (make_problem(ONES, [1, -1], [[1, -1]], -3), -3),
    "many rows through one vertex": (make_problem(None, [1, 1], [[k, 20 - k] for k in range(21)], 20), 2),
}
INFEASIBLE = {
    "empty row": make_problem(I2, [0, 0], [[0, 0]], 1),
    "parallel equalities": make_problem(I2, [0, 0], ONES, [1, 2], [1, 2]),
    "too many equalities": make_problem(I2, [0, 0], [[1, 0], [0, 1], [1, 1]], 1, 1),
    "fixed variables": make_problem(I2, [0, 0], [[1, 1]], 3, lb=1, ub=1),
    "a ray but no point": make_problem(None, [-1, -1], [[1, -1], [-1, 1]], 1),
    "a small row beside a large one": make_problem(I2, [0, 0], np.diag([1e8, 1e-8]), [1e8, 2e-8], ub=1),
}
UNBOUNDED = {
    "no constraints": make_problem(None, [1]),
    "empty column": make_problem(np.diag([1, 0]), [0, -1], [[1, 0]], 1, 2),
    "null space of H": make_problem(ONES, [1, -1]),
    "along repeated equalities": make_problem(None, [-1, 0], [[1, -1], [2, -2]], [1, 2], [1, 2], lb=0),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_solvable(name, convex_route):
    problem, objective = SOLVABLE[name]
    result = problem.solve(**convex_route)
    check(problem, result)
    assert (result.status, result.minimizer) == ("solved", "global")
    assert_allclose(result.objective, objective, atol=1e-12)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(name, convex_route):
    result = INFEASIBLE[name].solve(**convex_route)
    check(INFEASIBLE[name], result)
    assert result.status == "infeasible"


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded(name, convex_route):
    result = UNBOUNDED[name].solve(**convex_route)
    check(UNBOUNDED[name], result)
    assert result.status == "unbounded"
