"""Complemented mixed-integer rounding (Marchand and Wolsey, 2001). On a row of the tableau it gives Gomory's cut."""

from libc.math cimport INFINITY, fabs, floor, sqrt

from sqic_py.core.types cimport Index
from sqic_py.search.cuts.base cimport Term, complement

cdef enum:
    MOST_DIVISORS = 8

cdef double LEAST_FRACTION = 0.02   # nearer to a whole number, the side would magnify the row's errors
cdef double INSIDE = 1e-6


cdef inline double rounded_weight(const Term* term, double inverse, double fraction) noexcept nogil:
    cdef double entry = term.coefficient * inverse
    if not term.is_whole:
        return min(entry, 0.0) / (1 - fraction)
    return floor(entry) + max(entry - floor(entry) - fraction, 0.0) / (1 - fraction)


cdef double efficacy(BaseRow base, double divisor) noexcept nogil:
    """The distance by which the cut from this divisor misses the solution."""
    cdef Index k
    cdef double weight, inverse = 1 / divisor, side = base.side * inverse, fraction = side - floor(side)
    cdef double violation = -floor(side), squares = 1e-12
    if not (LEAST_FRACTION < fraction < 1 - LEAST_FRACTION and fabs(side) < 1e8):
        return 0
    for k in range(base.count):
        weight = rounded_weight(base.terms + k, inverse, fraction)
        violation, squares = violation + weight * base.terms[k].value, squares + weight * weight
    return violation / sqrt(squares)


cdef inline bint is_inside(const Term* term) noexcept nogil:
    return term.is_whole and term.value > INSIDE and fabs(term.coefficient) > INSIDE


cdef bint round_mixed(BaseRow base, double* weight, double* side) noexcept nogil:
    cdef Index k, tried = 0
    cdef double own, divisor = 0, best = INSIDE
    for k in range(base.count):
        if is_inside(base.terms + k) and tried < MOST_DIVISORS and fabs(base.terms[k].coefficient) != divisor:
            own, tried = efficacy(base, fabs(base.terms[k].coefficient)), tried + 1
            if own > best:
                best, divisor = own, fabs(base.terms[k].coefficient)
    if divisor == 0:
        return False
    cdef double first = divisor
    for k in range(1, 4):
        own = efficacy(base, first / (1 << k))
        if own > best:
            best, divisor = own, first / (1 << k)
    for k in range(base.count):
        if is_inside(base.terms + k) and base.terms[k].span < INFINITY and tried < 3 * MOST_DIVISORS:
            complement(base, base.terms + k)
            own, tried = efficacy(base, divisor), tried + 1
            if own > best:
                best = own
            else:
                complement(base, base.terms + k)
    own = base.side / divisor
    for k in range(base.count):
        weight[k] = rounded_weight(base.terms + k, 1 / divisor, own - floor(own))
    side[0] = floor(own)
    return LEAST_FRACTION / 2 < own - floor(own) < 1 - LEAST_FRACTION / 2
