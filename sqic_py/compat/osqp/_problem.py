"""A problem in OSQP's form, whose matrices are updated by the positions of their entries."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from sqic_py import QPSolver
from sqic_py.compat._convex import is_clearly_nonconvex, symmetric_from_upper
from sqic_py.compat._inputs import read_matrix, read_vector
from sqic_py.qp.input.convert import Array

Sparse: TypeAlias = "sp.csc_array[np.float64]"


class Problem(NamedTuple):
    """Its arrays are its own and are never written to, so a result may refer to them. `P` is upper triangular."""

    P: Sparse
    q: Array
    A: Sparse
    l: Array
    u: Array

    def new_solver(self) -> QPSolver:
        return QPSolver(*self, triangle="upper")

    def gradient(self, x: Array) -> Array:
        return symmetric_from_upper(self.P) @ x + self.q

    def is_nonconvex(self) -> bool:
        return is_clearly_nonconvex(symmetric_from_upper(self.P), self.A, self.l, self.u)


def read_problem(P: Any, q: Any, A: Any, l: Any, u: Any, n: int) -> Problem:
    """Any part may be None."""
    square = sp.csc_array((n, n) if P is None else read_matrix(P, "P", n, n))
    upper = sp.csc_array(sp.triu(square, format="csc"))
    if upper.nnz == square.nnz:
        upper = _as_stored(P, upper)
    rows = _as_stored(A, sp.csc_array((0, n) if A is None else read_matrix(A, "A", n)))
    m = rows.shape[0]
    q = np.zeros(n) if q is None else read_vector(q, "q", n)
    l = np.full(m, -np.inf) if l is None else read_vector(l, "l", m, finite=False)
    u = np.full(m, np.inf) if u is None else read_vector(u, "u", m, finite=False)
    if np.any(l > u):
        row = np.argmax(l > u)
        raise ValueError(f"l[{row}] is {l[row]:g}, above u[{row}], which is {u[row]:g}")
    return Problem(upper, q, rows, l, u)


def _as_stored(given: Any, checked: Sparse) -> Sparse:
    """OSQP keeps the duplicate entries of a CSC matrix, and each has a position of its own in an update."""
    if getattr(given, "format", None) != "csc" or given.nnz == checked.nnz:
        return checked
    stored = sp.csc_array((given.data.astype(np.float64), given.indices.copy(), given.indptr.copy()), given.shape)
    stored.sort_indices()
    return stored


def sort_in_place(matrix: Any) -> None:
    """OSQP sorts the caller's own matrix, and programs rely on that when they pass its `data` to `update`."""
    if getattr(matrix, "format", None) == "csc" and matrix.data.flags.writeable and matrix.indices.flags.writeable:
        matrix.sort_indices()


def with_entries(matrix: Sparse, name: str, values: Any, positions: Any) -> Sparse:
    """A copy with new values: for all stored entries, or for those at `positions`."""
    if values is None:
        raise ValueError(f"{name}_idx was given without {name}")
    if positions is None:
        if np.size(values) < matrix.nnz:
            # A value for each sum of duplicates is just as clear.
            matrix = matrix.copy()
            matrix.sum_duplicates()
        entries = read_vector(values, name, matrix.nnz)
    else:
        positions = read_vector(positions, f"{name}_idx")
        bad = (positions < 0) | (positions >= matrix.nnz) | (positions % 1 != 0)
        if bad.any():
            first = bad.argmax()
            raise ValueError(f"{name}_idx[{first}] is {positions[first]:g}, but {matrix.nnz} entries are stored")
        entries = matrix.data.copy()
        entries[positions.astype(np.intp)] = read_vector(values, name, positions.size)
    return sp.csc_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)
