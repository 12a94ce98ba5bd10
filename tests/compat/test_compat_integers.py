"""Integer variables through each adapter, beside enumeration or HiGHS."""

import itertools

import casadi as ca
import cvxpy as cp
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
import scipy.optimize as real
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from support.knapsack import BEST, OPTIMUM, ROOM, VALUES, WEIGHTS

from sqic_py.compat import casadi, cvxpy, pyomo
from sqic_py.compat import scipy as ours
from sqic_py.compat.pulp import SQIC

pytestmark = pytest.mark.filterwarnings("ignore:.*PuLP 4.0:DeprecationWarning", "ignore:Solution may be inaccurate")
IS_PULP_4 = hasattr(pulp, "LpSolveStats")
KNAPSACK = {"integrality": np.ones(VALUES.size), "bounds": (0, 1), "constraints": (WEIGHTS, -np.inf, ROOM)}
EXACT = {"mip_rel_gap": 0}
# Enough to find a feasible point of the knapsack, and too few to prove its optimum.
FEW_NODES = 5


@pytest.mark.parametrize("seed", range(6))
def test_milp_and_linprog_with_every_kind_of_variable(seed):
    rng = np.random.default_rng(seed)
    c, A, b, codes = -rng.uniform(1, 3, 8), rng.uniform(0, 2, (4, 8)), rng.uniform(8, 12, 4), np.arange(8) % 4
    lb, ub = np.where(codes > 1, 1.5, 0), np.full(8, 4.5)
    rows = [real.LinearConstraint(sp.csr_array(A[:2]), ub=b[:2]), (A[2:], 0, b[2:])]
    for solve in (
        lambda optimize: optimize.milp(c, integrality=codes, bounds=(lb, ub), constraints=rows, options=dict(EXACT)),
        lambda optimize: optimize.linprog(c, A, b, bounds=np.c_[lb, ub], integrality=codes, options=dict(EXACT)),
    ):
        got, expected = solve(ours), solve(real)
        assert got.keys() == expected.keys() and got.status == expected.status == 0
        assert_allclose([*got.x, got.fun, got.mip_dual_bound], [*expected.x, expected.fun, expected.fun], atol=1e-5)


@pytest.mark.parametrize(
    "problem",
    [
        {"c": [1, 2], "constraints": real.LinearConstraint([1, 1], 1.5)},
        {"c": 1, "integrality": True, "bounds": real.Bounds(0.5, 3)},
        {"c": [1, 1], "integrality": 1, "constraints": ([2, 2], 3, 3)},
    ],
    ids=["continuous", "no rows", "infeasible"],
)
def test_milp_has_scipys_fields(problem):
    got, expected = ours.milp(**problem), real.milp(**problem)
    assert (got.status, got.success, got.fun) == (expected.status, expected.success, expected.fun)
    assert {name: value is None for name, value in got.items()} == {name: expected[name] is None for name in expected}


def test_milp_at_a_limit():
    early = ours.milp(-VALUES, **KNAPSACK, options={"node_limit": FEW_NODES})
    assert (early.status, early.success) == (1, False) and np.all(WEIGHTS @ early.x <= ROOM)
    assert early.mip_dual_bound < -OPTIMUM <= early.fun + 1e-9
    assert early.mip_gap == pytest.approx(early.mip_dual_bound / early.fun - 1)
    assert ours.milp(-VALUES, **KNAPSACK, options={"time_limit": 0}).x is None
    limited = {"bounds": (0, 1), "integrality": 1, "options": {"mip_max_nodes": FEW_NODES}}
    assert ours.linprog(-VALUES, WEIGHTS, ROOM, **limited).fun == early.fun


@pytest.mark.parametrize("optimize", [real, ours], ids=["real", "ours"])
@pytest.mark.parametrize(
    "bad",
    [{"c": []}, {"c": [[1, 2]]}, {"c": [1, np.nan]}, {"integrality": [1, 4]}, {"integrality": [1, 1, 1]}]
    + [{"bounds": 3}, {"bounds": ([0, 0, 0], 1)}, {"constraints": 3}, {"constraints": ([1, 1, 1], 0, 1)}],
)
def test_milp_refuses_what_scipy_does(optimize, bad):
    with pytest.raises(ValueError):
        optimize.milp(**{"c": [1, 2]} | bad)


def test_cvxpy_buys_whole_shares_as_highs_does():
    prices, shares, budget = np.array([17.3, 42.1, 131.7, 8.9, 64.4]), cp.Variable(5, integer=True), cp.Parameter()
    cash, targets = budget - prices @ shares, np.array([0.1, 0.3, 0.25, 0.15, 0.2])
    distance = cp.Minimize(cp.norm1(budget * targets - cp.multiply(prices, shares)) + cash)
    problem = cp.Problem(distance, [shares >= 0, cash >= 0])
    for budget.value in (1000.0, 2500.0):
        expected = cp.Problem(distance, problem.constraints).solve(solver=cp.SCIPY, scipy_options=dict(EXACT))
        assert problem.solve(solver=cvxpy.SQIC()) == pytest.approx(expected)
        assert_array_equal(shares.value, shares.value.round())
    assert problem.constraints[1].dual_value is None


def test_cvxpy_limits_the_entries_of_a_fit():
    rng = np.random.default_rng(0)
    F, b = rng.normal(size=(12, 6)), rng.normal(size=12)
    x, used = cp.Variable(6, bounds=[-9, 9]), cp.Variable((2, 3), boolean=True)
    rules = [cp.abs(x) <= 9 * cp.vec(used, order="C"), cp.sum(used) <= 2]
    cvxpy.register()
    value = cp.Problem(cp.Minimize(cp.sum_squares(F @ x - b)), rules).solve(solver="SQIC")
    best, pair = min((np.linalg.lstsq(F[:, pair], b, None)[1][0], pair) for pair in itertools.combinations(range(6), 2))
    assert value == pytest.approx(best) and tuple(np.flatnonzero(used.value)) == pair


