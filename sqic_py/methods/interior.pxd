from sqic_py.kkt.problem cimport Problem
from sqic_py.linalg.memory cimport Owner
from sqic_py.linalg.types cimport Flag, Index
from sqic_py.methods.newton_system cimport NewtonSystem

cdef struct Move:
    double* v       # the variables, then the negated row multipliers
    double* t
    double* dual
    double primal_length, dual_length


cdef class Interior(Owner):
    """A proximally regularised primal-dual predictor-corrector method for a convex problem.

    Each finite side of an inequality reads sign·v − bound = t ≥ 0, for an entry of v = (x; Ax), and has a
    multiplier. Both are eliminated from the Newton system.
    """

    cdef Problem problem
    cdef NewtonSystem system
    cdef Index sides, iterations, correctors
    cdef Index* owner
    cdef double* sign
    cdef double* bound
    cdef double* t
    cdef double* dual
    cdef double* inverse_t
    cdef double* inverse_dual
    cdef double* weight
    cdef double* side_residual
    cdef double* target      # of the complementarity equations
    cdef double* v
    cdef double* y
    cdef double* residual    # dual by variable, and of the equalities by row
    cdef double* pull        # of the sides, by owner
    cdef Move move, trial
    cdef double rho, delta         # the proximal weights of the variables and of the multipliers
    cdef double least_product      # of the two, raised when the factors are inaccurate
    cdef double primal_accuracy, dual_accuracy   # residuals that a step may leave without holding back the next
    cdef bint refines
    cdef double mu, drift, primal_error, dual_error, gap_error, error
    cdef double best_error
    cdef Index since_best

    # The guess at the working set, how many entries its last update changed, and how many are unclear.
    cdef Flag* state
    cdef Index changed, unclear

    cdef void start(self) noexcept nogil
    # False when the iterations have stalled or diverge.
    cdef bint advance(self) noexcept nogil
