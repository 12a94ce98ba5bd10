"""The composite-step algorithm, on problems whose linearised constraints lie outside the trust region."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import NonlinearConstraint

from sqic_py import minimize

C = np.array([1.0, 2, 2])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("lower", [9, -np.inf])
@pytest.mark.parametrize("start", [[0.01, 0, 0], [30, -20, 10], [3, 0, 0]])
def test_linear_objective_on_a_sphere(start, lower, exact):
    given = (lambda x: 2 * x, lambda x, v: 2 * v[0] * np.eye(3)) if exact else ()
    options = {"jac": lambda x: C, "hess": lambda x: np.zeros((3, 3))} if exact else {}
    sphere = NonlinearConstraint(lambda x: x @ x, lower, 9, *given)
    options.update(constraints=sphere, algorithm="composite_step", initial_tr_radius=0.1)
    result = minimize(lambda x: C @ x, start, **options)
    assert (result.success, result.algorithm) == (True, "composite_step")
    assert_allclose([*result.x, *result.y], [*-C, -0.5], atol=1e-5)


def test_disjoint_balls_are_infeasible():
    balls = [{"type": "ineq", "fun": lambda x, c=c: 1 - (x - c) @ (x - c)} for c in (C, -C)]
    assert minimize(lambda x: x @ x, [1, 0, 0], constraints=balls, algorithm="composite_step").status == 4
