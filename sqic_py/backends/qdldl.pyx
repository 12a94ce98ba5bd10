"""QDLDL: LDLᵀ in its own minimum-degree order, without pivoting."""

cimport cython
cimport numpy as cnp

import numpy as np
import qdldl
import scipy.sparse as sp

from sqic_py.backends.factorizer cimport TriangularFactorizer, from_scipy, to_scipy
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Index, Matrix

cnp.import_array()


@cython.final
cdef class Factors(TriangularFactorizer):
    def __cinit__(self):
        self.name = "qdldl"

    cdef bint factorize(self, const Matrix* K) except -1:
        cdef Matrix lower = Matrix(0, 0, NULL, NULL, NULL)
        cdef Owner temporary = Owner()
        try:
            # Always a new solver: `update` reports no zero pivot and checks no pattern.
            L, d, order = qdldl.Solver(sp.triu(to_scipy(K), format="csc"), upper=True).factors()
        except RuntimeError:
            return False
        d, order = np.ascontiguousarray(d, np.float64), np.ascontiguousarray(order, np.intc)
        from_scipy(temporary, L, &lower)
        self.take_ldl(&lower, <double*>cnp.PyArray_DATA(d), <Index*>cnp.PyArray_DATA(order))
        return True
