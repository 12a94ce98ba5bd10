from libc.math cimport fabs

from sqic_py.core.budget cimport Budget, Phase
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index, Vector
from sqic_py.kkt.basis.system cimport KKTSystem
from sqic_py.linalg.refinement cimport Refinable
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, HELD, Problem

# A change of the point and of the reduced costs that keeps g = Aᵀy + z.
cdef struct Direction:
    Vector x
    Vector z
    double curvature   # exactly zero where rounding could explain it
    double rounding    # how much that is
    double length      # max|x|
    double reach       # max|z|
    double error       # of the solve, relative


cdef class Iterate(Refinable):
    """The point, its reduced costs and its basis: what the active-set methods move.

    The multiplier of row i is not stored: it is the reduced cost of its slack, less that slack's cost.
    """

    cdef Problem problem
    cdef KKTSystem kkt
    cdef Budget budget
    cdef Flag* state
    cdef Flag* good_state      # at the last refinement that succeeded
    cdef bint has_good_state
    cdef double* x
    cdef double* z
    # Working copies of the problem's, which a method may perturb.
    cdef double* lower
    cdef double* upper
    cdef double* cost
    cdef bint perturbed
    cdef double* certificate   # a ray, or Farkas multipliers by slack

    cdef double primal_target, dual_target
    cdef double primal_tolerance, dual_tolerance   # the targets, raised where the iterate is large
    cdef double flat_above, flat_below             # the shares of its terms up to which curvature counts as zero
    cdef double row_error, stationarity            # at the last evaluation
    cdef bint evaluated
    cdef bint is_refined                           # as evaluated, the errors are too small to be worth a correction
    cdef Py_ssize_t snapped                        # the iteration at which nonbasic variables were last put on bounds
    cdef bint is_careful                           # every sum is precise, and only fresh factors make a claim
    cdef Py_ssize_t solved                         # and at which an LP's point was last computed from its basis
    cdef double steepest                           # max|H|
    cdef Py_ssize_t iterations, iteration_limit    # reaching the limit is TROUBLE
    cdef bint may_refactorize                      # in the present refinement

    cdef Direction p, u   # of an entering and of a leaving variable: Systems 1 and 2
    cdef Vector dual, correction
    cdef Vector edge      # the part of u.z that belongs to the rows, by row
    cdef double* y
    cdef double* row_residual

    # Takes the problem's bounds and costs, and puts each nonbasic variable exactly on its bound.
    cdef void restore(self) noexcept nogil
    cdef void snap(self) noexcept nogil
    # Recomputes the basic slacks, the reduced costs and the errors.
    cdef void evaluate(self) noexcept nogil
    # Iterative refinement: full steps to the subspace minimizer, whatever the bounds say. In an LP the result
    # depends on the basis alone.
    cdef Outcome refine(self) except Outcome.RAISED nogil
    # The same, but only to within the tolerances: enough to go on from.
    cdef Outcome refine_roughly(self) except Outcome.RAISED nogil
    cdef Outcome refactorize(self, bint thorough) except Outcome.RAISED nogil
    cdef double primal_infeasibility(self) noexcept nogil
    cdef double dual_infeasibility(self) noexcept nogil

    cdef Outcome find_entering_direction(self, Index entering) except Outcome.RAISED nogil   # p
    cdef Outcome find_leaving_direction(self, Index leaving) except Outcome.RAISED nogil     # u
    cdef Outcome find_newton_direction(self, bint with_rows) except Outcome.RAISED nogil     # p
    # A step of refinement in extended precision for p, or for u given its leaving variable. It tells a
    # tiny pivot from rounding error, and makes a certificate accurate.
    cdef Outcome refine_direction(self, Direction* d, Index leaving) except Outcome.RAISED nogil
    # Whether new factors should be computed in view of this relative error.
    cdef bint distrusts(self, double error) noexcept nogil
    # The relative difference between the pivot in p and the same pivot in u.
    cdef double disagreement(self, Index entering, Index leaving) noexcept nogil
    # Result 4.3: d ← d + factor·other.
    cdef void combine(self, Direction* d, double factor, const Direction* other) noexcept nogil
    cdef void move(self, const Direction* d, double step) noexcept nogil
    cdef Outcome begin_iteration(self) except Outcome.RAISED nogil
    cdef int finish_iteration(self, Phase phase) except -1 nogil
    # Constraints that are violated, and multipliers of the wrong sign.
    cdef Index count_violations(self) noexcept nogil


cdef inline double dual_violation(Iterate it, Index j) noexcept nogil:
    """How much the objective falls per unit that nonbasic variable j moves in a direction open to it."""
    cdef Flag state = it.state[j]
    cdef double violation = fabs(it.z[j]) if state == HELD else state * it.z[j]
    return violation if (violation > 0) & (it.lower[j] < it.upper[j]) else 0


cdef inline double primal_violation(Iterate it, Index j) noexcept nogil:
    return max(it.lower[j] - it.x[j], it.x[j] - it.upper[j])


cdef inline Flag bound_towards(double direction) noexcept nogil:
    return AT_UPPER if direction > 0 else AT_LOWER


cdef inline Index touched(Iterate it) noexcept nogil:
    """About how many entries the last iteration moved."""
    return it.p.x.count + it.u.z.count + max(it.p.z.count, it.u.x.count)
