"""A crash start for dense normal equations under bounds: a guess of the working set from a few small solves.

A fit under bounds often has few free variables, and a method that changes one bound at a time is slow to find them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from sqic_py.qp.input.convert import Array

# The first round frees this many variables. One that succeeds lets the next double the free set.
_FIRST_BLOCK = 16
# The QP solver finishes whatever these leave.
_MOST_ROUNDS = 30
# A slope below this share of the largest at zero may come from the ridge on the diagonal alone.
_FLAT = 1e-10


class Crash(NamedTuple):
    """`is_final` says that no bound of the working set has a multiplier of the wrong sign."""

    x: Array
    working_set: NDArray[np.int8]
    rounds: int
    is_final: bool


def crash_start(H: Array, c: Array, lb: Array, ub: Array, max_rounds: int | None) -> Crash:
    """Lowers ``x @ H @ x / 2 + c @ x`` by Lawson and Hanson's method, with bounds entering and leaving in blocks."""
    x, norms = np.clip(0.0, lb, ub), np.sqrt(H.diagonal())
    norms[norms == 0] = np.inf
    gradient, block, rounds, is_final = H @ x + c, _FIRST_BLOCK, 0, False
    while block and rounds < _MOST_ROUNDS and rounds != max_rounds:
        slopes, free = np.abs(gradient) / norms, (lb < x) & (x < ub) & (norms < np.inf)
        movable = np.where(gradient < 0, x < ub, x > lb) & (slopes > _FLAT * np.max(np.abs(c) / norms))
        if is_final := not movable.any():
            break
        leaving, rounds = np.flatnonzero(movable & ~free), rounds + 1
        free[leaving[np.argsort(-slopes[leaving])[:block]]] = True
        trial = _minimize_on_a_face(H, c, lb, ub, x.copy(), np.flatnonzero(free))
        trial_gradient = H @ trial + c
        if (trial - x) @ (trial_gradient + gradient) < 0:
            x, gradient, block = trial, trial_gradient, max(block, int(np.sum((lb < trial) & (trial < ub))))
        else:
            block = min(block, leaving.size) // 4
    return Crash(x, np.where(x == lb, -1, x == ub).astype(np.int8), rounds, is_final)


def _minimize_on_a_face(H: Array, c: Array, lb: Array, ub: Array, x: Array, free: NDArray[np.intp]) -> Array:
    """Overwrites x. All the variables that a Newton step takes past their bounds are fixed there, until none is."""
    while free.size:
        rows = H[free]
        _, step, failed = lapack.dposv(rows[:, free], -(rows @ x + c[free]))
        if failed:
            break
        target = x[free] + step
        x[free] = np.clip(target, lb[free], ub[free])
        inside = x[free] == target
        if inside.all():
            break
        free = free[inside]
    return x
