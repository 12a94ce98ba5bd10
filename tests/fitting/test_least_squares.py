"""Problems built around a chosen solution, and optimality conditions checked with NumPy."""

import pickle
from itertools import accumulate

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sqic_py import solve_ls

POWERS = np.vander(np.linspace(0, 1, 200), 13, increasing=True)
COEFFICIENTS = np.random.default_rng(0).uniform(0.5, 2, 13) * (-1) ** np.arange(13)


def assert_optimal(result, F, b, A, l, u, lb, ub):
    assert (result.status, result.minimizer) == ("solved", "global")
    x, residual = result.x, F @ result.x - b
    assert result.objective == pytest.approx(residual @ residual / 2)
    assert_allclose(residual @ F, result.y @ A + result.z, atol=1e-8)
    assert np.all((lb <= x) & (x <= ub))
    for values, lower, upper, multipliers in ((x, lb, ub, result.z), (A @ x, l, u, result.y)):
        assert np.all((lower - 1e-9 <= values) & (values <= upper + 1e-9))
        assert np.all((values - lower)[multipliers > 0] < 1e-9) and np.all((upper - values)[multipliers < 0] < 1e-9)


@pytest.mark.parametrize("kind", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    "constraints",
    [
        {},
        {"lb": -3, "ub": 3},
        {"lb": np.where(COEFFICIENTS > 0, 0, -np.inf), "ub": np.where(COEFFICIENTS > 0, np.inf, 0)},
        {"lb": COEFFICIENTS - 0.01},
        {"lb": np.where(np.arange(13) % 4 == 0, COEFFICIENTS, -np.inf)},
        {"A": np.ones(13), "l": COEFFICIENTS.sum(), "u": COEFFICIENTS.sum()},
        {"A": POWERS[::10], "u": POWERS[::10] @ COEFFICIENTS + 1e-3},
    ],
)
def test_a_polynomial_of_degree_12(kind, constraints):
    result = solve_ls(kind(POWERS), POWERS @ COEFFICIENTS, **constraints)
    assert result.status == "solved"
    assert_allclose(result.x, COEFFICIENTS, atol=1e-5)


