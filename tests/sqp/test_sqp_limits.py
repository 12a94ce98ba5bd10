"""The options time_limit, maxfev and workers."""

from types import SimpleNamespace

import numpy as np
import pytest
from nonlinear_problems import BOX, VALLEY, each_algorithm
from numpy.testing import assert_array_equal
from scipy.optimize import OptimizeWarning, rosen

from sqic_py import minimize
from sqic_py.sqp.functions import limits


@each_algorithm
@pytest.mark.parametrize("derivatives", ["none", "hessians"])
def test_maxfev_is_kept_and_the_result_goes_on(algorithm, derivatives):
    result = VALLEY.solve(algorithm, derivatives, maxfev=12)
    assert (result.status, result.success) == (11, False) and result.nfev <= 12
    assert result.fun == rosen(result.x) < rosen(VALLEY.x0)
    VALLEY.assert_solved(VALLEY.solve(algorithm, derivatives, warm_start=result))


def test_time_limit_gives_the_best_iterate(monkeypatch):
    """The clock counts the objective's values."""
    values, iterates = [], []
    monkeypatch.setattr(limits, "time", SimpleNamespace(perf_counter=lambda: len(values)))
    result = minimize(lambda x: values.append(1) or rosen(x), VALLEY.x0, callback=iterates.append, time_limit=30)
    assert result.status == 10 and 28 <= len(values) <= 32
    assert result.fun == min(map(rosen, iterates))


def test_no_time_gives_the_start():
    result = BOX.solve(time_limit=0)
    assert (result.status, result.nit) == (10, 0)
    assert_array_equal(result.x, BOX.x0)


def test_workers_change_no_bit():
    batches = []

    def recording_map(function, points):
        batches.append(list(points))
        return map(function, batches[-1])

    alone = minimize(rosen, np.zeros(4))
    for workers in (recording_map, 2):
        result = minimize(rosen, np.zeros(4), workers=workers)
        assert_array_equal(result.x, alone.x)
        assert result.nfev == alone.nfev
    assert min(map(len, batches)) >= 4


def test_function_that_cannot_be_pickled_runs_here():
    with pytest.warns(OptimizeWarning, match="workers is ignored for fun"):
        VALLEY.assert_solved(minimize(lambda x: rosen(x), VALLEY.x0, workers=2))


@pytest.mark.parametrize(
    ("name", "value"),
    [("time_limit", -1), ("time_limit", "1"), ("time_limit", np.nan), ("maxfev", -3), ("workers", 0), ("workers", "2")],
)
def test_bad_limit_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        VALLEY.solve(**{name: value})
