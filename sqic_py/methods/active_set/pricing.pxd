from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index, Vector

cdef double LEAST_WEIGHT


cdef class Pricing(Owner):
    """Chooses among violations by their size over the length of their edges. The weights are those lengths,
    squared, and are kept from one solve to the next."""

    cdef Index size, count, cursor
    cdef Index* candidates
    cdef Flag* listed
    cdef double* violation
    cdef double* weight
    cdef Flag* reference    # the Devex reference framework
    cdef Flag* postponed

    cdef void forget_postponements(self) noexcept nogil
    # The best of about `window` candidates, or NONE if there is none at all.
    cdef Index choose(self, Index window) noexcept nogil
    # Sends a candidate with a poor pivot to the back of the queue. False if it has been there already.
    cdef bint postpone(self, Index j) noexcept nogil

    # Devex, for the primal method. The framework becomes the nonbasic variables.
    cdef void reset_framework(self, const Flag* state) noexcept nogil
    # After `entering`, with the direction `edge`, was exchanged for `leaving` by the pivot row.
    # False if the weights have strayed so far that it is time to reset.
    cdef bint update_devex(self, Index entering, const Vector* edge, Index leaving, const Vector* row) noexcept nogil

    # Steepest edge, for the dual method. `products` are those of each basic variable's edge with the leaving one's.
    cdef void update_steepest_edge(self, Index leaving, const Vector* products, Index entering,
                                   const Vector* column) noexcept nogil


cdef inline void offer(Pricing pricing, Index j, double violation, double tolerance) noexcept nogil:
    if violation > tolerance:
        pricing.violation[j] = violation
        if not pricing.listed[j]:
            pricing.listed[j], pricing.candidates[pricing.count] = True, j
            pricing.count += 1
    else:
        pricing.violation[j] = 0
