"""The violation of one cone.

A quadratic constraint is written as ‖(t − 1, 2x)‖ ≤ t + 1, where the terms in t cancel. They must excuse no error, so
the first row and that of the tail's largest entry are subtracted before they are evaluated.
"""

from libc.math cimport copysign, fabs, sqrt

from sqic_py.core.types cimport MAX_INDEX
from sqic_py.linalg.precise cimport Sum, less, precise_dot


cdef Combination combine(const Matrix* rows, Index head, Index other, double sign) noexcept nogil:
    return Combination(rows, rows.start[head], rows.start[other], rows.start[head + 1], rows.start[other + 1], sign,
                       0, 0)


cdef bint advance(Combination* walk) noexcept nogil:
    cdef Index first = walk.rows.index[walk.head] if walk.head < walk.head_end else MAX_INDEX
    cdef Index second = walk.rows.index[walk.other] if walk.other < walk.other_end else MAX_INDEX
    walk.column, walk.value = min(first, second), 0
    if walk.column == MAX_INDEX:
        return False
    if first == walk.column:
        walk.value, walk.head = walk.rows.value[walk.head], walk.head + 1
    if second == walk.column:
        walk.value, walk.other = walk.value + walk.sign * walk.rows.value[walk.other], walk.other + 1
    return True


cdef Index largest_in_tail(Index size, const double* v) noexcept nogil:
    cdef Index i, best = 0
    for i in range(1, size):
        best = i if fabs(v[i]) > (fabs(v[best]) if best else 0) else best
    return best


cdef Violation measure_cone(Problem data, const double* scale, Index row, Index size, const double* x,
                            bint is_direction, double* s, double* terms) noexcept nogil:
    cdef Index i
    cdef Sum activity
    cdef const double* bound = data.lower + data.n + row
    cdef double unit = scale[data.n + row], others = 0, sensitivity = 0, spread = 0
    for i in range(size):
        activity = precise_dot(&data.rows, row + i, x)
        s[i] = less(activity, 0 if is_direction else bound[i])
        terms[i] = activity.terms + (0 if is_direction else fabs(bound[i]))
    cdef Index k = largest_in_tail(size, s)
    if k == 0:
        return Violation(-s[0], terms[0], unit)
    for i in range(1, size):
        if i != k:
            others, sensitivity, spread = others + s[i] * s[i], sensitivity + fabs(s[i]) * terms[i], spread + fabs(s[i])
    cdef double radius = sqrt(others + s[k] * s[k]), sign = -copysign(1, s[k])
    cdef double constant = 0 if is_direction else bound[0] + sign * bound[k], bend = others / (radius + fabs(s[k]))
    cdef Violation found = Violation(bend + constant, fabs(constant) + (sensitivity + bend * terms[k]) / radius,
                                     unit * spread / radius)
    cdef Combination walk = combine(&data.rows, row, row + k, sign)
    while advance(&walk):
        found.amount -= walk.value * x[walk.column]
        found.terms += fabs(walk.value * x[walk.column])
        found.unit += fabs(walk.value) * scale[walk.column]
    found.unit = min(found.unit, unit)
    return found
