from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.core.budget cimport Phase
from sqic_py.methods.active_set.pricing cimport Pricing
from sqic_py.methods.active_set.ratio_test cimport RatioTest


cdef class Dual:
    """The dual active-set method: from any second-order-consistent basis to a feasible subspace minimizer.

    Costs are shifted where the multipliers have the wrong sign. The primal method takes the shifts back.
    """

    cdef Iterate it
    cdef Pricing pricing
    cdef RatioTest ratio_test
    cdef Phase phase
    cdef bint linear
    cdef double margin            # shifted multipliers get about this size, so that few tie
    cdef double objective_limit
    cdef double objective         # kept up from the moves, and exact only if no cost is shifted
    cdef double last_value, last_multiplier   # of the leaving variable, when the objective was last brought up to date
    cdef Py_ssize_t next_cutoff, cutoff_pause   # in iterations: a cutoff that fails is tried ever more rarely
    cdef Index stalled, instability
    cdef Index unfinished         # the variable that was on its way to its bound at an interruption, or NONE

    # With `flip`, a boxed variable of an LP goes to its other bound in place of a shift.
    cdef Outcome start(self, Phase phase, double margin, bint flip) except Outcome.RAISED nogil
    # After `start`, or after an interruption.
    cdef Outcome iterate(self) except Outcome.RAISED nogil
    # The side to which the unfinished variable belongs in a start that is given to another solver, or BASIC.
    cdef Flag unfinished_side(self) noexcept nogil
