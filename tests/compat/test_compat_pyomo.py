from unittest.mock import Mock

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from pyomo.core.base.matrix_constraint import MatrixConstraint

from sqic_py import NLPSolver
from sqic_py.compat.expressions.derivatives import ELEMENTARY, Function
from sqic_py.compat.pyomo import register
from sqic_py.compat.pyomo._expressions import ExpressionReader
from sqic_py.compat.pyomo._model import ModelReading

Ending = pyo.TerminationCondition


@pytest.fixture
def solver():
    register()
    return pyo.SolverFactory("sqic")


def new_model(n, **declaration):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(n), **declaration)
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def point(model):
    return [variable.value for variable in model.x.values()]


def hs71():
    model = new_model(4, bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    a, b, c, d = model.x.values()
    model.cost = pyo.Objective(expr=a * d * (a + b + c) + c)
    model.volume = pyo.Constraint(expr=a * b * c * d >= 25)
    model.slack = pyo.Constraint(expr=a + b <= 100)
    model.sphere = pyo.Constraint(expr=a**2 + b**2 + c**2 + d**2 == 40)
    return model


def projection():
    """The nearest point to (target, 3) whose weighted sum is at most the budget."""
    model = new_model(2, within=pyo.NonNegativeReals)
    model.target, model.budget, model.weight = (pyo.Param(initialize=v, mutable=True) for v in (3, 2, 1))
    model.spent = pyo.Expression(expr=model.weight * model.x[0] + model.x[1])
    model.cost = pyo.Objective(expr=(model.x[0] - model.target) ** 2 + (model.x[1] - 3) ** 2)
    model.limit = pyo.Constraint(expr=model.spent <= model.budget)
    return model


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("curve", [lambda t: 0, lambda t: pyo.exp(t) - t - 1], ids=["quadratic", "nonlinear"])
def test_values_and_duals(solver, solvable, sign, curve, capfd):
    P, q, G, h, A, b = solvable
    model = new_model(9, bounds=(-9, 9))
    *x, spare = model.x.values()
    cost = sum(x[i] * (sum(P[i] * x) / 2 + q[i]) for i in range(8)) + 7 + curve(spare) + spare**2
    model.cost = pyo.Objective(expr=sign * cost, sense=sign)
    model.below = pyo.Constraint(range(10), rule=lambda _, i: (-99, sum(G[i] * x), h[i]))
    model.equal = pyo.Constraint(range(2), rule=lambda _, i: sum(A[i] * x) + 1 == b[i] + 1)
    results = solver.solve(model)
    assert (results.solver.status, results.solver.termination_condition) == (pyo.SolverStatus.ok, Ending.optimal)
    found = np.array(point(model)[:8])
    z, y = (sign * np.array([model.dual[row] for row in rows.values()]) for rows in (model.below, model.equal))
    assert_allclose(P @ found + q, z @ G + y @ A, atol=1e-6)
    assert_allclose(np.r_[A @ found - b, np.maximum(G @ found - h, z)], 0, atol=1e-7)
    bound = results.problem.upper_bound if sign > 0 else results.problem.lower_bound
    assert bound == pytest.approx(pyo.value(model.cost))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("load", [True, False])
def test_a_linear_program(solver, load):
    model = new_model(3, bounds=(0, 4))
    model.profit = pyo.Objective(expr=2 * model.x[0] + 3 * model.x[1] + model.x[2], sense=pyo.maximize)
    model.shop = pyo.Block()
    model.shop.wood = pyo.Constraint(expr=sum(model.x.values()) <= 6)
    results = solver.solve(model, load_solutions=load, keepfiles=False)
    if not load:
        assert point(model) == [None] * 3
        model.solutions.load_from(results)
    assert_allclose([*point(model), model.dual[model.shop.wood]], [2, 4, 0, 2])
    assert_allclose([model.rc[variable] for variable in model.x.values()], [0, 1, -1])
    assert not model.x[0].stale


def test_hs71(solver):
    model = hs71()
    pyo.assert_optimal_termination(solver.solve(model, options={"check_derivatives": True}))
    assert_allclose([*point(model), model.cost()], [1, 4.7429996, 3.8211500, 1.3794083, 17.0140173], atol=1e-6)
    duals = [model.dual[row] for row in (model.volume, model.slack, model.sphere)]
    assert_allclose(duals, [0.5522937, 0, -0.1614686], atol=1e-6)


def test_every_change_is_followed(solver):
    model = projection()
    x = model.x
    for change, expected in (
        (lambda: None, [1, 1]),
        (lambda: model.budget.set_value(4), [2, 2]),
        (lambda: model.target.set_value(5), [3, 1]),
        (lambda: model.weight.set_value(0), [5, 3]),
        (lambda: model.weight.set_value(1), [3, 1]),
        (lambda: x[0].setub(model.budget / 2), [2, 2]),
        (lambda: x[1].fix(3.5), [0.5, 3.5]),
        (lambda: x[1].fix(3), [1, 3]),
        (lambda: x[1].unfix(), [2, 2]),
        (lambda: model.spent.set_value(x[0] + 2 * x[1]), [2, 1]),
        (lambda: model.limit.set_value(x[1] ** 2 <= 4), [2, 2]),
        (lambda: model.limit.deactivate(), [2, 3]),
        (lambda: model.add_component("cut", pyo.Constraint(expr=x[1] <= x[0] / 2 - 1)), [2, 0]),
        (lambda: model.cost.set_value(x[0] + x[1]), [2, 0]),
        (lambda: (model.cut.deactivate(), x[1].setub(7), model.cost.set_sense(pyo.maximize)), [2, 7]),
    ):
        change()
        pyo.assert_optimal_termination(solver.solve(model))
        assert_allclose(point(model), expected, atol=1e-6)


def test_a_second_solve_reads_only_what_changed(solver, monkeypatch):
    model, reader = projection(), ExpressionReader()
    spy = Mock(wraps=reader, variables=reader.variables, leaves=reader.leaves)
    monkeypatch.setattr("sqic_py.compat.pyomo._model.ExpressionReader", lambda: spy)
    solver.solve(model)
    spy.reset_mock()
    assert (solver.solve(model).solver.iterations, spy.mock_calls) == (0, [])
    model.budget = 3
    solver.solve(model)
    assert [(name, node is model.budget) for name, (node,), _ in spy.mock_calls] == [("constant", True)]


def test_a_constant_in_a_row_is_followed(solver):
    model = projection()
    model.limit.set_value(model.weight * model.x[0] <= model.budget - model.x[1])
    for model.budget, model.weight, expected in ((2, 1, [1, 1]), (4, 1, [2, 2]), (4, 2, [1, 2]), (1.5, 2, [0, 1.5])):
        pyo.assert_optimal_termination(solver.solve(model))
        assert_allclose(point(model), expected, atol=1e-9)


def test_products_of_variables(solver):
    model = new_model(3)
    model.weight = pyo.Param(initialize=1, mutable=True)
    a, b, c = model.x.values()
    model.cost = pyo.Objective(expr=a * a + model.weight * a * b + 2 * b**2 + 3 * c * a + 4 * b * c + c**2)
    for model.weight, fixed, expected in ((1, 7, [-8, -5]), (2, 7, [-7, -3.5]), (2, 2, [-2, -1])):
        c.fix(fixed)
        pyo.assert_optimal_termination(solver.solve(model))
        assert_allclose(point(model), [*expected, fixed])


@pytest.mark.parametrize("mutable", [False, True])
@pytest.mark.parametrize(("sense", "expected"), [(pyo.minimize, [0, 0.5, -7, 2]), (pyo.maximize, [3, 1, 0, 4])])
def test_the_tighter_of_bound_and_domain_holds(solver, mutable, sense, expected):
    model = new_model(4)
    model.floor = pyo.Param(initialize=-7, mutable=mutable)
    model.interval = pyo.RangeSet(2, 5, 0)
    domains = pyo.NonNegativeReals, pyo.UnitInterval, pyo.NonPositiveReals, model.interval
    bounds = (-1, np.float32(3)), (0.5, np.inf), (model.floor, None), (None, 4)
    for variable, domain, pair in zip(model.x.values(), domains, bounds, strict=True):
        variable.domain, variable.bounds = domain, pair
    model.cost = pyo.Objective(expr=sum(model.x.values()), sense=sense)
    pyo.assert_optimal_termination(solver.solve(model))
    assert_allclose(point(model), expected)


def test_division_by_zero_is_named(solver):
    model = projection()
    model.limit.set_value((model.x[0] + model.x[1]) / model.weight <= 1)
    model.weight = 0
    with pytest.raises(ValueError, match="cannot read limit.*by zero"):
        solver.solve(model)


@pytest.mark.parametrize("step", [lambda m, t: 0.5 * t + m.x[0], lambda m, t: m.x[0] + t * m.half])
def test_a_long_linear_recurrence(solver, step):
    model, total = new_model(1), 0
    model.half = pyo.Param(initialize=0.5, mutable=True)
    for _ in range(3000):
        total = step(model, total)
    model.row = pyo.Constraint(expr=total == 6)
    solver.solve(model)
    assert_allclose(point(model), [3])


def test_deep_nonlinear_nesting_is_named(solver):
    model = new_model(1)
    total = model.x[0]
    for _ in range(3000):
        total = pyo.sin(total)
    model.cost = pyo.Objective(expr=total)
    with pytest.raises(ValueError, match="cost is nested too deeply"):
        solver.solve(model)


def test_nesting_that_can_be_read_but_not_evaluated(solver):
    model = new_model(1)
    wave = model.x[0]
    for _ in range(495):
        wave = pyo.sin(wave)
    model.cost = pyo.Objective(expr=wave)
    with pytest.raises(ValueError, match="nested too deeply"):
        solver.solve(model)


def test_a_failed_reading_is_not_resumed(solver):
    model = projection()
    model.ratio = pyo.Constraint(expr=model.x[0] / model.budget <= 9)
    solver.solve(model)
    model.budget = 0
    for _ in range(2):
        with pytest.raises(ValueError, match="cannot read ratio.*zero"):
            solver.solve(model)


def test_the_start_selects_a_local_minimizer(solver):
    model = new_model(1, bounds=(-1, 2))
    model.cost = pyo.Objective(expr=-(model.x[0] ** 2))
    for start, end in ((-0.9, -1), (1, 2)):
        model.x[0] = start
        assert (solver.solve(model).solver.termination_condition, point(model)) == (Ending.locallyOptimal, [end])


@pytest.mark.parametrize("power", [1, 3])
def test_no_solution_leaves_the_values_alone(solver, power):
    model = new_model(1, initialize=1.5)
    model.cost = pyo.Objective(expr=-(model.x[0] ** power))
    assert solver.solve(model).solver.termination_condition == Ending.unbounded
    model.x[0].setub(2)
    model.row = pyo.Constraint(expr=model.x[0] ** power >= 9)
    for model.x[0].lb in (1, 3):
        results = solver.solve(model)
        assert (results.solver.termination_condition, point(model)) == (Ending.infeasible, [1.5])


def test_no_objective_and_no_free_variable(solver):
    model = new_model(1)
    model.row = pyo.Constraint(expr=2 * model.x[0] == 3)
    assert (solver.solve(model).solver.termination_condition, point(model)) == (Ending.optimal, [1.5])
    for value, ending in ((1.5, Ending.optimal), (2, Ending.infeasible)):
        model.x[0].fix(value)
        assert solver.solve(model).solver.termination_condition == ending


@pytest.mark.parametrize("make", [projection, hs71])
def test_options(solver, make, capfd):
    assert solver.solve(make(), timelimit=1e-12).solver.termination_condition == Ending.maxTimeLimit
    solver.options["max_iter"] = 0
    assert solver.solve(make()).solver.termination_condition == Ending.maxIterations
    pyo.assert_optimal_termination(solver.solve(make(), options={"max_iter": 99}, tee=True))
    assert capfd.readouterr().out


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: setattr(m.x[1], "domain", pyo.RangeSet(0, 6, 2)), r"domain of x\[1\] is neither"),
        (lambda m: m.add_component("second", pyo.Objective(expr=m.x[0])), "cost and second"),
        (lambda m: m.add_component("set", pyo.SOSConstraint(var=m.x, sos=1)), "set, a SOSConstraint"),
        (lambda m: m.cost.set_value(pyo.floor(m.x[0])), "cannot read cost.*floor"),
        (lambda m: m.cost.set_value(pyo.Expr_if(m.x[0] >= 1, m.x[0], 1)), "Expr_if"),
        (lambda m: m.x[0].fix(None), r"x\[0\]"),
    ],
)
def test_refusals(solver, spoil, cause):
    model = projection()
    spoil(model)
    with pytest.raises(ValueError, match=cause):
        solver.solve(model)


