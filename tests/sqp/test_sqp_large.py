"""Large problems stay sparse."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from nonlinear_problems import chain, each_algorithm
from scipy.optimize import NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

from sqic_py import minimize


@each_algorithm
@pytest.mark.parametrize("derivatives", ["gradients", "hessians", "hessp"])
def test_sparse_chain_whose_pattern_changes(algorithm, derivatives):
    problem = chain(210)

    def without_zeros(x):
        J = problem.J(x)
        J.eliminate_zeros()
        return J

    assert without_zeros(problem.x0).nnz == 0
    problem.assert_solved(replace(problem, J=without_zeros).solve(algorithm, derivatives))


@pytest.mark.parametrize("form", ["gradients", "hessp", "operator"])
def test_no_square_array_is_made(form):
    n = 1000
    problem = chain(n)
    if form == "operator":
        problem = replace(problem, W=lambda x, v, W=problem.W: aslinearoperator(W(x, v)))
    tracemalloc.start()
    try:
        result = problem.solve("auto", "hessians" if form == "operator" else form)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    problem.assert_solved(result)
    assert peak < 8 * n * n


def test_sparsity_pattern_saves_evaluations():
    problem, calls = chain(300), []
    pattern = problem.J(np.ones(300))
    rows = NonlinearConstraint(lambda x: calls.append(1) or problem.c(x), -np.inf, 2, finite_diff_jac_sparsity=pattern)
    result = minimize(problem.f, problem.x0, jac=problem.g, constraints=rows)
    problem.assert_solved(result)
    # Two groups of columns, and at most two points for each.
    assert len(calls) <= result.nfev + 4 * result.njev
