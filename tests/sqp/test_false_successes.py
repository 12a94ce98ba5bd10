"""Problems whose differences, scales or start invite a wrong verdict. Each has a known answer."""

import numpy as np
import pytest
import scipy.optimize as so
from numpy.testing import assert_allclose

from sqic_py import NLPSolver, minimize


@pytest.mark.parametrize("origin,width", [(6e4, 0.02), (3e6, 0.5), (1.7e9, 20), (-4e7, 3)])
def test_edge_far_from_the_origin(origin, width):
    t = origin + width * np.linspace(-4, 4, 33)

    def edge(p):
        return p[0] * np.tanh((t - p[1]) / width)

    result = minimize(lambda p: np.sum((edge(p) - edge([3, origin])) ** 2), [2, origin + 0.7 * width])
    assert result.success, result.message
    assert_allclose([result.x[0], (result.x[1] - origin) / width], [3, 0], atol=1e-4)


@pytest.mark.parametrize("origin", [[4e5, 6e6], [-1e7, 1e7]])
def test_disk_in_map_coordinates(origin):
    disk = {"type": "ineq", "fun": lambda x: 25 - np.sum((x - origin) ** 2)}
    result = minimize(lambda x: np.linalg.norm(x - origin - [12, 16]), np.add(origin, [1, -2]), constraints=disk)
    assert result.success, result.message
    assert_allclose(result.x - origin, [3, 4], atol=1e-4)


@pytest.mark.filterwarnings("ignore:overflow")
def test_fit_in_a_narrow_valley():
    kelvin = np.linspace(300, 380, 15)
    data = 0.02 * np.exp(3000 / (kelvin - 40)) + np.random.default_rng(3).normal(size=15)

    def residuals(p):
        return p[0] * np.exp(p[1] / (kelvin - p[2])) - data

    least = so.least_squares(residuals, [0.02, 3000, 40], "cs", x_scale="jac").cost
    result = minimize(lambda p: residuals(p) @ residuals(p) / 2, [0.05, 2500, 60], bounds=[(0, None)] * 3)
    assert not result.success or result.fun == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("income", [10, 3e3, 1e5])
def test_product_that_vanishes_on_the_bounds(income):
    shares, prices = np.array([0.1, 0.2, 0.3, 0.4]), np.array([1.0, 3, 5, 8])
    budget = {"type": "ineq", "fun": lambda x: income - prices @ x}
    start = np.full(4, income / 3)
    result = minimize(lambda x: -np.prod(x**shares), start, bounds=[(0, None)] * 4, constraints=budget)
    assert result.success, result.message
    assert_allclose(result.x, income * shares / prices, rtol=1e-3)


@pytest.mark.parametrize("power", [4, 6])
def test_flat_constraint_is_not_called_infeasible(power):
    outside = {"type": "ineq", "fun": lambda x: np.sum((x / 3) ** power) - 1}
    result = minimize(lambda x: x @ x, [2e-3, 1e-3], constraints=outside)
    assert result.success and result.fun == pytest.approx(9, rel=1e-5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_start_that_the_linear_constraints_move_onto_a_bound():
    prices = np.array([1.0, 2, 10])
    budget = so.LinearConstraint(prices, 3, 3)
    result = minimize(lambda x: -np.log(x).sum(), np.ones(3), bounds=[(0, None)] * 3, constraints=budget)
    assert result.success, result.message
    assert_allclose(result.x, 1 / prices, rtol=1e-5)


def test_warm_start_from_other_units():
    def solve(unit, **options):
        return minimize(lambda x: np.cosh(x / unit - [1, 2]).sum(), [0.3 * unit] * 2, **options)

    result = solve(1e5, warm_start=solve(1e-5))
    assert result.success and result.fun == pytest.approx(2)


def test_contradiction_in_small_units():
    rows = [{"type": "ineq", "fun": lambda x: x.sum() - 3e-6}, {"type": "ineq", "fun": lambda x: 1e-6 - x.sum()}]
    assert minimize(lambda x: 1e12 * x @ x, [1e-6, 5e-7], constraints=rows).status == 4


def test_kept_solution_that_turns_into_a_maximum():
    bend = np.ones(1)
    derivatives = {"jac": lambda x: x**3 + bend * x, "hess": lambda x: np.diag(3 * x**2 + bend)}
    solver = NLPSolver(lambda x: np.sum(x**4 / 4 + bend * x**2 / 2), [0.0], **derivatives)
    assert solver.solve().x == pytest.approx([0])
    bend[:] = -1
    assert abs(solver.solve().x) == pytest.approx([1])


def test_kept_objective_that_shrinks():
    def fun(x, weight, target):
        return weight * np.cosh(x - target).sum()

    derivatives = {"jac": lambda x, w, t: w * np.sinh(x - t), "hess": lambda x, w, t: np.diag(w * np.cosh(x - t))}
    solver = NLPSolver(fun, [0.0, 0.0], args=(1.0, 1.0), **derivatives)
    solver.solve()
    solver.update(args=(1e-12, 2.0))
    assert_allclose(solver.solve().x, 2, atol=1e-5)


def test_a_row_that_distant_variables_are_too_coarse_to_meet_ends_soon():
    origin = np.array([3e9, -5e9])
    area = {"type": "eq", "fun": lambda x: np.prod(x - origin) - 1234567.891}
    result = minimize(lambda x: 1e-6 * ((x - origin) ** 2).sum(), origin + np.array([900, 800]), constraints=area)

    assert result.nit < 100
    assert result.x - origin == pytest.approx([1234567.891**0.5] * 2, abs=1e-4)


@pytest.mark.parametrize("integrality,expected", [(None, [2.3, 2.7]), ([1, 0], [2, 3])])
@pytest.mark.parametrize("has_jac", [False, True])
@pytest.mark.parametrize("unit", [1e8, -1e10])
def test_a_variable_in_large_units_that_starts_at_one(unit, has_jac, integrality, expected):
    A, b = np.array([[1, 0], [1, 1 / unit]]), np.array([2.3, 5])
    jac = (lambda x: 2 * (A @ x - b) @ A) if has_jac else None
    result = minimize(lambda x: np.sum((A @ x - b) ** 2), [1, 1], jac=jac, integrality=integrality)

    assert result.success
    assert_allclose(result.x / [1, unit], expected, atol=1e-5)