def test_a_fixed_integer_is_a_constant(solver):
    model = projection()
    model.open = pyo.Var(within=pyo.Binary)
    model.open.fix(1)
    model.cap = pyo.Constraint(expr=model.x[0] * model.open <= pyo.Expr_if(model.budget >= 1, 0.5, 9) * model.open)
    solver.solve(model)
    assert_allclose(point(model), [0.5, 1.5])


def elementary(name):
    function = abs if name == "abs" else getattr(pyo, name)
    return lambda a, b: b * function(a * b + (1 if name == "acosh" else 0))


@pytest.mark.parametrize(
    "formula",
    [
        *map(elementary, ELEMENTARY),
        lambda a, b: a**b + 2**a - (a - 3 * b) ** 3,
        lambda a, b: (a + 1) / (b * a + 2) / 3 + 1 / a,
        lambda a, b: -pyo.exp(pyo.sin(a * a) * (b + a) ** 2) + (a + 2) * (b - a),
    ],
)
def test_derivatives(formula):
    model, reader, x, step = new_model(2), ExpressionReader(), np.array([0.4, 0.7]), 1e-6
    reader.read(model.x[0] + model.x[1])
    expression = formula(*model.x.values())
    function = Function([reader.read(expression)], 2)

    def value(at):
        model.x.set_values(dict(enumerate(at.tolist())))
        return pyo.value(expression)

    def differences(of):
        return np.array([(of(x + move) - of(x - move)) / (2 * step) for move in step * np.eye(2)])

    assert function.values(x)[0] == pytest.approx(value(x))
    assert_allclose(function.jacobian(x).toarray()[0], differences(value), atol=1e-7)
    curvature = differences(lambda at: function.jacobian(at).toarray()[0])
    assert_allclose(function.hessian(x, np.array([2.0])).toarray(), 2 * curvature, atol=1e-6)