def test_cvxpy_statuses():
    x = cp.Variable(VALUES.size, boolean=True)
    problem = cp.Problem(cp.Maximize(VALUES @ x), [WEIGHTS @ x <= ROOM])
    problem.solve(solver=cvxpy.SQIC(), time_limit=0)
    assert problem.status == cp.USER_LIMIT and np.isnan(x.value).all()
    problem.solve(solver=cvxpy.SQIC(), node_limit=FEW_NODES)
    assert problem.status == cp.USER_LIMIT and 0 < problem.value <= OPTIMUM + 1e-9
    assert problem.solve(solver=cvxpy.SQIC()) == pytest.approx(OPTIMUM)
    assert cp.Problem(problem.objective, [2 * cp.sum(x) == 3]).solve(solver=cvxpy.SQIC()) == -np.inf


def pyomo_knapsack():
    pyomo.register()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(VALUES.size), within=pyo.Binary)
    model.value = pyo.Objective(expr=VALUES @ list(model.x.values()) + 7, sense=pyo.maximize)
    model.room = pyo.Constraint(range(ROOM.size), rule=lambda m, i: WEIGHTS[i] @ list(m.x.values()) <= ROOM[i])
    return model, pyo.SolverFactory("sqic")


def test_pyomo_gives_the_incumbent_and_the_bound():
    model, solver = pyomo_knapsack()
    assert solver.solve(model, timelimit=0).problem.lower_bound == -np.inf and model.x[0].value is None
    early = solver.solve(model, options={"node_limit": FEW_NODES})
    assert early.solver.termination_condition == pyo.TerminationCondition.maxEvaluations
    assert early.problem.lower_bound == pytest.approx(pyo.value(model.value))
    assert early.problem.upper_bound > OPTIMUM + 7
    results = solver.solve(model)
    pyo.assert_optimal_termination(results)
    assert_array_equal([x.value for x in model.x.values()], BEST)
    assert_allclose([results.problem.lower_bound, results.problem.upper_bound], OPTIMUM + 7, rtol=1e-6)
    assert (results.problem.number_of_integer_variables, results.problem.number_of_continuous_variables) == (14, 0)


def test_pyomo_follows_a_change_of_domain():
    pyomo.register()
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("sqic")
    model.x = pyo.Var()
    model.cost = pyo.Objective(expr=(model.x - 2.6) ** 2)
    for model.x.domain, nearest in (pyo.Reals, 2.6), (pyo.Integers, 3), (pyo.Binary, 1), (pyo.NonNegativeReals, 2.6):
        solver.solve(model)
        assert model.x.value == pytest.approx(nearest)
    model.x.domain = pyo.Integers
    model.cost.set_value(pyo.exp(model.x) - 5 * model.x)
    solver.solve(model)
    assert model.x.value == 2


def test_pulp():
    problem = pulp.LpProblem("knapsack", pulp.LpMaximize)
    x = [getattr(problem, "add_variable", pulp.LpVariable)(f"x{j:02}", cat=pulp.LpBinary) for j in range(VALUES.size)]
    problem += pulp.lpDot(VALUES.tolist(), x)
    for weights, room in zip(WEIGHTS.tolist(), ROOM.tolist(), strict=True):
        problem += pulp.lpDot(weights, x) <= room

    def solve(**settings):
        outcome = problem.solve(SQIC(**settings))
        return (outcome.status.name, outcome.has_solution) if IS_PULP_4 else (outcome, problem.sol_status)

    assert solve(timeLimit=0) == (("TimeLimit", False) if IS_PULP_4 else (0, pulp.LpSolutionNoSolutionFound))
    assert x[0].value() is None
    assert solve(maxNodes=FEW_NODES) == (("NodeLimit", True) if IS_PULP_4 else (1, pulp.LpSolutionIntegerFeasible))
    assert solve(gapRel=None) == (("Optimal", True) if IS_PULP_4 else (1, pulp.LpSolutionOptimal))
    assert_array_equal([one.value() for one in x], BEST)
    nodes = problem.solverModel.info["nodes"]
    for gap in ({"gapRel": 0.5}, {"gapAbs": 200}):
        solve(**gap)
        assert problem.solverModel.info["nodes"] < nodes
    solve(mip=False)
    assert problem.objective.value() > OPTIMUM + 1


def test_casadi():
    x, target = ca.SX.sym("x", 2), ca.SX.sym("target", 2)
    qp = {"x": x, "p": target, "f": ca.sumsqr(x - target), "g": ca.sum1(x)}
    solver = casadi.qpsol("s", "sqic", qp, {"discrete": [True, False]})
    assert solver(p=[2.6, 1.2], ubg=9)["x"].nonzeros() == pytest.approx([3, 1.2])
    assert solver(p=[2.6, 1.2], ubg=3, x0=[3, 0])["x"].nonzeros() == pytest.approx([2, 1])
    opti = ca.Opti("conic")
    chosen = opti.variable(VALUES.size)
    opti.set_domain(chosen, "integer")
    opti.minimize(-ca.dot(VALUES, chosen))
    opti.subject_to([ca.mtimes(WEIGHTS, chosen) <= ROOM, opti.bounded(0, chosen, 1)])
    assert_array_equal(casadi.solve(opti).value(chosen), BEST)
