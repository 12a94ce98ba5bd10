"""Second-order cones through CVXPY and the interface of CVXOPT."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sqic_py.compat import cvxopt as solvers

cp = pytest.importorskip("cvxpy")
adapter = pytest.importorskip("sqic_py.compat.cvxpy")
standard = pytest.importorskip("cvxpy.tests.solver_test_helpers").StandardTestSOCPs


@pytest.fixture
def registered():
    adapter.register()


@pytest.mark.parametrize("name", [name for name in dir(standard) if name.startswith("test")])
def test_the_standard_tests_of_cvxpy(registered, name):
    getattr(standard, name)(solver="SQIC")


def test_libraries_find_the_solver_among_those_for_integers(registered):
    defines = cp.reductions.solvers.defines
    assert defines.MI_SOLVERS.count("SQIC") == defines.MI_SOCP_SOLVERS.count("SQIC") == 1


def test_a_linear_program_by_name_still_ends_on_a_vertex(registered):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= 0, cp.sum(x) >= 1])
    problem.solve(solver="SQIC")
    assert sorted(x.value) == [0, 1] and problem.solver_stats.extra_stats.info["method"] != "cones"


def test_a_changed_parameter_starts_warm():
    x, radius, rounds = cp.Variable(3), cp.Parameter(), []
    problem = cp.Problem(cp.Maximize(np.array([1, 2, 2]) @ x), [cp.norm(x) <= radius])
    for radius.value in (1, 1.01):
        assert problem.solve(solver=adapter.ConicSQIC()) == pytest.approx(3 * radius.value)
        rounds.append(problem.solver_stats.extra_stats.info["rounds"])
    assert rounds[1] < rounds[0]


def test_socp_and_coneqp_give_the_point_and_the_duals():
    G, h = np.array([[0.0, 0], [-1, 0], [0, -1]]), np.array([5.0, 0, 0])
    linear = solvers.socp(np.array([-3.0, -4]), Gq=[G], hq=[h])
    curved = solvers.coneqp(np.eye(2), np.array([-6.0, -8]), G, h, {"l": 0, "q": [3], "s": []})
    assert_allclose([np.ravel(linear["x"]), np.ravel(curved["x"])], [[3, 4]] * 2, atol=1e-7)
    assert_allclose([np.ravel(linear["zq"][0]), np.ravel(curved["z"])], [[5, -3, -4]] * 2, atol=1e-7)
