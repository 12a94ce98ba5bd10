"""Memory follows the data, and stays flat. The core allocates through Python, so tracemalloc sees it."""

import contextlib
import gc
import tracemalloc
import weakref

import numpy as np
import pytest
import scipy.sparse as sp

from support import generators
from support.judges import check_first_order

SMALL = generators.generic(6, 4)
# Less than one small block for every few repetitions of any test here.
FLAT = 4096


@contextlib.contextmanager
def tracing():
    tracemalloc.start()
    try:
        yield
    finally:
        tracemalloc.stop()


def held():
    gc.collect()
    return tracemalloc.get_traced_memory()[0]


def growth(step, repetitions):
    with tracing():
        for k in range(100):
            step(k)
        before = held()
        for k in range(repetitions):
            step(k)
        return held() - before


def test_a_solver_shows_in_the_trace_and_returns_its_memory():
    problem = generators.banded(2000)
    problem.solver().solve()
    with tracing():
        solver = problem.solver()
        solver.solve()
        assert held() > problem.H.data.nbytes + problem.A.data.nbytes
        del solver
        assert held() < FLAT


@pytest.mark.parametrize("kkt, count", [("auto", 100_000), ("variable_reduction", 5000), ("block_lu", 2000)])
def test_flat_over_resolves(kkt, count):
    solver, costs = SMALL.solver(kkt=kkt), (SMALL.c, -SMALL.c)

    def step(k):
        solver.update(c=costs[k % 2])
        assert solver.solve().success

    assert growth(step, count) < FLAT


def test_flat_over_cold_solves(convex_route):
    count = 50_000 if convex_route["method"] == "auto" else 500
    assert growth(lambda k: SMALL.solve(**convex_route), count) < FLAT


def test_flat_over_new_matrices_errors_and_failed_solves():
    rng = np.random.default_rng(0)
    problems = [generators.infeasible(rng, 6, 4), generators.unbounded(rng, 6, 4), generators.nonconvex(rng, 6, 3)[0]]
    solver = SMALL.solver()

    def step(k):
        solver.update(**problems[k % 3].parts())
        with contextlib.suppress(ValueError):
            solver.update(H=SMALL.H, ub=np.nan)
        with contextlib.suppress(ZeroDivisionError):
            solver.solve(callback=lambda progress: 1 / 0)
        solver.solve()

    assert growth(step, 900) < FLAT


def test_a_solver_in_a_cycle_with_its_callback_is_collected():
    owner = []
    owner.append(SMALL.solver(callback=owner.append))
    owner[0].solve()
    reference = weakref.ref(owner[0])
    del owner
    gc.collect()
    assert reference() is None


def with_dense_row(problem):
    A = sp.vstack([problem.A, np.ones((1, problem.n))])
    return problem.changed(A=A, l=np.r_[problem.l, 0], u=np.r_[problem.u, 0])


N = 4000


@pytest.mark.parametrize(
    "problem, options",
    [
        (generators.banded(N), {}),
        (generators.banded(N), {"method": "primal"}),
        (generators.banded(N), {"method": "dual"}),
        (generators.banded(N).changed(H=sp.csc_array((N, N))), {"method": "primal"}),
        (generators.banded(N).changed(A=None, l=0, u=0), {"method": "gradient_projection"}),
        (with_dense_row(generators.banded(N)), {}),
        (with_dense_row(generators.banded(N, shift=-1.1)), {"kkt": "block_lu", "x0": np.zeros(N)}),
    ],
    ids=["auto", "primal", "dual", "linear", "gradient projection", "dense row", "nonconvex with a dense row"],
)
def test_a_sparse_problem_forms_no_dense_array(problem, options):
    with tracing():
        result = problem.solve(**options)
        peak = tracemalloc.get_traced_memory()[1]
    assert result.success
    check_first_order(problem, result)
    # Half of an m-by-n array of doubles, and a quarter of an n-by-n one.
    assert peak < 2 * N * N
