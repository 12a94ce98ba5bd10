"""`minimize` with integer variables, against enumeration and closed forms."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint

from sqic_py import NLPSolver, minimize

GRID = np.array(list(itertools.product(range(-2, 3), repeat=3)), float)


def convex_model(seed, derivatives):
    """The arguments, and the least objective over the whole points of a ball."""
    rng = np.random.default_rng(seed)
    F, b, centre = rng.normal(size=(4, 3)), 3 * rng.normal(size=4), rng.uniform(-0.5, 0.5, 3)

    def fun(x):
        return np.sum((F @ x - b) ** 2) + np.exp(x / 2).sum()

    def squared_radius(x):
        return (x - centre) @ (x - centre)

    model, ball = {"fun": fun, "x0": np.zeros(3), "bounds": [(-2, 2)] * 3, "integrality": 1}, {}
    if derivatives > 0:
        model["jac"], ball["jac"] = lambda x: 2 * (F @ x - b) @ F + np.exp(x / 2) / 2, lambda x: 2 * (x - centre)
    if derivatives > 1:
        model["hess"] = lambda x: 2 * F.T @ F + np.diag(np.exp(x / 2) / 4)
        ball["hess"] = lambda x, v: 2 * v[0] * np.eye(3)
    model["constraints"] = NonlinearConstraint(squared_radius, -np.inf, 4, **ball)
    return model, min(fun(x) for x in GRID if squared_radius(x) <= 4)


@pytest.mark.parametrize("derivatives", range(3))
@pytest.mark.parametrize("seed", range(5))
def test_optimum_equals_enumeration(seed, derivatives):
    model, least = convex_model(seed, derivatives)
    result = minimize(**model)
    assert result.success and "convex" in result.message
    assert (result.x == result.x.round()).all()
    assert result.fun == pytest.approx(least, rel=1e-9)
    assert least * (1 - 1e-5) <= result.bound <= result.fun


@pytest.mark.parametrize("seed", range(5))
def test_an_objective_in_tiny_units(seed):
    model, least = convex_model(seed, 0)
    result = minimize(**model | {"fun": lambda x: 1e-9 * model["fun"](x)})
    assert result.success and 1e9 * result.fun == pytest.approx(least)


def test_continuous_variables_follow_the_integers():
    result = minimize(lambda x: (x[0] - 2.6) ** 2 + (x[1] - np.exp(x[0] / 3)) ** 2, [0, 0], integrality=[True, False])
    assert result.success
    assert_allclose(result.x, [3, np.e], atol=1e-5)


@pytest.mark.parametrize("code,target,expected", [(2, 0.7, 0), (2, 1.2, 2), (2, 3.4, 3.4), (3, 3.4, 3), (3, 0.9, 0)])
def test_zero_or_within_the_bounds(code, target, expected):
    result = minimize(lambda x: np.cosh(x[0] - target), [3], bounds=[(2, 5)], integrality=code)
    assert result.success and result.x[0] == pytest.approx(expected, abs=1e-5)


def test_linear_rows():
    weights, worth = np.array([3, 4, 5, 7]), np.array([4, 5, 7, 9])
    budget = LinearConstraint(weights, ub=17)
    result = minimize(
        lambda x: -worth @ np.log1p(x), np.zeros(4), bounds=[(0, 3)] * 4, constraints=budget, integrality=1
    )
    best = max(worth @ np.log1p(x) for x in itertools.product(range(4), repeat=4) if weights @ x <= 17)
    assert result.success and result.fun == pytest.approx(-best)


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": [(0.2, 0.8)] * 2},
        {"bounds": [(-3, 3)] * 2, "constraints": LinearConstraint([2, 2], 1, 1)},
        {"constraints": {"type": "ineq", "fun": lambda x: 0.3 - (x - 0.5) @ (x - 0.5)}},
    ],
)
def test_no_whole_point(limits):
    result = minimize(lambda x: x @ x, [0.5, 0.5], integrality=1, **limits)
    assert (result.status, result.success) == (4, False)


def test_node_limit_keeps_a_valid_bound():
    model, least = convex_model(0, 2)
    result = minimize(**model, node_limit=1)
    assert (result.status, result.success) == (13, False)
    assert result.bound <= least


@pytest.mark.parametrize("limit,status", [({"time_limit": 0}, 10), ({"maxfev": 5}, 11)])
def test_other_limits(limit, status):
    assert minimize(**convex_model(0, 0)[0], **limit).status == status


@pytest.mark.parametrize("margin,status", [(-0.01, 12), (0.01, 0)])
def test_objective_limit(margin, status):
    model, least = convex_model(1, 2)
    assert minimize(**model, objective_limit=least + margin).status == status


def test_kept_solver_follows_its_data():
    target = np.array([0.4, 2.7])
    solver = NLPSolver(lambda x: np.cosh(x - target).sum(), [0, 0], bounds=[(-5, 5)] * 2, integrality=1)
    assert solver.solve().x.tolist() == [0, 3]
    target[:] = -3.2, 1.1
    assert solver.solve().x.tolist() == [-3, 1]
    solver.update(lb=[-1.5, 2])
    assert solver.solve().x.tolist() == [-1, 2]


@pytest.mark.parametrize("integrality", [[1, 0, 1], 4, 0.5])
def test_wrong_integrality(integrality):
    with pytest.raises(ValueError, match="integrality"):
        minimize(lambda x: x @ x, [1, 1], integrality=integrality)
