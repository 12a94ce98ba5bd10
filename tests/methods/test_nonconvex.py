"""Indefinite problems: second-order conditions, phase 3, and labels that claim no more than was proved."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import generators
from support.faces import global_minimum, is_local_minimizer
from support.generators import samples
from support.judges import check
from support.problem import make_problem

SADDLE = np.array([[0, -1], [-1, 0]])


def check_against_faces(problem, result, lowest):
    check(problem, result)
    assert result.status == ("solved" if lowest < np.inf else "infeasible")
    if result.success:
        assert result.objective >= lowest - 1e-8
    if result.minimizer == "global":
        assert result.objective <= lowest + 1e-8
    if result.minimizer == "local":
        assert is_local_minimizer(problem, result.x)


@pytest.fixture(scope="module")
def enumerated():
    def build(rng, n, m):
        problem, stationary = generators.nonconvex(rng, n, min(m, 3), degenerate=rng.random() < 0.5)
        return problem, stationary, global_minimum(problem)

    return list(samples(build, 40, largest=4))


@pytest.fixture(scope="module")
def subproblems():
    problems = samples(lambda rng, n, m: generators.trust_region_subproblem(rng, n, min(m, 3)), 60, largest=4)
    return [(problem, global_minimum(problem)) for problem in problems]


def test_small_problems_against_all_their_faces(enumerated, mode):
    labels = Counter()
    for problem, stationary, lowest in enumerated:
        for x0 in (None, stationary):
            result = problem.solve(x0=x0, **mode)
            check_against_faces(problem, result, lowest)
            labels[result.minimizer] += 1
    assert labels["local"] > labels["dead_point"]


def test_trust_region_subproblems_against_all_their_faces(subproblems, mode):
    assert 10 < sum(lowest == np.inf for _, lowest in subproblems) < 50
    for problem, lowest in subproblems:
        check_against_faces(problem, problem.solve(x0=np.zeros(problem.n), **mode), lowest)


@pytest.mark.parametrize("phase3", [True, False])
def test_no_negative_curvature_is_left_from_any_start(phase3, route):
    def build(rng, n, m):
        problem, stationary = generators.nonconvex(rng, n, m, degenerate=True, boxed=rng.random() < 0.7)
        guess = rng.integers(-1, 2, n + m)
        return problem, [{}, {"x0": stationary}, {"x0": 9 * rng.standard_normal(n)}, {"warm_start": guess}]

    for problem, starts in samples(build, 25, largest=25):
        for start in starts:
            check(problem, problem.solve(phase3=phase3, **start, **route))


def test_rays_hold(mode):
    problems = samples(lambda *shape: generators.unbounded(*shape, "indefinite", degenerate=True), 40)
    statuses = Counter()
    for problem in problems:
        result = problem.solve(**mode)
        check(problem, result)
        statuses[result.status] += 1
    assert statuses["unbounded"] > statuses["solved"]


def test_phase3_looks_past_a_pair_of_weakly_active_bounds(mode):
    problem = make_problem(SADDLE, [0, 0], lb=0, statuses=("unbounded",))
    check(problem, problem.solve(x0=[0, 0], **mode))
    result = problem.solve(x0=[0, 0], phase3=False, **mode)
    assert (result.status, result.minimizer, result.objective) == ("solved", "dead_point", 0)


@pytest.mark.parametrize("constraint", [{"lb": 0, "ub": 2}, {"A": [[1]], "l": 0, "u": 2}], ids=["bound", "row"])
def test_phase3_leaves_a_weakly_active_constraint_downhill(constraint, mode):
    result = make_problem([[-1]], [0], **constraint).solve(x0=[0], **mode)
    assert result.minimizer == "local"
    assert_allclose(result.x, [2])


@pytest.mark.parametrize("x0", [None, [0, 0, 0, 0], [3.75, 3.75, 3.25, 3.25]], ids=str)
def test_phase3_passes_the_dead_point_of_a_bilinear_problem(x0, mode):
    # The problem of Gill and Wong's Table 4 whose dead point has the value −24.375.
    A = [[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1], [0, 1, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1], [1, 1, 1, 1]]
    l = np.array([2.5, 2.5, 2.5, 2, 2, 1.5, 5])
    problem = make_problem(np.kron(SADDLE, np.eye(2)), np.zeros(4), A, l, np.r_[l[:6] + 5, np.inf], 0, 5)
    result = problem.solve(x0=x0, **mode)
    check(problem, result)
    assert_allclose(result.objective, -24.5)


def test_a_minimizer_that_is_not_strict_is_not_called_local(route):
    result = make_problem(-SADDLE, [0, 0], lb=0, ub=1).solve(x0=[0, 0], **route)
    assert (result.objective, result.minimizer) == (0, "dead_point")


@pytest.mark.parametrize("x0", [[-1, 0.5], [2, 0.5]], ids=str)
@pytest.mark.parametrize("constraint", [{"lb": -1, "ub": 2}, {"A": np.eye(2), "l": -1, "u": 2}], ids=["bounds", "rows"])
def test_a_start_at_a_strict_local_minimizer_stays_there(x0, constraint, mode):
    result = make_problem(np.diag([-1, 2]), [0, -1], **constraint).solve(x0=x0, **mode)
    assert result.minimizer == "local"
    assert_allclose(result.x, x0, atol=1e-12)


def test_a_large_problem_started_at_its_local_minimizer_stays_there(route):
    problem = generators.banded(200, shift=-2)
    first = problem.solve(x0=np.random.default_rng(0).uniform(-1, 1, 200))
    assert first.minimizer == "local"
    assert_allclose(problem.solve(x0=first.x, **route).x, first.x, atol=1e-9)


def test_convexity_on_the_equalities_makes_the_answer_global(convex_route):
    problem = make_problem(np.diag([2, -1]), [-1, 0], [[1, -1]], 0, 0, -5, 5)
    result = problem.solve(**convex_route)
    assert result.minimizer == "global"
    assert_allclose(result.x, [1, 1])


def test_the_label_follows_an_equality_that_is_relaxed(route):
    solver = make_problem(np.diag([2, -1]), [-1, 0], [[1, -1]], 0, 0, -5, 5).solver(**route)
    assert solver.solve().minimizer == "global"
    solver.update(l=-1, u=1)
    assert solver.solve().minimizer == "local"


def test_rounding_noise_in_zero_eigenvalues_counts_as_convex(convex_route):
    problem = generators.generic(30, 10)
    problem = problem.changed(H=problem.A.T @ problem.A)
    assert np.linalg.eigvalsh(problem.H)[0] < 0
    result = problem.solve(**convex_route)
    check(problem, result)
    assert result.minimizer == "global"


@pytest.mark.parametrize("curvature", [-1e-3, -1e-6])
def test_slight_negative_curvature_is_not_noise(curvature, route):
    problem = make_problem([[1, 1], [1, 1 + curvature]], [0, 0], lb=-1, ub=1)
    result = problem.solve(x0=[0, 0], **route)
    assert result.minimizer in ("local", "dead_point")
    assert_allclose(result.objective, global_minimum(problem), rtol=1e-6)


def test_a_level_direction_after_a_step_of_no_length_is_no_ray(route):
    """2x₁x₂ + 2x₂² on x ≥ 0: the direction of negative curvature is blocked at once."""
    result = make_problem([[0, 2], [2, 4]], [0, 0], lb=0).solve(x0=[0, 0], **route)
    assert (result.status, result.minimizer) == ("solved", "dead_point")
    assert_allclose(result.objective, 0, atol=1e-12)


def test_a_slope_that_comes_from_a_tolerated_violation_is_no_ray(route):
    """−x₁x₂ with x₁ ≥ 0 ≥ x₂ is never negative."""
    result = make_problem(1000 * SADDLE, [0, 0], [[0, 1]], -1000, 0, lb=[0, -np.inf]).solve(**route)
    assert result.status in ("solved", "solved_inaccurate")
    assert_allclose(result.objective, 0, atol=1e-12)


def test_a_multiplier_that_comes_from_a_tolerated_violation_proves_no_minimizer(route):
    """From the origin, (−0.001, 1) leads down."""
    problem = make_problem([[0, 32], [32, 2**-11]], [0, 0], [[16384, -0.125]], u=0, lb=[-(2**-7), -512])
    result = problem.solve(**route)
    assert result.minimizer == "dead_point" or result.objective == pytest.approx(-64)


@pytest.mark.parametrize("method", ["auto", "interior"])
def test_a_ray_that_descends_only_from_some_points(method):
    """The slope along −x₃ is −1 − 2x₂ − 2x₄."""
    H = [[0, 0, 0, 0], [0, 0, 2, 1], [0, 2, 0, 2], [0, 1, 2, 0]]
    problem = make_problem(H, [0, -2, 1, 0], [[2, 1, 0, 0]], u=-4, lb=[-4, -2, -np.inf, -np.inf], ub=[0, np.inf, 0, 0])
    result = problem.solve(method=method)
    assert result.status == "unbounded"
    check(problem, result)