def test_a_matrix_constraint_follows_its_arrays(solver):
    model, lower = new_model(2, bounds=(0, None)), np.array([3.0, -np.inf])
    entries, columns, starts = np.array([1.0, 1, 1]), np.array([0, 1, 0]), np.array([0, 2, 3])
    model.rows = MatrixConstraint(entries, columns, starts, lower, [None, 2], list(model.x.values()))
    model.cost = pyo.Objective(expr=model.x[0] + 3 * model.x[1])
    solver.solve(model)
    assert_allclose([*point(model), model.dual[model.rows[0]], model.dual[model.rows[1]]], [2, 1, 3, -2])
    lower[0], entries[1] = 6, 2
    solver.solve(model)
    assert_allclose(point(model), [2, 2])
    model.rows[1].deactivate()
    solver.solve(model)
    assert_allclose(point(model), [6, 0])


def test_a_row_that_a_reference_lists_again_keeps_its_whole_multiplier(solver):
    model = new_model(1)
    model.cost, model.row = pyo.Objective(expr=2 * model.x[0]), pyo.Constraint([0], rule=lambda m, _: m.x[0] >= 1)
    model.again = pyo.Reference(model.row[:])
    assert solver.solve(model).problem.number_of_constraints == 1
    assert model.dual[model.row[0]] == pytest.approx(2)


