"""Results and solvers survive pickling, from this release and from format version 1."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support import generators
from support.judges import check
from support.problem import make_problem

from sqic_py import QPResult, QPSolver, Status

FIELDS = [name for name in dir(QPResult) if not name.startswith("_")]

# The files hold `ARCHIVED.solver(method="primal", max_iter=50)` after one solve, and that solve's result.
# They stand for what users have on disk, so a new format gets new files beside them.
PICKLES = Path(__file__).parent / "pickles"
ARCHIVED = make_problem([[4, 1, 0], [1, 3, 1], [0, 1, 2]], [-7, -9, 1], [[1, 2, 0], [0, 1, 3]], u=[5, 9], lb=0)


def round_trip(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("duplicate", [round_trip, copy.deepcopy])
@pytest.mark.parametrize("build", [generators.known_optimum, generators.infeasible, generators.unbounded])
def test_a_result_keeps_every_field(build, duplicate):
    result = build(np.random.default_rng(0), 6, 4).solve()
    restored = duplicate(result)
    assert restored.status is result.status
    for name in FIELDS:
        assert_equal(getattr(restored, name), getattr(result, name), name)


def test_a_solver_keeps_its_problem_options_and_working_set(route):
    problem = generators.generic(20, 10)
    solver = problem.solver(max_iter=1, **route)
    first = solver.solve(max_iter=None)
    restored = round_trip(solver)
    result = restored.solve()
    check(problem, result)
    assert (result.iterations, result.info["kkt"]) == (0, first.info["kkt"])
    restored.update(c=-problem.c)
    assert restored.solve().status == "iteration_limit"


def test_a_solver_that_has_not_solved_yet_and_reads_one_triangle():
    problem = generators.generic(20, 10)
    restored = round_trip(problem.changed(H=np.tril(problem.H)).solver(triangle="lower"))
    check(problem, restored.solve())
    restored.update(H=np.tril(2 * problem.H))
    check(problem.changed(H=2 * problem.H), restored.solve())


def test_a_result_of_version_1():
    result = pickle.loads((PICKLES / "result_v1.pickle").read_bytes())
    assert result.status is Status.solved
    assert_allclose(result.x, [1, 2, 0], atol=1e-12)
    check(ARCHIVED, result)
    assert ARCHIVED.solve(warm_start=result).iterations == 0


def test_a_solver_of_version_1():
    solver = pickle.loads((PICKLES / "solver_v1.pickle").read_bytes())
    result = solver.solve()
    assert (result.iterations, result.info["method"]) == (0, "primal")
    assert_array_equal(result.working_set, [0, 0, -1, 1, 0])
    solver.update(u=[4, 9])
    check(ARCHIVED.changed(u=[4, 9]), solver.solve())


@pytest.mark.parametrize("kind", [QPResult, QPSolver])
def test_a_later_format_is_refused(kind):
    with pytest.raises(ValueError, match=f"{kind.__name__}.*version 99"):
        kind.__new__(kind).__setstate__({"version": 99})
