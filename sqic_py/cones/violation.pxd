from sqic_py.core.types cimport Index, Matrix
from sqic_py.model.problem cimport Problem

# By how much a point lies outside one cone, and what that is to be compared with.
cdef struct Violation:
    double amount
    double terms   # how much the amount changes if each term of the cone's rows doubles
    double unit    # and if each variable moves by its natural size

# Walks along the first row of a cone plus a multiple of another, by rising column.
cdef struct Combination:
    const Matrix* rows
    Index head, other   # positions in `rows`
    Index head_end, other_end
    double sign
    Index column
    double value


cdef Combination combine(const Matrix* rows, Index head, Index other, double sign) noexcept nogil
# False at the end.
cdef bint advance(Combination* walk) noexcept nogil
# The position of the tail's largest entry, or zero if the tail is.
cdef Index largest_in_tail(Index size, const double* v) noexcept nogil
# Of the cone that has this first row. Writes its entries into s. A direction sees no constant terms.
cdef Violation measure_cone(Problem data, const double* scale, Index row, Index size, const double* x,
                            bint is_direction, double* s, double* terms) noexcept nogil