@pytest.mark.parametrize("use", [lambda x: x, lambda x: x**3 / 9], ids=["linear", "nonlinear"])
def test_an_infinite_parameter_beside_a_variable_frees_the_row(solver, use):
    model = new_model(2, bounds=(0, 10), initialize=1)
    model.capacity = pyo.Param(initialize=np.inf, mutable=True)
    model.cost = pyo.Objective(expr=-model.x[0] + 20 * model.x[1])
    model.fits = pyo.Constraint(expr=use(model.x[0]) <= model.capacity + model.x[1])
    for model.capacity, flow in ((np.inf, 10), (3, 3), (np.inf, 10)):
        pyo.assert_optimal_termination(solver.solve(model))
        assert_allclose(point(model), [flow, 0], atol=1e-6)
    model.capacity = -np.inf
    assert solver.solve(model).solver.termination_condition == Ending.infeasible


@pytest.mark.parametrize("is_plain", [True, False], ids=["numbers", "parameter"])
def test_the_private_bounds_that_are_read_agree_with_the_public_ones(is_plain):
    model = new_model(6)
    model.p, x = pyo.Param(initialize=4, mutable=True), model.x
    x[0].bounds, x[1].lb, x[2].upper = (-1, 2.5), np.float64(3), 7 if is_plain else 2 * model.p
    x[3].domain, x[4].domain, x[4].bounds = pyo.NonNegativeReals, pyo.UnitInterval, (-5, 0.5)
    model.cost = pyo.Objective(expr=sum(x.values()))
    assert (x[0]._lb, x[0]._ub, x[5]._lb) == (-1, 2.5, None)
    public = np.array([variable.bounds for variable in x.values()], float)
    expected = np.where(np.isnan(public), [-np.inf, np.inf], public)
    np.testing.assert_array_equal(np.transpose(ModelReading(model).domains()[:2]), expected)


