"""Problems in the form Gx ≤ h, Ax = b, from which each interface's tests make their own."""

from typing import NamedTuple

import numpy as np
import pytest


class Program(NamedTuple):
    P: np.ndarray
    q: np.ndarray
    G: np.ndarray
    h: np.ndarray
    A: np.ndarray
    b: np.ndarray


@pytest.fixture(params=range(4))
def solvable(request):
    """Built around a solution with strict complementarity, so that it and its multipliers are unique."""
    rng = np.random.default_rng(request.param)
    n, inequalities, equalities = 8, 10, 2
    root, G, A = (rng.normal(size=(rows, n)) for rows in (n, inequalities, equalities))
    P, x, y = root.T @ root + np.eye(n), rng.normal(size=n), rng.normal(size=equalities)
    active = rng.permutation(inequalities) < 3
    z, slack = rng.uniform(0.5, 2, (2, inequalities)) * [active, ~active]
    return Program(P, -P @ x - G.T @ z - A.T @ y, G, G @ x + slack, A, A @ x)


@pytest.fixture
def infeasible():
    """Two nonnegative numbers cannot add up to −1. The certificate is unique but for its scale."""
    return Program(np.eye(2), np.ones(2), -np.eye(2), np.zeros(2), np.ones((1, 2)), -np.ones(1))


@pytest.fixture
def unbounded():
    """The last variable has no curvature and may grow for ever."""
    P, q = np.diag([1.0, 1.0, 0.0]), np.array([1.0, 0.0, -3.0])
    return Program(P, q, -np.eye(3), np.zeros(3), np.array([[1.0, 1.0, 0.0]]), np.ones(1))
