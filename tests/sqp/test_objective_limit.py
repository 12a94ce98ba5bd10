"""`objective_limit` may end a convex solve only if the optimum lies above it."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from sqic_py import minimize


def solve(seed, exact, offset):
    """The result with a limit this far above the optimum, and the optimum."""
    rng = np.random.default_rng(seed)
    target = 3 + rng.uniform(size=4)
    least = (np.linalg.norm(target) - 1) ** 2
    given = (lambda x: 2 * x, lambda x, v: 2 * v[0] * np.eye(4)) if exact else ()
    options = {"jac": lambda x: 2 * (x - target), "hess": lambda x: 2 * np.eye(4)} if exact else {}
    options.update(constraints=NonlinearConstraint(lambda x: x @ x, -np.inf, 1, *given), bounds=[(-5, 5)] * 4)
    start = rng.uniform(-4, 4, 4)
    return minimize(lambda x: (x - target) @ (x - target), start, objective_limit=least + offset, **options), least


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_limit_above_the_optimum_has_no_effect(seed, exact):
    result, least = solve(seed, exact, 1e-3)
    assert result.success and result.fun == pytest.approx(least)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_limit_below_the_optimum_ends_the_solve_early(seed, exact):
    result, _ = solve(seed, exact, -10)
    assert (result.status, result.success) == (12, False)
    assert result.nit < solve(seed, exact, np.inf)[0].nit


@pytest.mark.parametrize("limit", ["low", np.nan])
def test_limit_must_be_a_number(limit):
    with pytest.raises(TypeError, match="objective_limit"):
        minimize(lambda x: x @ x, [1.0], objective_limit=limit)
