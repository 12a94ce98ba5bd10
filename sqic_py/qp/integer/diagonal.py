"""The diagonal shift on the binary variables that gives the highest bound (Billionnet and Elloumi, 2007).

With the rows priced by their multipliers and the other variables minimized out, that is the dual of the semidefinite
relaxation of max-cut: the least Σy for which Q + diag(y) is semidefinite. A barrier method needs few digits of it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv, dpotrf, dpotri

from sqic_py.qp.input.convert import Array

# Variables in H, up to which dense factorizations are worth their cost.
MOST_VARIABLES = 300
MOST_STEPS = 40
# The share of the first gap at which the barrier stops. What is left keeps H safely definite.
ACCURACY = 2e-3


def dense_block(H: Any, variables: NDArray[np.intp]) -> Array:
    """SciPy's indexing takes longer than filling in a small matrix does."""
    if H.shape[0] <= MOST_VARIABLES:
        return np.asarray(H.toarray()[np.ix_(variables, variables)])
    return np.asarray(H[variables][:, variables].toarray())


def best_diagonal(problem: dict[str, Any], is_binary: NDArray[np.bool_], y: Array) -> Array | None:
    """What to add to the diagonal of the convex H, by variable. None if it cannot help."""
    H = problem["H"]
    is_curved = np.diff(H.indptr) > 0
    binary, others = np.flatnonzero(is_curved & is_binary), np.flatnonzero(is_curved & ~is_binary)
    if not binary.size or binary.size + others.size > MOST_VARIABLES:
        return None
    order = np.concatenate([binary, others])
    block = dense_block(H, order)
    centre = np.zeros(H.shape[0])
    centre[binary] = problem["lb"][binary] + 0.5
    slope, k = (problem["c"] + H @ centre - problem["A"].T @ y)[order], binary.size

    # In the variables s = 2(x − centre), which are ±1, and one more that stands for the constant 1.
    Q = np.zeros((k + 1, k + 1))
    Q[:k, :k], Q[:k, k] = block[:k, :k], 2 * slope[:k]
    if others.size:
        _, solved, failed = dposv(block[k:, k:], np.c_[block[k:, :k], 2 * slope[k:]])
        if failed:
            return None
        Q[:k] -= block[:k, k:] @ solved
    Q[k, :k] = Q[:k, k]
    shift = np.zeros(H.shape[0])
    shift[binary] = _least_trace(Q)[:k]
    return shift


def _least_trace(Q: Array) -> Array:
    """Damped Newton steps on Σy/μ − log det(Q + diag(y)), which cannot leave its domain."""
    size = len(Q)
    radius = np.abs(Q).sum(axis=1) - np.abs(Q.diagonal())
    y: Array = radius + 0.1 * (radius.mean() or 1e-6 * np.abs(Q).max()) - Q.diagonal()
    best, mu = y, 0.2 * (y + Q.diagonal()).mean()
    goal = ACCURACY * mu
    for _ in range(MOST_STEPS):
        factor, failed = dpotrf(Q + np.diag(y))
        if failed:
            break
        best, inverse = y, dpotri(factor)[0]
        gradient = 1 / mu - inverse.diagonal()
        _, step, failed = dposv(inverse * inverse, gradient)
        decrement = np.sqrt(max(gradient @ step, 0.0))
        if failed or (decrement < 1 and mu < goal):
            break
        length = 1 / (1 + decrement)
        # A longer step than the safe one is nearly always inside too.
        for longer in (1.0, 0.5, 0.25):
            if longer > length and not dpotrf(Q + np.diag(y - 1.1 * longer * step))[1]:
                length = longer
        y = y - length * step
        mu *= 0.25 if decrement < 0.5 * np.sqrt(size) and mu >= goal else 1
    return best
