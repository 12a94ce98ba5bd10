"""The ways to a second-order-consistent basis from a start where H has the wrong inertia."""

import numpy as np
import pytest
from support.backends import OwnBackend
from support.judges import check
from support.problem import make_problem

N, M = 40, 5


def saddle(negative, bound=1):
    """The origin is interior and stationary, with this many directions of negative curvature on the rows."""
    diagonal = np.full(N, 4.0)
    diagonal[2 * M + 1 :: 4][:negative] = -3
    H = np.diag(diagonal) + np.eye(N, k=1) + np.eye(N, k=-1)
    A = np.eye(N)[: 2 * M : 2] + 2 * np.eye(N)[1 : 2 * M : 2]
    return make_problem(H, np.zeros(N), A, 0, 0, -bound, bound, statuses=("solved" if bound < np.inf else "unbounded",))


def inertia(matrix):
    eigenvalues = np.linalg.eigvalsh(matrix)
    return np.count_nonzero(eigenvalues > 1e-9), np.count_nonzero(eigenvalues < -1e-9)


@pytest.mark.parametrize("cost", [0, 0.1], ids=["zero multipliers", "nonzero multipliers"])
@pytest.mark.parametrize("negative", [1, 3, 6])
def test_one_for_each_negative_eigenvalue_and_all_are_released(negative, cost, backend):
    problem = saddle(negative).changed(c=np.full(N, cost))
    K = np.block([[problem.H, problem.A.T], [problem.A, np.zeros((M, M))]])
    assert inertia(K) == (N - negative, M + negative)
    result = problem.solve(kkt="block_lu", backend=backend, x0=np.zeros(N))
    check(problem, result)
    assert result.minimizer == "local"
    assert result.info["temporary_constraints"] == result.info["temporary_released"] == negative
    # From a temporary vertex it would take an iteration for each variable.
    assert result.iterations < N / 2


def test_the_matrix_that_carries_them_has_the_right_inertia():
    backend = OwnBackend()
    saddle(3).solve(kkt="block_lu", backend=backend, x0=np.zeros(N))
    largest = max(backend.matrices, key=lambda matrix: matrix.shape[0])
    assert inertia(largest.toarray()) == (N, M + 3)


def test_releasing_one_can_reveal_a_ray(backend):
    problem = saddle(2, bound=np.inf)
    result = problem.solve(kkt="block_lu", backend=backend, x0=np.zeros(N))
    check(problem, result)
    assert result.info["temporary_constraints"] == 2


def test_a_limit_among_them_can_be_resumed():
    problem = saddle(6)
    solver = problem.solver(kkt="block_lu")
    partial = solver.solve(x0=np.zeros(N), max_iter=2)
    assert partial.status == "iteration_limit"
    assert partial.info["temporary_released"] < partial.info["temporary_constraints"]
    check(problem, solver.solve())


def test_none_is_needed_where_the_rows_remove_the_negative_curvature(backend):
    problem = saddle(2).with_rows(np.eye(N)[np.diag(saddle(2).H) < 0], [0, 0], [0, 0]).changed(c=np.full(N, 0.1))
    result = problem.solve(kkt="block_lu", backend=backend, x0=np.zeros(N))
    check(problem, result)
    assert (result.minimizer, result.info["temporary_constraints"]) == ("global", 0)
    assert result.iterations <= 1


def test_too_many_give_way_to_held_variables(backend):
    problem = saddle(0).changed(H=-saddle(0).H)
    result = problem.solve(kkt="block_lu", backend=backend, x0=np.zeros(N))
    check(problem, result)
    assert (result.status, result.info["temporary_constraints"], result.info["superbasics"]) == ("solved", 0, 0)


def test_variable_reduction_holds_only_the_variables_that_partial_cholesky_leaves():
    problem = saddle(3)
    result = problem.solve(kkt="variable_reduction", x0=np.zeros(N))
    check(problem, result)
    assert result.info["temporary_constraints"] == 0
    assert result.iterations < N / 2


def test_with_a_dense_row(mode):
    problem = saddle(3).with_rows(np.ones(N), 0, 0)
    check(problem, problem.solve(x0=np.zeros(N), **mode))
