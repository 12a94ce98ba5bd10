"""Concurrent use, and the same bits on every run."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import generators
from support.judges import check
from threadpoolctl import threadpool_info, threadpool_limits

PROBLEM = generators.generic(30, 20)
# Only a deadlock waits this long.
PATIENCE = 60

PRINT_BITS = """
from support import generators
for method in ("auto", "primal", "dual", "interior"):
    print(generators.banded(300).solve(method=method).x.tobytes().hex())
"""


def bits(result):
    return result.iterations, *(array.tobytes() for array in (result.x, result.y, result.z, result.working_set))


def test_the_same_input_gives_the_same_bits(convex_route):
    for problem in (PROBLEM, generators.banded(300)):
        assert len({bits(problem.solve(**convex_route)) for _ in range(3)}) == 1


def test_another_process_gets_the_same_bits(capsys):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "1"}
    other = subprocess.run([sys.executable, "-c", PRINT_BITS], env=environment, capture_output=True, check=True)
    exec(PRINT_BITS)
    assert other.stdout.decode().split() == capsys.readouterr().out.split()


def test_threads_get_the_bits_of_a_serial_run(mode):
    def solve(seed):
        method, shift = [("primal", 0), ("dual", 0), ("interior", 0), ("auto", -2)][seed % 4]
        return bits(generators.banded(120, seed, shift).solve(method=method, **mode))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(12))) == list(map(solve, range(12)))


def test_separate_solvers_are_in_their_iterations_at_once(convex_route):
    barrier = threading.Barrier(2, timeout=PATIENCE)

    def meet(progress):
        if progress.iteration <= 3:
            barrier.wait()

    with ThreadPoolExecutor(2) as pool:
        for future in [pool.submit(PROBLEM.solver(**convex_route).solve, callback=meet) for _ in range(2)]:
            check(PROBLEM, future.result())


def test_other_threads_run_during_a_solve():
    solver = generators.banded(100_000).solver(method="primal")

    def intrude():
        time.sleep(0.1)
        solver.update()

    # Only a thread that runs before the solve has ended can find the solver busy.
    with ThreadPoolExecutor(1) as pool:
        intrusion = pool.submit(intrude)
        solver.solve(time_limit=0.6)
    assert isinstance(intrusion.exception(), RuntimeError)


USES = {
    "solve": lambda solver: solver.solve(),
    "update": lambda solver: solver.update(c=-PROBLEM.c),
    "add_constraints": lambda solver: solver.add_constraints(PROBLEM.c, 0, 0),
    "remove_constraints": lambda solver: solver.remove_constraints([0]),
    "copy": lambda solver: solver.copy(),
    "__init__": lambda solver: solver.__init__(None, [1]),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("caller", ["callback", "thread"])
def test_a_busy_solver_refuses_other_calls_and_carries_on(use, caller):
    solver = PROBLEM.solver()

    def intrude(progress):
        with pytest.raises(RuntimeError, match="in use"), ThreadPoolExecutor(1) as pool:
            USES[use](solver) if caller == "callback" else pool.submit(USES[use], solver).result(PATIENCE)

    result = solver.solve(callback=intrude)
    assert result.iterations > 0
    check(PROBLEM, result)


def blas_thread_counts():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_the_threads_option_holds_during_a_solve_and_is_undone():
    problem, seen = generators.banded(600), []
    with threadpool_limits(2, "blas"):
        before = blas_thread_counts()  # a peer's BLAS may have no threads
        problem.solve(threads=1, callback=lambda _: seen.append(blas_thread_counts()))
        assert 2 in before and seen[-1] == {1} and blas_thread_counts() == before


def test_the_last_of_overlapping_solves_restores_the_threads_that_the_first_found():
    problem, seen = generators.banded(600), []
    first_runs, second_runs, first_ended = (threading.Event() for _ in range(3))

    def solve(announce, until):
        def pause(_):
            announce.set()
            assert until.wait(PATIENCE)
            seen.append(blas_thread_counts())

        problem.solve(threads=1, callback=pause)

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before, first = blas_thread_counts(), pool.submit(solve, first_runs, second_runs)
        assert first_runs.wait(PATIENCE)
        second = pool.submit(solve, second_runs, first_ended)
        first.result()
        first_ended.set()
        second.result()
        assert 2 in before and set().union(*seen) == {1} and blas_thread_counts() == before


def test_the_same_count_gives_the_same_bits():
    problem = generators.generic(600, 50)
    assert np.array_equal(problem.solve(threads=2).x, problem.solve(threads=2).x)
