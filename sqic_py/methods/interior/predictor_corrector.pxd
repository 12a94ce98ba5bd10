from sqic_py.model.problem cimport Problem
from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.methods.interior.inertia cimport InertiaCorrection

cdef struct Move:
    double* v       # the variables, then the negated row multipliers
    double* t
    double* dual
    double primal_length, dual_length


cdef class PredictorCorrector(Owner):
    """A proximally regularised primal-dual predictor-corrector method.

    Each finite side of an inequality reads sign·v − bound = t ≥ 0, for an entry of v = (x; Ax), and has a
    multiplier. Both are eliminated from the Newton system.
    """

    cdef Problem problem
    cdef NewtonSystem system
    cdef InertiaCorrection inertia   # None for a convex problem
    cdef Budget budget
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
    # How many times over the multipliers prove infeasibility, and the point unboundedness, to others of their size.
    cdef double farkas_margin, ray_margin
    cdef Index since_best, short_steps, inflations

    # The guess at the working set, how many entries its last update changed, and how many are unclear.
    cdef Flag* state
    cdef Index changed, unclear

    cdef int start(self) except -1 nogil
    # For a nonconvex problem: from x, or from the middle of the bounds if that is NULL.
    cdef int start_inside(self, const double* x) except -1 nogil
    # From the solution of a nearby problem.
    cdef int start_near(self, const double* x, const double* y) except -1 nogil
    # False when the iterations have stalled or diverge.
    cdef bint advance(self) except -1 nogil


# Of an iteration, without its factorization and its solves.
cdef double vector_work(Problem problem, double sides) noexcept nogil
