"""What a user's own backend provides."""

from typing import Protocol, runtime_checkable

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray


class Factorization(Protocol):
    """The factors of one matrix."""

    def solve(self, rhs: NDArray[np.float64], /) -> ArrayLike:
        """Return the solution for one right-hand side, which may be overwritten."""


@runtime_checkable
class Backend(Protocol):
    """Factors a symmetric, indefinite sparse matrix. Pass an instance as ``backend=``.

    The solver checks and refines every solution. If the backend raises or stays inaccurate,
    SuperLU takes over and ``info["fallbacks"]`` says so.

    Examples
    --------
    >>> import scipy.sparse.linalg
    >>> from sqic_py import solve_qp
    >>> class Mine:
    ...     def factorize(self, matrix):
    ...         return scipy.sparse.linalg.splu(matrix)
    >>> solve_qp([[2.0]], [-2.0], kkt="block_lu", backend=Mine()).info["backend"]
    'Mine'
    """

    def factorize(self, matrix: sp.csc_matrix, /) -> Factorization:
        """Factor the matrix, which holds both triangles and is the backend's to keep."""
