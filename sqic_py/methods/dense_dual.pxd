from sqic_py.kkt.problem cimport Outcome, Problem
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Flag, Index
from sqic_py.methods.monitor cimport Monitor


cdef class DenseDual(Owner):
    """Goldfarb and Idnani's dual method on dense factors, for small convex problems.

    With H = RᵀR, the active normals N satisfy R⁻ᵀN = QᵀT, where Q has orthonormal rows and T is upper
    triangular. Only the normals that become active are ever transformed.
    """

    cdef Problem problem
    cdef Monitor monitor
    cdef Index n, count
    cdef bint proximal         # R factors H + εI
    cdef double objective_limit
    cdef double* R
    cdef double* Q
    cdef double* T
    cdef Index* active
    cdef double* multiplier    # by position in `active`
    cdef double* inverse_norm  # by constraint
    cdef Flag* state
    cdef double* x
    cdef double* y             # by row, after a solve; the Farkas multipliers if infeasible
    cdef double* normal
    cdef double* residual
    cdef double* step
    cdef double* coefficients
    cdef double* rates

    # False unless H, or H + εI if `proximal`, is safely positive definite.
    cdef bint factorize(self, bint proximal) noexcept nogil
    # Replaces the working set by the equalities and what is independent in `state`, which may be NULL.
    cdef void start(self, const Flag* state) noexcept nogil
    # From the kept working set. With `refine`, from the kept point as well.
    cdef Outcome solve(self, bint refine) except Outcome.RAISED nogil
