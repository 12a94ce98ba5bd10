import multiprocessing
import sys
import threading
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sqic_py import QP, solve_many

# The points of the unit square nearest to these targets.
TARGETS = np.random.default_rng(0).uniform(-1, 2, (8, 2))
PROBLEMS = [QP(np.eye(2), -target, lb=0, ub=1) for target in TARGETS]
# Gradient projection refuses a problem with rows.
WITH_A_ROW = QP(np.eye(2), [1, 1], [[1, 1]], 1, 2)


def check_one_failure_spares_the_rest(**how):
    results = solve_many(iter([WITH_A_ROW, *PROBLEMS]), method="gradient_projection", **how)
    assert_allclose([result.x for result in results[1:]], TARGETS.clip(0, 1))
    assert results[0].status == "numerical_error"
    assert isinstance(results[0].info["error"], ValueError)
    assert "ValueError" in results[0].message
    assert np.isnan(results[0].x).all()


@pytest.mark.parametrize("workers", [None, 1, 3])
def test_threads(workers):
    check_one_failure_spares_the_rest(workers=workers)


def test_integer_variables_travel_to_other_processes():
    problems = [QP([[1]], [-target], integrality=target < 3) for target in (0.8, 2.4, 3.5)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        results = solve_many(problems, executor=executor, mip_rel_gap=0)
    assert [result.x.item() for result in results] == [1, 2, 3.5]
    assert_allclose([result.bound for result in results], [result.objective for result in results])


def test_processes():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        check_one_failure_spares_the_rest(executor=executor)
        assert executor.submit(abs, -1).result() == 1


def test_a_dask_cluster():
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        check_one_failure_spares_the_rest(executor=client.get_executor())
        with pytest.raises(TypeError, match="get_executor"):
            solve_many(PROBLEMS, executor=client)


def test_solves_overlap_and_results_keep_their_order():
    last_has_run = threading.Event()

    class First(QP):
        def solve(self, **options):
            assert last_has_run.wait(60)
            return super().solve(**options)

    class Last(QP):
        def solve(self, **options):
            last_has_run.set()
            return super().solve(**options)

    results = solve_many([First([[1]], [-1]), QP([[1]], [-2]), Last([[1]], [-3])], workers=2)
    assert_allclose([result.x[0] for result in results], [1, 2, 3])


def test_an_executor_that_gives_up_keeps_the_finished_results():
    class Failing(Executor):
        submitted = 0

        def submit(self, function, *arguments):
            self.submitted, future = self.submitted + 1, Future()
            if self.submitted == 1:
                future.set_result(function(*arguments))
            elif self.submitted == 2:
                future.cancel()
            else:
                raise BrokenExecutor("a worker died")
            return future

    results = solve_many(PROBLEMS[:3], executor=Failing())
    assert [result.status for result in results] == ["solved", "numerical_error", "numerical_error"]
    assert "a worker died" in results[2].message


def test_an_interrupt_cancels_the_solves_that_wait():
    futures = [Future() for _ in PROBLEMS]
    futures[0].set_exception(KeyboardInterrupt())
    unused = iter(futures)

    class Stalled(Executor):
        def submit(self, function, *arguments):
            return next(unused)

    with pytest.raises(KeyboardInterrupt):
        solve_many(PROBLEMS, executor=Stalled())
    assert all(future.cancelled() for future in futures[1:])


def test_the_progress_bar_is_optional(capsys, monkeypatch):
    assert solve_many([]) == []
    solve_many(PROBLEMS)
    assert capsys.readouterr() == ("", "")
    solve_many(PROBLEMS, progress=True)
    assert "8/8" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="pip install"):
        solve_many(PROBLEMS, progress=True)


@pytest.mark.parametrize(
    ("problems", "arguments", "error", "message"),
    [
        (PROBLEMS, {"max_itr": 1}, TypeError, "did you mean 'max_iter'"),
        (PROBLEMS, {"workers": 0}, ValueError, "at least 1"),
        (PROBLEMS, {"workers": 1.5}, TypeError, "whole number"),
        (PROBLEMS, {"workers": 2, "executor": ThreadPoolExecutor()}, ValueError, "cannot both"),
        ([PROBLEMS[0], "problem.mps"], {}, TypeError, r"problems\[1\] must be a QP"),
        (PROBLEMS[0], {}, TypeError, "iterable of QP"),
    ],
)
def test_a_mistake_in_the_call_raises(problems, arguments, error, message):
    with pytest.raises(error, match=message):
        solve_many(problems, **arguments)
