"""Least squares under equalities, ``min |F @ step + residual|`` with ``C @ step = gap``, to the accuracy of cond(F).

The columns of F and the rows of C have norms near one.
"""

from typing import Any, Protocol

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from sqic_py.qp.input.convert import Array

EPSILON = float(np.finfo(np.float64).eps)
# Above this singular value the normal equations keep half the digits, and one refinement restores the rest.
_SAFE_TO_SQUARE = EPSILON**0.25


class Face(Protocol):
    def solve(self, residual: Array, gap: Array) -> tuple[Array, Array]:
        """The step, and the multipliers y of ``F.T @ (F @ step + residual) = C.T @ y``."""


class DenseFace:
    """Projects F on the null space of C. Where the step is not unique, it is the shortest."""

    def __init__(self, F: Array, C: Array) -> None:
        self._F = F
        basis, singular_values, rotation = scipy.linalg.svd(C.T, full_matrices=False) if C.size else _no_svd(C.T)
        independent = singular_values > EPSILON * max(C.shape)
        basis = basis[:, independent]
        self._inverse_of_C = basis / singular_values[independent] @ rotation[independent]
        self._basis = basis
        # The added rows keep the step off the range of C.T, where the projected F is only rounding error.
        self._stacked = np.vstack([F - F @ basis @ basis.T, basis.T]) if basis.size else F
        self._cholesky = _well_conditioned_cholesky(self._stacked)

    def solve(self, residual: Array, gap: Array) -> tuple[Array, Array]:
        step = self._inverse_of_C @ gap
        if self._basis.shape[1] < step.size:
            target = np.concatenate([residual + self._F @ step, np.zeros(self._basis.shape[1])])
            if self._cholesky is not None:
                along = lapack.dpotrs(self._cholesky, target @ self._stacked)[0]
            else:
                cutoff = EPSILON * (10 + np.sqrt(max(self._stacked.shape)))
                along = np.asarray(scipy.linalg.lstsq(self._stacked, target, cutoff, lapack_driver="gelsy")[0])
            step -= along - self._basis @ (along @ self._basis)
        return step, (residual + self._F @ step) @ self._F @ self._inverse_of_C


def _no_svd(empty: Array) -> tuple[Array, Array, Array]:
    """Older versions of SciPy refuse an empty matrix."""
    return np.empty((empty.shape[0], 0)), np.empty(0), np.empty((0, empty.shape[1]))


def _well_conditioned_cholesky(matrix: Array) -> Array | None:
    if not 0 < matrix.shape[1] <= matrix.shape[0]:
        return None
    gram = matrix.T @ matrix
    factor, failed = lapack.dpotrf(gram)
    if failed or lapack.dpocon(factor, max(float(np.abs(gram).sum(axis=0).max()), 1.0))[0] < _SAFE_TO_SQUARE**2:
        return None
    return np.asarray(factor)


class SparseFace:
    """Factorizes the augmented system ``[αI F 0; Fᵀ −δI Cᵀ; 0 C 0]``, whose condition is F's if α suits it."""

    def __init__(self, F: Any, C: Any) -> None:
        self._F, self._C = F, C
        # The sparsest factors first. Then pivoting, with α as near to a small singular value as is safe. Last, for
        # dependent columns, a damped step, which leaves alone what F does not determine.
        if not (
            self._factorize(1.0, 0.0, pivoting=False) > _SAFE_TO_SQUARE
            or self._factorize(np.sqrt(EPSILON), 0.0, pivoting=True) > EPSILON**0.7
        ):
            self._factorize(1.0, EPSILON**0.7, pivoting=False)

    def solve(self, residual: Array, gap: Array) -> tuple[Array, Array]:
        step, multipliers = self._solve(-residual, np.zeros(self._F.shape[1]), gap)
        return step, self._alpha * multipliers

    def _factorize(self, alpha: float, damping: float, *, pivoting: bool) -> float:
        """Returns an estimate of the least singular value of F on the null space of C."""
        F, C = self._F, self._C
        (m, n), rows = F.shape, C.shape[0]
        # The last block lets the rows of C be dependent.
        diagonal = np.repeat([alpha, -damping, EPSILON], [m, n, rows])
        blocks = [[sp.csc_array((m, m)), F, None], [None, None, C.T], [sp.csc_array((rows, m)), None, None]]
        upper = sp.block_array(blocks)
        self._matrix, self._alpha = sp.csc_array(upper + upper.T + sp.diags_array(diagonal)), alpha
        try:
            if pivoting:
                self._factors = splu(self._matrix)
            else:
                self._factors = splu(self._matrix, "MMD_AT_PLUS_A", 1e-3, options={"SymmetricMode": True})
        except RuntimeError:
            return 0.0
        # Inverse iteration, from a vector that no structure is orthogonal to.
        vector, growth = np.sin(np.arange(1.0, n + 1) ** 2), 0.0
        for _ in range(3):
            vector = self._solve(np.zeros(m), vector, np.zeros(rows))[0] / alpha
            growth = float(np.linalg.norm(vector))
            if not 0 < growth < np.inf:
                return np.inf if growth == 0 else 0.0
            vector /= growth
        return float(growth**-0.5)

    def _solve(self, top: Array, middle: Array, bottom: Array) -> tuple[Array, Array]:
        right = np.concatenate([top, middle, bottom])
        solution = self._factors.solve(right)
        solution += self._factors.solve(right - self._matrix @ solution)
        return solution[top.size : top.size + middle.size], solution[top.size + middle.size :]
