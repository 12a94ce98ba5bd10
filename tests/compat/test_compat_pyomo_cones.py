"""Pyomo's quadratic rows as cones, and its nonlinear models with integers."""

from itertools import product
from unittest.mock import Mock

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose

from sqic_py import solve_socp
from sqic_py.compat.pyomo import register

Ending = pyo.TerminationCondition


@pytest.fixture
def solver():
    register()
    return pyo.SolverFactory("sqic")


@pytest.fixture
def cones(monkeypatch):
    monkeypatch.setattr("sqic_py.qcqp.form.solve_socp", spy := Mock(wraps=solve_socp))
    return spy


def disk(sign=1, centre=(1, 2), **declaration):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(**declaration), pyo.Var(**declaration)
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.size = pyo.Param(initialize=25, mutable=True)
    model.cost = pyo.Objective(expr=sign * (7 - 3 * model.x - 4 * model.y), sense=sign)
    model.disk = pyo.Constraint(expr=(model.x - centre[0]) ** 2 + (model.y - centre[1]) ** 2 <= model.size)
    return model


@pytest.mark.parametrize("sign", [1, -1])
def test_a_disk_and_its_changes(solver, cones, sign):
    model = disk(sign)
    for model.size, radius in (25, 5), (100, 10):
        results = solver.solve(model)
        assert results.solver.termination_condition == Ending.optimal
        assert_allclose([model.x.value, model.y.value], [1 + 0.6 * radius, 2 + 0.8 * radius], rtol=1e-6)
        assert model.dual[model.disk] == pytest.approx(-sign * 2.5 / radius, rel=1e-6)
        assert results.problem.lower_bound == results.problem.upper_bound == pytest.approx(sign * (-4 - 5 * radius))
    assert cones.call_count == 2 and cones.call_args.kwargs["warm_start"] is not None
    model.x.setub(1)
    model.flat = pyo.Constraint(expr=2 * model.y + 1 <= 7)
    solver.solve(model)
    multipliers = [model.rc[model.x], model.dual[model.flat], model.dual[model.disk]]
    assert_allclose(multipliers, [-3 * sign, -2 * sign, 0], atol=1e-9)


def test_a_cone_is_solved_at_its_apex(solver):
    model = disk()
    model.t = pyo.Var(bounds=(0, None))
    model.disk.set_value((model.x - 1) ** 2 + (model.y - 2) ** 2 <= model.t**2)
    model.cost.set_value(model.cost.expr + 6 * model.t)
    assert solver.solve(model).solver.termination_condition == Ending.optimal
    assert_allclose([model.x.value, model.y.value, model.t.value], [1, 2, 0], atol=1e-7)


@pytest.mark.parametrize("has_cone", [False, True])
def test_many_rows_stay_cones_only_if_one_has_an_apex(solver, cones, monkeypatch, has_cone):
    monkeypatch.setattr("sqic_py.compat.pyomo._cones.MOST_ROWS", 0)
    model = disk(centre=(0, 0))
    model.t = pyo.Var(bounds=(0, 5))
    if has_cone:
        model.disk.set_value(model.x**2 + model.y**2 <= model.t**2)
    solver.solve(model)
    assert cones.called == has_cone and pyo.value(model.cost) == pytest.approx(-18)


def test_a_disk_far_from_the_origin_keeps_its_digits(solver):
    model = disk(centre=(500_000.1, 4_000_000.1))
    assert solver.solve(model).solver.termination_condition == Ending.optimal
    assert_allclose([model.x.value, model.y.value], [500_003.1, 4_000_004.1], rtol=1e-9)


def test_a_disk_that_multiplying_out_would_shrink(solver):
    model = disk(centre=(1e8 + 0.7, 0))
    model.x.value, model.size = 1e8, 25.9
    model.cost.set_value(-model.y)
    assert solver.solve(model).solver.termination_condition == Ending.optimal
    assert model.y.value == pytest.approx(25.9**0.5, rel=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_integers_in_a_disk(solver, cones, sign):
    model = disk(sign, within=pyo.Integers)
    model.size = 24
    problem = solver.solve(model).problem
    assert (model.x.value, model.y.value, problem.number_of_integer_variables) == (3, 6, 2) and cones.called
    assert [problem.lower_bound, problem.upper_bound] == pytest.approx([-26 * sign] * 2, rel=1e-6)


def test_an_empty_disk(solver):
    model = disk(bounds=(9, None))
    assert (solver.solve(model).solver.termination_condition, model.x.value) == (Ending.infeasible, None)


@pytest.mark.parametrize("options", [{}, {"maxiter": 99}])
def test_a_circle_or_an_option_of_minimize_selects_that(solver, cones, options):
    model = disk(initialize=4)
    if not options:
        model.disk.set_value(model.disk.body == 25)
    pyo.assert_optimal_termination(solver.solve(model, options=options))
    assert not cones.called and model.x.value == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_nonlinear_model_with_integers(solver, sign):
    def cost(x, y, exp):
        return exp(0.5 * x) + exp(0.4 * y) - 3 * x - 4 * y

    model = disk(sign, within=pyo.Integers, bounds=(-9, 9))
    model.cost.set_value(sign * cost(model.x, model.y, pyo.exp))
    for model.size in (25, 8):
        points = [(x, y) for x, y in product(range(-9, 10), repeat=2) if (x - 1) ** 2 + (y - 2) ** 2 <= model.size()]
        best = min(points, key=lambda point: cost(*point, np.exp))
        results = solver.solve(model)
        assert (results.solver.termination_condition, model.x.value, model.y.value) == (Ending.optimal, *best)
        bounds = [results.problem.lower_bound, results.problem.upper_bound]
        assert bounds == pytest.approx([sign * cost(*best, np.exp)] * 2, rel=2e-6)
    model.x.domain = model.y.domain = pyo.Reals
    solver.solve(model)
    assert sign * pyo.value(model.cost) < cost(*best, np.exp) - 1e-3


def test_a_search_without_a_point_loads_nothing(solver):
    model = disk(within=pyo.Integers, bounds=(-9, 9))
    model.cost.set_value(pyo.exp(model.x) - 5 * model.x - model.y)
    ending = solver.solve(model, options={"node_limit": 0}).solver.termination_condition
    assert (ending, model.x.value) == (Ending.maxEvaluations, None)
