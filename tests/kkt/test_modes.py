"""Variable reduction, block LU, and the switch between them."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from support import generators
from support.judges import check_first_order
from support.problem import make_problem


def chain(n, pull):
    """A positive pull frees every variable, and a negative one puts them all on their lower bound."""
    return make_problem(generators.banded(n).H, -pull * np.linspace(1, 2, n), [np.ones(n)], u=n * n, lb=0)


@pytest.mark.parametrize("method", ["primal", "dual"])
@pytest.mark.parametrize("kkt", ["variable_reduction", "block_lu"])
def test_a_forced_mode_holds_through_many_updates_and_refactorizations(kkt, method):
    problem = generators.banded(1000)
    result = problem.solve(method=method, kkt=kkt)
    check_first_order(problem, result)
    assert (result.info["kkt"], result.info["kkt_switches"], result.info["fallbacks"]) == (kkt, 0, ())
    assert 1 < result.info["factorizations"] < result.iterations / 5


def test_the_mode_switches_as_superbasics_come_and_go():
    n = 800
    solver = chain(n, 1).solver(method="primal")
    for pull, kkt, superbasics in [(1, "block_lu", n), (-1, "variable_reduction", 0)]:
        solver.update(c=chain(n, pull).c)
        result = solver.solve()
        check_first_order(chain(n, pull), result)
        assert (result.info["kkt"], result.info["superbasics"]) == (kkt, superbasics)
        assert result.info["kkt_switches"] >= 1


def test_few_superbasics_stay_with_variable_reduction():
    info = chain(20, 1).solve(method="primal").info
    assert (info["kkt"], info["kkt_switches"], info["backend"]) == ("variable_reduction", 0, None)


def test_block_lu_starts_from_many_superbasics_at_once(backend):
    n = 3000
    problem = make_problem(generators.banded(n).H, np.ones(n), sp.csr_array(np.ones((1, n))), 1, 1)
    result = problem.solve(method="primal", kkt="block_lu", backend=backend)
    check_first_order(problem, result)
    assert result.info["superbasics"] == n - 1
    assert result.iterations <= 3


@pytest.mark.parametrize("method", ["primal", "dual"])
def test_constraints_leave_and_return_across_resolves(method, mode):
    # Going back and forth meets all four borders of block LU: a variable enters or leaves, for the first
    # time or to undo an earlier move.
    problem = generators.generic(25, 15)
    costs = [problem.c, problem.c + np.roll(problem.c, 1) / 2]
    solver, results = problem.solver(method=method, **mode), []
    for c in costs * 3:
        solver.update(c=c)
        results.append(solver.solve())
        check_first_order(problem.changed(c=c), results[-1])
    was_held, is_held = (result.working_set != 0 for result in results[:2])
    assert np.any(was_held & ~is_held) and np.any(is_held & ~was_held)
    assert_allclose(results[-2].x, results[0].x, atol=1e-10)


def test_a_blocking_constraint_that_depends_on_the_working_set_is_swapped_in(mode):
    # At each vertex of this polygon two rows are held, so that the next one depends on them.
    angles = np.linspace(0, np.pi, 21)
    problem = make_problem(1e-3 * np.eye(2), [1, 0], np.c_[np.cos(angles), np.sin(angles)], -1, 1)
    result = problem.solve(method="primal", x0=[1, 0.05], **mode)
    check_first_order(problem, result)
    assert_allclose(result.x, [-1, 0], atol=1e-9)
