"""Hessians by differences of gradients on a given pattern."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint

from sqic_py import NLPSolver, minimize


def chain(n):
    """A convex objective with a tridiagonal Hessian, its gradient, the pattern and the minimizer."""
    K, best = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)), np.sin(np.arange(n))

    def fun(x):
        return 50 * (x - best) @ K @ (x - best) + np.cosh(x - best).sum()

    return fun, lambda x: 100 * K @ (x - best) + np.sinh(x - best), K, best


@pytest.mark.parametrize("n", [10, 500])
@pytest.mark.parametrize("form", [sp.csr_matrix, sp.triu, sp.tril, lambda K: K.toarray() != 0])
def test_gradients_do_not_grow_with_the_size(form, n):
    fun, jac, K, best = chain(n)
    result = minimize(fun, np.zeros(n), jac=jac, hess_sparsity=form(K))
    assert result.success and result.nit <= 15 and result.njev <= 80
    assert_allclose(result.x, best, atol=1e-6)


@pytest.mark.parametrize("jac", [None, "3-point", True])
def test_other_kinds_of_gradient(jac):
    fun, gradient, K, best = chain(8)
    result = minimize((lambda x: (fun(x), gradient(x))) if jac is True else fun, np.zeros(8), jac=jac, hess_sparsity=K)
    assert result.success
    assert_allclose(result.x, best, atol=1e-5)


@pytest.mark.parametrize("has_jacobian", [False, True])
def test_curvature_of_the_constraints(has_jacobian):
    c = np.arange(1.0, 7)
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, (lambda x: 2 * x) if has_jacobian else "2-point")
    result = minimize(lambda x: -c @ x, np.full(6, 0.1), jac=lambda x: -c, constraints=ball, hess_sparsity=np.eye(6))
    assert result.success
    assert_allclose([*result.x, *result.y], [*c / np.linalg.norm(c), -np.linalg.norm(c) / 2], atol=1e-6)


def test_gradients_stay_within_the_bounds():
    def jac(x):
        assert ((x >= 0) & (x <= 1)).all()
        return np.sinh(x - [-1, 0.5, 2])

    options = {"jac": jac, "bounds": [(0, 1)] * 3, "hess_sparsity": np.eye(3)}
    assert_allclose(minimize(lambda x: np.cosh(x - [-1, 0.5, 2]).sum(), [1, 1, 0], **options).x, [0, 0.5, 1], atol=1e-6)


def test_incomplete_pattern_gives_no_wrong_success():
    fun, jac, _, best = chain(6)
    result = minimize(fun, np.zeros(6), jac=jac, hess_sparsity=np.eye(6), maxiter=100)
    assert not result.success or np.allclose(result.x, best, atol=1e-5)


def test_kept_solver_and_its_copy():
    fun, jac, K, best = chain(10)
    solver = NLPSolver(fun, np.zeros(10), jac=jac, hess_sparsity=K)
    solver.solve()
    for each in (solver, solver.copy()):
        best += 0.1
        assert_allclose(each.solve().x, best, atol=1e-6)


def test_wrong_shape():
    with pytest.raises(ValueError, match="hess_sparsity has shape"):
        minimize(lambda x: x @ x, [1, 1], hess_sparsity=np.eye(3))
