"""Large problems that come with first derivatives only, or that have no solution."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

from sqic_py import NLPSolver, minimize, solve_qp
from sqic_py.sqp.functions.assembly import assemble
from sqic_py.sqp.functions.partitioned import Blocks

N = 300
D = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(N - 1, N)).tocsr()


def links(longest, hessian=False):
    """No step of a chain of numbers is longer than this."""
    hess = {"hess": lambda x, v: 2 * D.T @ sp.diags_array(v) @ D} if hessian else {}
    return NonlinearConstraint(
        lambda x: (D @ x) ** 2, -np.inf, longest**2, lambda x: sp.diags_array(2 * (D @ x)) @ D, **hess
    )


@pytest.mark.parametrize("coupling", ["none", "neighbours", "all"])
def test_blocks_find_the_answer_of_the_equal_qp(coupling):
    target = np.random.default_rng(0).normal(size=N).cumsum()
    H = np.eye(N) + {"none": 0, "neighbours": (D.T @ D).toarray(), "all": 1 / N}[coupling]
    result = minimize(
        lambda x: x @ (H @ x / 2 - target), np.zeros(N), jac=lambda x: H @ x - target, constraints=links(0.5)
    )
    assert result.success and (coupling == "all" or result.nit < 60)
    assert_allclose(result.x, solve_qp(H, -target, D, -0.5, 0.5).x, atol=1e-4)


def test_a_block_learns_its_matrix_in_as_many_steps_as_it_has_variables():
    rng = np.random.default_rng(1)
    B, blocks = rng.normal(size=(3, 3)), Blocks(np.arange(3)[None], np.zeros(3, int), np.arange(3))
    for step in rng.normal(size=(3, 3)):
        blocks.learn(step, (B + B.T) @ step)
    assert_allclose(blocks.B[0], B + B.T, atol=1e-10)


@pytest.mark.parametrize("hessian", [False, True])
@pytest.mark.parametrize("unit", [1, 1e4])
def test_a_chain_that_cannot_reach_is_refuted_at_once(hessian, unit):
    """Each link has to be twice as long as it may."""
    lb, ub = np.full(N, -np.inf), np.full(N, np.inf)
    lb[[0, -1]] = ub[[0, -1]] = 0, 2 * unit * (N - 1)
    start = unit * (2 * np.arange(N) + np.sin(np.arange(N)) / 2)
    objective = {"jac": lambda x: np.ones(N), "hess": (lambda x: sp.csr_array((N, N))) if hessian else None}
    result = minimize(np.sum, start, bounds=Bounds(lb, ub), constraints=links(unit, hessian), **objective)
    assert result.status == 4 and result.algorithm == "barrier" and result.nit < 80
    assert np.median(np.diff(result.x)) == pytest.approx(2 * unit, rel=0.3)


def test_restoration_keeps_to_the_linear_constraints():
    ends = LinearConstraint(sp.csr_array(([-1.0, 1.0], ([0, 0], [0, N - 1])), (1, N)), 2 * N, np.inf)
    objective = {"jac": lambda x: 2 * x, "hess": lambda x: 2 * sp.eye_array(N)}
    result = minimize(lambda x: x @ x, np.zeros(N), constraints=[links(1, True), ends], **objective)
    assert result.status == 4 and result.x[-1] - result.x[0] >= 2 * N - 1e-5


def test_a_maximum_of_the_violation_is_not_taken_for_a_minimum():
    circles = NonlinearConstraint(np.square, 1, 1, lambda x: sp.diags_array(2 * x), lambda x, v: sp.diags_array(2 * v))
    objective = {"jac": lambda x: 2 * x, "hess": lambda x: 2 * sp.eye_array(N)}
    result = minimize(lambda x: x @ x, np.zeros(N), constraints=circles, **objective)
    assert result.success and abs(result.x) == pytest.approx(np.ones(N))


@pytest.mark.parametrize("n", [20, 2000])
def test_bounds_alone_give_the_answer_of_the_equal_qp(n):
    rng = np.random.default_rng(n)
    H, c = sp.diags_array([-1, 2.2, -1], offsets=[-1, 0, 1], shape=(n, n), dtype=float), rng.normal(size=n)
    result = minimize(lambda x: (x @ (H @ x / 2 + c), H @ x + c), np.zeros(n), jac=True, bounds=Bounds(0, 1))
    expected = solve_qp(H, c, lb=0, ub=1)
    assert result.success and result.nfev < 100 and (result.working_set == expected.working_set).all()
    assert_allclose([result.x, result.z], [expected.x, expected.z], atol=1e-5)


def test_a_sum_of_many_terms_leaves_its_variables_their_units():
    slopes = np.random.default_rng(0).normal(size=5000)
    result = minimize(
        lambda x: (np.sum(np.exp(x) + 10 - (1 + slopes) * x + x * x), np.exp(x) - 1 - slopes + 2 * x),
        0 * slopes,
        jac=True,
    )
    assert result.success and result.nit < 30 and (result.x_scale == 1).all()


def test_a_kept_solver_with_bounds_alone_keeps_its_pairs():
    solver = NLPSolver(lambda x, a: rosen(x - a), np.full(6, 0.5), (0.0,), jac=lambda x, a: rosen_der(x - a))
    first = solver.solve()
    solver.update(args=(1e-3,))
    second = solver.solve()
    assert second.success and second.nit < first.nit and second.x == pytest.approx(np.full(6, 1.001), abs=1e-5)


def test_a_warm_start_from_a_solution_takes_newton_steps():
    target = np.random.default_rng(0).normal(size=N).cumsum()
    problem = {"jac": lambda x, t: x - t, "hess": lambda x, t: sp.eye_array(N), "constraints": links(0.5, True)}
    first = minimize(lambda x, t: x @ (x / 2 - t), 0 * target, (target,), **problem)
    second = minimize(lambda x, t: x @ (x / 2 - t), 0 * target, (1.001 * target,), warm_start=first, **problem)
    assert second.success and second.algorithm == "newton" and second.nit <= 3
    assert_allclose(second.x, solve_qp(sp.eye_array(N), -1.001 * target, D, -0.5, 0.5).x, atol=1e-6)


@pytest.mark.parametrize("symmetric", [False, True])
def test_assembly_against_numpy(symmetric):
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=(2, 6, 6)) * (rng.random((2, 6, 6)) < 0.4)
    left, right, top = rng.random(6), rng.random(6), 0 if symmetric else 2
    total = 2 * first - np.r_[np.zeros((top, 6)), second[top:]]
    found = assemble([(sp.csc_array(first), 0, 2.0), (sp.csr_array(second[top:]), top, -1.0)], left, right, symmetric)
    found.check_format()
    assert_allclose(found.toarray(), left[:, None] * ((total + total.T) / 2 if symmetric else total) * right)
    with pytest.raises(ValueError, match="does not fit"):
        assemble([(sp.csr_array(second), 1, 1.0)], left, right)


@pytest.mark.parametrize("hessian", [False, True])
def test_a_distant_feasible_set_is_not_taken_for_none(hessian):
    """A cart must cover half of what full throttle would."""
    steps = 600
    ahead, here = sp.eye_array(steps, steps + 1, k=1), sp.eye_array(steps, steps + 1)
    A = sp.block_array([[ahead - here, -here, None], [None, ahead - here, -sp.eye_array(steps)]], format="csr")
    H = sp.diags_array(np.repeat([0.0, 1.0], [2 * steps + 2, steps]))
    ub = np.where(H.diagonal(), 1, np.inf)
    ub[[0, steps + 1]] = 0
    lb = np.where(np.arange(ub.size) == steps, steps**2 / 4, -ub)
    rows = NonlinearConstraint(A.dot, 0, 0, lambda x: A, **({"hess": lambda x, v: 0 * H} if hessian else {}))
    objective = {"jac": H.dot, "hess": (lambda x: H) if hessian else None}
    result = minimize(lambda x: x @ (H @ x) / 2, 0 * H.diagonal(), bounds=Bounds(lb, ub), constraints=rows, **objective)

    assert result.success
    assert result.fun == pytest.approx(solve_qp(H, np.zeros(ub.size), A, 0, 0, lb=lb, ub=ub).objective)
