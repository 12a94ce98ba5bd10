"""The interior start for indefinite H, the default start, and restarts."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from support import generators
from support.generators import samples
from support.judges import check, check_first_order
from support.problem import make_problem

from sqic_py import QPSolver, solve_qp


def concave_box(seed, n=12):
    """Concave along each axis, so the global minimum is at the best corner."""
    rng = np.random.default_rng(seed)
    H = rng.normal(size=(n, n))
    H = H + H.T
    np.fill_diagonal(H, -np.abs(H.diagonal()))
    problem = make_problem(H, rng.normal(size=n), lb=-1, ub=1)
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=n)))
    return problem, (0.5 * (corners @ H * corners).sum(axis=1) + corners @ problem.c).min()


@pytest.mark.parametrize("boxed", [True, False], ids=["boxed", "open"])
@pytest.mark.parametrize("degenerate", [False, True])
def test_the_interior_method_takes_any_inertia(boxed, degenerate):
    for problem, _ in samples(lambda *shape: generators.nonconvex(*shape, degenerate=degenerate, boxed=boxed), 60):
        check(problem, problem.solve(method="interior"))


def test_a_large_problem_takes_few_iterations():
    problem = generators.banded(5000, shift=-2)
    result = problem.solve()
    check_first_order(problem, result)
    assert result.minimizer == "local"
    assert result.iterations < 200 < np.count_nonzero(result.working_set)


@pytest.mark.parametrize("n", [30, 3000])
def test_a_solve_stays_at_a_strict_local_minimizer(n):
    problem = generators.banded(n, shift=-2)
    first = problem.solve(x0=np.random.default_rng(0).uniform(-1, 1, n), method="interior")
    assert first.minimizer == "local"
    assert_allclose(problem.solve(x0=first.x).x, first.x, atol=1e-9)


def test_the_result_is_no_worse_than_a_feasible_start():
    for seed in range(20):
        problem, least = concave_box(seed)
        best = problem.solve(restarts=100)
        assert best.objective == pytest.approx(least)
        assert problem.solve(x0=best.x, method="interior").objective == pytest.approx(least)


def test_the_default_start_ends_lower_than_descent_from_a_corner():
    cases = [concave_box(seed) for seed in range(30)]
    central = np.mean([1 - problem.solve().objective / least for problem, least in cases])
    corner = np.mean([1 - problem.solve(x0=problem.lb).objective / least for problem, least in cases])
    assert central < corner / 3


@pytest.mark.parametrize("bits", [2, 30])
@pytest.mark.parametrize("seed", range(10))
def test_the_default_start_is_the_same_in_any_units(seed, bits):
    problem, _ = concave_box(seed, 14)
    units = 2.0 ** np.random.default_rng(seed).uniform(-bits, bits, 14)
    moved = solve_qp(1e9 * problem.H / np.outer(units, units), 1e9 * problem.c / units, lb=-units, ub=units)
    assert_allclose(moved.x / units, problem.solve().x)


def test_the_default_start_leaves_a_symmetric_saddle_at_once():
    """A ring whose neighbours repel each other, with no gradient in the middle of the box."""
    n = 2000
    ring = sp.diags([np.random.default_rng(0).uniform(1, 2, n - 1), [1.0]], [1, n - 1])
    result = solve_qp(ring + ring.T - sp.eye(n), np.zeros(n), lb=-1, ub=1)
    assert_array_equal(np.abs(result.x), 1)
    assert result.iterations < 200


@pytest.mark.parametrize("seed", range(3))
def test_many_variables_reach_their_bounds_in_few_steps(seed):
    """Control of a plant whose states have an indefinite cost."""
    rng, stages, states, inputs = np.random.default_rng(seed), 300, 10, 4
    plant, cost, each = rng.normal(size=(states, states)), rng.normal(size=(states, states)), sp.eye(stages)
    plant *= 0.95 / np.abs(np.linalg.eigvals(plant)).max()
    dynamics = sp.eye(stages * states) - sp.kron(sp.eye(stages, k=-1), plant)
    A = sp.hstack([dynamics, sp.kron(each, rng.normal(size=(states, inputs)))], format="csc")
    H = sp.block_diag([sp.kron(each, cost + cost.T + 2 * np.eye(states)), sp.eye(stages * inputs)], format="csc")
    limit = np.r_[np.full(stages * states, 5.0), np.ones(stages * inputs)]
    problem = make_problem(H, rng.normal(size=limit.size), A, 0, 0, lb=-limit, ub=limit)
    result = problem.solve(max_iter=120)
    assert result.minimizer == "local"
    check_first_order(problem, result)


def test_the_interior_run_waits_for_fronts_that_cross_a_mesh():
    """Two phases of given volume separate. The error does not fall while their borders move."""
    side = 120
    n, line, along = side**2, sp.diags([-1.0, 1.0], [0, 1], shape=(side - 1, side)), sp.eye(side)
    gradient = sp.vstack([sp.kron(line, along), sp.kron(along, line)])
    H, c = (gradient.T @ gradient - 0.3 * sp.eye(n)).tocsc(), 0.01 * np.random.default_rng(0).normal(size=n)
    problem = make_problem(H, c, sp.csc_matrix(np.ones((1, n))), 0.1 * n, 0.1 * n, lb=-1, ub=1)
    result = problem.solve(max_iter=1000)
    assert result.minimizer == "local"
    check_first_order(problem, result)


def test_restarts_with_rows_never_end_higher_and_sometimes_lower():
    gains = []
    for problem, _ in samples(lambda *shape: generators.nonconvex(*shape, boxed=True), 40):
        x0 = np.zeros(problem.n)
        plain, best = problem.solve(x0=x0), problem.solve(x0=x0, restarts=20)
        check(problem, best)
        assert best.minimizer == plain.minimizer == "global" or best.minimizer != "global"
        gains.append((plain.objective - best.objective) / (1 + abs(plain.objective)))
    assert min(gains) > -1e-9 and max(gains) > 1e-3


def test_the_seed_decides_the_restarts():
    problem = generators.banded(200, shift=-2)
    first, again, other = (problem.solve(restarts=10, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first.x, again.x)
    assert first.iterations != other.iterations


def test_a_limit_ends_the_restarts_with_the_best_minimizer_so_far():
    problem, _ = concave_box(3)
    plain = problem.solve(x0=problem.lb)
    for limit in ({"time_limit": 0.2}, {"max_iter": 500}):
        result = problem.solve(x0=problem.lb, restarts=10**12, **limit)
        check(problem, result)
        assert result.success and result.objective < plain.objective


def test_a_restart_may_find_that_the_problem_is_unbounded():
    solver = QPSolver([[-1]], [1], lb=0)
    assert solver.solve(x0=[0]).minimizer == "local"
    assert solver.solve(restarts=50).status == "unbounded"


def test_a_convex_problem_takes_no_restarts():
    problem = generators.banded(50)
    assert problem.solve(restarts=10**12).iterations == problem.solve().iterations


def test_restarts_go_on_after_meeting_a_mirror_image():
    H = np.triu(np.random.default_rng(0).choice([-1.0, 1.0], (100, 100)), 1)
    for seed in range(4):
        fewer, more = (solve_qp(H + H.T, np.zeros(100), lb=-1, ub=1, restarts=k, seed=seed) for k in (50, 100))
        assert more.iterations > fewer.iterations + 50


def test_the_callback_sees_restarts_in_the_users_units():
    for seed in range(40):
        rng, worst = np.random.default_rng(seed), []
        H, sizes = rng.normal(size=(12, 12)), 10 ** rng.uniform(-3, 3, 12)
        solve_qp(
            (H + H.T) / np.outer(sizes, sizes),
            rng.normal(size=12) / sizes,
            lb=0,
            ub=sizes,
            restarts=10,
            callback=lambda p, worst=worst: worst.append(p.x) if p.phase == "primal" else None,
        )
        assert all((x <= 1.001 * sizes).all() for x in worst)


@pytest.mark.parametrize("method", ["auto", "interior"])
def test_runaway_barrier_iterates_are_no_start(method):
    H, open_side = [[1, 1, 0], [1, 1, -1], [0, -1, 0]], np.inf
    bounds = {"lb": [-open_side, -1, -open_side], "ub": [0, open_side, 1]}
    result = solve_qp(H, [2, 1, 0], [[1, 1, 0]], -3, 0, method=method, **bounds)
    assert result.status == "unbounded"
    assert_allclose(result.ray, [-1, 1, 0], atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_start_that_is_feasible_to_rounding_is_not_left_for_worse(seed):
    """The best corner, with an extra variable a hair beyond its row's bound."""
    problem, least = concave_box(seed)
    corner = solve_qp(**problem.parts(), restarts=100).x
    H, row = np.pad(problem.H, (0, 1)), np.eye(1, 13, 12)
    result = solve_qp(H, np.r_[problem.c, 1], row, 0, lb=-1, ub=1, x0=np.r_[corner, -1e-19], method="interior")
    assert_allclose(result.objective, least)


def test_restarts_cannot_lose_the_first_answer():
    H, A = [[0, 2, 0], [2, 0, 0], [0, 0, 2]], [[0, 0, 1], [0, 1, 2]]
    problem = make_problem(H, [0, 0, 0], A, 0, [np.inf, 0], lb=[-np.inf, -np.inf, -2], ub=[0, 2, 1])
    result = problem.solve(restarts=3)
    assert result.success and -1e-20 < result.objective <= problem.solve().objective


def test_restarts_move_from_a_point_where_the_gradient_has_no_terms():
    result = solve_qp([[0, 1], [1, 0]], [0, 0], lb=0, ub=1, x0=[0, 0], restarts=1000, max_iter=20)
    assert (result.status, result.objective, result.iterations) == ("solved", 0, 20)


def test_a_solver_searches_on_after_a_limit():
    problem, least = concave_box(3)
    solver = QPSolver(**problem.parts())
    first = solver.solve(x0=problem.lb)
    assert solver.solve(restarts=100, max_iter=1).objective == first.objective > least + 1
    assert solver.solve(restarts=100).objective == pytest.approx(least)
