from sqic_py.core.outcome cimport Outcome
from sqic_py.kkt.basis.system cimport KKTSystem
from sqic_py.core.types cimport Flag, Index
from sqic_py.methods.active_set.dual cimport Dual
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.methods.active_set.phase3 cimport SecondOrder
from sqic_py.methods.active_set.primal cimport Primal

# How an infeasible start becomes feasible.
cdef enum Route:
    BY_PHASE_1
    BY_WORKING_SET   # phase 1, unless the working set's own minimizer is feasible
    BY_DUAL
    DUAL_FIRST   # the dual method even from a feasible start

cdef enum Stage:
    BETWEEN
    IN_PHASE_1
    IN_DUAL
    IN_PRIMAL


cdef class Engine:
    """SQIC: phases 1, 2 and 3 and the dual method around one iterate, which it keeps between solves."""

    cdef Iterate it
    cdef KKTSystem kkt
    cdef Primal primal
    cdef Dual dual
    cdef SecondOrder second_order
    cdef Route route
    cdef Stage stage
    cdef Index setbacks
    cdef Index violations      # at the last survey
    cdef Py_ssize_t iteration_limit
    cdef Index losses          # of the factors, in this solve
    cdef bint wants_vertex     # an optimum that holds variables is pushed on
    cdef Index pushes          # passes over the held variables, in this solve
    cdef bint is_cold          # the state says nothing that a crash basis would not
    cdef bint keeps_point      # the caller chose x
    cdef bint may_constrain    # with general temporary constraints
    cdef bint used_dual
    cdef Index imposed, released   # general temporary constraints
    cdef double imposing_seconds

    # x and y may be NULL for zero. Without a state, one is read from x.
    cdef void load(self, const double* x, const double* y, const Flag* state) noexcept nogil
    # Readies a solve of the problem as it now stands, from the iterate as it now stands.
    cdef void begin(self, Route route) noexcept nogil
    # Before `run`, on a convex problem: finds a basis if there is none, and counts its violations.
    cdef Outcome survey(self) except Outcome.RAISED nogil
    # After an interruption it goes on exactly where it was.
    cdef Outcome run(self) except Outcome.RAISED nogil
