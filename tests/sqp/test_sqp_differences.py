"""Finite differences, and the option that compares given derivatives with them."""

import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from nonlinear_problems import BOX, DISK, SMALL, chain, each_derivative
from numpy.testing import assert_allclose

from sqic_py import minimize
from sqic_py.sqp.functions.differences import Differences, group_columns


@pytest.mark.parametrize(("scheme", "error"), [("2-point", 1e-6), ("3-point", 1e-8), ("cs", 1e-14)])
@pytest.mark.parametrize(("below", "above"), [(np.inf, np.inf), (0, 1), (1, 0), (1e-9, 1), (0, 4e-6)])
@pytest.mark.parametrize("pattern", [None, np.eye(2, 3) + np.eye(2, 3, 1)], ids=["full", "pattern"])
@pytest.mark.parametrize("dense", [True, False])
def test_accurate_and_within_the_bounds(scheme, error, below, above, pattern, dense):
    x = np.array([0.3, -1.2, 0.7])
    lb, ub = x - below, x + above

    def function(at):
        assert (lb <= at.real).all() and (at.real <= ub).all()
        return np.sin(at[:2]) * at[1:]

    J = Differences(scheme, lb, ub, pattern).jacobian(lambda points: map(function, points), x, function(x), dense)
    exact = [[np.cos(x[0]) * x[1], np.sin(x[0]), 0], [0, np.cos(x[1]) * x[2], np.sin(x[1])]]
    assert sp.issparse(J) != dense
    assert_allclose(J if dense else J.toarray(), exact, rtol=0, atol=error)


def test_columns_of_a_group_share_no_row():
    pattern = sp.csc_array(np.random.default_rng(0).random((40, 60)) < 0.05)
    groups = group_columns(pattern)
    assert sorted(np.concatenate(groups)) == list(range(60)) and len(groups) < 15
    assert all(pattern[:, group].sum(axis=1).max() <= 1 for group in groups)


def test_differences_become_central_near_the_solution():
    # A forward difference of this function is zero 7e-9 away from the minimizer.
    result = minimize(lambda x: 1e4 * (x[0] - 1) ** 2, [3.0])
    assert result.success and abs(result.x[0] - 1) < 1e-10


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("option", ["eps", "finite_diff_rel_step"])
@pytest.mark.parametrize("step", [0, 1e-30, -1e-7, [1e-8, 1e-7]])
def test_any_step_gives_the_answer(jac, option, step):
    result = minimize(DISK.f, DISK.x0, jac=jac, options={option: step})
    assert_allclose(result.x, [3, 4], atol=1e-5)


def test_a_long_step_is_kept_for_a_noisy_function():
    points = []
    result = minimize(lambda x: points.append(x[0]) or round((x[0] - 1) ** 2, 6), [3.0], options={"eps": 0.01})
    assert points[1] == 3.01
    assert_allclose(result.x, 1, atol=1e-3)


def test_single_precision_function():
    assert_allclose(minimize(lambda x: np.float32(1000 + DISK.f(x)), DISK.x0).x, [3, 4], atol=0.05)


def test_complex_step_on_a_function_that_drops_the_imaginary_part():
    assert_allclose(minimize(lambda x: np.linalg.norm(x - 1) ** 2, [3.0, 0.0], jac="cs").x, 1, atol=1e-6)


@each_derivative
@pytest.mark.parametrize("name", SMALL)
def test_right_derivatives_pass_the_check(name, derivatives):
    assert SMALL[name].solve("auto", derivatives, check_derivatives=True, maxiter=0).status == 9


@pytest.mark.parametrize(
    ("mistake", "derivatives", "entry"),
    [
        ({"g": lambda x: BOX.g(x) * [1, 1.01, -1]}, "gradients", "[1] of the jac of fun"),
        ({"J": lambda x: BOX.J(x) * [1, 1, 0]}, "gradients", "[0, 2] of the jac of constraints[0]"),
        ({"H": lambda x: np.triu(BOX.H(x))}, "hessians", "[1, 0] of the hess of fun"),
        ({"H": lambda x: BOX.H(x) + np.eye(3)}, "hessp", "[0, 0] of the hess of fun"),
        ({"W": lambda x, v: -BOX.W(x, v)}, "hessians", "[0, 0] of the hess of constraints[0]"),
    ],
)
def test_check_names_the_first_wrong_entry(mistake, derivatives, entry):
    with pytest.raises(ValueError, match=re.escape(f"entry {entry}")):
        replace(BOX, **mistake).solve("auto", derivatives, check_derivatives=True)


def test_check_of_a_large_hessp():
    problem = replace(chain(210), H=lambda x: sp.eye_array(210) + sp.coo_array(([1.0], ([7], [9])), (210, 210)))
    with pytest.raises(ValueError, match=re.escape("entry [7, 9] of the hess of fun")):
        problem.solve("auto", "hessp", check_derivatives=True)
