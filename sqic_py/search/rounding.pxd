from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.model.problem cimport Problem
from sqic_py.search.domain cimport Domain


cdef class Rounding(Owner):
    """Looks for discrete values that suit the continuous ones as they are.

    A row with one discrete variable is that variable's own, and the others are shared.
    """

    cdef Problem problem
    cdef Domain domain
    cdef Budget budget
    cdef Flag* is_shared     # by row
    cdef Flag* is_costless
    cdef Flag* direction     # in which a variable harms no shared row, or zero
    cdef bint has_costless
    cdef double* point
    cdef Flag* is_blamed     # for a row that the point violates

    # Sets `point` and `is_blamed`, and returns whether the rows with discrete variables hold.
    cdef bint run(self, const double* x) noexcept nogil
