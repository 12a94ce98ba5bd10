"""Nearly dependent rows, nearly singular Hessians and unstable plants: the right values, and no wrong claim."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hilbert
from support import generators
from support.judges import check_farkas, check_first_order
from support.problem import make_problem

from sqic_py import solve_qp


def to_digits(values, digits):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)


def solve_exactly(H, rhs):
    """Without pivoting, which also proves that H is definite as it is stored."""
    M = np.vectorize(Fraction)(np.c_[H, rhs])
    for j in range(len(H)):
        assert M[j, j] > 0
        M[j] /= M[j, j]
        others = np.arange(len(H)) != j
        M[others] -= np.outer(M[others, j], M[j])
    return M[:, -1].astype(float)


@pytest.mark.parametrize("digits", [10, 11, 12, 13, 15])
def test_an_equality_repeated_in_other_units_and_rounded(digits, convex_route):
    row, target = np.array([3.0, -1, 4, 2]), np.array([2.0, 1, -1, 3])
    A = np.array([row, to_digits(row / 7, digits)])
    b = A @ [1, 2, 1, 0.5]
    result = solve_qp(np.eye(4), -target, A, b, b, **convex_route)
    assert result.status == "solved"
    # The copy may count as the same row, or be held exactly as another.
    one_row = target + row * (b[0] - row @ target) / (row @ row)
    exact_A, exact_b, exact_target = map(np.vectorize(Fraction), (A, b, target))
    difference = 7 * exact_A[1] - exact_A[0]
    normals = np.array([row, (difference / np.abs(difference).max()).astype(float)])
    misses = [b[0] - row @ target, (7 * exact_b[1] - exact_b[0] - difference @ exact_target) / np.abs(difference).max()]
    both_rows = target + np.linalg.lstsq(normals, np.array(misses, float), rcond=None)[0]
    assert min(np.abs(result.x - one_row).max(), np.abs(result.x - both_rows).max()) < 1e-4


@pytest.mark.parametrize("digits", [10, 12, 14])
@pytest.mark.parametrize("seed", range(3))
def test_rounded_totals_of_other_equalities(seed, digits):
    """Balances of regions and their totals, as a spreadsheet gives them."""
    rng, n = np.random.default_rng(seed), 120
    regions = np.kron(np.eye(40), np.ones(3)) * rng.uniform(0.5, 2, n) + np.eye(40, n, 50) / 3
    A = np.vstack([regions, to_digits(np.kron(np.eye(8), np.full(5, 1 / 7)) @ regions, digits)])
    point = rng.uniform(0.2, 0.8, n)
    b = A @ point
    # The point is optimal with or without the totals.
    H = np.diag(rng.uniform(0.5, 2, n))
    problem = make_problem(H, regions.T @ rng.standard_normal(40) - H @ point, A, b, b, 0, 1)
    result = problem.solve(sparse=True, max_iter=10 * n)
    assert result.status == "solved"
    check_first_order(problem, result)
    assert_allclose(result.x, point, rtol=0, atol=1e-6)
    assert np.abs(result.y).max() < 1e3


@pytest.mark.parametrize("digits", [10, 12])
def test_rounded_combinations_among_rows_and_bounds_do_not_stall(digits):
    for seed in range(4):
        rng, problem = np.random.default_rng(seed), generators.generic(50, 30, seed)
        point = problem.solve().x
        equalities = rng.standard_normal((12, 50)) * (rng.random((12, 50)) < 0.2)
        A = np.vstack([equalities, to_digits(equalities[:6] / 3 - equalities[6:] / 11, digits)])
        result = problem.with_rows(A, A @ point, A @ point).solve(max_iter=2000)
        assert result.status == "solved"
        assert_allclose(result.x, point, rtol=0, atol=1e-6)


@pytest.mark.parametrize("angle", [1e-5, 1e-7])
def test_nearly_parallel_rows_that_both_matter(angle, convex_route):
    result = solve_qp(np.eye(2), [0, 0], [[1, 0], [1, angle]], [1, 1 + 5 * angle], [1, np.inf], **convex_route)
    assert result.status == "solved"
    assert_allclose(result.x, [1, 5], rtol=1e-7)


@pytest.mark.parametrize("n", [8, 10, 11])
def test_a_hilbert_matrix_is_not_unbounded(n):
    """The best polynomial for √t on [0, 1]. The condition reaches 5e14."""
    H, moments = hilbert(n), 1 / (np.arange(n) + 1.5)
    result = solve_qp(H, -moments)
    assert result.status in ("solved", "solved_inaccurate")
    assert result.objective == pytest.approx(-moments @ solve_exactly(H, moments) / 2, rel=1e-6)


@pytest.mark.parametrize("gap", [2.0**-36, 2.0**-42, 2.0**-46])
def test_slight_curvature_stops_a_slope(gap):
    H, c = np.array([[1, 1], [1, 1 + gap]]), np.array([1.0, 0])
    result = solve_qp(H, c)
    assert result.status in ("solved", "solved_inaccurate")
    assert_allclose(result.x, [-1 - 1 / gap, 1 / gap], rtol=1e-6)


@pytest.mark.parametrize(("steep", "concave", "width"), [(1, 1e-16, 1e10), (1e6, 1e-10, 1e6), (1e12, 1e-3, 10)])
@pytest.mark.parametrize("tied", [False, True], ids=["box", "with an equality"])
def test_slight_concavity_is_not_called_convex(tied, steep, concave, width, route):
    rows = {"A": [1, 1, 0], "l": 0, "u": 0} if tied else {}
    result = solve_qp(np.diag([steep, steep, -concave]), np.zeros(3), **rows, lb=-width, ub=width, **route)
    assert result.status == "solved"
    assert result.objective == pytest.approx(-concave * width**2 / 2, rel=1e-9)
    assert result.minimizer != "global"


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("digits", [17, 14])
def test_a_covariance_of_fewer_days_than_assets_is_convex(digits, unit, convex_route):
    rng = np.random.default_rng(digits)
    H = to_digits(unit * np.cov(rng.standard_normal((30, 8)) * rng.uniform(0.5, 2, (30, 1))), digits)
    assert np.linalg.eigvalsh(H)[0] < 0
    weights = np.r_[rng.dirichlet(np.ones(5)), np.zeros(25)]
    c = unit * np.r_[np.zeros(5), rng.uniform(0.1, 1, 25)] - H @ weights
    result = solve_qp(H, c, np.ones(30), 1, 1, lb=0, **convex_route)
    assert (result.status, result.minimizer) == ("solved", "global")
    assert_allclose(result.x, weights, rtol=0, atol=1e-8)


def unstable_plant(growth, horizon, start):
    """x⁺ = growth·x + u with |u| ≤ 1 and |x| ≤ 100. It can be held if and only if |start| ≤ 1 / (growth − 1)."""
    A = np.c_[np.eye(horizon) - growth * np.eye(horizon, k=-1), -np.eye(horizon)]
    b, limit = growth * start * np.eye(horizon)[0], np.repeat([100, 1], horizon)
    return make_problem(np.eye(2 * horizon), np.zeros(2 * horizon), A, b, b, -limit, limit)


@pytest.mark.parametrize(("growth", "horizon"), [(1.2, 200), (1.5, 120), (3, 60), (10, 40)])
def test_an_unstable_plant_over_a_long_horizon(growth, horizon, convex_route):
    start, value = 0.1 / growth, 0
    for _ in range(horizon):
        # Riccati's recursion. From this start no bound binds.
        value = growth**2 * (1 + value) / (2 + value)
    result = unstable_plant(growth, horizon, start).solve(sparse=True, **convex_route)
    assert result.status == "solved"
    assert result.objective == pytest.approx(value * start**2 / 2, rel=1e-8)


@pytest.mark.parametrize(("growth", "horizon"), [(1.2, 200), (2, 80)])
@pytest.mark.parametrize(("reach", "status"), [(0.99, "solved"), (1.01, "infeasible")])
def test_an_unstable_plant_at_the_edge_of_control(growth, horizon, reach, status, convex_route):
    problem = unstable_plant(growth, horizon, reach / (growth - 1))
    result = problem.solve(sparse=True, **convex_route)
    assert result.status == status
    (check_first_order if status == "solved" else check_farkas)(problem, result)


@pytest.mark.parametrize("seed", range(5))
def test_a_large_objective_leaves_no_gap_from_the_rounding_of_the_multipliers(seed):
    rng = np.random.default_rng(seed)
    A, top = rng.normal(size=(10, 30)), 1e4 * rng.random(30)
    b, c = A @ (top * rng.random(30)), 2e3 * rng.normal(size=30)
    result = solve_qp(None, c, A, b, b, lb=0, ub=top)
    terms = zip([*c, *-b, *-top], [*result.x, *result.y, *result.z.clip(max=0)], strict=True)

    assert abs(result.objective) > 1e7
    assert abs(sum(Fraction(first) * Fraction(second) for first, second in terms)) < 1e-9
    assert abs(c - result.y @ A - result.z).max() < 1e-9