def test_a_nonlinear_program_keeps_its_solver_while_that_is_safe(solver, monkeypatch):
    monkeypatch.setattr("sqic_py.compat.pyomo._solves.NLPSolver", built := Mock(wraps=NLPSolver))
    model = new_model(3, initialize=1)
    a, b, c = model.x.values()
    model.slope, model.top, model.step, model.size = (pyo.Param(initialize=v, mutable=True) for v in (2, 8, 1, 1))
    model.cost = pyo.Objective(expr=model.size * (pyo.exp(a) - model.slope * a - b - c))
    model.curved = pyo.Constraint(expr=model.slope * b**3 <= model.top)
    model.flat = pyo.Constraint(expr=model.step * c + model.slope <= model.top)
    changes = [({}, 1), ({"slope": 2.2}, 1), ({"top": 9}, 1), ({"step": 2}, 2), ({"size": 1e-9, "slope": 2.3}, None)]
    for change, solvers in changes:
        for name, value in change.items():
            getattr(model, name).value = value
        solver.solve(model)
        slope, top, step = model.slope.value, model.top.value, model.step.value
        assert_allclose(point(model), [np.log(slope), np.cbrt(top / slope), (top - slope) / step], rtol=1e-5)
        assert model.dual[model.flat] == pytest.approx(-model.size.value / step)
        assert solvers in (None, built.call_count)
