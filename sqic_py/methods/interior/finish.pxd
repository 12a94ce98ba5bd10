from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.linalg.refinement cimport Refinable
from sqic_py.model.problem cimport Problem

# The largest proximal weight with which refinement is quick.
cdef double FINISH_WEIGHT


cdef class ExactFinish(Refinable):
    """Rounds of the primal-dual active-set method: each solves the KKT system of a guessed working set, and
    the next guess changes all that this leaves violated.

    Proximal refinement ends at the solution nearest to the centre, so the system may be singular.
    """

    cdef Problem problem
    cdef NewtonSystem system
    cdef double* centre       # x, then y. The caller sets it, and the first state
    cdef Flag* state
    cdef Flag* next_state
    cdef double* x
    cdef double* y
    cdef double* reduced      # z by variable, Ax by row
    cdef double* residual
    cdef double* sums
    cdef double rho, delta    # the proximal weights
    cdef double damping       # a further one, as a share of H's diagonal: the round is then a step, not a solution
    cdef double goal          # the error at which refinement stops
    cdef double error, primal_error, dual_error, primal_size, dual_size
    cdef double curvature     # H's largest entry
    cdef bint is_flat         # in a variable that couples rows
    cdef double primal_move, dual_move   # of the last correction
    cdef bint has_factors     # of this working set: a centre that solves its system needs none
    cdef bint has_point       # from an earlier round
    cdef Index corrections, changes   # in this round: of the point, and of the weights
    cdef Index violations, earlier_violations

    cdef void begin(self, double rho, double delta) noexcept nogil
    # A first working set from the centre alone: what it violates, and the bounds that its gradient presses on.
    cdef void guess_state(self) noexcept nogil
    cdef int take_round(self) except -1 nogil
    # At most so many, and only while they converge.
    cdef int take_rounds(self, Index most) except -1 nogil
    # In place of a round: stays so near the centre that slopes within the tolerance lead nowhere.
    cdef bint settle(self) except -1 nogil
    # Whether a solution meets the second-order sufficient conditions. If not, SQIC has to examine it.
    cdef bint is_strict_minimizer(self) except -1 nogil
    # After a round: whether it found a point worth verifying.
    cdef bint has_solution(self) noexcept nogil
    # Whether the working set is dependent and inconsistent, or leaves the objective unbounded.
    cdef bint is_unsolvable(self) noexcept nogil
    cdef bint is_exact(self) noexcept nogil


# Without the factorization.
cdef double round_work(Problem problem, double solve_work) noexcept nogil
