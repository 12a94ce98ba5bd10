"""Derivatives against finite differences of separate solves, and adjoints against derivatives."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from support import generators
from support.problem import make_problem

from sqic_py import QP, QPSolver, solve_qp

ROUTES = [{}, {"method": "interior"}, {"kkt": "block_lu"}, {"kkt": "variable_reduction"}]


def direction_for(rng, problem):
    n, m = problem.n, problem.m
    H, rows, bounds = rng.normal(size=(n, n)), rng.normal(size=m), rng.normal(size=n)
    return {
        "H": (H + H.T) * (problem.H != 0),
        "c": rng.normal(size=n),
        "A": rng.normal(size=(m, n)) * (problem.A != 0),
        "l": rows,
        "u": rows + rng.random(m) * (problem.l < problem.u),
        "lb": bounds,
        "ub": bounds + rng.random(n) * (problem.lb < problem.ub),
    }


def moved(problem, direction, step):
    return {name: part + step * direction.get(name, 0) for name, part in problem.parts().items()}


def regular_problem(rng, curvature):
    """Random data has unique multipliers, and no constraint is only just active."""
    n, m = 14, 9
    G, A, x = rng.normal(size=(n, n)), rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.5), rng.uniform(-1, 1, n)
    A[0], A[1] = np.eye(n)[3] * 2, np.eye(n)[5] * -3
    room = rng.random(m) * (np.arange(m) % 3 > 0)
    H = {"definite": G @ G.T / n + 0.1 * np.eye(n), "indefinite": (G + G.T) / 4, "none": 0 * G}[curvature]
    return make_problem(H, 3 * rng.normal(size=n), A, A @ x - room, A @ x + room, -2, 2)


@pytest.mark.parametrize("route", ROUTES, ids=str)
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("curvature", ["definite", "indefinite", "none"])
def test_derivative_and_adjoint(curvature, sparse, route):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        problem = regular_problem(rng, curvature)
        solver, direction = problem.solver(sparse, **route), direction_for(rng, problem)
        result, rates = solver.solve(), solver.derivative(**direction)
        ahead, behind = (solve_qp(**moved(problem, direction, h), warm_start=result) for h in (1e-7, -1e-7))
        weights = {name: rng.normal(size=getattr(result, name).size) for name in "xyz"}
        for name in "xyz":
            expected = (getattr(ahead, name) - getattr(behind, name)) / 2e-7
            assert_allclose(getattr(rates, name), expected, atol=1e-5 * (1 + abs(expected).max()))
        gradients = solver.adjoint(**weights)
        assert sp.issparse(gradients.H) == sp.issparse(gradients.A) == sparse
        backward = sum((getattr(gradients, name) * part).sum() for name, part in direction.items())
        assert backward == pytest.approx(sum(weights[name] @ getattr(rates, name) for name in "xyz"), rel=1e-8)


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_one_sided_at_degenerate_points(route):
    checked = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        problem = generators.known_optimum(rng, 6, 7, "definite", degenerate=True)
        solver, direction = problem.solver(**route), direction_for(rng, problem)
        del direction["A"]
        result, ahead = solver.solve(), solve_qp(**moved(problem, direction, 1e-6))
        if ahead.status == "infeasible":
            with pytest.raises(ValueError, match="infeasible"):
                solver.derivative(**direction)
        else:
            expected, checked = (ahead.x - result.x) / 1e-6, checked + 1
            assert_allclose(solver.derivative(**direction).x, expected, atol=1e-3 * (1 + abs(expected).max()))
    assert checked > 30


def test_a_kink_has_two_slopes():
    solver = QPSolver([[2.0]], [0.0], lb=0)
    solver.solve()
    assert_allclose([solver.derivative(c=[-1]).x, solver.derivative(c=[1]).x], [[0.5], [0]])
    assert_allclose([solver.derivative(c=[-1]).z, solver.derivative(c=[1]).z], [[0], [1]])


def test_the_direction_chooses_among_multipliers():
    # Both rows bind at (1, 0). Whichever the direction tightens takes the multiplier, and tilts the solution.
    for tightened in (0, 1):
        solver = QPSolver(np.eye(2), [0, 0], [[1, 0], [1, 0]], l=[1, 1])
        solver.solve()
        rates = solver.derivative(A=[[0, 2], [0, 5]], l=np.eye(2)[tightened] * 100)
        assert_allclose(rates.x, [100, (2, 5)[tightened]])


def test_a_jump_is_refused():
    solver = QPSolver(None, [1, 1], [[1, 1]], l=[1], lb=0)
    x = solver.solve().x
    with pytest.raises(ValueError, match="jump"):
        solver.derivative(c=x)


@pytest.mark.parametrize("triangle", ["upper", "lower"])
@pytest.mark.parametrize("form", [np.array, sp.csr_matrix, sp.csc_array, sp.coo_array])
def test_gradient_of_a_triangle(triangle, form):
    H, part = np.array([[3.0, 1], [1, 2]]), np.triu if triangle == "upper" else np.tril
    solver = QPSolver(form(part(H)), [1, -2], triangle=triangle)
    x, gradient = solver.solve().x, solver.adjoint(x=[1, 3]).H
    w = -np.linalg.solve(H, [1, 3])
    assert type(gradient) is type(form(H))
    expected = part(np.outer(w, x) + np.outer(x, w) - np.diag(w * x))
    assert_allclose(gradient.toarray() if sp.issparse(gradient) else gradient, expected)


def test_stored_zeros_have_gradients_and_survive_a_pickle():
    A = sp.csr_array(([1.0, 0.0], [0, 1], [0, 2]), shape=(1, 2))
    solver = pickle.loads(pickle.dumps(QPSolver(np.eye(2), [0, 0], A, [2], [2])))
    solver.solve()
    assert_allclose(solver.adjoint(x=[1, 1]).A.data, [-2, 2])


def test_maximizing_with_labels():
    solver = QPSolver(QP(-np.diag([1, 2]), [4, 4], [[1, 1]], u=3, maximize=True, variable_names=["a", "b"]))
    solver.solve()
    rates = solver.derivative(c=pd.Series({"b": 3.0, "a": 0.0}))
    assert_allclose(np.r_[rates.x, rates.y], [-1, 1, 1])
    assert_allclose(solver.adjoint(y=[1]).c, [2 / 3, 1 / 3])
    assert_allclose(solver.adjoint(x=pd.Series({"b": 1.0, "a": 0.0})).c, [-1 / 3, 1 / 3])


def test_dependent_rows():
    solver = QPSolver(np.eye(2), [0, 0], [[1, 1], [2, 2]], [1, 2], [1, 2], method="interior")
    solver.solve()
    assert_allclose(solver.adjoint(x=[1, 0]).c, [-0.5, 0.5])
    assert_allclose(solver.derivative(l=[1, 2], u=[1, 2]).x, [0.5, 0.5])
    with pytest.raises(ValueError, match="infeasible"):
        solver.derivative(l=[1, 0], u=[1, 0])


def test_bad_input_leaves_the_solver_as_it_was():
    solver = QPSolver(np.eye(2), [1, 1], [[1, 1]], [1], [2])
    with pytest.raises(RuntimeError, match="call solve"):
        solver.adjoint(x=[1, 0])
    before = solver.solve()
    for arguments, cause in [
        ({"c": [1, 2, 3]}, "c has length 3"),
        ({"l": [np.nan]}, r"l\[0\] is nan"),
        ({"A": np.eye(2)}, "A has 2 rows"),
        ({"H": [[0, 1], [0, 0]]}, "symmetric"),
    ]:
        with pytest.raises(ValueError, match=cause):
            solver.derivative(**arguments)
    solver.derivative(c=[1, 0])
    assert_array_equal(solver.solve().x, before.x)
    solver.update(lb=5)
    with pytest.raises(RuntimeError, match="call solve"):
        solver.derivative(c=[1, 0])
    assert solver.solve().status == "infeasible"
    with pytest.raises(RuntimeError, match="not solved"):
        solver.derivative(c=[1, 0])


@pytest.mark.parametrize("route", ROUTES)
def test_change_of_rows_at_a_dependent_working_set(route):
    A = [[0, 0, 1, 1], [-1, 0, 0, 1], [0, 0, 1, 0], [1, 0, -1, 0]]
    solver = QPSolver(np.eye(4), [2, 0, 2, 0], A, [0, 1, 0, -1], lb=[-1, 0, -1, -1], **route)
    solver.solve()
    rates = solver.derivative(A=[[1, -1, 0, -1], [0, -1, -1, 0], [0, 0, 1, 0], [0, 1, 0, 1]])
    assert_allclose(rates.x, [0, 0, 0, 1], atol=1e-9)


@pytest.mark.parametrize("route", ROUTES)
def test_change_that_parts_two_equal_rows_is_refused(route):
    """Either row alone would move x along (1, 1), but together they hold it still."""
    solver = QPSolver(np.eye(2), [0, 0], [[1, -1], [1, -1]], [1, 1], [1, None], **route)
    solver.solve()
    with pytest.raises(ValueError, match="dependent"):
        solver.derivative(A=[[-1, -1], [1, 1]])
    assert_allclose(solver.derivative(A=[[1, 1], [1, 1]]).x, [0.5, 0.5])


@pytest.mark.parametrize("seed", range(40))
def test_soft_rows_at_degenerate_vertices_agree_with_differences(seed):
    rng = np.random.default_rng(seed)
    A, step = rng.integers(-2, 3, (3, 3)), 1e-5
    l, rates = A @ rng.integers(0, 2, 3), rng.integers(-1, 2, 3)
    data = {"H": np.eye(3), "c": rng.integers(-3, 4, 3), "A": A, "lb": 0, "ub": 1, "soft": rng.integers(1, 6)}
    solver = QPSolver(l=l, **data)
    x = solver.solve().x

    assert_allclose(solver.derivative(l=rates).x, (solve_qp(l=l + step * rates, **data).x - x) / step, atol=1e-6)
    assert_allclose(solver.solve().x, x, atol=1e-12)


def test_soft_rows_of_a_single_solve_count_for_its_derivative():
    solver = QPSolver([[2]], [0], [[1]], l=3, ub=3)
    solver.solve(soft=100)
    assert_allclose(solver.derivative(l=[1]).x, [0])


def test_what_cancellation_leaves_of_a_direction_is_no_direction():
    solver = QPSolver(np.eye(3), [-1, -1, -1], [[1, 1, 1]], u=0.1 + 0.2 + 0.3, lb=[0.1, 0.2, 0.3], ub=[0.1, 0.2, 0.3])
    solver.solve()
    assert_allclose(solver.derivative(A=[[1, 1, -1]]).x, 0)


@pytest.mark.parametrize("soft", [None, 1.0, 100.0])
def test_the_copy_of_a_solved_solver_has_its_derivatives(soft):
    solver = QPSolver([[1, 0], [0, 3]], [0, 0], [[1, 1]], l=[4])
    solver.solve(soft=soft)
    twin, slope = solver.copy().copy(), 0 if soft == 1 else 0.75
    solver.update(l=[-1])
    solver.solve()

    assert_allclose(twin.adjoint(x=[1, 0]).l, [slope], atol=1e-12)
    assert_allclose(twin.derivative(l=[1]).x[0], slope, atol=1e-12)
    changed = twin.copy()
    changed.update(l=[5])
    with pytest.raises(RuntimeError, match="call solve"):
        changed.adjoint(x=[1, 0])


def test_a_ragged_direction_is_named():
    solver = QPSolver(np.eye(2), [1, 1], np.eye(2), 0, 1)
    solver.solve()
    with pytest.raises((TypeError, ValueError), match=r"^u\b"):
        solver.derivative(u=[[1], [2, 3]])