@pytest.mark.parametrize("dense_row", [False, True])
def test_many_polynomials_in_one_sparse_matrix(dense_row):
    F, x = sp.block_diag([POWERS] * 120, format="csr"), np.tile(COEFFICIENTS, 120)
    if dense_row:
        F = sp.vstack([F, np.ones((1, x.size))])
    result = solve_ls(F, F @ x, lb=-50, ub=50)
    assert result.status == "solved"
    assert_allclose(result.x, x, atol=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_nearly_dependent_bell_curves(seed):
    """The step that refines a minimizer can be long enough to meet a bound."""
    rng = np.random.default_rng(seed)
    F = np.exp(-((np.linspace(0, 1, 22)[:, None] - np.linspace(0, 1, 14)) ** 2) / rng.uniform(0.3, 0.6) ** 2)
    b = F @ (rng.random(14) * (rng.random(14) < 0.7))
    result = solve_ls(F, b, lb=0)
    assert result.success and result.x.min() >= 0
    assert_allclose(F @ result.x, b, rtol=0, atol=1e-11)


@pytest.mark.parametrize("width", [0.002, 0.05], ids=["the crash start ends it", "the QP solver does"])
def test_bounds_of_every_kind(width):
    rng = np.random.default_rng(1)
    F = np.exp(-((np.linspace(0, 1, 300)[:, None] - np.linspace(0, 1, 120)) ** 2) / width**2)
    F[:, 7] = 0
    b, lb, ub = rng.normal(size=300), rng.choice([-1, 0, 0.2], 120), rng.choice([0.2, 2, np.inf], 120)
    result = solve_ls(F, b, lb=lb, ub=ub)
    assert_optimal(result, F, b, np.empty((0, 120)), 0, 0, lb, ub)
    assert result.info.keys() == solve_ls(F, b, lb=lb, ub=ub, method="primal").info.keys()
    limited = solve_ls(F, b, lb=lb, ub=ub, max_iter=1)
    assert (limited.status, limited.iterations) == ("iteration_limit", 1)


@pytest.mark.parametrize("seed", range(40))
def test_any_shape_and_rank(seed):
    rng = np.random.default_rng(seed)
    k, n, m, rank = rng.integers([1, 1, 0, 1], [20, 12, 8, 12])
    F, b = rng.normal(size=(k, rank)) @ rng.normal(size=(rank, n)), rng.normal(size=k)
    A, inside = rng.integers(-1, 2, size=(m, n)).astype(float), rng.normal(size=n)
    A[m // 2 :] = A[: m - m // 2] if seed % 3 == 0 else A[m // 2 :]
    lb, ub = inside + rng.choice([0, 0.5, np.inf], (2, n)) * [[-1], [1]]
    l, u = A @ inside + rng.choice([0, 0.5, np.inf], (2, m)) * [[-1], [1]]
    assert_optimal(solve_ls(F, b, A, l, u, lb=lb, ub=ub), F, b, A, l, u, lb, ub)


@pytest.mark.parametrize(("k", "n"), [(1500, 500), (400, 900)])
def test_large_and_sparse(k, n):
    rng = np.random.default_rng(k)
    F = sp.csr_array((rng.normal(size=3 * k), (np.repeat(np.arange(k), 3), rng.integers(n, size=3 * k))), (k, n))
    b, A = rng.normal(size=k), np.ones((2, n))
    assert_optimal(solve_ls(F, b, A, 20, 20, lb=0, ub=1), F, b, A, 20, 20, 0, 1)


@pytest.mark.parametrize("n", [6, 800], ids=["normal equations", "lifted"])
def test_starts_limits_and_callbacks(n):
    rng = np.random.default_rng(n)
    F, b, seen = rng.uniform(size=(8, n)), rng.normal(size=8) + 1, []
    cold = solve_ls(F, b, lb=0, method="primal", callback=seen.append)
    assert_optimal(cold, F, b, np.empty((0, n)), 0, 0, 0, np.inf)
    assert seen[-1].x.shape == (n,) and seen[-1].objective == pytest.approx(cold.objective)
    for start in ({"warm_start": pickle.loads(pickle.dumps(cold))}, {"warm_start": cold.working_set}, {"x0": cold.x}):
        assert_allclose(solve_ls(F, b, lb=0, **start).x, cold.x, atol=1e-9)
    assert solve_ls(F, b, lb=0, method="primal", max_iter=1).status == "iteration_limit"
    assert solve_ls(F, b, lb=0, objective_limit=cold.objective / 2).status == "objective_limit"
    assert solve_ls(F, b, lb=0, objective_limit=cold.objective * 2).status == "solved"


@pytest.mark.parametrize("kind", [np.array, sp.coo_array])
def test_weights_multiply_the_squares(kind):
    result = solve_ls(kind([[1], [1], [1]]), [0, 4, 100], weights=[1, 3, 0])
    assert_allclose([*result.x, result.objective], [3, 6])
    assert solve_ls(kind([[1], [1]]), [0, 2], weights=5).objective == pytest.approx(5)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    result = solve_ls(unit * np.array([[1, 0], [1, 1], [1, 2]]), unit * np.array([3, 2, 1]), lb=0)
    assert_allclose([*result.x, result.objective / unit**2], [2, 0, 1])


def test_infeasible():
    result = solve_ls(np.eye(2), [1, 1], [1, 1], u=-1, lb=0)
    assert result.status == "infeasible"
    assert_allclose(result.y[0] + result.z, 0, atol=1e-12)


def test_nothing_to_fit():
    assert_array_equal(solve_ls(np.empty((0, 2)), [], lb=1, ub=1).x, [1, 1])
    assert solve_ls(np.zeros((2, 2)), [3, 4]).objective == 12.5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"F": [1, 2]}, "F must be a matrix"),
        ({"F": [[1, 0], [np.nan, 1]]}, r"F\[1, 0\] is nan"),
        ({"F": sp.csr_array([[1, np.inf], [0, 1]])}, r"F\[0, 1\] is inf"),
        ({"b": [1, 2, 3]}, "b has length 3, but F has 2 rows"),
        ({"b": [1, np.inf]}, r"b\[1\] is inf"),
        ({"weights": [1, -1]}, r"weights\[1\] is negative"),
        ({"lb": [0, 0, 0]}, "lb has length 3"),
        ({"max_iters": 1}, "max_iter"),
        ({"triangle": "upper"}, "triangle"),
        ({"soft": -1.0}, "soft"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        solve_ls(**{"F": np.eye(2), "b": [1, 2]} | change)


@pytest.mark.parametrize("integrality", [None, 1])
def test_a_soft_row_is_violated_where_that_is_cheaper(integrality):
    result = solve_ls(np.eye(2), [3, 5], [[1, 0], [0, 1]], None, 0, soft=[1, np.inf], integrality=integrality)

    assert result.status == "solved"
    assert_allclose(np.r_[result.x, result.violation, result.objective], [2, 0, 2, 0, 15], atol=1e-9)


def test_soft_rows_that_hold_leave_all_the_digits():
    total = COEFFICIENTS.sum()
    result = solve_ls(POWERS, POWERS @ COEFFICIENTS, np.ones((1, 13)), total, total, soft=10)
    assert_allclose(result.x, COEFFICIENTS, atol=1e-6)
    assert not result.violation.any()


def test_an_exact_fit_whose_terms_are_all_zero_is_solved():
    result = solve_ls([[-3, 1, -3, 0, 0]], [0], [[2, 0, 3, -2, 2]], -14, -14, lb=0, ub=7)
    assert (result.status, result.objective) == ("solved", pytest.approx(0, abs=1e-20))


def unstable_responses(rng, growth, steps):
    """Three growing oscillations, as they answer an input at each step, and then a price on the inputs."""
    rates, phases = growth * rng.uniform(0.7, 1, 3), rng.uniform(0, 3, 3)
    lags = np.subtract.outer(np.arange(steps), np.arange(steps))
    modes = [np.tril(rate**lags * np.cos(phase * lags)) for rate, phase in zip(rates, phases, strict=True)]
    return np.vstack([*modes, np.eye(steps)])


@pytest.mark.parametrize("seed", range(6))
def test_multipliers_are_not_lost_in_the_rounding_of_large_data(seed):
    rng = np.random.default_rng(seed)
    F, witness = unstable_responses(rng, 2.4, 40), rng.uniform(-0.2, 0.2, 40)
    result = solve_ls(F, np.r_[F[:-40] @ witness, np.zeros(40)], lb=-1, ub=1)

    assert result.status == "solved"
    assert result.objective <= witness @ witness / 2


def test_a_way_down_that_cannot_be_followed_is_no_success():
    """A condensed control problem of condition 1e22. The solution of its sparse form costs 3.1e13 here."""
    rng, steps = np.random.default_rng(3), range(50)
    plant, inputs, start = np.eye(8) + 0.4 * rng.normal(size=(8, 8)), rng.normal(size=(8, 2)), rng.normal(size=8)
    answers = list(accumulate(steps, lambda answer, _: plant @ answer, initial=inputs))
    states = list(accumulate(steps, lambda state, _: plant @ state, initial=start))
    F = np.block([[answers[max(i - j, 0)] * (i >= j) for j in steps] for i in steps])
    result = solve_ls(np.vstack([F, np.eye(100)]), -np.concatenate([*states[1:], np.zeros(100)]), lb=-1, ub=1)
    assert not result.success or result.objective < 1e14
