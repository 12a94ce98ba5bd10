"""Runs the examples, and checks their answers independently."""

import itertools
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import solve_discrete_are
from scipy.optimize import linprog

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Runs an example as a script, picture included, and returns its variables."""
    image = pytest.importorskip("matplotlib.image")
    monkeypatch.syspath_prepend(EXAMPLES)

    def run_script(name):
        picture = tmp_path / "picture.png"
        monkeypatch.setattr(sys, "argv", [name, "--plot", str(picture)])
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert image.imread(picture).std() > 0.05, "the picture is blank"
        return SimpleNamespace(**variables)

    return run_script


def test_dispatch_meets_the_optimality_conditions(run, capsys):
    example = run("dispatch")
    model, result = SimpleNamespace(**example.model), example.result
    assert "solved" in capsys.readouterr().out
    values, multipliers = np.r_[result.x, model.A @ result.x], np.r_[result.z, result.y]
    above_lower, below_upper = values - np.r_[model.lb, model.l], np.r_[model.ub, model.u] - values
    assert min(above_lower.min(), below_upper.min()) > -1e-6
    assert above_lower[multipliers > 0].max() < 1e-6 and below_upper[multipliers < 0].max() < 1e-6
    assert_allclose(model.H @ result.x + model.c, model.A.T @ result.y + result.z, atol=1e-6)
    assert np.ptp(example.bus_prices(result), axis=1).max() > 1, "no line is congested"


def test_crane_arrives_within_its_limits(run):
    example = run("mpc")
    states, accelerations, _ = example.trajectory
    assert_allclose(abs(states).max(axis=0)[1:3], example.STATE_LIMIT[1:3], rtol=1e-9)
    assert abs(accelerations).max() == example.ACCELERATION_LIMIT
    assert abs(states[-1]).max() < 1e-2
    # Once no limit binds, the controller is the linear-quadratic regulator.
    F, G = example.dynamics()
    P = solve_discrete_are(F, G, example.STATE_COST, example.INPUT_COST)
    gain = np.linalg.solve(example.INPUT_COST + G.T @ P @ G, G.T @ P @ F)[0]
    assert_allclose(accelerations[-30:], -states[-30:] @ gain, atol=1e-8)


def test_no_trade_improves_a_frontier_portfolio(run):
    example = run("frontier")
    appetites, corners = example.LARGEST_APPETITE * example.path.breakpoints, example.path.x
    assert len(corners) > 20 and appetites[-1] == example.LARGEST_APPETITE
    # Halfway between two corners, a breakpoint that was missed would show.
    for appetite, weights in zip((appetites[1:] + appetites[:-1]) / 2, (corners[1:] + corners[:-1]) / 2, strict=True):
        assert_allclose(weights.sum(), 1, rtol=1e-9)
        assert weights.min() > -1e-12 and weights.max() < example.LARGEST_WEIGHT + 1e-12
        gradient = example.covariance @ weights - appetite * example.returns
        assert gradient[weights > 1e-12].max() <= gradient[weights < example.LARGEST_WEIGHT - 1e-12].min() + 1e-9


def test_risk_limits_trace_the_frontier_of_the_qp(run):
    example, frontier = run("risk_limit"), run("frontier")
    for limit, result in zip(example.LIMITS, example.results, strict=True):
        assert result.success and frontier.risk(result.x, example.covariance) == pytest.approx(limit, rel=1e-8)
        appetite = limit / result.w[0][0]
        assert_allclose(result.x, frontier.path(appetite / frontier.LARGEST_APPETITE).x, atol=1e-6)


def test_lasso_fits_run_from_zero_to_least_squares(run):
    example = run("lasso")
    F, b, fits = example.F, example.b, example.coefficients
    assert_allclose(fits[[0, -1]], [np.zeros(F.shape[1]), np.linalg.lstsq(F, b, rcond=None)[0]], atol=1e-9)
    for penalty, fit in zip(example.penalties, fits, strict=True):
        correlations, is_used = (b - F @ fit) @ F, abs(fit) > 1e-9
        assert abs(correlations).max() <= penalty + 1e-8
        assert_allclose(correlations[is_used], penalty * np.sign(fit[is_used]), atol=1e-8)


def best_by_enumeration(H, c, cap, most_assets):
    """Tries every choice of assets, with each at its cap or strictly inside its bounds."""
    best = np.inf
    for states in itertools.product((0, "free", "cap"), repeat=c.size):
        free = np.array([state == "free" for state in states])
        if not free.any() or c.size - states.count(0) > most_assets:
            continue
        weights, ones = cap * np.array([state == "cap" for state in states]), np.ones((1, free.sum()))
        K = np.block([[H[free][:, free], ones.T], [ones, 0]])
        weights[free] = np.linalg.solve(K, np.r_[-(H @ weights + c)[free], 1 - weights.sum()])[:-1]
        if weights.min() >= 0 and weights.max() <= cap:
            best = min(best, weights @ H @ weights / 2 + c @ weights)
    return best


def test_branch_and_bound_agrees_with_enumeration(run):
    example = run("cardinality")
    assert [np.count_nonzero(result.x[:30] > 1e-9) for result in example.results.values()] == list(example.results)
    returns, covariance = example.market(9)
    results = example.best_portfolios(returns, covariance, range(3, 5))
    assert results[4].objective < results[3].objective, "the limit on assets does not bind"
    for limit, result in results.items():
        expected = best_by_enumeration(covariance, -example.APPETITE * returns, example.LARGEST_WEIGHT, limit)
        assert_allclose(result.objective, expected, rtol=1e-8)


def all_patterns(widths, room):
    if not widths:
        return [()]
    counts = range(room // widths[0] + 1)
    return [(count, *rest) for count in counts for rest in all_patterns(widths[1:], room - count * widths[0])]


def test_generated_patterns_are_as_good_as_all_patterns(run):
    example = run("cutting_stock")
    plan, patterns = example.plan, np.array(all_patterns(example.WIDTHS.tolist(), example.ROLL))
    least = linprog(np.ones(len(patterns)), -patterns.T, -example.ORDERS).fun
    assert_allclose(plan.rolls.sum(), least, rtol=1e-9)
    assert (plan.patterns @ example.WIDTHS <= example.ROLL).all() and len(plan.patterns) <= example.WIDTHS.size
    assert (plan.rolls @ plan.patterns >= example.ORDERS - 1e-9).all()
    assert plan.history[:, 1].max() <= least + 1e-9 < plan.history[0, 0]


def test_benders_agrees_with_one_problem_for_all_scenarios(run):
    example = run("benders")
    region, history = example.region, example.plan.history
    (depots, towns), scenarios = region.distances.shape, len(region.demands)
    # Each unit that is delivered saves the cost of a shortage.
    gains = np.tile(region.distances.ravel() - example.SHORTAGE_COST, scenarios) / scenarios
    sent = sp.kron(sp.eye(scenarios * depots), np.ones((1, towns)))
    received = sp.kron(sp.eye(scenarios), sp.hstack([sp.eye(towns)] * depots))
    A = sp.bmat([[-sp.vstack([sp.eye(depots)] * scenarios), sent], [None, received]])
    b = np.r_[np.zeros(scenarios * depots), region.demands.ravel()]
    whole = linprog(np.r_[np.full(depots, example.STOCK_COST), gains], A, b)
    least = whole.fun + example.SHORTAGE_COST * region.demands.sum() / scenarios
    assert_allclose(history[-1], least, rtol=example.GAP)
    assert len(history) > 3 and (np.diff(history[:, 0]) >= -1e-9).all()


def test_indefinite_iterates_descend_to_both_minimizers(run):
    example = run("indefinite")
    # On the sides x₁ = ±2 the objective is least where x₁ + 2x₂ = 0, or as near to it as x₁ - x₂ ≤ 2.5 allows.
    assert {tuple(result.x.round(9)) for result, _ in example.traces} == {(-2, 1), (2, -0.5)}
    for result, points in example.traces:
        assert result.minimizer == "local"
        assert (points @ example.A.T <= example.u + 1e-9).all()
        assert (np.diff((points @ example.H * points).sum(axis=1) / 2 + points @ example.c) <= 1e-9).all()


def test_restarts_descend_to_corners_that_no_flip_improves(run):
    example = run("restarts")
    H, c = example.problem.H, example.problem.c
    for result in itertools.chain(*example.results):
        assert result.minimizer == "local" and (abs(result.x) == 1).all()
        assert (result.x * (H @ result.x + c) < 0).all()
        assert_allclose(result.objective, result.x @ (H @ result.x) / 2 + c @ result.x)
    assert (np.diff(example.searches) <= 1e-9).all()
    assert example.searches[:, -1].max() < example.searches[0, 0] < np.median(example.from_corners)

    small = example.spin_glass(12)
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=12)))
    least = ((corners @ small.H * corners).sum(axis=1) / 2 + corners @ small.c).min()
    assert_allclose(small.solve(x0=corners[0], restarts=100).objective, least)


def test_pendulum_swings_up_under_the_planned_torque(run):
    example = run("swing_up")
    angle, _, torque = example.result.x.reshape(3, -1)
    assert example.result.success and abs(torque).max() == example.TORQUE_LIMIT

    def rates(time, state):
        return [state[1], np.interp(time, example.TIMES, torque) - np.sin(state[0])]

    path = solve_ivp(rates, (0, example.DURATION), [0, 0], t_eval=example.TIMES, max_step=example.STEP, rtol=1e-8).y
    # The trapezoidal rule is off by about STEP², and the upright position amplifies that.
    assert_allclose(path[0], angle, atol=0.1)
    assert_allclose(path[:, -1], [np.pi, 0], atol=0.1)


def test_robot_passes_the_obstacles_on_warm_plans(run):
    example = run("nonlinear_mpc")
    track = example.states[:, :2]
    assert all(plan.success for plan in example.plans) and np.linalg.norm(track[-1] - example.GOAL) < 0.25
    for centre in example.OBSTACLES:
        assert_allclose(np.linalg.norm(track - centre, axis=1).min(), example.RADIUS, atol=5 * example.GUST)
    assert sum(example.warm) < sum(example.cold)
