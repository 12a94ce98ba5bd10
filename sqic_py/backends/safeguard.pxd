from sqic_py.backends.factorizer cimport Factorizer
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Index, Matrix, Vector

cdef enum Trust:
    NONSINGULAR   # by the theory of the method: only the factors' accuracy is in question
    SEMIDEFINITE  # the reduced Hessian is, so that a nonsingular matrix has the right inertia
    UNKNOWN


cdef class FixedFactor(Owner):
    """Regularisation, the accuracy check, inertia and the fall-back, once above all backends."""

    cdef object backend
    cdef Factorizer chosen, pivoting
    cdef Factorizer active    # holds the factors
    cdef bint can_fall_back
    cdef Index fallbacks      # factorizations that the chosen backend could not provide
    cdef Index respite        # factorizations before the chosen backend is tried again
    cdef Index surplus        # negative eigenvalues beyond those of a second-order-consistent matrix
    cdef Vector probe, residual

    # K = [H Aᵀ; A 0], with `primal` columns of H and the diagonal first in each column. False unless
    # there are accurate factors and K has the inertia of a second-order-consistent basis.
    cdef bint factorize(self, Matrix* K, Index primal, Trust trust) except -1
    # Has the next factorization use the pivoting fall-back. False if that is in use already.
    cdef bint demote(self) noexcept nogil
