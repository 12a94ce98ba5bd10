"""What `minimize` promises about the points it tries, and about problems that it cannot solve."""

from dataclasses import replace

import numpy as np
import pytest
from nonlinear_problems import (
    BOX,
    DISK,
    NLP,
    SQUARED_NORM,
    VALLEY,
    each_algorithm,
    each_derivative,
    each_entry,
    quadratic,
)
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint

from sqic_py import minimize

pytestmark = pytest.mark.filterwarnings("error")


@each_algorithm
@pytest.mark.parametrize("derivatives", ["gradients", "hessians", "hessp"])
def test_linear_constraints_hold_at_every_call(algorithm, derivatives):
    points = []
    arguments = replace(BOX, f=lambda x: points.append(x) or BOX.f(x)).arguments(derivatives)
    arguments["constraints"].append(LinearConstraint([[1, -1, 0], [0, 0, 1]], [0, -np.inf], [0, 0.5]))
    result = minimize(**arguments, algorithm=algorithm)
    assert_allclose(result.x, [1.375**0.5, 1.375**0.5, 0.5], atol=1e-6)
    x = np.array(points).T
    assert abs(x[0] - x[1]).max() < 1e-8 and x[2].max() < 0.5 + 1e-8


@each_algorithm
@pytest.mark.parametrize(
    ("derivatives", "bad"), [("none", np.inf), ("gradients", np.nan), ("hessians", -np.inf), ("hessp", np.nan)]
)
def test_undefined_trial_point_shortens_the_step(algorithm, derivatives, bad):
    outside = []

    def f(x):
        return 10 * x[0] - np.log(x[0]) if x[0] > 0 else outside.append(x) or bad

    problem = NLP([1.0], f, lambda x: 10 - 1 / x, lambda x: np.diag(x**-2), solution=[0.1])
    problem.assert_solved(problem.solve(algorithm, derivatives))
    assert outside


@each_algorithm
def test_undefined_constraint_shortens_the_step(algorithm):
    outside = []
    problem = replace(DISK, x0=[0.0, 0.0], c=lambda x: DISK.c(x) if x @ x < 1.2 else outside.append(x) or [np.nan])
    problem.assert_solved(problem.solve(algorithm, "hessians"))
    assert outside


@each_entry
@pytest.mark.parametrize(
    ("broken", "culprit"),
    [
        ({"f": lambda x: np.nan}, ", fun is"),
        ({"c": lambda x: [np.inf]}, ", constraints[0] is"),
        ({"g": lambda x: [np.nan, 0]}, "the derivative of fun is"),
        ({"J": lambda x: [np.inf, 0]}, "the derivative of constraints[0] is"),
    ],
)
def test_undefined_start_names_the_function(entry, broken, culprit):
    result = replace(DISK, **broken).solve(entry=entry)
    assert (result.success, result.status) == (False, 2) and culprit in result.message
    assert result.keys() == DISK.solve().keys()


@each_algorithm
@pytest.mark.parametrize("derivatives", ["hessians", "hessp"])
def test_undefined_hessian_is_survived(algorithm, derivatives):
    problem = replace(DISK, H=lambda x: np.full((2, 2), np.nan))
    problem.assert_solved(problem.solve(algorithm, derivatives))


@each_algorithm
@pytest.mark.parametrize("kind", [ValueError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("name", ["f", "g", "c", "J"])
def test_exceptions_pass_through(algorithm, kind, name):
    error = kind("from the user")

    def fails_after_the_start(x):
        if list(x) != DISK.x0:
            raise error
        return getattr(DISK, name)(x)

    with pytest.raises(kind) as caught:
        replace(DISK, **{name: fails_after_the_start}).solve(algorithm)
    assert caught.value is error and error.__context__ is None


def test_runtime_error_of_the_users_own_generator_stays_one():
    def f(x):
        return DISK.f(x) if list(x) == DISK.x0 else sum(next(iter(())) for _ in x)

    with pytest.raises(RuntimeError, match="generator raised StopIteration"):
        replace(DISK, f=f).solve()


@each_algorithm
@each_derivative
def test_functions_may_overwrite_their_arguments_and_reuse_their_results(algorithm, derivatives):
    def careless(function):
        kept = {}

        def call(*arguments):
            value = np.array(function(*arguments))
            kept.setdefault("buffer", value)[...] = value
            for argument in arguments:
                argument.fill(np.nan)
            return kept["buffer"]

        return call

    arguments = replace(BOX, **{name: careless(getattr(BOX, name)) for name in "fgHcJW"}).arguments(derivatives)
    if derivatives == "hessp":
        arguments["hessp"] = careless(lambda x, p: BOX.H(x) @ p)
    result = minimize(**arguments, algorithm=algorithm, callback=lambda x: x.fill(np.nan))
    assert np.array_equal(result.x, BOX.solve(algorithm, derivatives).x)


@each_algorithm
@each_derivative
def test_constraint_out_of_reach_of_the_bounds(algorithm, derivatives):
    result = replace(DISK, lb=[2, 1]).solve(algorithm, derivatives)
    assert (result.success, result.status) == (False, 4)
    assert_allclose([*result.x, result.constr_violation], [2, 1, 4], atol=1e-6)


@each_algorithm
def test_contradictory_linear_constraints(algorithm):
    rows = LinearConstraint([[1, 1], [1, 1]], [2, -np.inf], [np.inf, 1])
    result = minimize(DISK.f, [5.0, 5.0], constraints=rows, algorithm=algorithm)
    assert result.status == 4 and 1 - 1e-8 <= result.x.sum() <= 2 + 1e-8


@each_algorithm
@each_derivative
def test_unbounded(algorithm, derivatives):
    problem = NLP([1.0, 2.0], **quadratic(np.zeros((2, 2)), [-1, 0]), **SQUARED_NORM, l=1, u=np.inf)
    result = problem.solve(algorithm, derivatives)
    assert (result.success, result.status) == (False, 3) and result.fun < -1e19


@each_algorithm
def test_wrong_gradient_is_no_success(algorithm):
    result = replace(VALLEY, g=lambda x: np.ones(2)).solve(algorithm)
    assert (result.success, result.status) == (False, 8) and "check_derivatives" in result.message


@each_algorithm
@pytest.mark.parametrize("derivatives", ["gradients", "hessians", "hessp"])
def test_success_means_that_the_conditions_hold(algorithm, derivatives):
    """The minimizer of x₁ on the cusp 0 ≤ x₂ ≤ x₁³ has no multipliers, so nearby points need huge ones."""
    cusp = NLP(
        [1.0, 0.5],
        **quadratic(np.zeros((2, 2)), [1, 0]),
        c=lambda x: np.array([x[0] ** 3 - x[1]]),
        J=lambda x: np.array([[3 * x[0] ** 2, -1]]),
        W=lambda x, v: np.diag([6 * v[0] * x[0], 0]),
        u=np.inf,
        lb=[-np.inf, 0],
    )
    result = cusp.solve(algorithm, derivatives, maxiter=100)
    assert abs(result.x).max() < 0.02
    assert not result.success or cusp.first_order_error(result) <= 1e-5
