from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.methods.active_set.pricing cimport Pricing
from sqic_py.methods.active_set.ratio_test cimport RatioTest


cdef class Primal:
    """Algorithm 1: from a feasible point and a second-order-consistent basis to a first-order point."""

    cdef Iterate it
    cdef Pricing pricing
    cdef RatioTest ratio_test
    cdef Index stalled            # degenerate steps in a row
    cdef double widening          # by how much the next stall moves the bounds
    cdef bint has_minimizer       # on the subspace
    cdef bint went_downhill       # along negative curvature, so the problem is not convex

    cdef void start(self) noexcept nogil
    # After `start`, or after an interruption.
    cdef Outcome iterate(self) except Outcome.RAISED nogil
    # Moves the entering variable in the direction `sign`, by at most `reach`, along the current p.
    cdef Outcome drive_multiplier_to_zero(self, Index entering, double sign, double reach) except Outcome.RAISED nogil
    cdef Outcome make_basic(self, Index entering) except Outcome.RAISED nogil
    # Call once an iteration. Whether it is time to refresh: the factors are worn, or an EXPAND cycle has ended.
    cdef bint is_due(self) noexcept nogil
    cdef Outcome refresh(self, bint thorough) except Outcome.RAISED nogil
