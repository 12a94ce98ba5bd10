"""Small problems and sequences of the kinds that users of QP solvers report as bugs."""

import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_allclose
from support.judges import check
from support.problem import make_problem

from sqic_py import QPSolver, solve_qp

PRODUCT = np.array([[0, 1], [1, 0]])


def test_semidefinite_hessian_with_an_empty_row(convex_route):
    result = solve_qp(np.diag([1, 0]), [1, 0], [[0, 0]], u=1, lb=-10, ub=10, **convex_route)
    assert result.success
    assert_allclose(result.objective, -0.5, rtol=1e-14)


def test_semidefinite_hessian_with_wide_scaling(convex_route):
    result = solve_qp(np.diag([6, 0]), [0, 1], [[800, 1], [400, 1]], [40000, 30000], lb=0, **convex_route)
    assert result.success
    assert_allclose(result.x, [200 / 3, 10000 / 3], rtol=1e-12)


def test_zero_multiplier_at_a_bound(convex_route):
    result = solve_qp(np.diag([2, 4]), [-2, 0], [[1, 1]], 1, 1, lb=0, **convex_route)
    assert result.success
    assert_allclose(result.x, [1, 0], rtol=0, atol=1e-14)


def test_fixed_variable(convex_route):
    result = solve_qp([[0.8, 0.6], [0.6, 1.7]], [0, -5], lb=[0, None], ub=[0, None], **convex_route)
    assert result.success
    assert_allclose(result.x, [0, 50 / 17], rtol=1e-14)


def test_large_objective(convex_route):
    design = np.c_[np.linspace(-5, 5, 10), np.ones(10)]
    H = 2e4 * design.T @ design
    result = solve_qp(H, -H @ [2, 0.1], [1, -1], 0, lb=0, ub=[3, 1], x0=[1, 0.05], **convex_route)
    assert result.success
    assert_allclose(result.x, [2, 0.1], rtol=1e-12)


def test_start_at_a_saddle(mode):
    problem = make_problem(-PRODUCT, [0, 0], statuses=("unbounded",))
    check(problem, problem.solve(x0=[0, 0], **mode))


def test_start_at_a_maximum(mode):
    result = solve_qp(PRODUCT, [0, 0], [[1, 1]], 5, 5, lb=0, ub=5, x0=[2.5, 2.5], **mode)
    assert result.success
    assert_allclose(result.objective, 0, atol=1e-13)


def test_relaxing_an_active_bound_moves_the_optimum(convex_route):
    solver = QPSolver(np.eye(2), [-3, -3], [[0, 1]], u=1, ub=[1, 9], **convex_route)
    assert_allclose(solver.solve().x, [1, 1])
    solver.update(ub=[2, 9])
    assert_allclose(solver.solve().x, [2, 1])
    solver.update(u=None)
    assert_allclose(solver.solve().x, [2, 3])
    solver.update(ub=None)
    assert_allclose(solver.solve().x, [3, 3])


def test_an_infeasible_step_does_not_spoil_later_solves(convex_route):
    solver = QPSolver(np.eye(2), [0, 0], [[1, 1]], 1, ub=1, **convex_route)
    for level in (1, 3, 1.5, 1e6, 2, 3, 1):
        solver.update(l=level)
        result = solver.solve()
        assert result.status == ("solved" if level <= 2 else "infeasible")
        if result.success:
            assert_allclose(result.x, level / 2)


def test_a_new_pattern_with_as_many_entries_is_read(convex_route):
    H = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 2]])
    solver = QPSolver(sp.csc_array(H), [0, 0, 0], sp.csc_array([[1.0, 0, 0]]), 2, **convex_route)
    assert_allclose(solver.solve().x, [2, -1, 0], atol=1e-12)
    solver.update(A=sp.csc_array([[0, 1.0, 0]]))
    assert_allclose(solver.solve().x, [-1, 2, 0], atol=1e-12)
    solver.update(H=sp.csc_array(np.flip(H)))
    assert_allclose(solver.solve().x, [0, 2, -1], atol=1e-12)


def test_a_huge_variable_in_no_row_changes_nothing():
    rng = np.random.default_rng(1)
    A = np.c_[np.eye(80, 160) + rng.normal(size=(80, 160)) * (rng.random((80, 160)) < 0.03), np.zeros(80)]
    b, c = A @ rng.uniform(-1, 1, 161), np.r_[rng.normal(size=160), -1]
    small, huge = (solve_qp(None, c, A, b, b, lb=-3, ub=np.r_[np.full(160, 3), top]) for top in (1, 5e19))

    assert huge.status == "solved"
    assert_allclose(huge.x[:-1], small.x[:-1], atol=1e-9)


def test_a_barrier_that_stands_still_on_an_unbounded_problem_gives_up():
    result = solve_qp(-4 * np.eye(2), [0, 1], [[-1, 2]], -np.inf, np.inf, lb=[2, 1], ub=[np.inf, 3])
    assert result.status == "unbounded"
    assert result.iterations < 100


def test_integers_beyond_floating_point_are_infinite():
    result = solve_qp([[1]], [-3], lb=-(10**400), ub=[10**400], max_iter=10**400, time_limit=10**400)
    assert_allclose(result.x, [3])
