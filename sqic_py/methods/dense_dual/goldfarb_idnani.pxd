from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.factors cimport Factors
from sqic_py.linalg.dense_ldl cimport DenseLDL
from sqic_py.model.problem cimport Problem

cdef struct Response:
    double compliance   # how far the variable moves for each unit of its multiplier
    double up, down     # how large that may grow before another multiplier reaches zero


cdef class GoldfarbIdnani(Factors):
    """Goldfarb and Idnani's dual method on dense factors, for small convex problems.

    With H = RᵀR, the active normals N satisfy R⁻ᵀN = QᵀT, where Q has orthonormal rows and T is upper
    triangular. Only the normals that become active are ever transformed.
    """

    cdef Problem problem
    cdef Budget budget
    cdef Index n, count
    cdef Index rounds          # of the proximal iteration
    cdef Py_ssize_t iterations_left
    cdef bint proximal         # R factors H + εI
    cdef double objective_limit
    cdef DenseLDL ldl          # of the leading block, beyond which H is diagonal; never changed once made
    cdef double* inverse_root  # of the pivots: R = D^½·Lᵀ
    cdef double* Q
    cdef double* T
    cdef Index* active
    cdef Index* candidates     # priced in place of all constraints, until none of them is violated
    cdef Index candidate_count, violations
    cdef double last_distance  # of the worst violation among all
    cdef double* activity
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
    cdef bint factorize(self, bint proximal) except -1
    # Replaces the working set by the equalities and what is independent in `state`, which may be NULL.
    cdef int start(self, const Flag* state) except -1 nogil
    # Readies a solve from the kept working set. With `refine`, from the kept point as well.
    cdef void begin(self, bint refine) noexcept nogil
    # Or from the kept multipliers too, where only the bounds of other constraints than the active ones have changed.
    cdef void resume(self) noexcept nogil
    # After an interruption it goes on where it was.
    cdef Outcome run(self) except Outcome.RAISED nogil

    # The Lagrangian's least value at the present multipliers: a lower bound, whatever errors Q and T have.
    cdef double dual_objective(self) noexcept nogil
    # What would happen if a variable outside the working set were pushed up, and if it were pushed down.
    cdef Response respond(self, Index variable) noexcept nogil
