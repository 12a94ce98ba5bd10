"""Lifted cover inequalities, by Balas's (1975) coefficients as Letchford and Souli (2019) improved them."""

from libc.stdlib cimport qsort

from sqic_py.core.types cimport Index
from sqic_py.search.cuts.base cimport Term, complement

cdef double CLEAR = 1e-7   # share of the capacity by which a sum must exceed it


cdef int by_value(const void* first, const void* second) noexcept nogil:
    cdef const Term* a = <const Term*>first
    cdef const Term* b = <const Term*>second
    if a.value != b.value:
        return -1 if a.value > b.value else 1
    if a.coefficient != b.coefficient:
        return -1 if a.coefficient > b.coefficient else 1
    return a.variable - b.variable


cdef int falling(const void* first, const void* second) noexcept nogil:
    return ((<const double*>first)[0] < (<const double*>second)[0]) - (
        (<const double*>first)[0] > (<const double*>second)[0])


cdef bint make_knapsack(BaseRow base) noexcept nogil:
    """Leaves binary terms with positive coefficients, the highest values first."""
    cdef Index k, count = 0
    cdef Term* term
    for k in range(base.count):
        term = base.terms + k
        if term.is_whole and term.span == 1:
            if term.coefficient < 0:
                complement(base, term)
            base.terms[count], count = term[0], count + 1
        elif term.coefficient < 0:
            base.side -= term.coefficient * term.span
    base.count = count
    qsort(base.terms, count, sizeof(Term), by_value)
    return count > 1 and 0 < base.side < 1e15


cdef bint lift_cover(BaseRow base, double* weight, double* side, double* room) noexcept nogil:
    cdef Index k, h, size = 0, members = 0
    cdef double total = 0
    if not make_knapsack(base):
        return False
    cdef double capacity = base.side * (1 + CLEAR)
    while size < base.count and total <= capacity and base.terms[size].value > 0:
        total, size = total + base.terms[size].coefficient, size + 1
    if total <= capacity:
        return False
    for k in range(base.count - 1, -1, -1):
        weight[k] = k < size and total - base.terms[k].coefficient <= capacity
        if weight[k]:
            room[members], members = base.terms[k].coefficient, members + 1
        elif k < size:
            total -= base.terms[k].coefficient
    qsort(room, members, sizeof(double), falling)

    # Capping the cover's entries at this level makes them sum to the capacity.
    cdef double level = 0
    for k in range(members):
        total -= room[k]
        level = (capacity - total) / (k + 1)
        if k + 1 == members or level >= room[k + 1]:
            break
    for k in range(members):
        room[k] = min(room[k], level) + (room[k - 1] if k else 0)
    for k in range(base.count):
        h = 0
        while h < members and base.terms[k].coefficient > room[h] + CLEAR * capacity:
            h += 1
        weight[k] = max(weight[k], h)
    side[0] = members - 1
    return True
