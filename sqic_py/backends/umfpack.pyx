"""UMFPACK, through scikit-umfpack: multifrontal LU with threshold pivoting."""

cimport cython

import numpy as np
from scikits import umfpack
from scikits.umfpack import _umfpack as library

from sqic_py.backends.factorizer cimport TriangularFactorizer, to_scipy
from sqic_py.linalg.types cimport Matrix

CONTROLS = {
    # The matrix arrives scaled.
    umfpack.UMFPACK_SCALE: umfpack.UMFPACK_SCALE_NONE,
    # With its own choice of strategy UMFPACK fills many times more on KKT matrices from grids.
    umfpack.UMFPACK_STRATEGY: umfpack.UMFPACK_STRATEGY_SYMMETRIC,
    umfpack.UMFPACK_SYM_PIVOT_TOLERANCE: 1e-3,
}


@cython.final
cdef class Factors(TriangularFactorizer):
    def __cinit__(self):
        self.name, self.pivots = "umfpack", True

    cdef bint factorize(self, const Matrix* K) except -1:
        matrix, context = to_scipy(K), umfpack.UmfpackContext("di")
        matrix.eliminate_zeros()
        if matrix.nnz == 0:
            return False
        for control, value in CONTROLS.items():
            context.control[control] = value
        # The context warns of a singular matrix, and no filter can silence one thread alone: ask first.
        if not is_regular(context, matrix):
            return False
        context.numeric = lambda matrix: None
        try:
            L, U, rows, columns, _, _ = context.lu(matrix)
        finally:
            del context.numeric
        self.take_lu(L, U, np.argsort(rows), np.argsort(columns))
        return True


cdef bint is_regular(context, matrix) except -1:
    context.symbolic(matrix)
    status, context._numeric = library.umfpack_di_numeric(
        matrix.indptr, matrix.indices, matrix.data, context._symbolic, context.control, context.info)
    return status == umfpack.UMFPACK_OK
