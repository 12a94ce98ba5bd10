from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.triangle cimport Triangle
from sqic_py.linalg.types cimport Index, Matrix, Vector


cdef class Factorizer(Owner):
    """Factors one fixed symmetric matrix as K = LU, and solves with each half. It knows nothing of QPs."""

    cdef str name
    cdef bint pivots          # if not, K must be regularised
    cdef Index negative       # eigenvalues, or NONE if the factors do not tell
    cdef double entries       # of L and U
    cdef double factor_work   # of the last factorization
    cdef double work          # of all solves so far

    # K holds both triangles, with the diagonal first in each column. False if it broke down.
    cdef bint factorize(self, const Matrix* K) except -1
    cdef int forward(self, Vector* v) except -1 nogil     # v ← L⁻¹v
    cdef int backward(self, Vector* v) except -1 nogil    # v ← U⁻¹v
    # The block-LU columns of a border v: v ← L⁻¹v, and the empty z ← U⁻ᵀv.
    cdef int split(self, Vector* v, Vector* z) except -1 nogil


cdef class TriangularFactorizer(Factorizer):
    """Solves with factors that a library has handed over: no GIL, and sparse vectors stay sparse."""

    cdef Triangle L, U
    cdef Triangle Ut            # None for LDLᵀ
    cdef Index* row_step
    cdef Index* column_step
    cdef Index* column_of_step
    cdef double* inverse_d      # of LDLᵀ
    cdef Vector scratch

    # K[order][:, order] = LDLᵀ, with L's unit diagonal left out.
    cdef int take_ldl(self, const Matrix* L, const double* d, const Index* order) except -1
    # SciPy matrices with their diagonals: (LU)[row_step][:, column_step] = K.
    cdef int take_lu(self, L, U, row_step, column_step) except -1


cdef object to_scipy(const Matrix* K)
cdef int from_scipy(Owner owner, matrix, Matrix* result) except -1
