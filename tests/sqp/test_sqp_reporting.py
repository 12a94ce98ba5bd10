"""The result, the tolerance, the callbacks and the log."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from nonlinear_problems import DISK, VALLEY, each_algorithm, each_entry
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeResult

from sqic_py import minimize

ARGUMENTS = DISK.arguments("gradients")


def test_fields_are_in_the_users_units():
    problem = replace(DISK.scaled(1e4, 1e3), ub=[0.28, np.inf], solution=[0.28, 0.96])
    result = pickle.loads(pickle.dumps(problem.solve()))
    assert isinstance(result, OptimizeResult)
    problem.assert_solved(result)
    assert_array_equal(result.jac, problem.g(result.x))
    assert_array_equal(result.constr, [problem.c(result.x)])
    assert result.y[0] < 0 and result.z[0] < 0 and result.z[1] == 0
    assert result.working_set.tolist() == [1, 0, 1]
    assert result.constr_violation == result.residuals.primal == max(problem.c(result.x)[0] - 1e3, 0)


def test_counts_are_the_calls():
    calls = []
    counted = {name: lambda x, name=name: calls.append(name) or getattr(DISK, name)(x) for name in "fgH"}
    result = replace(DISK, **counted).solve("auto", "hessians")
    assert [result.nfev, result.njev, result.nhev] == [calls.count(name) for name in "fgH"]


@each_entry
def test_tolerance(entry):
    quartic = {"fun": lambda x: x[0] ** 4, "x0": [1.3], "jac": lambda x: 4 * x**3}
    loose, tight = (entry(**quartic, tol=tol) for tol in (1e-3, 1e-12))
    assert 1e-7 < abs(loose.jac[0]) <= 1.01e-3 and abs(tight.jac[0]) <= 1e-12
    assert abs(entry(**quartic, options={"ftol": 1e-2}).jac[0]) <= 1e-7


@each_entry
@each_algorithm
def test_every_callback_form_sees_every_iterate(entry, algorithm):
    points, results, states = [], [], []
    for callback in (
        points.append,
        lambda intermediate_result: results.append(intermediate_result),
        lambda xk, state: states.append(state),
    ):
        result = entry(**ARGUMENTS, callback=callback, options={"algorithm": algorithm})
    assert_array_equal(points[-1], result.x)
    assert_array_equal(points, [r.x for r in results])
    assert [r.fun for r in results] == [DISK.f(x) for x in points]
    assert [state.niter for state in states] == list(range(1, result.nit + 1))


def raises_stop(intermediate_result):
    raise StopIteration


@each_entry
@pytest.mark.parametrize("callback", [raises_stop, lambda xk, state: True])
def test_callback_stops(entry, callback):
    result = entry(**ARGUMENTS, callback=callback)
    assert (result.success, result.status, result.nit) == (False, 99, 1)


@pytest.mark.parametrize("callback", [lambda *given: len(given) == 2, lambda intermediate_result: True])
def test_only_trust_constr_stops_on_a_true_value(callback):
    assert minimize(**ARGUMENTS, callback=callback, method="trust-constr").status == 99
    assert minimize(**ARGUMENTS, callback=callback, method="SLSQP").success


def test_callback_cannot_disturb_the_solve():
    def overwrite(intermediate_result):
        for value in intermediate_result.values():
            if isinstance(value, np.ndarray):
                value.fill(1)

    arguments = DISK.arguments("hessians")
    assert_array_equal(minimize(**arguments, callback=overwrite).x, minimize(**arguments).x)


@each_entry
@pytest.mark.parametrize(
    ("options", "level"),
    [
        ({}, 0),
        ({"disp": True, "iprint": 0}, 0),
        ({"disp": True}, 1),
        ({"verbose": 1}, 1),
        ({"disp": True, "iprint": 2}, 2),
        ({"verbose": 3}, 2),
    ],
)
def test_log(entry, options, level, capsys):
    result = VALLEY.solve(entry=entry, **options)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == [0, 2, result.nit + 3][level]
    assert (result.message in lines) == (level > 0)
    if level == 2:
        assert_allclose(float(lines[result.nit].split()[2]), result.fun, rtol=1e-8)
