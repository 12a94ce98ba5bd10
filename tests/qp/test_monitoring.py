"""Limits, the callback, the log and Ctrl-C, for every method."""

import _thread
import gc
import signal
import threading
import traceback

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import generators
from support.judges import check, check_first_order, check_point

GENERAL = generators.generic(30, 20)
BOXED = generators.generic(30, 0)


@pytest.fixture(params=["auto", "primal", "dual", "interior", "gradient_projection"])
def method(request):
    return request.param


@pytest.fixture
def problem(method):
    return BOXED if method == "gradient_projection" else GENERAL


@pytest.mark.parametrize(
    "status, limit, iterations",
    [
        ("iteration_limit", {"max_iter": 0}, 0),
        ("iteration_limit", {"max_iter": 2}, 2),
        ("time_limit", {"time_limit": 0}, 0),
        ("stopped", {"callback": lambda progress: progress.iteration == 2}, 2),
    ],
)
def test_a_later_solve_resumes_from_a_limit(problem, method, status, limit, iterations):
    solver = problem.solver(method=method)
    partial = solver.solve(**limit)
    assert (partial.status, partial.iterations, partial.minimizer) == (status, iterations, None)
    check_point(problem, partial)
    assert_allclose(partial.objective, problem.objective(partial.x))
    check(problem, solver.solve())
    check(problem, problem.solve(method=method, warm_start=partial))


@pytest.mark.parametrize("method", ["auto", "primal", "dual"])
def test_short_solves_add_up_to_the_answer(method):
    solver, budget = GENERAL.solver(method=method, max_iter=5), GENERAL.solve(method=method).iterations
    results = [solver.solve() for _ in range(budget)]
    assert results[0].status == "iteration_limit"
    check(GENERAL, results[-1])


def test_a_limit_that_is_just_enough_does_not_show(problem, method):
    check(problem, problem.solve(method=method, max_iter=problem.solve(method=method).iterations))


def test_the_callback_sees_each_iteration(problem, method):
    records = []
    result = problem.solve(method=method, callback=records.append)
    check(problem, result)
    assert [record.iteration for record in records] == list(range(1, result.iterations + 1))
    assert result.info["method"] in {record.phase for record in records}
    for record in records:
        values = problem.normals @ record.x
        assert_allclose(record.objective, problem.objective(record.x), atol=1e-9)
        violation = np.max([problem.lower - values, values - problem.upper], initial=0)
        assert_allclose(record.infeasibility, violation, atol=1e-9)


def test_a_callback_cannot_disturb_the_solve(problem, method):
    watched = problem.solve(method=method, callback=lambda progress: progress.x.fill(np.nan))
    assert watched.x.tobytes() == problem.solve(method=method).x.tobytes()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_from_the_callback_leaves_the_solver_usable(problem, method, error):
    def fail(progress):
        if progress.iteration == 2:
            raise error("from the callback")

    solver = problem.solver(method=method)
    with pytest.raises(error, match="from the callback"):
        solver.solve(callback=fail)
    check(problem, solver.solve())


def test_the_log_goes_to_sys_stdout(problem, method, capsys):
    result = problem.solve(method=method, verbose=True)
    out, err = capsys.readouterr()
    title, header, first, *_, outcome, summary = out.splitlines()
    assert "30 variables" in title
    assert header.split() == ["iteration", "phase", "objective", "infeasibility", "seconds"]
    assert first.split()[0] == "1" and len(first) == len(header)
    assert outcome == f"solved: {result.message}"
    assert f"{result.objective:.10g}" in summary
    assert not err


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["primal", "dual", "interior"])
def test_no_layer_prints_or_warns(method, mode, capfd):
    rng = np.random.default_rng(0)
    for build in (generators.known_optimum, generators.infeasible, generators.unbounded):
        build(rng, 12, 15, "semidefinite", degenerate=True).solve(method=method, x0=np.zeros(12), **mode)
    assert capfd.readouterr() == ("", "")


def long_problem(method):
    """It takes each method many times longer than the delays below."""
    problem = generators.banded(100_000, shift=-0.9999)
    if method != "gradient_projection":
        return problem
    return problem.changed(A=None, l=0, u=0, lb=-3000, ub=3000)


@pytest.fixture
def heeds_ctrl_c():
    """A shell starts its background jobs with SIGINT ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.disable()  # Python drops an interrupt that lands in a callback of the collector, and Hypothesis installs one.
    yield
    gc.enable()
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("heeds_ctrl_c")
@pytest.mark.parametrize("method", ["primal", "dual", "interior", "gradient_projection"])
def test_ctrl_c_and_time_limit_end_a_long_solve(method):
    problem = long_problem(method)
    solver, timer = problem.solver(method=method), threading.Timer(0.02, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt) as caught:
        timer.start()
        try:
            solver.solve(time_limit=20)
        finally:
            timer.join()
    # An interrupt that the solver ignored would be raised here, once it had returned.
    assert any(frame.filename.endswith(".pyx") for frame in traceback.extract_tb(caught.tb))
    assert solver.solve(time_limit=0.02).status == "time_limit"

    solver.update(c=np.zeros(problem.n))
    result = solver.solve(x0=np.zeros(problem.n), method="interior" if problem.m else "primal")
    assert result.success
    check_first_order(problem.changed(c=np.zeros(problem.n)), result)
