from sqic_py.kkt.problem cimport Outcome
from sqic_py.linalg.types cimport Index
from sqic_py.methods.iterate cimport Iterate
from sqic_py.methods.monitor cimport Phase
from sqic_py.methods.pricing cimport Pricing
from sqic_py.methods.ratio_test cimport RatioTest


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
    cdef bint bounds_objective    # no cost has been shifted by more than the tolerance
    cdef Index stalled, doubts

    # With `flip`, a boxed variable of an LP goes to its other bound in place of a shift.
    cdef Outcome run(self, Phase phase, double margin, bint flip) except Outcome.RAISED nogil
