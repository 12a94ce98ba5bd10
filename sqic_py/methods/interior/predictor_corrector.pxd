from sqic_py.model.problem cimport Problem
from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.methods.interior.inertia cimport InertiaCorrection
from sqic_py.methods.interior.nesterov_todd cimport ConeMove, NesterovTodd

cdef enum:
    WARM_PATIENCE = 5   # iterations without progress, after which a cold start is better than a warm one

# In terms of the iterate's relative error.
cdef double CLOSE       # from here on a settled guess at the working set is worth finishing
cdef double LATE        # and from here on any guess
cdef double CONVERGED   # and from here on the iterate is as good as a solution
cdef double RETRY       # the fall between two attempts
# The margins from which a certificate is sought. An early iterate may be far smaller than the solution.
cdef double FARKAS_MARGIN, RAY_MARGIN

cdef struct Move:
    double* v       # the variables, then the negated row multipliers
    double* t
    double* dual
    ConeMove cones
    double primal_length, dual_length


cdef class PredictorCorrector(Owner):
    """A proximally regularised primal-dual predictor-corrector method.

    Each finite side of an inequality reads sign·v − bound = t ≥ 0, for an entry of v = (x; Ax), and has a
    multiplier. Both are eliminated from the Newton system.
    """

    cdef Problem problem
    cdef NewtonSystem system
    cdef InertiaCorrection inertia   # None for a convex problem
    cdef NesterovTodd cones          # None unless the system has blocks
    cdef Index first_cone            # the entry of v at which those begin
    cdef Budget budget
    cdef Index sides, iterations, correctors
    cdef Index pairs                 # of a slack and a multiplier: the sides and the cones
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
    cdef double objective, gain   # the latter is the share by which the last step lowered it
    # How many times over the multipliers prove infeasibility, and the point unboundedness, to others of their size.
    cdef double farkas_margin, ray_margin
    cdef Index since_best, short_steps, inflations

    # The guess at the working set, how many entries its last update changed, and how many are unclear.
    cdef Flag* state
    cdef Index changed, unclear

    cdef int start(self) except -1 nogil
    # For a nonconvex problem: from x, or from the middle of the bounds if that is NULL.
    cdef int start_inside(self, const double* x) except -1 nogil
    # From the solution of a nearby problem. The cones must hold its slacks.
    cdef int start_near(self, const double* x, const double* y) except -1 nogil
    # False when the iterations have stalled or diverge.
    cdef bint advance(self) except -1 nogil


# Of an iteration, without its factorization and its solves.
cdef double vector_work(Problem problem, double sides) noexcept nogil
