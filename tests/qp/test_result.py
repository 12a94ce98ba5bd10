"""What a result holds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import generators
from support.judges import check_first_order

from sqic_py import Status, solve_qp


def test_signs_of_multipliers_and_working_set(convex_route):
    A = [[0, 0, 2, 0, 0], [0, 0, 0, 2, 0], [0, 0, 0, 0, 1]]
    bounds = {"lb": [-1] + [None] * 4, "ub": [None, 1] + [None] * 3}
    result = solve_qp(np.eye(5), [3, -3, 3, -3, 0], A, -2, 2, **bounds, **convex_route)
    assert_allclose(result.x, [-1, 1, -1, 1, 0], atol=1e-12)
    assert_allclose(result.z, [2, -2, 0, 0, 0], atol=1e-12)
    assert_allclose(result.y, [1, -1, 0], atol=1e-12)
    assert_array_equal(result.working_set, [-1, 1, 0, 0, 0, -1, 1, 0])
    assert result.info["superbasics"] == 1


@pytest.mark.parametrize(
    "status, options",
    [
        ("solved", {}),
        ("infeasible", {"l": 9}),
        ("unbounded", {"H": None, "lb": None, "ub": None}),
        ("iteration_limit", {"max_iter": 0}),
        ("time_limit", {"time_limit": 0}),
        ("objective_limit", {"objective_limit": -100}),
        ("stopped", {"callback": lambda progress: True}),
    ],
)
def test_each_status_has_a_sentence_and_a_short_repr(status, options):
    problem = {"H": np.eye(3), "c": [-5, -6, -7], "A": [1, 1, 1], "l": 0, "lb": -1, "ub": 1}
    result = solve_qp(**(problem | options))
    assert result.status is Status(status)
    assert f"{result.status}" == status
    assert result.success == (status == "solved")
    assert (result.minimizer is not None) == result.success or status == "objective_limit"
    assert (result.ray is not None) == (status == "unbounded")
    assert result.message[0].isupper() and result.message.endswith(".")
    assert status in repr(result) and len(repr(result)) < 120


def test_info_and_residuals(convex_route):
    result = generators.generic(20, 10).solve(**convex_route)
    assert {"method", "kkt", "backend", "factorizations", "superbasics", "temporary_constraints"} < set(result.info)
    assert result.info["method"] == convex_route["method"].replace("auto", "dense_dual")
    assert result.info["factorizations"] >= 1
    assert result.info["superbasics"] == 20 - np.count_nonzero(result.working_set)
    assert isinstance(result.info["seconds"], float)
    assert max(result.residuals.primal, result.residuals.dual, result.residuals.gap) <= 1e-9


def test_residuals_show_that_a_point_is_not_optimal():
    assert max(generators.generic(20, 10).solve(max_iter=2).residuals) > 1e-3


@pytest.mark.parametrize("tolerance", [1e-4, 1e-13])
def test_tolerances_are_met(tolerance, convex_route):
    problem = generators.generic(20, 10)
    result = problem.solve(feasibility_tol=tolerance, optimality_tol=tolerance, **convex_route)
    assert result.success
    check_first_order(problem, result, 10 * tolerance)


def test_a_tolerance_below_rounding_gives_solved_inaccurate(convex_route):
    problem = generators.generic(20, 10)
    result = problem.solve(feasibility_tol=1e-30, optimality_tol=1e-30, **convex_route)
    assert (result.status, result.success) == ("solved_inaccurate", False)
    check_first_order(problem, result, 1e-6)


def test_the_tolerances_decide_a_near_miss(convex_route):
    near_miss = {"H": np.eye(2), "c": [0, 0], "A": [1, 1], "l": 2 + 1e-7, "ub": 1}
    assert solve_qp(**near_miss, **convex_route).status == "infeasible"
    assert solve_qp(**near_miss, feasibility_tol=1e-5, optimality_tol=1e-5, **convex_route).status == "solved"
