"""SciPy's SuperLU: LU with threshold pivoting."""

cimport cython

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow
from scipy.sparse.linalg import splu

from sqic_py.backends.factorizer cimport TriangularFactorizer
from sqic_py.linalg.exchange cimport to_scipy
from sqic_py.core.types cimport Matrix

# A KKT matrix has zeros on its diagonal, so a symmetric ordering would not survive the pivoting.
SETTINGS = {"permc_spec": "COLAMD", "diag_pivot_thresh": 0.1, "options": {"Equil": False}}


def structural_rank(matrix):
    """The largest flow through columns, then rows. SciPy's function of this name can take exponential time on
    the chains of a control problem."""
    n, entries = matrix.shape[0], matrix.nnz
    source, sink = 2 * n, 2 * n + 1
    heads = np.concatenate([matrix.indices + n, np.full(n, sink), np.arange(n)], dtype=np.int32)
    start = np.concatenate([matrix.indptr, entries + np.arange(1, n + 1), [len(heads)] * 2], dtype=np.int32)
    return maximum_flow(csr_array((np.ones_like(heads), heads, start), shape=(sink + 1,) * 2), source, sink).flow_value


@cython.final
cdef class Factors(TriangularFactorizer):
    def __cinit__(self):
        self.name, self.pivots = "superlu", True

    cdef bint factorize(self, const Matrix* K) except -1:
        matrix = to_scipy(K)
        matrix.eliminate_zeros()
        # On a structurally singular matrix SuperLU can print, or read out of bounds.
        if structural_rank(matrix) < K.columns:
            return False
        try:
            factors = splu(matrix, **SETTINGS)
        except RuntimeError:
            return False
        self.take_lu(factors.L, factors.U, factors.perm_r, factors.perm_c)
        return True
