"""The files and pickles that each release wrote must open for ever. They are kept beside the repository."""

import dataclasses
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sqic_py
from sqic_py import QP, Conflict, Derivative, Gradients, Progress, QPResult, QPSolver, Residuals, Status, read_qp

RELEASED = Path(__file__).resolve().parents[2] / "shared" / "released"
STORED = sorted(RELEASED.glob("*/*"))
pytestmark = [
    pytest.mark.skipif(not RELEASED.is_dir(), reason="there is no folder ../shared/released"),
    pytest.mark.filterwarnings("error"),
]

PROBLEM = QP(
    [[4, 1, 0], [1, 2, 0], [0, 0, 2]],
    [1, 1, -4],
    [[1, 1, 0], [0, 1, 1]],
    [1, None],
    [1, 2],
    lb=[0, None, -1],
    ub=5,
    offset=2.5,
    name="stored",
    variable_names=["a", "b", "c"],
    row_names=["sum", "cap"],
)
# Both rows are active, and Hx + c = (3.5, 2.5, −1) = Aᵀy. The objective is without the offset.
X, Y, OBJECTIVE = [0.5, 0.5, 1.5], [3.5, -1], -1.75


def assert_optimal(result, offset=0.0):
    assert isinstance(result, QPResult) and result.status is Status("solved")
    assert_allclose([*result.x, *result.y, *result.z], [*X, *Y, 0, 0, 0], atol=1e-9)
    assert result.objective == pytest.approx(OBJECTIVE + offset)


def check_problem(qp):
    assert qp == PROBLEM
    assert_optimal(qp.solve(), PROBLEM.offset)


def check_result(result, offset, kkt):
    assert_optimal(result, offset)
    assert (result.minimizer, result.ray, result.working_set.tolist()) == ("global", None, [0, 0, 0, -1, 1])
    assert isinstance(result.residuals, Residuals) and max(result.residuals) < 1e-9
    assert result.info["kkt"] == kkt and "solved" in repr(result)
    assert_optimal(PROBLEM.solve(warm_start=result), PROBLEM.offset)


def check_solver(solver, problem):
    assert isinstance(solver, QPSolver) and solver.problem == problem
    resumed = solver.solve()
    assert_optimal(resumed, problem.offset)
    assert resumed.iterations == 0
    solver.update(u=[1, 9])
    assert_allclose(solver.solve().x, [0.25, 0.75, 2])


def check_progress(progress):
    assert isinstance(progress, Progress)
    assert_allclose([*progress.x, progress.objective, progress.infeasibility], [*X, OBJECTIVE, 0], atol=1e-9)


def check_nonlinear_result(result):
    """Of minimizing x + y on the disc of radius √2."""
    assert result.success and isinstance(result.residuals, Residuals)
    assert_allclose([*result.x, result.fun, *np.ravel(result.multipliers)], [-1, -1, -2, -0.5], atol=1e-6)


def check_conflict(conflict):
    """Of two variables, each at most 1, whose sum must reach 3."""
    assert isinstance(conflict, Conflict) and conflict.irreducible is True
    assert conflict.sides.dtype == np.int8 and conflict.sides.tolist() == [1, 1, -1]
    assert str(conflict).splitlines() == ["x0 ≤ 1", "x1 ≤ 1", "demand ≥ 3"]


# The next three are of minimizing ‖x‖²/2 + cᵀx with x ≤ ub, so that x = min(−c, ub) and z = x + c.
COSTS, UPPER = np.array([-1, -2]), np.array([3, 1.5])


def check_derivative(derivative):
    """Along c = (1, 1). The free variable gives way, and the multiplier of the other takes the change."""
    assert isinstance(derivative, Derivative) and derivative.y.shape == (0,)
    assert_allclose([derivative.x, derivative.z], [[-1, 0], [0, 1]], atol=1e-12)


def check_gradients(gradients):
    """Of x₀ + x₁, where x₁ = ub₁ and x₀ = −(c₀ + H₀₁x₁) / H₀₀. H₀₁ and H₁₀ share their gradient."""
    assert isinstance(gradients, Gradients) and gradients.l.shape == gradients.u.shape == (0,)
    assert_allclose([gradients.c, gradients.lb, gradients.ub], [[-1, 0], [0, 0], [0, 1]], atol=1e-12)
    assert_allclose(gradients.H, [[-1, -0.75], [-0.75, 0]], atol=1e-12)
    assert gradients.A is None


def check_path(path):
    """To c = (−4, −1). The second variable leaves its bound at t = 1/2, and the first meets its own at 2/3."""
    assert isinstance(path, sqic_py.Path) and path.status is Status.solved and "3 pieces" in path.message
    assert_allclose(path.breakpoints, [0, 1 / 2, 2 / 3, 1])
    assert_allclose(path.x, [[1, 1.5], [2.5, 1.5], [3, 4 / 3], [3, 1]])
    for t in (0, 0.25, 0.6, 0.9, 1):
        c = (1 - t) * COSTS + t * np.array([-4, -1])
        x, result = np.minimum(-c, UPPER), path(t)
        assert result.status is Status.solved
        assert_allclose([*result.x, *result.z, result.objective], [*x, *(x + c), x @ x / 2 + c @ x], atol=1e-9)


def check_soft_result(result):
    """Of minimizing x²/2 with the row x ≥ 2, soft at a weight of 1/2, and the hard row x ≤ 1."""
    assert isinstance(result, QPResult) and result.status is Status.solved
    assert_allclose([*result.x, *result.y, *result.z, *result.violation], [0.5, 0.5, 0, 0, 1.5, 0], atol=1e-9)
    assert result.objective == pytest.approx(0.5**2 / 2 + 0.5 * 1.5)
    assert (result.minimizer, result.working_set.tolist()) == ("global", [0, -1, 0])


def check_soft_solver(solver):
    """It holds the point at which the rows, taken as hard, proved infeasible. So it needs iterations to resume."""
    assert isinstance(solver, QPSolver) and solver.problem == QP([[1]], [0], [[1], [1]], [2, None], [None, 1])
    check_soft_result(solver.solve())
    # This cost would take x to 1.5, but the second row is still hard.
    solver.update(c=[-1])
    pushed = solver.solve()
    assert_allclose([*pushed.x, *pushed.y, *pushed.violation], [1, 0.5, -0.5, 1, 0], atol=1e-9)


CHECKS = {
    "problem": check_problem,
    "result": partial(check_result, offset=PROBLEM.offset, kkt=None),
    "solver": partial(check_solver, problem=PROBLEM),
    "progress": check_progress,
    "nonlinear_result": check_nonlinear_result,
    "conflict": check_conflict,
    "derivative": check_derivative,
    "gradients": check_gradients,
    "path": check_path,
    "soft_result": check_soft_result,
    "soft_solver": check_soft_solver,
}
# This release's result and solver were made from the arrays alone, without the offset and the names.
BARE_PROBLEM = dataclasses.replace(PROBLEM, offset=0, name="", variable_names=None, row_names=None)
RELEASE_CHECKS = {
    ("9c20be9", "result"): partial(check_result, offset=0.0, kkt="block_lu"),
    ("9c20be9", "solver"): partial(check_solver, problem=BARE_PROBLEM),
}


@pytest.mark.parametrize("path", STORED, ids=[f"{path.parent.name}/{path.name}" for path in STORED])
def test_what_a_release_stored_opens_unchanged(path):
    kind = path.name.partition(".")[0]
    assert kind in CHECKS, "a new kind of stored file needs a check here"
    check = RELEASE_CHECKS.get((path.parent.name, kind), CHECKS[kind])
    check(pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else read_qp(path))
