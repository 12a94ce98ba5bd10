"""Answers that are basic solutions: vertices of LPs, and their counterpart where H is singular."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import maximum_flow

from sqic_py import QPSolver, solve_qp
from sqic_py.compat.scipy import linprog

METHODS = ["auto", "primal", "dual", "interior"]


def margins(rows, columns):
    """The sums of each row, and of each column, of a flattened table."""
    cells = np.arange(rows * columns)
    return sp.csc_array((np.ones(2 * cells.size), (np.r_[cells // columns, rows + cells % columns], np.tile(cells, 2))))


def assert_basic(result, H, A, redundant=0):
    """The working set is independent but for the `redundant` equalities, and H is definite where it holds."""
    assert result.status == "solved"
    n = result.x.size
    normals = np.r_[np.eye(n), sp.csr_array(A).toarray()][result.working_set != 0]
    Z = null_space(normals)
    assert len(normals) - redundant + Z.shape[1] == n, "the working set is dependent"
    assert np.linalg.eigvalsh(Z.T @ (np.zeros((n, n)) if H is None else H) @ Z).min(initial=inf) > 1e-8


@pytest.mark.parametrize(
    ("size", "method"),
    [
        *((6, method) for method in METHODS),
        *((25, method) for method in ("primal", "dual")),
        *((25, method) for method in ("auto", "interior")),
    ],
)
def test_an_assignment_with_ties_is_a_permutation(size, method):
    costs = np.random.default_rng(size).integers(1, 5, (size, size))
    result = solve_qp(None, costs.ravel(), margins(size, size), 1, 1, lb=0, method=method)
    assert set(result.x) == {0, 1}
    assert_array_equal(margins(size, size) @ result.x, 1)
    assert result.objective == costs[linear_sum_assignment(costs)].sum()
    assert_basic(result, None, margins(size, size), redundant=1)


def test_linprog_returns_a_permutation():
    x = linprog(np.ones(144), A_eq=margins(12, 12), b_eq=np.ones(24), method="highs-ds").x
    assert sorted(x) == [0] * 132 + [1] * 12


@pytest.mark.parametrize("method", ["auto", "primal", "dual", "interior"])
def test_a_maximum_flow_is_whole(method):
    rng, nodes = np.random.default_rng(1), 40
    capacities = rng.integers(1, 9, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.2) * ~np.eye(nodes, dtype=bool)
    tails, heads = np.nonzero(capacities)
    outflow = np.eye(nodes)[:, tails] - np.eye(nodes)[:, heads]
    A = sp.csc_array(outflow[1:-1])
    result = solve_qp(None, -outflow[0], A, 0, 0, lb=0, ub=capacities[tails, heads], method=method)
    assert_array_equal(result.x, result.x.round())
    assert -result.objective == maximum_flow(sp.csr_array(capacities.astype(np.int32)), 0, nodes - 1).flow_value
    assert_basic(result, None, A)


def test_shipments_stay_whole_while_the_supplies_change():
    rng, A = np.random.default_rng(2), margins(8, 15)
    solver = QPSolver(None, rng.integers(1, 4, 120), A, 0, 0, lb=0)
    for _ in range(6):
        totals = A @ rng.integers(0, 3, 120)
        solver.update(l=totals, u=totals)
        result = solver.solve()
        assert_array_equal(result.x, result.x.round())
        assert_array_equal(A @ result.x, totals)
        assert_basic(result, None, A, redundant=1)


@pytest.mark.parametrize("H", [None, np.zeros((4, 4)), sp.csc_array((4, 4))], ids=["none", "dense", "sparse"])
def test_an_optimal_face_gives_a_corner_unless_any_point_will_do(H):
    problem = {"H": H, "c": np.ones(4), "A": np.ones(4), "l": 1, "lb": 0, "method": "interior"}
    assert sorted(solve_qp(**problem).x) == [0, 0, 0, 1]
    inside = solve_qp(**problem, crossover=False)
    assert inside.objective == pytest.approx(1) and np.count_nonzero(inside.x) > 1


def test_a_solver_goes_on_from_any_point_to_a_vertex():
    solver = QPSolver(None, np.ones(4), np.ones(4), l=1, lb=0, method="interior", crossover=False)
    assert np.count_nonzero(solver.solve().x) > 1
    assert sorted(solver.solve(crossover=True).x) == [0, 0, 0, 1]


@pytest.mark.parametrize("start", ["x0", "warm_start"])
def test_an_optimal_start_inside_a_face_ends_on_a_vertex(start):
    problem = {"H": None, "c": np.ones(4), "A": np.ones(4), "l": 1, "lb": 0}
    inside = solve_qp(**problem, method="interior", crossover=False)
    assert sorted(solve_qp(**problem, **{start: inside.x if start == "x0" else inside}).x) == [0, 0, 0, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_a_singular_hessian_ends_definite_on_its_working_set(seed, method):
    rng = np.random.default_rng(seed)
    F, A, chosen = rng.integers(-2, 3, (4, 30)), rng.integers(-2, 3, (6, 30)), rng.uniform(0.2, 0.8, 30)
    A = np.r_[A, A[:2] + A[2:4]]
    H, b = F.T @ F, A @ chosen
    result = solve_qp(H, -H @ chosen, A, b, b, lb=0, ub=1, method=method, crossover=True)
    assert_allclose(np.r_[F, A] @ result.x, np.r_[F, A] @ chosen, atol=1e-8)
    assert_basic(result, H, A, redundant=2)


@pytest.mark.parametrize("method", [*METHODS, "gradient_projection"])
def test_a_singular_hessian_with_only_bounds(method):
    result = solve_qp(np.ones((5, 5)), np.full(5, -2.5), lb=0, ub=1, method=method, crossover=True)
    assert_allclose(np.sort(result.x), [0, 0, 0.5, 1, 1], atol=1e-12)


@pytest.mark.parametrize("curvature", [0, 1])
@pytest.mark.parametrize("method", METHODS)
def test_only_independent_rows_of_an_overdetermined_corner_are_held(method, curvature):
    A, H = np.array([[1, 0], [0, 1], [1, 1], [2, 1], [1, 1]]), curvature * np.eye(2)
    result = solve_qp(H, [3, 2], A, l=A @ [1, 2], method=method, crossover=True)
    assert_allclose(result.x, [1, 2], atol=1e-14)
    assert_basic(result, H, A)


def test_a_feasible_set_that_holds_a_line_is_solved_without_a_vertex():
    result = solve_qp(None, [1, 1], [[1, 1]], l=3)
    assert result.status == "solved" and result.objective == pytest.approx(3)


@pytest.mark.parametrize("budget", [0, 3, 0.7])
def test_a_second_stage_can_keep_the_optimum_of_the_first(budget):
    profit = np.array([3.0, 3.0, 1.0])
    solver = QPSolver(None, -profit, np.ones(3), u=budget, lb=0, ub=50)
    solver.add_constraints(profit, l=-solver.solve().objective)
    solver.update(H=np.eye(3), c=np.zeros(3))
    result = solver.solve()
    assert result.status == "solved"
    assert_allclose(result.x, [budget / 2, budget / 2, 0], atol=1e-9)


def test_a_second_stage_can_fix_the_best_yield_as_a_bound():
    solver = QPSolver(None, [0, 0, -1], [[3, 0, -0.07], [-3, 1, -13]], 0, 0, lb=0, ub=[500, 7, 500])
    best = solver.solve().x[2]
    assert best == pytest.approx(7 / 13.07, rel=1e-15)
    solver.update(H=np.eye(3), c=np.zeros(3), lb={2: best})
    result = solver.solve()
    assert result.status == "solved"
    assert_allclose(result.x, [0.07 * best / 3, 7, best])


@pytest.mark.parametrize("crossover", [None, False, True])
@pytest.mark.parametrize("curvature", [0, 1, -1])
def test_multipliers_are_small_where_the_rows_leave_no_interior(curvature, crossover):
    A, c = np.array([[1, 2, -1], [-1, -2, 1], [2, 4, -2], [1, 0, 1]]), np.array([1, -1, 2])
    H = curvature * np.eye(3)
    result = solve_qp(H, c, A, [3, -3, 6, 1], [inf, inf, 6, inf], lb=-2, ub=4, method="interior", crossover=crossover)
    assert result.status == "solved"
    assert_allclose(H @ result.x + c, A.T @ result.y + result.z, atol=1e-8)
    assert abs(np.r_[result.y, result.z]).max() < 1e3


def test_an_interrupted_solve_leaves_no_far_point_behind():
    solver = QPSolver(np.diag([0, 1, 0]), [0, 1, 0], [[1, 1, -1]], -inf, inf, lb=[1, -inf, 0])
    solver.solve()
    solver.update(c=[-1, 2, -1])
    solver.solve(max_iter=2)
    solver.update(c=[0, -3, 0])
    result = solver.solve()
    assert result.status == "solved" and result.x[1] == pytest.approx(3) and abs(result.x).max() < 1e4


def test_crossover_is_a_truth_value():
    with pytest.raises(TypeError, match="crossover must be True or False"):
        solve_qp(None, [1], lb=0, crossover="on")
