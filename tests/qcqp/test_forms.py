"""Each form of a quadratic row, on a problem whose answer is known."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from sqic_py import QP
from sqic_py.qcqp.problem import QCQP


def one_row(c, Q, a, l, u, H=None, **others):
    return QCQP(QP(H, c, [a], [l], [u], **others), {0: sp.coo_matrix(np.array(Q, float))})


LORENTZ, ROTATED = np.diag([2, 2, -2]), [[2, 0, 0], [0, 0, -1], [0, -1, 0]]
FORMS = {
    "ball": (one_row([-3, -4], 2 * np.eye(2), [0, 0], None, 25), [3, 4]),
    "needless side": (one_row([-3, -4], 2 * np.eye(2), [0, 0], 0, 25), [3, 4]),
    "concave": (one_row([-3, -4], -2 * np.eye(2), [0, 0], -25, None), [3, 4]),
    "far ball": (one_row([-3, -4], 2 * np.eye(2), [-2e5, 0], None, 25 - 1e10), [1e5 + 3, 4]),
    "parabola": (one_row([-4, 1], np.diag([2, 0]), [0, -1], None, 0, lb=0), [2, 4]),
    "large parabola": (one_row([-4e3, 1], np.diag([2, 0]), [0, -1], None, 0, lb=0), [2e3, 4e6]),
    "epigraph": (one_row([-4e6, 1], np.diag([2, 0]), [0, -1], None, 3), [2e6, 4e12 - 3]),
    "cone": (one_row([-3, -4, 0], LORENTZ, [0, 0, 0], None, 0, lb=[-9, -9, 0], ub=5), [3, 4, 5]),
    "lower cone": (one_row([-3, -4, 0], LORENTZ, [0, 0, 0], None, 0, lb=-5, ub=[9, 9, 0]), [3, 4, -5]),
    "moved cone": (one_row([-3, -4, 0], LORENTZ, [-2, 0, 0], None, -1, lb=0, ub=5), [4, 4, 5]),
    "rotated cone": (one_row([-1, 0, 0], ROTATED, [0, 0, 0], None, 0, lb=0, ub=[99, 4, 9]), [6, 4, 9]),
    "hyperbola": (one_row([1, 4], [[0, 1], [1, 0]], [0, 0], 1, None, lb=0), [2, 0.5]),
    "opposite signs": (one_row([1, -4], [[0, 1], [1, 0]], [0, 0], None, -1, lb=[0, None], ub=[None, 0]), [2, -0.5]),
}


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("name", FORMS)
def test_the_point_and_the_multipliers(name, maximize):
    (problem, x), sign = FORMS[name], -1 if maximize else 1
    qp, Q = problem.qp, problem.Q[0]
    stated = QP(None, sign * qp.c, qp.A, qp.l, qp.u, lb=qp.lb, ub=qp.ub, offset=7, maximize=maximize)
    result = QCQP(stated, problem.Q).solve()
    assert result.status == "solved" and result.working_set[-1] == (1 if qp.u[0] < np.inf else -1)
    assert_allclose(result.x, x, rtol=1e-5)
    assert result.objective == result.bound == pytest.approx(stated.c @ x + 7, rel=1e-8)
    gradient = Q @ result.x + qp.A.toarray()[0]
    assert_allclose(result.y[0] * gradient + result.z, stated.c, rtol=1e-5, atol=1e-6)


def test_an_apex_has_no_multiplier():
    result = one_row([0.3, 0.4, 1], LORENTZ, [0, 0, 0], None, 0, lb=[None, None, 0]).solve()
    assert result.status == "solved" and np.isnan(result.y[0])
    assert_allclose(result.x, 0, atol=1e-9)


def test_integers():
    result = one_row([3, 4], 2 * np.eye(2), [0, 0], None, 24, integrality=1, maximize=True, offset=1).solve()
    assert (result.status, result.x.tolist(), result.objective) == ("solved", [2, 4], 23)
    result = one_row([-4.6, 1], np.diag([2, 0]), [0, -1], None, 0, integrality=[1, 0]).solve()
    assert (result.status, result.x.tolist()) == ("solved", [2, 4])


def test_an_integer_variable_is_no_epigraph():
    result = one_row([0, 1], np.diag([2, 0]), [0, -1], None, 0, lb=[1.5, None], integrality=[0, 1]).solve()
    assert (result.status, result.x[1]) == ("solved", 3)


def test_infeasible_and_unbounded():
    result = one_row([1, 1], 2 * np.eye(2), [0, 0], None, 1, lb=1).solve()
    assert result.status == "infeasible" and result.y[0] < 0
    result = one_row([0, 0, 1], np.diag([2, 0, 0]), [0, 2, -1], None, 0).solve()
    assert result.status == "unbounded"
    assert_allclose(result.ray / -result.ray[1], [0, -1, -2])


@pytest.mark.parametrize(
    ("Q", "a", "sides", "lb", "cause"),
    [
        (np.eye(3), [0, 0, 0], (1, 1), 0, "it is an equation"),
        (np.eye(3), [0, 0, 0], (1, 2), 0, "it has two sides"),
        (np.eye(3), [0, 0, 0], (1, None), 0, "its terms are not concave"),
        (LORENTZ, [0, 0, 0], (None, 1), 0, "its terms are not convex"),
        (LORENTZ, [1, 0, 0], (None, 0), 0, "its terms are not convex"),
        (LORENTZ, [0, 0, 1], (None, 0), 0, "its terms are not convex"),
        (np.diag([1, -1, -1]), [0, 0, 0], (None, 0), 0, "its terms are not convex"),
        (LORENTZ, [0, 0, 0], (None, 0), -1, "it is a second-order cone only with bounds that give 'x2' the right"),
        (np.abs(ROTATED), [0, 0, 0], (None, 0), 0, "it is .* 'x1' and 'x2' the right sign"),
    ],
)
def test_a_row_that_is_not_convex_is_named(Q, a, sides, lb, cause):
    with pytest.raises(ValueError, match=f"row 'r0' is not convex: {cause}.*minimize"):
        one_row([1, 1, 1], Q, a, *sides, lb=lb).solve()
