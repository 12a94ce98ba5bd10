"""Convex problems of any size, with about n variables and a good share of their bounds active."""

import math

import numpy as np
import scipy.sparse as sp

from benchmarks.problems.problem import Problem


def banded(n: int) -> Problem:
    """Smooths a noisy signal within a range, with a limit on its slope. The factors grow as n."""
    signal = np.sin(np.arange(n) / 20) + np.random.default_rng(0).normal(0, 0.3, n)
    slope = sp.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n), format="csc")
    bend = slope[:-1, :-1] @ slope
    limit, level = np.full(n - 1, 0.06), np.full(n, 0.9)
    H = sp.csc_matrix(sp.eye(n) + 10 * bend.T @ bend)
    return Problem("banded", H, -signal, slope, -limit, limit, -level, level)


def grid(n: int) -> Problem:
    """Heats a square plate towards a target with bounded sources. The factors grow as n log n at best."""
    side = math.isqrt(n // 2)
    cells, axis = side**2, np.linspace(0, 1, side + 2)[1:-1]
    second_difference = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    A = sp.hstack([sp.kronsum(second_difference, second_difference), -sp.eye(cells) * axis[0] ** 2], format="csc")
    target = np.outer(np.sin(2 * np.pi * axis), np.sin(np.pi * axis)).ravel()
    H = sp.diags(np.repeat([1, 1e-4], cells), format="csc")
    zeros, limit = np.zeros(cells), np.repeat([np.inf, 30], cells)
    return Problem("grid", H, np.r_[-target, zeros], A, zeros, zeros, -limit, limit)


def mpc(n: int) -> Problem:
    """Holds a stable system of eight states still against disturbances, with two bounded inputs."""
    states, inputs = 8, 2
    horizon, random = n // (states + inputs), np.random.default_rng(0)
    F, G = 0.95 * np.linalg.qr(random.normal(size=(states, states))).Q, random.normal(size=(states, inputs))
    now, before = np.c_[np.eye(states), -G], np.c_[-F, np.zeros_like(G)]
    A = sp.csc_matrix(sp.kron(sp.eye(horizon), now) + sp.kron(sp.eye(horizon, k=-1), before))
    A.eliminate_zeros()
    H = sp.diags(np.tile(np.repeat([1, 0.1], [states, inputs]), horizon), format="csc")
    limit = np.tile(np.repeat([np.inf, 0.5], [states, inputs]), horizon)
    disturbances = random.normal(size=states * horizon)
    return Problem("mpc", H, np.zeros(limit.size), A, disturbances, disturbances, -limit, limit)


FAMILIES = {family.__name__: family for family in (banded, grid, mpc)}
