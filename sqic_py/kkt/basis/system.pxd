from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index, Vector
from sqic_py.kkt.basis.block_lu cimport BlockLU
from sqic_py.kkt.factors cimport Factors
from sqic_py.kkt.basis.solver cimport KKTSolver
from sqic_py.kkt.basis.variable_reduction cimport VariableReduction
from sqic_py.model.problem cimport Problem

cdef enum Mode:
    AUTOMATIC
    VARIABLE_REDUCTION
    BLOCK_LU

# The work of a KKT solver on some basis.
cdef struct Cost:
    double setup
    double iteration


cdef class KKTSystem(Factors):
    """Keeps a KKT solver on a second-order-consistent basis, and switches between the two.

    Whatever returns an Outcome obeys the budget, and leaves no factors unless that is PROCEED.
    """

    cdef Problem problem
    cdef Mode mode
    cdef object backend
    cdef Budget budget
    cdef bint convex             # every reduced Hessian is positive semidefinite
    cdef bint has_basis          # the solver has factors for the state
    cdef KKTSolver solver        # the one in use
    cdef VariableReduction reduction
    cdef BlockLU block           # None until it is needed
    cdef Cost block_cost         # a guess, then the last count
    cdef double regret           # the work that the other solver would have saved since it became cheaper
    cdef double horizon          # iterations over which a set-up is weighed
    cdef Index switches
    cdef bint has_given_way      # block LU was asked for and could not be had

    cdef bint prefers_block_lu(self, const Flag* state) noexcept nogil
    # Each gives PROCEED if the basis, as it stands, is second-order consistent and has factors.
    cdef Outcome adopt(self, Factors factors, const Flag* state) except Outcome.RAISED
    cdef Outcome try_block_lu(self, const Flag* state) except Outcome.RAISED nogil
    # Basis repair alone: adds slacks where the rows lack rank, and leaves no factors.
    cdef Outcome repair(self, Flag* state) except Outcome.RAISED nogil
    # Makes any state a second-order-consistent basis, by adding slacks and holding variables.
    cdef Outcome establish(self, Flag* state) except Outcome.RAISED nogil
    # Holds every superbasic variable, and uses variable reduction.
    cdef Outcome establish_vertex(self, Flag* state) except Outcome.RAISED nogil
    # Call once an iteration. Whether the factors are worn, or the other solver has repaid its set-up.
    cdef bint is_due(self) noexcept nogil
    # New factors for the present basis. Variable reduction keeps R unless `thorough`, and then may
    # change the state as `establish` does.
    cdef Outcome refactorize(self, Flag* state, bint thorough) except Outcome.RAISED nogil
    cdef Cost present_cost(self) noexcept nogil

    # Those of the KKT solver in use.
    cdef Index updates(self) noexcept nogil
    cdef Index superbasics(self) noexcept nogil
    cdef Outcome solve(self, Vector* primal, Vector* dual) except Outcome.RAISED nogil
    cdef Outcome solve_entering(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil
    cdef Outcome solve_leaving(self, Index variable, Vector* primal, Vector* dual) except Outcome.RAISED nogil
    cdef Outcome enter(self, Index entering, const double* p, double curvature) except Outcome.RAISED nogil
    cdef Outcome leave(self, Index leaving) except Outcome.RAISED nogil
    cdef Outcome exchange(self, Index entering, Index leaving, const double* p,
                          double curvature) except Outcome.RAISED nogil

    # For `info`. The fall-backs and the switches count from `reset_counts`.
    cdef str mode_name(self)
    cdef str backend_name(self)
    cdef tuple fallbacks(self)
    cdef int reset_counts(self) except -1


cdef Index count_superbasics(Problem problem, const Flag* state) noexcept nogil
cdef Cost guess_block_cost(Problem problem) noexcept nogil
# Of the solver that the mode would choose.
cdef Cost choose_cost(Problem problem, Mode mode, Cost block, Index superbasics) noexcept nogil
