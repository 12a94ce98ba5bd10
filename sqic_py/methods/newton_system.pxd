from sqic_py.backends.factorizer cimport Factorizer
from sqic_py.kkt.problem cimport Problem
from sqic_py.linalg.ldl cimport LDL
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Flag, Index, Matrix, Vector


cdef class NewtonSystem(Owner):
    """[H + D₁ Aᵀ; A −D₂] for any diagonals D ≥ 0, on one symbolic factorization.

    An infinite entry of D removes its variable or row, so the interior iterations and the exact finish
    share it.
    """

    cdef Problem problem
    cdef LDL ldl            # or else the backend that the user asked for, with its own copy of the matrix
    cdef Factorizer backend
    cdef Matrix whole, masked
    cdef Vector vector
    cdef bint failed
    cdef object kept_error
    cdef double* added      # D, which the caller sets
    cdef double* hessian_diagonal
    cdef double* diagonal
    cdef Flag* sign
    cdef double* residual
    cdef double* rhs
    cdef Index factorizations
    cdef double factor_work, solve_work, work

    cdef void factorize(self) noexcept nogil
    cdef void solve(self, double* x) noexcept nogil
    # Refines until the residual of the variables and of the rows is accurate enough or stops falling.
    # Returns the larger of the two, as a multiple of its accuracy.
    cdef double solve_refined(self, double* x, double dual_accuracy, double primal_accuracy) noexcept nogil
    # An exception in a backend only spoils the solves. This raises it.
    cdef int raise_kept_error(self) except -1
